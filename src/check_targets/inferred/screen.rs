//! Spares a large workspace a build for each member, where one joint build answers for many.

use std::collections::BTreeSet;

use super::{Entry, enter};
use crate::check_targets::{CheckOptions, joint_builds};
use crate::evidence::Plan;
use crate::graph::PackageId;
use crate::platform::TargetSet;
use crate::report::{Shell, Verbosity};
use crate::scope::Scope;

/// With fewer members to spare, reading their sources twice costs more than it saves.
const MIN_MEMBERS: usize = 16;
/// Above this many members times packages, it pays even if it may spare none.
const MAX_UNSCREENED_UNITS: usize = 50_000;

/// Those of `positions` that need a look of their own: built alone they lack a feature that some
/// source tests in the joint build, or they reach something that fails in it.
pub fn in_doubt(
    scope: &Scope,
    positions: Vec<usize>,
    (targets, options): (&[TargetSet], CheckOptions),
    shell: &Shell,
) -> Vec<usize> {
    if positions.len() < MIN_MEMBERS || shell.verbosity == Verbosity::Verbose {
        return positions;
    }
    let hosts = scope.host_groups(&[]);
    let builds = joint_builds(scope, &positions, targets, &hosts, options);
    let differing = |matters: &dyn Fn(PackageId, &str) -> bool| -> BTreeSet<PackageId> {
        builds.iter().flat_map(|(build, _)| build.roots_that_differ(matters)).collect()
    };
    let is_small = positions.len() * scope.graph.packages.len() < MAX_UNSCREENED_UNITS;
    if is_small && positions.len() - differing(&|_, _| true).len() < MIN_MEMBERS {
        return positions;
    }
    let mut plan = Plan::new(&scope.universe);
    let entries: Vec<Entry> = enter(scope, &builds, &mut plan);
    let results = plan.examine(None, shell);
    let mut tested: BTreeSet<(PackageId, &str)> = BTreeSet::new();
    for Entry { build, ticket, .. } in &entries {
        let units = &builds[*build].0.units;
        tested.extend(
            results.tested_features(ticket).map(|(unit, name)| (units[unit].package, name)),
        );
    }
    let mut doubtful = differing(&|package, name| tested.contains(&(package, name)));
    for Entry { build, ticket, .. } in &entries {
        let failing = results.failures(ticket).into_iter().map(|failure| failure.unit);
        let emptied = results.emptied(ticket).into_iter().map(|(unit, ..)| unit);
        doubtful.extend(builds[*build].0.roots_above(failing.chain(emptied)));
    }
    positions.into_iter().filter(|&at| doubtful.contains(&scope.selected[at].package)).collect()
}
