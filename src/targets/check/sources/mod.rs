//! Findings from evidence: the crates whose own source shows that they cannot compile.

mod advisor;
mod culprits;
mod empty;
mod failures;
mod panics;
mod reading;
mod sharing;
mod siblings;
#[cfg(test)]
mod tests;

use std::collections::HashSet;

use typed_index_collections::TiVec;

use super::builds::BuildPlanner;
use super::finding::{FindingId, MemberFinding};
use super::{CheckOptions, FailingPackages, UnclaimedTargets, crate_types};
use crate::project::graph::PackageId;
use crate::project::platform::{Relations, TargetSet, VariantId};
use crate::project::scope::{BuildOrigin, MemberTargets, SelectedId, SureScope};
use crate::project::workspace::MemberId;
use crate::report::Shell;
use crate::targets::source::{AnalysisPlan, BuildHandle, Proof};
use advisor::Advisor;
use culprits::CulpritSearch;
use panics::PanicSearch;
use siblings::SiblingSearch;
pub(super) use siblings::{first_builds, keep_if_any};

/// What sources are read for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SourceGoal {
    /// To hold against the targets that a member claims or that `--target` asks for, with advice.
    CheckClaims,
    /// To learn every target that is ruled out, whatever a member claims. It gives no advice.
    Survey,
    /// The same, and the result lists every failing package, also one that lies behind another.
    SurveyInFull,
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
        let is_asked = scope.states_targets(id) || goal != SourceGoal::CheckClaims;
        is_asked && scope.relations != Relations::Rfc
    });
    let unlinkable = crate_types::check(&planner, &members);
    let readings = reading::read(&planner, members, goal, shell);
    let mut listed: HashSet<String> = HashSet::new();
    for (package, unknown) in readings.iter().flat_map(|it| it.results.unknowns()) {
        let line = format!("in `{package}`: {unknown}");
        if listed.insert(line.clone()) {
            shell.detail("Unknown", line);
        }
    }

    let mut advisor = Advisor::new(scope);
    let first_builds = siblings::first_builds(scope, targets);
    let mut siblings = SiblingSearch::new(scope, &first_builds);
    // The builds of one member mostly share their faults, and only the first is shown.
    let mut advised: HashSet<(MemberId, Proof, TargetSet)> = HashSet::new();
    let mut findings: TiVec<FindingId, MemberFinding> = TiVec::new();
    let (mut unclaimed, mut failing) = (UnclaimedTargets::new(), FailingPackages::new());
    let mut panics = PanicSearch::default();
    for (member, builds) in reading::members_with_findings(&planner, &readings) {
        let search = CulpritSearch { member: &member, declared, goal };
        let (culprits, settled) = search.run(&builds);
        unclaimed.insert(member.id, settled.unclaimed);
        failing.insert(member.id, settled.failing);
        for culprit in culprits {
            let id = findings.push_and_get_key(culprit.to_finding(&member));
            siblings.consider(id, member.id, &culprit);
            let fault = (member.selected.id, culprit.example.proof.clone(), culprit.broken.clone());
            if goal == SourceGoal::CheckClaims
                && !culprit.is_consequence
                && (advised.insert(fault) || member.selected.origin == BuildOrigin::Plain)
            {
                advisor.plan_trials(id, &culprit);
            }
        }
        findings.extend(empty::notes(&member, &builds, goal));
        panics.consider(&member, &builds);
    }
    let earlier = readings.last().map(|reading| &reading.results);
    advisor.advise(&mut findings, earlier, shell);
    siblings.excuse(&mut findings, earlier, shell);
    findings.extend(panics.finish());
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
    let add = |(position, host): (usize, VariantId)| {
        (position, plan.add(&member.builds[position].build, host))
    };
    let planned: Vec<(usize, BuildHandle)> =
        reading::hosts_to_read(scope, &member.builds).map(add).collect();
    let (results, mut found) = (plan.analyze(None, shell), TargetSet::default());
    for (position, handle) in &planned {
        let units = member.builds[*position].build.units.iter_enumerated();
        for (unit, _) in units.filter(|(_, unit)| is_package(unit.package)) {
            found |= &results.unseen_items(handle, unit);
        }
    }
    found
}
