//! Packages whose declarations rule out what they are compiled for.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use rayon::prelude::*;

use super::builds::{BuildPlanner, HostedBuild, MemberBuilds};
use super::failure::{self, Failure};
use super::finding::{Cause, MemberFinding};
use super::{CheckResult, rfc, symbolic};
use crate::project::graph::{CompileKind, PackageId, Unit, UnitId};
use crate::project::platform::{Relations, TargetSet};
use crate::project::scope::{BuildOrigin, DeclaredSupport, SelectedId, SureScope};
use crate::project::workspace::DeclarationOrigin;

/// Holds each member's builds for its targets against what their packages declare.
pub fn check_declarations(planner: &BuildPlanner) -> CheckResult {
    let (scope, mut planner) = (planner.scope, planner.clone());
    let mut members = planner.members();
    // Features only add, so a member alone compiles nothing that all of them together do not.
    let joint = planner.together(&members);
    let compiled = joint.iter().flat_map(|it| &it.build.units).map(|unit| unit.package).collect();
    // Before a build, Cargo is about to unify the features of all these members.
    let is_one_run = members.iter().all(|&id| scope.selected[id].origin == BuildOrigin::Plain);
    let shares_builds =
        (scope.runs_cargo && is_one_run && scope.unifies_features()) || members.len() == 1;
    let by_rfc_rules = scope.relations == Relations::Rfc;
    if !by_rfc_rules {
        let mut affected: BTreeSet<PackageId> = BTreeSet::new();
        let mut packages: Vec<PackageId> = Vec::new();
        for hosted in joint.iter() {
            let units = suspects(scope, hosted);
            packages.extend(units.iter().map(|&id| hosted.build.units[id].package));
            affected.extend(hosted.build.roots_above(units));
        }
        members.retain(|&id| affected.contains(&scope.selected[id].package));
        planner = planner.leading_to(packages);
    }
    let builds_of = |id: SelectedId| {
        if shares_builds { planner.within(id, Arc::clone(&joint)) } else { planner.alone(id) }
    };
    let mut findings: Vec<MemberFinding> =
        members.par_iter().flat_map_iter(|&id| mismatches(&builds_of(id))).collect();
    if by_rfc_rules {
        let mut seen = HashSet::new();
        findings.extend(members.iter().flat_map(|&id| rfc::mismatches(&builds_of(id), &mut seen)));
    }
    CheckResult { findings, compiled, ..CheckResult::default() }
}

fn mismatches(member: &MemberBuilds) -> Vec<MemberFinding> {
    let mut found: Vec<Failure> = Vec::new();
    for hosted in member.builds.iter() {
        let build = &hosted.build;
        for (id, unit) in build.units.iter_enumerated() {
            let Some(support) = member.scope.support.get(&unit.package) else { continue };
            for (cause, unsupported) in unsupported(member, hosted, id, support) {
                if unsupported.is_empty() {
                    continue;
                }
                // What fails on a host breaks every target that needs it.
                let is_for_target = unit.compile_kind == CompileKind::Target;
                let broken = if is_for_target { &unsupported } else { &unit.compiled }.clone();
                let Some(target) = member.scope.universe.best(&broken) else { continue };
                // In a build of several members, the nearest one answers for it.
                let start = build.path(id, target).first().map_or(id, |step| step.from);
                if build.units[start].package == member.selected.package {
                    let hosts = (unit.compile_kind == CompileKind::Host).then_some(unsupported);
                    found.push(Failure { hosts, ..Failure::new(build, id, broken, cause) });
                }
            }
        }
    }
    failure::findings(member.scope, member.id, found, &TargetSet::default())
}

/// The units that are not sure to support all that they are compiled for.
fn suspects(scope: &SureScope, HostedBuild { build, hosts }: &HostedBuild) -> Vec<UnitId> {
    let is_suspect = |&id: &UnitId| {
        let unit = &build.units[id];
        let support = scope.support.get(&unit.package);
        support.is_some_and(|support| {
            !compiled_for(unit, hosts, support).is_subset(&support.truth.surely)
        })
    };
    build.units.keys().filter(is_suspect).collect()
}

/// What a unit's declaration is held against.
fn compiled_for(unit: &Unit, hosts: &TargetSet, support: &DeclaredSupport) -> TargetSet {
    match unit.compile_kind {
        CompileKind::Target => unit.compiled.clone(),
        // A workspace's default names what it ships to, not where its build tools run.
        CompileKind::Host if support.declaration.origin == DeclarationOrigin::WorkspaceDefault => {
            TargetSet::default()
        }
        CompileKind::Host => hosts.clone(),
        CompileKind::Artifact(target) => TargetSet::single(target),
    }
}

/// What a unit surely does not support, and what it supports only in some versions.
fn unsupported(
    member: &MemberBuilds,
    HostedBuild { build, hosts }: &HostedBuild,
    id: UnitId,
    support: &DeclaredSupport,
) -> Vec<(Cause, TargetSet)> {
    let (scope, unit) = (member.scope, &build.units[id]);
    // The member's own targets were settled when they were assigned.
    let is_settled = unit.package == member.selected.package || scope.relations == Relations::Rfc;
    if unit.compile_kind == CompileKind::Target && is_settled {
        return Vec::new();
    }
    let compiled_for = compiled_for(unit, hosts, support);
    let symbolic = (&compiled_for & scope.universe.symbolic_targets()) - &support.truth.surely;
    let mut sure = (&compiled_for - &support.truth.maybe) - scope.universe.symbolic_targets();
    sure |= &symbolic.filter(|target| match unit.compile_kind {
        CompileKind::Target => {
            symbolic::is_unsupported(scope, build, id, target, &support.declaration)
        }
        CompileKind::Host | CompileKind::Artifact(_) => !support.truth.maybe.contains(target),
    });
    vec![
        (Cause::Declaration(unit.compile_kind), sure),
        (
            Cause::UnknownVersion(unit.compile_kind),
            scope.needing_a_version(unit.package, &compiled_for),
        ),
    ]
}
