//! Which of the failures in one build count, and which of them are shown.

use std::collections::{BTreeSet, HashSet};
use std::path::PathBuf;

use typed_index_collections::{TiVec, ti_vec};

use crate::project::graph::{CrateKind, PackageId, SureBuild, UnitId};
use crate::project::platform::{TargetSet, VariantId};
use crate::project::scope::SureScope;
use crate::targets::check::builds::MemberBuilds;
use crate::targets::check::failure::{by_entry, runs_on_host};
use crate::targets::source::{CrateFailure, ProofKind};

/// Beside a member that needs `std` itself, more dependencies than this are only counted.
const MAX_BESIDE_A_MEMBER: usize = 3;

/// For each unit, the targets on which a readable report shows its failures.
pub type Shown = TiVec<UnitId, TargetSet>;

pub fn is_on_host(build: &SureBuild, failure: &CrateFailure) -> bool {
    runs_on_host(build, failure.unit, failure.kind)
}

pub fn is_member_needing_std(build: &SureBuild, failure: &CrateFailure) -> bool {
    failure.what.kind == ProofKind::NeedsStd && build.roots.contains(&failure.unit)
}

/// The failures that no override replaces, and that do not merely follow from another.
pub fn root_failures<'a>(
    scope: &SureScope,
    build: &SureBuild,
    mut failures: Vec<CrateFailure<'a>>,
) -> Vec<CrateFailure<'a>> {
    failures.retain(|failure| !scope.is_overridden(build.units[failure.unit].package));
    // Only a root has crates that follow its library, and few failures are for a missing item.
    let of_roots = failures.iter().filter(|it| !build.units[it.unit].requested.is_empty());
    let of_roots: Vec<&CrateFailure> = of_roots.collect();
    let lacked: HashSet<&PathBuf> = failures.iter().flat_map(|it| &it.what.lacking).collect();
    let root_of = |it: &CrateFailure| &build.package(it.unit).crates[it.krate.index].root;
    let libraries =
        failures.iter().filter(|it| it.kind == CrateKind::Library && lacked.contains(root_of(it)));
    let libraries: Vec<&CrateFailure> = libraries.collect();
    let explained = |failure: &CrateFailure| -> TargetSet {
        let own =
            of_roots.iter().filter(|it| it.unit == failure.unit && is_bound_to_follow(it, failure));
        // An item is bound to be missing from a library that does not compile.
        let lacking = libraries.iter().filter(|cause| {
            failure.what.lacking.as_ref() == Some(root_of(cause))
                && is_on_host(build, cause) == is_on_host(build, failure)
        });
        own.chain(lacking).map(|cause| &cause.targets).collect()
    };
    let explained: Vec<TargetSet> = failures.iter().map(explained).collect();
    failures.iter_mut().zip(&explained).for_each(|(failure, targets)| failure.targets -= targets);
    failures
}

/// A package's other crates fail with its library, and a binary that fails also fails as a test.
fn is_bound_to_follow(cause: &CrateFailure, failure: &CrateFailure) -> bool {
    match cause.kind {
        CrateKind::Library => failure.kind == CrateKind::Binary || failure.kind.is_development(),
        CrateKind::Binary => {
            failure.kind == CrateKind::Test && failure.krate.index == cause.krate.index
        }
        _ => false,
    }
}

/// A member that needs `std` does not claim the targets without it that a `cfg(…)` covers, unless
/// that `cfg(…)` covers no others. Gives the targets on which none of it is meant to be built.
pub fn drop_unclaimed(
    member: &MemberBuilds,
    build: &SureBuild,
    failures: &mut [CrateFailure],
) -> TargetSet {
    let universe = &member.scope.universe;
    let mut unclaimed = TargetSet::default();
    for failure in failures.iter_mut().filter(|it| is_member_needing_std(build, it)) {
        let mut covered = failure.targets.filter(|target| !universe.variant(target).named);
        // rustc does not say of every bare target that it lacks `std`, which proves nothing
        // against the member, but is no reason to let it pass.
        let compiled = member.targets.filter(|target| !universe.variant(target).has_unknown_std());
        for entry in by_entry(member.scope, member.id, &compiled) {
            if entry.is_subset(&failure.targets) {
                covered -= &entry;
            }
        }
        let has_library = build.package(failure.unit).crate_of(CrateKind::Library).is_some();
        if failure.kind == CrateKind::Library || !has_library {
            unclaimed |= &covered;
        }
        failure.targets -= &covered;
    }
    unclaimed
}

/// A unit is shown where it is reached other than through a dependency that needs `std`. Whatever
/// lies below one of those is built on `std` as a matter of course.
pub fn shown(build: &SureBuild, failures: &[CrateFailure]) -> Shown {
    let nothing: Shown = ti_vec![TargetSet::default(); build.units.len()];
    let (mut blocked, mut shown) = (nothing.clone(), nothing);
    for failure in failures {
        if failure.what.kind == ProofKind::NeedsStd && !is_member_needing_std(build, failure) {
            blocked[failure.unit] |= &failure.targets;
        }
    }
    let mut pending: Vec<(UnitId, TargetSet)> =
        build.roots.iter().map(|&root| (root, build.units[root].compiled.clone())).collect();
    while let Some((unit, targets)) = pending.pop() {
        let fresh = targets - &shown[unit];
        shown[unit] |= &fresh;
        let onward = fresh - &blocked[unit];
        let edges = build.units[unit].edges.iter().filter(|edge| edge.targets.intersects(&onward));
        pending.extend(edges.map(|edge| (edge.unit, &edge.targets & &onward)));
    }
    // A member that needs `std` itself was not written for the target, so a long list is no help.
    let needing_std = failures.iter().filter(|it| is_member_needing_std(build, it));
    let below = failures.iter().filter(|it| !build.roots.contains(&it.unit));
    let mut listed: Vec<TargetSet> = below.map(|it| &it.targets & &shown[it.unit]).collect();
    listed.retain(|targets| !targets.is_empty());
    let crowded = needing_std.map(|it| &it.targets).collect::<TargetSet>().filter(|target| {
        listed.iter().filter(|it| it.contains(target)).nth(MAX_BESIDE_A_MEMBER).is_some()
    });
    for unit in build.units.keys().filter(|unit| !build.roots.contains(unit)) {
        shown[unit] -= &crowded;
    }
    shown
}

/// The packages below `top` that fail for `target`, and are not shown.
pub fn hidden_below(
    build: &SureBuild,
    top: UnitId,
    target: VariantId,
    failures: &[CrateFailure],
    shown: &Shown,
) -> BTreeSet<PackageId> {
    let below = build.units_below(top, target);
    let is_hidden = |it: &&CrateFailure| {
        it.targets.contains(target) && !shown[it.unit].contains(target) && below.contains(&it.unit)
    };
    failures.iter().filter(is_hidden).map(|it| build.units[it.unit].package).collect()
}
