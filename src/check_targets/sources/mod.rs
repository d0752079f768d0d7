//! Findings from evidence: the crates whose own source shows that they cannot compile.

mod advisor;
mod culprits;
mod empty;
mod failures;
mod panics;
mod screen;
mod siblings;

use std::collections::HashSet;

use rayon::prelude::*;
use typed_index_collections::TiVec;

use super::builds::{BuildPlanner, HostedBuild, MemberBuilds};
use super::finding::{FindingId, MemberFinding};
use super::{CheckOptions, FailingPackages, UnclaimedTargets, crate_types};
use crate::evidence::{AnalysisPlan, BuildHandle, Proof};
use crate::graph::PackageId;
use crate::platform::{Relations, TargetSet, VariantId};
use crate::report::{Shell, Verbosity};
use crate::scope::{BuildOrigin, MemberTargets, SelectedId, SureScope};
use crate::workspace::MemberId;
use advisor::Advisor;
use culprits::CulpritSearch;
use panics::PanicSearch;
use siblings::SiblingSearch;
pub(super) use siblings::{first_builds, keep_if_any};

const MEMBERS_AT_A_TIME: usize = 32;

/// What sources are read for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SourceGoal {
    /// To hold against the targets that a member claims or that `--target` asks for, with advice.
    CheckClaims,
    /// To learn every target that is ruled out, whatever a member claims. It gives no advice.
    Survey,
}

/// One of a member's builds on one host, as it was handed to `evidence`.
struct PlannedBuild {
    /// How many of [`MemberBuilds::builds`] come before it.
    position: usize,
    host: VariantId,
    handle: BuildHandle,
}

pub struct SourceResult {
    pub findings: Vec<MemberFinding>,
    pub unclaimed: UnclaimedTargets,
    pub failing: FailingPackages,
}

/// The findings that sources prove about each member's builds for its `targets`. What the
/// `declared` findings say already is not repeated.
pub fn check_sources(
    scope: &SureScope,
    targets: &MemberTargets,
    options: CheckOptions,
    goal: SourceGoal,
    declared: &[MemberFinding],
    shell: &Shell,
) -> SourceResult {
    let planner = BuildPlanner::new(scope, targets, options);
    let mut members = planner.members();
    members.retain(|&id| {
        let declares = scope.declaration(scope.selected[id].package).is_some();
        let is_asked = declares || !scope.requested.is_empty() || goal == SourceGoal::Survey;
        is_asked && scope.relations != Relations::Rfc
    });
    let unlinkable = crate_types::check(&planner, &members);
    let members = screen::members_needing_own_build(&planner, members, shell);

    // Builds are too large to keep for a whole workspace, so those with findings are made twice.
    let mut plan = AnalysisPlan::new(&scope.universe);
    let mut planned: Vec<(SelectedId, Vec<PlannedBuild>)> = Vec::new();
    for batch in members.chunks(MEMBERS_AT_A_TIME) {
        let batch: Vec<MemberBuilds> = batch.par_iter().map(|&id| planner.alone(id)).collect();
        planned.extend(batch.iter().map(|it| (it.id, add_to_plan(scope, &it.builds, &mut plan))));
    }
    let results = plan.analyze(None, shell);
    for (package, unknown) in results.unknowns() {
        shell.detail("Unknown", format!("in `{package}`: {unknown}"));
    }
    planned.retain(|(_, builds)| builds.iter().any(|build| results.has_findings(&build.handle)));

    let shows_everything = shell.verbosity == Verbosity::Verbose;
    let mut advisor = Advisor::new(scope);
    let first_builds = siblings::first_builds(scope, targets);
    let mut siblings = SiblingSearch::new(scope, &first_builds);
    // The builds of one member mostly share their faults, and only the first is shown.
    let mut advised: HashSet<(MemberId, Proof, TargetSet)> = HashSet::new();
    let mut findings: TiVec<FindingId, MemberFinding> = TiVec::new();
    let (mut unclaimed, mut failing) = (UnclaimedTargets::new(), FailingPackages::new());
    let mut panics = PanicSearch::default();
    for (id, builds) in &planned {
        let member = planner.alone(*id);
        let search = CulpritSearch { member: &member, declared, goal, shows_everything };
        let (culprits, settled) = search.run(builds, &results);
        unclaimed.insert(*id, settled.unclaimed);
        failing.insert(*id, settled.failing);
        for culprit in culprits {
            let id = findings.push_and_get_key(culprit.to_finding(&member));
            siblings.consider(id, member.id, &culprit);
            let fault = (member.selected.id, culprit.example.proof.clone(), culprit.broken.clone());
            if goal == SourceGoal::CheckClaims
                && (advised.insert(fault) || member.selected.origin == BuildOrigin::Plain)
            {
                advisor.plan_trials(id, &culprit);
            }
        }
        findings.extend(empty::notes(&member, builds, &results, goal));
        panics.consider(&member, builds, &results);
    }
    advisor.advise(&mut findings, &results, shell);
    siblings.excuse(&mut findings, &results, shell);
    findings.extend(panics.finish(shows_everything));
    SourceResult { findings: findings.into_iter().chain(unlinkable).collect(), unclaimed, failing }
}

/// The targets on which a package in a member's build names an item that reading does not find in
/// a dependency. That may prove nothing, since a derive could make the item.
pub fn targets_with_unseen_items(
    scope: &SureScope,
    targets: &MemberTargets,
    member: SelectedId,
    is_package: impl Fn(PackageId) -> bool,
    shell: &Shell,
) -> TargetSet {
    let member = BuildPlanner::new(scope, targets, CheckOptions { dev: false }).alone(member);
    let mut plan = AnalysisPlan::new(&scope.universe);
    let planned = add_to_plan(scope, &member.builds, &mut plan);
    let (results, mut found) = (plan.analyze(None, shell), TargetSet::default());
    for PlannedBuild { position, handle, .. } in &planned {
        let units = member.builds[*position].build.units.iter_enumerated();
        for (unit, _) in units.filter(|(_, unit)| is_package(unit.package)) {
            found |= &results.unseen_items(handle, unit);
        }
    }
    found
}

fn add_to_plan(
    scope: &SureScope,
    builds: &[HostedBuild],
    plan: &mut AnalysisPlan,
) -> Vec<PlannedBuild> {
    let mut planned: Vec<PlannedBuild> = Vec::new();
    for (position, HostedBuild { build, hosts }) in builds.iter().enumerate() {
        // Of the many hosts that a `cfg(…)` covers, the well supported ones stand for the rest.
        let matters = |host: VariantId| {
            let variant = scope.universe.variant(host);
            host == build.request.host || variant.named || variant.tier() == Some(1)
        };
        for host in hosts.iter().filter(|&host| matters(host)) {
            planned.push(PlannedBuild { position, host, handle: plan.add(build, host) });
        }
    }
    planned
}
