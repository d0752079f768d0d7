//! Reads the sources of all members' builds, and hands each member its part of what was found.
//!
//! [`read`] reads all members in one plan, in which those that agree on every feature share their
//! builds. [`members_with_findings`] resolves a member once more, but only as far as that leads to
//! something that was found, and narrows the findings of its group to that build.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use rayon::prelude::*;

use super::{SourceGoal, sharing};
use crate::project::graph::{PackageId, SureBuild};
use crate::project::platform::VariantId;
use crate::project::scope::{SelectedId, SureScope};
use crate::report::Shell;
use crate::targets::check::builds::{BuildPlanner, HostedBuild, MemberBuilds};
use crate::targets::source::{AnalysisResults, BuildFindings, BuildHandle};

/// Builds are too large to keep for a whole workspace.
const GROUPS_AT_A_TIME: usize = 32;

/// One of a member's builds on one host, and what reading found in it.
pub struct ReadBuild<'r> {
    /// How many of [`MemberBuilds::builds`] come before it.
    pub position: usize,
    pub host: VariantId,
    pub findings: BuildFindings<'r>,
}

/// What one plan gave.
pub struct Reading {
    pub results: AnalysisResults,
    groups: Vec<Group>,
}

/// Members that share their builds, and where those lie in the plan.
struct Group {
    members: Vec<SelectedId>,
    builds: Vec<(BuildKind, BuildHandle)>,
}

/// What tells the builds of a group apart, and finds the one that holds a build of its member: its
/// dev-dependencies, its tests, the best host of its host group, and the host that it was read for.
type BuildKind = (bool, bool, VariantId, VariantId);

fn kind_of(build: &SureBuild, host: VariantId) -> BuildKind {
    (build.request.dev, build.request.tests_are_implied, build.request.host, host)
}

pub fn read(
    planner: &BuildPlanner,
    members: Vec<SelectedId>,
    goal: SourceGoal,
    shell: &Shell,
) -> Reading {
    let mut plan = goal.plan(planner.scope);
    let mut groups: Vec<Group> = Vec::new();
    for batch in sharing::groups(planner, members).chunks(GROUPS_AT_A_TIME) {
        let resolved: Vec<Arc<[HostedBuild]>> =
            batch.par_iter().map(|members| planner.together(members)).collect();
        for (members, builds) in batch.iter().zip(&resolved) {
            let add = |(position, host): (usize, VariantId)| {
                let build = &builds[position].build;
                (kind_of(build, host), plan.add(build, host))
            };
            let builds = hosts_to_read(planner.scope, builds).map(add).collect();
            groups.push(Group { members: members.clone(), builds });
        }
    }
    Reading { results: plan.analyze(shell), groups }
}

/// The members in whose builds some crate fails, is empty or panics, in their order.
pub fn members_with_findings<'a, 'r>(
    planner: &BuildPlanner<'a>,
    Reading { results, groups }: &'r Reading,
) -> impl Iterator<Item = (MemberBuilds<'a>, Vec<ReadBuild<'r>>)> {
    let mut by_member: BTreeMap<SelectedId, Rc<HashMap<BuildKind, BuildFindings>>> =
        BTreeMap::new();
    let (mut packages, mut lacking) = (Vec::<PackageId>::new(), HashSet::<&Path>::new());
    for Group { members, builds } in groups {
        let found = builds.iter().map(|(kind, handle)| (*kind, results.findings(handle)));
        let found: Rc<HashMap<BuildKind, BuildFindings>> = Rc::new(found.collect());
        for findings in found.values().filter(|it| !it.is_empty()) {
            packages.extend(findings.packages());
            lacking.extend(findings.failures.iter().filter_map(|it| it.what.lacking.as_deref()));
            by_member.extend(members.iter().map(|&id| (id, Rc::clone(&found))));
        }
    }
    // Another member may turn on a feature of the package that lacks an item.
    packages.extend(planner.scope.graph.owners_of(lacking));
    let planner = planner.leading_to(packages);

    by_member.into_iter().filter_map(move |(id, found)| {
        let member = planner.alone(id);
        let part = |(position, host): (usize, VariantId)| {
            let build = &member.builds[position].build;
            let whole = found.get(&kind_of(build, host))?;
            Some(ReadBuild { position, host, findings: whole.narrowed_to(build) })
        };
        let builds: Vec<ReadBuild> =
            hosts_to_read(member.scope, &member.builds).filter_map(part).collect();
        builds.iter().any(|it| !it.findings.is_empty()).then_some((member, builds))
    })
}

/// Each build by its position, with each host that it is read for. Of the many hosts that a `cfg(…)`
/// covers, the well supported ones stand for the rest.
pub fn hosts_to_read(
    scope: &SureScope,
    builds: &[HostedBuild],
) -> impl Iterator<Item = (usize, VariantId)> {
    builds.iter().enumerate().flat_map(move |(position, HostedBuild { build, hosts })| {
        let matters = move |host: &VariantId| {
            let variant = scope.universe.variant(*host);
            *host == build.request.host || variant.named || variant.tier() == Some(1)
        };
        hosts.iter().filter(matters).map(move |host| (position, host))
    })
}
