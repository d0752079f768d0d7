//! Which of the failures in one build count, and which of them are shown.

use std::collections::BTreeSet;

use typed_index_collections::{TiVec, ti_vec};

use crate::check_targets::builds::MemberBuilds;
use crate::evidence::{CrateFailure, ProofKind};
use crate::graph::{CompileKind, CrateKind, PackageId, SureBuild, UnitId};
use crate::platform::{TargetSet, VariantId};
use crate::scope::SureScope;

/// Beside a member that needs `std` itself, more dependencies than this are only counted.
const MAX_BESIDE_A_MEMBER: usize = 3;

/// For each unit, the targets on which its failures get findings of their own.
pub type Shown = TiVec<UnitId, TargetSet>;

pub fn is_on_host(build: &SureBuild, failure: &CrateFailure) -> bool {
    failure.kind == CrateKind::BuildScript
        || build.units[failure.unit].compile_kind == CompileKind::Host
}

pub fn is_member_needing_std(build: &SureBuild, failure: &CrateFailure) -> bool {
    failure.proof.kind == ProofKind::NeedsStd && build.roots.contains(&failure.unit)
}

/// The failures that no override replaces, and that do not merely follow from another.
pub fn root_failures<'a>(
    scope: &SureScope,
    build: &SureBuild,
    mut failures: Vec<CrateFailure<'a>>,
) -> Vec<CrateFailure<'a>> {
    failures.retain(|failure| !scope.is_overridden(build.units[failure.unit].package));
    // A crate that fails is bound to fail as a test too.
    for cause in failures.clone().iter().filter(|it| it.kind == CrateKind::Binary) {
        let is_its_test = |it: &&mut CrateFailure| {
            (it.unit, it.index, it.kind) == (cause.unit, cause.index, CrateKind::Test)
        };
        failures.iter_mut().filter(is_its_test).for_each(|test| test.targets -= &cause.targets);
    }
    let mut libraries = failures.clone();
    libraries.retain(|failure| failure.kind == CrateKind::Library);
    for failure in &mut failures {
        for cause in &libraries {
            // An item is bound to be missing from a library that does not compile.
            let library = build.package(cause.unit).crate_of(CrateKind::Library);
            let is_lacking =
                library.is_some_and(|it| failure.proof.lacking.as_ref() == Some(&it.root));
            let is_own_library = cause.unit == failure.unit
                && (failure.kind == CrateKind::Binary || failure.kind.is_development());
            let is_alike = is_on_host(build, cause) == is_on_host(build, failure);
            if is_alike && (is_lacking || is_own_library) {
                failure.targets -= &cause.targets;
            }
        }
    }
    failures
}

/// A member that needs `std` does not claim the targets without it that a `cfg(…)` covers. Gives
/// the targets on which none of it is meant to be built. Where that leaves nothing to check, the
/// member's own failure stays.
pub fn drop_unclaimed(
    member: &MemberBuilds,
    build: &SureBuild,
    failures: &mut [CrateFailure],
) -> TargetSet {
    let universe = &member.scope.universe;
    let mut unclaimed = TargetSet::default();
    for failure in failures.iter_mut().filter(|it| is_member_needing_std(build, it)) {
        let mut covered = failure.targets.filter(|target| !universe.variant(target).named);
        let has_library = build.package(failure.unit).crate_of(CrateKind::Library).is_some();
        if failure.kind == CrateKind::Library || !has_library {
            // rustc does not say of every bare target that it lacks `std`, which proves nothing
            // against the member, but is no reason to let it pass.
            let compiled = member.targets.filter(|target| {
                let variant = universe.variant(target);
                variant.spec.metadata.std.is_some() || variant.value("target_os") != "none"
            });
            // A `--target` that is nothing but bare metal was meant that way.
            for requested in &member.scope.requested {
                let asked = &requested.claim.sure & &compiled;
                if asked.is_subset(&failure.targets) {
                    covered -= &asked;
                }
            }
            unclaimed |= &covered;
            if compiled.is_subset(&covered) {
                continue;
            }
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
        if failure.proof.kind == ProofKind::NeedsStd && !is_member_needing_std(build, failure) {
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
    let crowded = needing_std.map(|it| &it.targets).collect::<TargetSet>().filter(|target| {
        let listed = |it: &&CrateFailure| {
            it.targets.contains(target)
                && shown[it.unit].contains(target)
                && !build.roots.contains(&it.unit)
        };
        failures.iter().filter(listed).count() > MAX_BESIDE_A_MEMBER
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
