//! Members that fail alone, and build with the features that the other selected members turn on.
//!
//! `cargo check --workspace` passes for those, so the target is not at fault. Reading and compiling
//! each have their own way to try that joint build.

use super::failure::Failure;
use super::finding::{Cause, SiblingFeature};
use crate::project::graph::{SureBuild, UnitId};
use crate::project::platform::TargetSet;
use crate::project::scope::{BuildOrigin, MemberTargets, SureScope};
use crate::report::Location;
use crate::util::files::read_text;

/// A condition stands at most this far above what it guards.
const NEARBY_LINES: usize = 3;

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

/// The features that the `suspects` gain in the build `together`, for some of the `targets`. Only
/// if there are any may the failure go away there.
pub fn gained(
    failure: &Failure,
    together: &SureBuild,
    targets: &TargetSet,
    suspects: &[UnitId],
) -> Option<Vec<SiblingFeature>> {
    let (alone, mut gained) = (failure.build, Vec::<SiblingFeature>::new());
    for &own in suspects {
        let package = alone.units[own].package;
        let Some(unit) = together.unit_of(package, alone.units[own].compile_kind) else { continue };
        for feature in alone.package(own).features.keys() {
            let more = (together.feature(unit, feature) & targets) - alone.feature(own, feature);
            let Some(target) = more.iter().next() else { continue };
            let enabled_by = together.feature_chain(together.why_feature(unit, feature, target));
            gained.push(SiblingFeature { package, feature, enabled_by });
        }
    }
    (!gained.is_empty()).then(|| likeliest(failure, gained))
}

/// The failure tends to point at an item that is configured out, with the feature that it needs.
fn likeliest(failure: &Failure, mut features: Vec<SiblingFeature>) -> Vec<SiblingFeature> {
    let packages = &failure.build.request.graph.packages;
    let name = |it: &SiblingFeature| packages[it.package].features[it.feature].name.as_str();
    let text: String = match &failure.cause {
        Cause::Compiler(it) => {
            let is_shown = |gained: &SiblingFeature| {
                gained.package == failure.package()
                    || it.error.files.iter().any(|file| packages[gained.package].contains(file))
            };
            keep_if_any(&mut features, is_shown);
            it.error.rendered.clone()
        }
        Cause::Source(it) => {
            [&it.proof.place].into_iter().chain(&it.proof.related).map(lines_above).collect()
        }
        _ => String::new(),
    };
    keep_if_any(&mut features, |it| {
        text.contains(&format!("`{}` feature", name(it)))
            || text.contains(&format!("\"{}\"", name(it)))
    });
    keep_if_any(&mut features, |it| name(it) != "default");
    features
}

fn lines_above(place: &Location) -> String {
    let text: String = read_text(&place.file).unwrap_or_default();
    text.lines().take(place.line).skip(place.line.saturating_sub(1 + NEARBY_LINES)).collect()
}

fn keep_if_any<T>(items: &mut Vec<T>, wanted: impl Fn(&T) -> bool) {
    if items.iter().any(&wanted) {
        items.retain(wanted);
    }
}
