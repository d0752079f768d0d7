//! Spares a large workspace a build for each member, where one joint build answers for many.

use std::collections::BTreeSet;

use super::{PlannedBuild, add_to_plan};
use crate::check_targets::builds::BuildPlanner;
use crate::evidence::AnalysisPlan;
use crate::graph::PackageId;
use crate::report::{Shell, Verbosity};
use crate::scope::SelectedId;

/// With fewer members to spare, reading their sources twice costs more than it saves.
const MIN_MEMBERS: usize = 16;
/// Above this many members times packages, it pays even if it may spare none.
const MAX_UNSCREENED_UNITS: usize = 50_000;

/// Those of `members` that, built alone, lack a feature that some source tests in the joint build,
/// or that reach something that fails or panics in it.
pub fn members_needing_own_build(
    planner: &BuildPlanner,
    mut members: Vec<SelectedId>,
    shell: &Shell,
) -> Vec<SelectedId> {
    if members.len() < MIN_MEMBERS || shell.verbosity == Verbosity::Verbose {
        return members;
    }
    let (scope, joint) = (planner.scope, planner.together(&members));
    let differing = |matters: &dyn Fn(PackageId, &str) -> bool| -> BTreeSet<PackageId> {
        joint.iter().flat_map(|hosted| hosted.build.roots_that_differ(matters)).collect()
    };
    let is_small = members.len() * scope.graph.packages.len() < MAX_UNSCREENED_UNITS;
    if is_small && members.len() - differing(&|_, _| true).len() < MIN_MEMBERS {
        return members;
    }
    let mut plan = AnalysisPlan::new(&scope.universe);
    let planned: Vec<PlannedBuild> = add_to_plan(scope, &joint, &mut plan);
    let results = plan.analyze(None, shell);
    let mut tested: BTreeSet<(PackageId, &str)> = BTreeSet::new();
    for PlannedBuild { position, handle, .. } in &planned {
        let units = &joint[*position].build.units;
        tested.extend(
            results.tested_features(handle).map(|(unit, name)| (units[unit].package, name)),
        );
    }
    let mut needing = differing(&|package, name| tested.contains(&(package, name)));
    for PlannedBuild { position, handle, .. } in &planned {
        let failing = results.failures(handle).into_iter().map(|failure| failure.unit);
        let emptied = results.emptied(handle).into_iter().map(|(unit, ..)| unit);
        let panicking = results.panics(handle).into_iter().map(|panic| panic.unit);
        needing.extend(joint[*position].build.roots_above(failing.chain(emptied).chain(panicking)));
    }
    members.retain(|&id| needing.contains(&scope.selected[id].package));
    members
}
