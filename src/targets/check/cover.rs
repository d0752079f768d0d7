//! A few targets that stand for the hundreds that a `cfg(…)` may cover.
//!
//! Each need is a set of targets of which one must be picked: those of one system, those of one
//! pointer width, those that compile some lines of a member. Targets are then picked greedily.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use super::CheckOptions;
use super::builds::BuildPlanner;
use crate::project::graph::UnitId;
use crate::project::platform::{TargetSet, TargetUniverse};
use crate::project::scope::{MemberTargets, SelectedId, SureScope};
use crate::report::Shell;
use crate::targets::source::{AnalysisPlan, BuildHandle};

/// For each build, the named triples among its `candidates`, and enough of the others to have every
/// kind of target and to reach every line of the members' code. `assigned` are the targets that
/// were read, whose analyses the cache therefore has.
pub fn covering_sets(
    scope: &SureScope,
    assigned: &MemberTargets,
    candidates: &MemberTargets,
    options: CheckOptions,
    shell: &Shell,
) -> MemberTargets {
    let universe = &scope.universe;
    let mut sets: MemberTargets =
        candidates.iter().map(|it| it - universe.symbolic_targets()).collect();
    if sets.iter().flat_map(TargetSet::iter).all(|target| universe.variant(target).named) {
        return sets;
    }
    let mut needs = needs_of_code(scope, assigned, options, shell);
    for (id, set) in sets.iter_mut_enumerated() {
        let kinds = universe.kinds(set);
        *set = pick(universe, set, needs.remove(&id).into_iter().flatten().chain(kinds));
    }
    sets
}

/// The targets that compile each part of the members' code, and each of their dependencies.
fn needs_of_code(
    scope: &SureScope,
    assigned: &MemberTargets,
    options: CheckOptions,
    shell: &Shell,
) -> HashMap<SelectedId, HashSet<TargetSet>> {
    let members: HashSet<&str> = scope.workspace.members.iter().map(|it| it.id.as_str()).collect();
    let planner = BuildPlanner::new(scope, assigned, options);
    let mut plan = AnalysisPlan::new(&scope.universe);
    let mut needs: HashMap<SelectedId, HashSet<TargetSet>> = HashMap::new();
    let mut planned: Vec<(SelectedId, BuildHandle, Vec<UnitId>)> = Vec::new();
    for id in planner.members() {
        for hosted in planner.alone(id).builds.iter() {
            let build = &hosted.build;
            let handle = plan.add(build, build.request.host);
            if build.request.tests_are_implied {
                continue;
            }
            let is_member = |unit: &UnitId| members.contains(build.package(*unit).id.as_str());
            let own: Vec<UnitId> = build.units.keys().filter(is_member).collect();
            let edges = own.iter().flat_map(|&unit| &build.units[unit].edges);
            needs.entry(id).or_default().extend(edges.map(|edge| edge.targets.clone()));
            planned.push((id, handle, own));
        }
    }
    let results = plan.analyze(None, shell);
    for (id, handle, own) in planned {
        let branches = results.branches(&handle).into_iter().filter(|(unit, _)| own.contains(unit));
        needs.entry(id).or_default().extend(branches.map(|(_, targets)| targets));
    }
    needs
}

/// A target of a worse tier is picked only for a need that no better one can meet.
fn pick(
    universe: &TargetUniverse,
    candidates: &TargetSet,
    needs: impl Iterator<Item = TargetSet>,
) -> TargetSet {
    let mut picked = candidates.filter(|target| universe.variant(target).named);
    let mut open: HashSet<TargetSet> = needs.map(|need| need & candidates).collect();
    open.retain(|need| !need.is_empty() && !need.intersects(&picked));
    let ranked = universe.ranked(candidates);
    while !open.is_empty() {
        let useful = ranked.iter().filter_map(|&target| {
            let met = open.iter().filter(|need| need.contains(target)).count();
            let variant = universe.variant(target);
            // These run an iOS app on a Mac, and are not what anyone ships to a phone.
            let is_simulator = matches!(variant.value("target_abi"), "sim" | "macabi");
            let order = (variant.tier().unwrap_or(u8::MAX), Reverse(met), is_simulator);
            (met > 0).then_some((target, order))
        });
        let Some((best, _)) = useful.min_by_key(|(_, order)| *order) else { break };
        picked.insert(best);
        open.retain(|need| !need.contains(best));
    }
    picked
}
