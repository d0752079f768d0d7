//! The crates and features that a change takes from a build.

use std::collections::{BTreeMap, BTreeSet};

use super::checked::Checked;
use crate::project::graph::{FeatureId, Graph, Package, PackageId, SureBuild};
use crate::project::platform::TargetSet;
use crate::project::scope::{SelectedId, SureScope};
use crate::targets::check::MemberFinding;

/// The targets that lose each feature.
pub type LostFeatures = BTreeMap<(PackageId, FeatureId), TargetSet>;

/// Its ids are those of the state before the change.
pub struct Loss {
    package: PackageId,
    /// `None` for the whole crate.
    feature: Option<FeatureId>,
    pub targets: TargetSet,
}

/// Where `new` lacks a crate or a feature that `old` has. A crate that an update replaced has no
/// package that is the `same`.
pub fn losses(old: &SureBuild, new: &SureBuild, same: &[Option<PackageId>]) -> Vec<Loss> {
    let mut lost: Vec<Loss> = Vec::new();
    for (id, unit) in old.units.iter_enumerated() {
        let Some(package) = same[usize::from(unit.package)] else { continue };
        let mut add = |feature: Option<FeatureId>, targets: TargetSet| {
            lost.extend((!targets.is_empty()).then_some(Loss {
                package: unit.package,
                feature,
                targets,
            }));
        };
        let Some(other) = new.unit_of(package, unit.compile_kind) else {
            add(None, unit.compiled.clone());
            continue;
        };
        add(None, &unit.compiled - &new.units[other].compiled);
        for feature in old.package(id).features.keys() {
            add(
                Some(feature),
                (old.feature(id, feature) & &unit.compiled) - new.feature(other, feature),
            );
        }
    }
    lost
}

/// The features of `packages` that the builds and targets of the `cured` findings no longer have.
pub fn lost_features<'a>(
    before: &Checked,
    after: &Checked,
    packages: &BTreeSet<PackageId>,
    cured: impl Iterator<Item = &'a MemberFinding>,
) -> LostFeatures {
    let mut lost = LostFeatures::new();
    if packages.is_empty() || !have_same_targets(&before.scope, &after.scope) {
        return lost;
    }
    let same = |(id, package): (PackageId, &Package)| {
        packages.contains(&id).then(|| same_in(&after.scope.graph, package))?
    };
    let same: Vec<Option<PackageId>> =
        before.scope.graph.packages.iter_enumerated().map(same).collect();
    let mut builds: BTreeMap<(SelectedId, bool), TargetSet> = BTreeMap::new();
    for finding in cured {
        *builds.entry((finding.member, finding.is_for_tests)).or_default() |= finding.targets();
    }
    for ((member, dev), failing) in builds {
        let [old, new] = [before, after].map(|state| state.builds_of(member, dev));
        let pairs = old.builds.iter().zip(new.builds.iter());
        for loss in pairs.flat_map(|(old, new)| losses(&old.build, &new.build, &same)) {
            if let Some(feature) = loss.feature
                && loss.targets.intersects(&failing)
            {
                *lost.entry((loss.package, feature)).or_default() |= &(loss.targets & &failing);
            }
        }
    }
    lost
}

/// Whether a [`TargetSet`] means the same in both.
pub fn have_same_targets(one: &SureScope, other: &SureScope) -> bool {
    let [one, other]: [Vec<&str>; 2] = [&one.universe, &other.universe]
        .map(|universe| universe.all().iter().map(|it| universe.variant(it).triple()).collect());
    one == other
}

/// The ids of a graph differ from state to state, and so do paths.
pub fn same_in(
    graph: &Graph,
    Package { name, version, source, .. }: &Package,
) -> Option<PackageId> {
    graph.packages.position(|it| (&it.name, &it.version, &it.source) == (name, version, source))
}
