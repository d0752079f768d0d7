//! Libraries that a target cannot make in any of their crate types, such as a `cdylib` on musl.

use std::collections::{BTreeMap, BTreeSet};

use super::advice::Advice;
use super::builds::{BuildPlanner, HostedBuild, MemberBuilds};
use super::finding::{Cause, MemberFinding, Route};
use crate::project::graph::{CompileKind, CrateKind, PackageId, SureBuild, UnitId};
use crate::project::platform::{MissingLinking, TargetSet, TargetVariant};
use crate::project::scope::{SelectedId, SureScope};
use crate::report::Level;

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
    let (scope, universe) = (member.scope, &member.scope.universe);
    let mut found: BTreeMap<(PackageId, MissingLinking, Level), MemberFinding> = BTreeMap::new();
    for HostedBuild { build, .. } in
        member.builds.iter().filter(|it| !it.build.request.tests_are_implied)
    {
        for unit in build.units.keys() {
            for ((missing, level), targets) in refusals(scope, build, unit) {
                let Some(target) = universe.best(&targets) else { continue };
                let key = (build.units[unit].package, missing, level);
                let finding = found.entry(key).or_insert_with(|| {
                    let route = Route::find(universe, build, unit, target, &targets);
                    let advice = match missing {
                        MissingLinking::StaticRuntime => Advice::LinkRuntimeDynamically,
                        _ if route.path.hops.is_empty() => Advice::AddCrateType,
                        _ => Advice::MoveOrReplace,
                    };
                    MemberFinding::new(member.id, level, Cause::CrateTypes(missing), advice, route)
                });
                finding.unsupported |= &targets;
                finding.rules_out |= &targets;
            }
        }
    }
    found.into_values().collect()
}

/// The targets that refuse a unit's library, by the reason and by the level of the finding.
fn refusals(
    scope: &SureScope,
    build: &SureBuild,
    unit: UnitId,
) -> BTreeMap<(MissingLinking, Level), TargetSet> {
    let (unit, mut refusals) = (&build.units[unit], BTreeMap::new());
    if unit.compile_kind != CompileKind::Target || !is_only_dynamic(scope, unit.package) {
        return refusals;
    }
    for target in unit.library.iter() {
        let variant = scope.universe.variant(target);
        let reasons =
            crate_types(scope, unit.package).iter().map(|it| variant.refuses_crate_type(it));
        // One crate type that works is enough, and `None` is the least.
        if let Some(Some(missing)) = reasons.min() {
            refusals
                .entry((missing, level_for(variant)))
                .or_insert_with(TargetSet::default)
                .insert(target);
        }
    }
    refusals
}

/// Nobody expects a dynamic library on each of the targets that a `cfg(…)` happens to cover.
fn level_for(target: &TargetVariant) -> Level {
    match target.tier() {
        _ if target.named => Level::Error,
        Some(1 | 2) => Level::Warning,
        _ => Level::Note,
    }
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
