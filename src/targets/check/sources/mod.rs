//! Findings from evidence: the crates whose own source shows that they cannot compile.

mod culprits;
mod empty;
mod failures;
mod joint;
mod panics;
mod reading;
mod sharing;
#[cfg(test)]
mod tests;

use itertools::Itertools as _;

use super::builds::BuildPlanner;
use super::failure::{self, Failure};
use super::finding::MemberFinding;
use super::{CheckResult, crate_types, siblings};
use crate::project::platform::{Relations, TargetSet};
use crate::project::scope::{MemberTargets, SureScope};
use crate::report::Shell;
use crate::targets::source::AnalysisPlan;
use culprits::CulpritSearch;
use joint::JointReading;
use panics::PanicSearch;

/// What sources are read for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SourceGoal {
    /// To hold against the targets that a member claims or that `--target` asks for.
    CheckClaims,
    /// To learn every target that is ruled out, whatever a member claims.
    Survey,
    /// The same, with the crates that fail below one that needs `std`.
    EveryCause,
    /// As `Survey`, but for the builds as they would run now, in which a stub fails.
    CompareBuilds,
}

impl SourceGoal {
    /// A stub says nothing of the targets that the real crate supports.
    fn plan(self, scope: &SureScope) -> AnalysisPlan<'_> {
        let mut plan = AnalysisPlan::new(&scope.universe);
        plan.skips_stubs = matches!(self, SourceGoal::Survey | SourceGoal::EveryCause);
        plan
    }
}

/// Adds what sources prove about each member's builds for its targets. What the `result` says
/// already is not repeated.
pub fn check_sources(
    planner: &BuildPlanner,
    goal: SourceGoal,
    result: &mut CheckResult,
    shell: &Shell,
) {
    let BuildPlanner { scope, targets, .. } = *planner;
    let mut members = planner.members();
    members.retain(|&id| {
        let is_asked = scope.states_targets(id) || goal != SourceGoal::CheckClaims;
        is_asked && scope.relations != Relations::Rfc
    });
    let unlinkable = crate_types::check(planner, &members);
    let reading = reading::read(planner, members, goal, shell);
    for (package, unknown) in reading.results.unknowns().unique() {
        shell.detail("Unknown", format!("in `{package}`: {unknown}"));
    }

    let joint_targets: MemberTargets = siblings::joint_targets(scope, targets);
    let together = BuildPlanner::new(scope, &joint_targets, false);
    let mut joint = JointReading::new(together, goal, shell);
    let (mut findings, mut panics) = (Vec::<MemberFinding>::new(), PanicSearch::default());
    let by_member = result.findings.iter().into_group_map_by(|it| it.member);
    for (member, builds) in reading::members_with_findings(planner, &reading) {
        let declared = by_member.get(&member.id).map_or(&[][..], Vec::as_slice);
        let (alone, settled) = CulpritSearch { member: &member, declared, goal }.run(&builds);
        let mut failures: Vec<Failure> = empty::dependencies(&member, &builds, goal);
        for mut failure in alone {
            failures.extend(joint.excuse(member.id, &mut failure, &settled.failing));
            failures.push(failure);
        }
        let mut lost = TargetSet::default();
        if goal == SourceGoal::CheckClaims {
            let failing = declared.iter().map(|it| &it.rules_out).chain(settled.failing.values());
            let failing: TargetSet = failing.collect();
            let tried: TargetSet = member.targets - &settled.unclaimed;
            lost = failure::lost_targets(scope, member.id, &tried, &failing);
        }
        findings.extend(failure::findings(scope, member.id, failures, &lost));
        panics.consider(&member, &builds);
        result.sources.insert(member.id, settled);
    }
    // The longer list stays where it is.
    findings.splice(..0, std::mem::take(&mut result.findings));
    findings.extend(panics.finish().into_iter().chain(unlinkable));
    result.findings = findings;
}
