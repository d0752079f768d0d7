//! Members that give every package the same features share one build, and so one reading.
//!
//! Each member's own build is then a part of that joint build, which spares a large workspace work
//! in proportion to its members times its packages.

use std::collections::BTreeSet;

use crate::project::graph::{FeatureFilter, PackageId};
use crate::project::scope::{SelectedId, SureScope};
use crate::targets::check::builds::{BuildPlanner, HostedBuild};

/// With fewer members, looking for groups costs more than it saves.
const MIN_MEMBERS: usize = 16;
/// Each round costs about as much as a few members do.
const MAX_ROUNDS: usize = 8;

/// Divides `members` into groups whose joint build changes nothing for any of them.
pub fn groups(planner: &BuildPlanner, mut members: Vec<SelectedId>) -> Vec<Vec<SelectedId>> {
    let mut groups: Vec<Vec<SelectedId>> = Vec::new();
    // One member that turns on a feature sets all others apart, so those get another round.
    while members.len() >= MIN_MEMBERS && groups.len() < MAX_ROUNDS {
        let alike =
            take_alike(planner.scope, &planner.together(&members), &mut members, &|_, _| true);
        if alike.is_empty() {
            break;
        }
        groups.push(alike);
    }
    groups.extend(members.into_iter().map(|id| vec![id]));
    groups
}

/// Takes out the members that get nothing from their `joint` build, but for features that do not
/// matter.
pub fn take_alike(
    scope: &SureScope,
    joint: &[HostedBuild],
    members: &mut Vec<SelectedId>,
    matters: FeatureFilter<'_>,
) -> Vec<SelectedId> {
    // A member that is always resolved may have other features where it is selected.
    if scope.has_always_resolved() {
        return Vec::new();
    }

    let differing: BTreeSet<PackageId> =
        joint.iter().flat_map(|hosted| hosted.build.roots_that_differ(matters)).collect();
    members.extract_if(.., |id| !differing.contains(&scope.selected[*id].package)).collect()
}
