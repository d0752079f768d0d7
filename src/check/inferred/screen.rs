//! Spares a large workspace a build for each member, where one joint build answers for many.

use std::collections::BTreeSet;

use super::{Entry, enter};
use crate::check::{Options, joint_builds};
use crate::evidence::Plan;
use crate::graph::PackageId;
use crate::report::{Shell, Verbosity};
use crate::scope::Scope;
use crate::targets::TargetSet;

/// With fewer members to spare, reading their sources twice costs more than it saves.
const FEWEST_MEMBERS: usize = 16;

/// Those of `positions` that need a look of their own: built alone they have other features than
/// in the joint build, or they reach something that fails in it.
pub fn in_doubt(
    scope: &Scope,
    positions: Vec<usize>,
    (targets, options): (&[TargetSet], Options),
    shell: &Shell,
) -> Vec<usize> {
    if positions.len() < FEWEST_MEMBERS || shell.verbosity == Verbosity::Verbose {
        return positions;
    }
    let hosts = scope.alike(&scope.hosts);
    let builds = joint_builds(scope, &positions, targets, &hosts, options);
    let mut doubtful: BTreeSet<PackageId> =
        builds.iter().flat_map(|(build, _)| build.roots_that_differ()).collect();
    if positions.len() - doubtful.len() < FEWEST_MEMBERS {
        return positions;
    }
    let mut plan = Plan::new(&scope.space);
    let entries: Vec<Entry> = enter(scope, &builds, &mut plan);
    let results = plan.examine(None, shell);
    for Entry { build, ticket, .. } in &entries {
        let failing = results.failures(ticket).into_iter().map(|failure| failure.unit);
        let emptied = results.emptied(ticket).into_iter().map(|(unit, ..)| unit);
        doubtful.extend(builds[*build].0.roots_above(failing.chain(emptied)));
    }
    positions.into_iter().filter(|&at| doubtful.contains(&scope.subjects[at].package)).collect()
}
