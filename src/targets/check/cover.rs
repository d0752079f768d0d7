//! A few targets that stand for the hundreds that a `cfg(…)` may cover.
//!
//! Each need is a set of targets of which one must be picked: those of one system, those of one
//! pointer width, those that compile some lines of a member. Targets are then picked greedily.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use itertools::Itertools as _;

use super::builds::BuildPlanner;
use crate::project::graph::PackageSet;
use crate::project::platform::{TargetSet, TargetUniverse};
use crate::project::scope::{MemberTargets, SelectedId};
use crate::report::Shell;
use crate::targets::source::{AnalysisPlan, BuildHandle};

/// For each build, the named triples and those of tier 1 among its `candidates`, and enough of the
/// others to have every kind of target and to reach every line of the members' code. The planner
/// has the targets that were read, whose analyses the cache therefore has.
pub fn covering_sets(
    planner: &BuildPlanner,
    candidates: &MemberTargets,
    shell: &Shell,
) -> MemberTargets {
    let universe = &planner.scope.universe;
    let mut sets: MemberTargets =
        candidates.iter().map(|it| it - universe.symbolic_targets()).collect();
    if sets.iter().flat_map(TargetSet::iter).all(|target| universe.variant(target).named) {
        return sets;
    }
    let mut needs = needs_of_code(planner, shell);
    for (id, set) in sets.iter_mut_enumerated() {
        let kinds = universe.kinds(set);
        *set = pick(universe, set, needs.remove(&id).into_iter().flatten().chain(kinds));
    }
    sets
}

/// The targets that compile each part of the members' code, and each of their dependencies.
fn needs_of_code(planner: &BuildPlanner, shell: &Shell) -> HashMap<SelectedId, HashSet<TargetSet>> {
    let scope = planner.scope;
    let members: PackageSet =
        scope.graph.packages.keys().filter(|&it| scope.is_member(it)).collect();
    let mut plan = AnalysisPlan::new(&scope.universe);
    let mut needs: HashMap<SelectedId, HashSet<TargetSet>> = HashMap::new();
    let mut planned: Vec<(SelectedId, BuildHandle)> = Vec::new();
    for id in planner.members() {
        for build in planner.alone(id).builds.iter().map(|hosted| &hosted.build) {
            let handle = plan.add(build, build.request.host);
            if !build.request.tests_are_implied {
                let own = build.units.iter().filter(|unit| members.contains(unit.package));
                let edges = own.flat_map(|unit| &unit.edges);
                needs.entry(id).or_default().extend(edges.map(|edge| edge.targets.clone()));
                planned.push((id, handle));
            }
        }
    }
    let results = plan.analyze(shell);
    for (id, handle) in planned {
        needs.entry(id).or_default().extend(results.branches(&handle, &members));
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
    let first_tier = candidates.iter().filter(|&it| universe.variant(it).tier() == Some(1));
    let triples = first_tier.into_group_map_by(|&it| universe.variant(it).triple());
    let needs = needs.chain(triples.into_values().map(TargetSet::from_iter));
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
