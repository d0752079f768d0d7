//! Libraries that a target cannot make in any of their crate types, such as a `cdylib` on musl.

use std::collections::BTreeMap;

use super::builds::{BuildPlanner, MemberBuilds};
use super::failure::{self, Failure};
use super::finding::{Cause, MemberFinding};
use crate::project::graph::{CompileKind, CrateKind, PackageId, SureBuild, UnitId};
use crate::project::platform::{MissingLinking, TargetSet};
use crate::project::scope::{SelectedId, SureScope};

pub fn check(planner: &BuildPlanner, members: &[SelectedId]) -> Vec<MemberFinding> {
    let scope = planner.scope;
    let dynamic: Vec<PackageId> =
        scope.graph.packages.keys().filter(|&it| is_only_dynamic(scope, it)).collect();
    // Before a build, Cargo says this itself, and `cargo check` has no need to link.
    if scope.runs_cargo || dynamic.is_empty() {
        return Vec::new();
    }
    let planner = planner.leading_to(dynamic);
    members.iter().flat_map(|&id| findings(&planner.alone(id))).collect()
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
