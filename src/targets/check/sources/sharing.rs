//! Members that give every package the same features share one build, and so one reading.
//!
//! Each member's own build is then a part of that joint build, which spares a large workspace work
//! in proportion to its members times its packages.

use std::collections::BTreeSet;

use crate::project::graph::PackageId;
use crate::project::scope::SelectedId;
use crate::targets::check::builds::BuildPlanner;

/// With fewer members, looking for groups costs more than it saves.
const MIN_MEMBERS: usize = 16;
/// Each round costs about as much as a few members do.
const MAX_ROUNDS: usize = 8;

/// Divides `members` into groups whose joint build changes nothing for any of them.
pub fn groups(planner: &BuildPlanner, mut members: Vec<SelectedId>) -> Vec<Vec<SelectedId>> {
    let mut groups: Vec<Vec<SelectedId>> = Vec::new();
    let scope = planner.scope;
    // A member that is always resolved may have other features where it is selected.
    let rounds = if scope.has_always_resolved() { 0 } else { MAX_ROUNDS };
    // One member that turns on a feature sets all others apart, so those get another round.
    while members.len() >= MIN_MEMBERS && groups.len() < rounds {
        let joint = planner.together(&members);
        let differing: BTreeSet<PackageId> =
            joint.iter().flat_map(|hosted| hosted.build.roots_that_differ()).collect();
        let is_alike = |id: &mut SelectedId| !differing.contains(&scope.selected[*id].package);
        let alike: Vec<SelectedId> = members.extract_if(.., is_alike).collect();
        if alike.is_empty() {
            break;
        }
        groups.push(alike);
    }
    groups.extend(members.into_iter().map(|id| vec![id]));
    groups
}
