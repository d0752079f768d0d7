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

use std::collections::HashSet;

use anyhow::Result;

use super::builds::BuildPlanner;
use super::failure::{self, Failure};
use super::finding::MemberFinding;
use super::{CheckOptions, CheckResult, crate_types, siblings};
use crate::project::platform::{Relations, TargetSet};
use crate::project::scope::{MemberTargets, SureScope};
use crate::report::Shell;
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
}

/// Adds what sources prove about each member's builds for its `targets`. What the `result` says
/// already is not repeated.
pub fn check_sources(
    scope: &SureScope,
    targets: &MemberTargets,
    options: CheckOptions,
    goal: SourceGoal,
    result: &mut CheckResult,
    shell: &Shell,
) -> Result<()> {
    let planner = BuildPlanner::new(scope, targets, options);
    let mut members = planner.members();
    members.retain(|&id| {
        let is_asked = scope.states_targets(id) || goal != SourceGoal::CheckClaims;
        is_asked && scope.relations != Relations::Rfc
    });
    let unlinkable = crate_types::check(&planner, &members);
    let reading = reading::read(&planner, members, shell);
    let mut listed: HashSet<String> = HashSet::new();
    for (package, unknown) in reading.results.unknowns() {
        let line = format!("in `{package}`: {unknown}");
        if listed.insert(line.clone()) {
            shell.detail("Unknown", line);
        }
    }

    let joint_targets: MemberTargets = siblings::joint_targets(scope, targets);
    let mut joint = JointReading::new(scope, &joint_targets, &reading.results, shell);
    let (mut findings, mut panics) = (Vec::<MemberFinding>::new(), PanicSearch::default());
    for (member, builds) in reading::members_with_findings(&planner, &reading) {
        let declared: &[MemberFinding] = &result.findings;
        let (alone, settled) = CulpritSearch { member: &member, declared, goal }.run(&builds);
        let mut failures: Vec<Failure> = empty::dependencies(&member, &builds, goal);
        for failure in alone {
            failures.extend(joint.excuse(member.id, failure, &settled.failing)?);
        }
        let mut lost = TargetSet::default();
        if goal == SourceGoal::CheckClaims {
            let declared =
                declared.iter().filter(|it| it.member == member.id).map(|it| &it.rules_out);
            let failing: TargetSet = settled.failing.values().chain(declared).collect();
            lost = failure::lost_targets(
                scope,
                member.id,
                &(member.targets - &settled.unclaimed),
                &failing,
            );
        }
        findings.extend(failure::findings(scope, member.id, failures, &lost));
        panics.consider(&member, &builds);
        result.unclaimed.insert(member.id, settled.unclaimed);
        result.failing.insert(member.id, settled.failing);
    }
    result.findings.extend(findings.into_iter().chain(panics.finish()).chain(unlinkable));
    result.analyses = Some(reading.results);
    Ok(())
}
