//! Libraries that a target cannot make in any of their crate types, such as a `cdylib` on musl.

use super::builds::{BuildPlanner, MemberBuilds};
use super::failure::{self, Failure};
use super::finding::{Cause, MemberFinding};
use crate::project::graph::{CompileKind, CrateKind, PackageId};
use crate::project::platform::TargetSet;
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
    let (scope, mut found) = (member.scope, Vec::<Failure>::new());
    let builds = member.builds.iter().map(|hosted| &hosted.build);
    for build in builds.filter(|it| !it.request.tests_are_implied) {
        for (id, unit) in build.units.iter_enumerated() {
            if unit.compile_kind != CompileKind::Target || !is_only_dynamic(scope, unit.package) {
                continue;
            }
            for target in unit.library.iter() {
                let (variant, types) =
                    (scope.universe.variant(target), crate_types(scope, unit.package));
                // One crate type that works is enough, and `None` is the least.
                if let Some(Some(why)) = types.iter().map(|it| variant.refuses_crate_type(it)).min()
                {
                    let (targets, cause) = (TargetSet::single(target), Cause::CrateTypes(why));
                    found.push(Failure::new(build, id, targets, cause));
                }
            }
        }
    }
    failure::findings(scope, member.id, found, &TargetSet::default())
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
