//! Members that fail alone, and build with the features that the other selected members turn on.
//!
//! `cargo check --workspace` passes for those, so the target is not at fault. Reading and compiling
//! each have their own way to try that joint build.

use std::cell::LazyCell;

use itertools::Itertools as _;

use super::clues::{Clues, NEARBY_LINES};
use super::failure::Failure;
use super::finding::SiblingFeature;
use crate::project::graph::{SureBuild, UnitId};
use crate::project::platform::TargetSet;
use crate::project::scope::{BuildOrigin, MemberTargets, SureScope};

/// One `cargo check` has each member once: in its first build for each target.
pub fn joint_targets(scope: &SureScope, targets: &MemberTargets) -> MemberTargets {
    let mut first: MemberTargets = targets.clone();
    let members = scope.builds_by_member();
    for builds in &members {
        let mut taken = TargetSet::default();
        for &id in builds {
            first[id] -= &taken;
            taken |= &targets[id];
            let is_alone = members.len() == 1 || !scope.unifies_features();
            if is_alone || scope.selected[id].origin == BuildOrigin::EachFeature {
                first[id] = TargetSet::default();
            }
        }
    }
    first
}

/// The likeliest cures among the features that the `suspects` gain in the build `together`, for
/// some of the `targets`. Only if there are any may the failure go away there.
pub fn gained(
    failure: &Failure,
    together: &SureBuild,
    targets: &TargetSet,
    suspects: &[UnitId],
) -> Option<Vec<SiblingFeature>> {
    let (alone, clues) = (failure.build, LazyCell::new(|| Clues::of(&failure.cause)));
    let mut gained: Vec<((bool, usize, bool), SiblingFeature)> = Vec::new();
    for &own in suspects {
        let (package, declared) = (alone.units[own].package, alone.package(own));
        let Some(unit) = together.unit_of(package, alone.units[own].compile_kind) else { continue };
        let named = LazyCell::new(|| clues.features_of(declared));
        for feature in declared.features.keys() {
            let more = (together.feature(unit, feature) & targets) - alone.feature(own, feature);
            let Some(target) = more.iter().next() else { continue };
            let enabled_by = together.feature_chain(together.why_feature(unit, feature, target));
            // The failure tends to point at an item that is configured out, with the feature that it needs.
            let distance =
                named.get(&feature).filter(|&&it| it <= NEARBY_LINES).unwrap_or(&usize::MAX);
            let is_shown: bool = package == failure.package() || clues.point_into(declared);
            let rank = (!is_shown, *distance, declared.features[feature].name == "default");
            gained.push((rank, SiblingFeature { package, feature, enabled_by }));
        }
    }
    let likeliest = gained.into_iter().min_set_by_key(|(rank, _)| *rank);
    (!likeliest.is_empty()).then(|| likeliest.into_iter().map(|(_, it)| it).collect())
}
