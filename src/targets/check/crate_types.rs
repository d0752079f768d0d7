//! Libraries that a target cannot make in any of their crate types, such as a `cdylib` on musl.

use std::collections::{BTreeMap, BTreeSet};

use super::builds::{BuildPlanner, HostedBuild, MemberBuilds};
use super::failure::{self, Failure};
use super::finding::{Cause, MemberFinding};
use crate::project::graph::{CompileKind, CrateKind, PackageId, SureBuild, UnitId};
use crate::project::platform::{MissingLinking, TargetSet};
use crate::project::scope::{SelectedId, SureScope};

pub fn check(planner: &BuildPlanner, members: &[SelectedId]) -> Vec<MemberFinding> {
    let scope = planner.scope;
    // Before a build, Cargo says this itself, and `cargo check` has no need to link.
    if scope.runs_cargo || !scope.graph.packages.keys().any(|it| is_only_dynamic(scope, it)) {
        return Vec::new();
    }
    let above = |HostedBuild { build, .. }: &HostedBuild| {
        build.roots_above(
            build.units.keys().filter(|&unit| !refusals(scope, build, unit).is_empty()),
        )
    };
    let affected: BTreeSet<PackageId> = planner.together(members).iter().flat_map(above).collect();
    let members = members.iter().filter(|&&id| affected.contains(&scope.selected[id].package));
    let planner =
        planner.leading_to(scope.graph.packages.keys().filter(|&it| is_only_dynamic(scope, it)));
    members.flat_map(|&id| findings(&planner.alone(id))).collect()
}

fn findings(member: &MemberBuilds) -> Vec<MemberFinding> {
    let mut found: Vec<Failure> = Vec::new();
    for build in member.builds.iter().map(|it| &it.build).filter(|it| !it.request.tests_are_implied)
    {
        for unit in build.units.keys() {
            for (missing, targets) in refusals(member.scope, build, unit) {
                found.push(Failure::new(build, unit, targets, Cause::CrateTypes(missing)));
            }
        }
    }
    failure::findings(member.scope, member.id, found, &TargetSet::default())
}

/// The targets that refuse a unit's library, by the reason.
fn refusals(
    scope: &SureScope,
    build: &SureBuild,
    unit: UnitId,
) -> BTreeMap<MissingLinking, TargetSet> {
    let (unit, mut refusals) = (&build.units[unit], BTreeMap::<_, TargetSet>::new());
    if unit.compile_kind != CompileKind::Target || !is_only_dynamic(scope, unit.package) {
        return refusals;
    }
    for target in unit.library.iter() {
        let variant = scope.universe.variant(target);
        let reasons =
            crate_types(scope, unit.package).iter().map(|it| variant.refuses_crate_type(it));
        // One crate type that works is enough, and `None` is the least.
        if let Some(Some(missing)) = reasons.min() {
            refusals.entry(missing).or_default().insert(target);
        }
    }
    refusals
}

fn is_only_dynamic(scope: &SureScope, package: PackageId) -> bool {
    let types = crate_types(scope, package);
    !types.is_empty()
        && types.iter().all(|it| it.ends_with("dylib"))
        && !scope.is_overridden(package)
}

fn crate_types(scope: &SureScope, package: PackageId) -> &[String] {
    let library = scope.graph.packages[package].crate_of(CrateKind::Library);
    library.map_or(&[], |library| &library.crate_types)
}
