//! Findings from evidence: the crates whose own source shows that they cannot compile.

mod advice;
mod causes;
mod edits;
mod empty;
mod screen;
mod trials;
mod wording;

use rayon::prelude::*;

use super::{CheckOptions, MemberBuilds, MemberFinding, joint_builds};
use crate::evidence::{Plan, Ticket};
use crate::graph::Build;
use crate::platform::{Relations, TargetSet};
use crate::report::{Shell, Verbosity};
use crate::scope::Scope;
use advice::Advisor;

const MEMBERS_AT_A_TIME: usize = 32;

/// What sources are read for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Inference {
    /// To hold against the targets that a member claims or that `--target` asks for, with advice.
    Claims,
    /// To learn every target that is ruled out, whatever a member claims. It gives no advice.
    Survey,
}

/// One of a member's builds on one host, and its place in the plan.
struct Entry {
    /// A position in [`MemberBuilds::builds`].
    build: usize,
    host: usize,
    ticket: Ticket,
}

/// The findings that sources prove about each member's builds for its `targets`. What the
/// `declared` verdicts say already is not repeated.
pub fn infer(
    scope: &Scope,
    targets: &[TargetSet],
    (options, inference): (CheckOptions, Inference),
    declared: &[MemberFinding],
    shell: &Shell,
) -> Vec<MemberFinding> {
    let is_read = |position: &usize| {
        let declares = scope.declaration(scope.selected[*position].package).is_some();
        let is_asked = declares || !scope.requested.is_empty() || inference == Inference::Survey;
        is_asked && !targets[*position].is_empty() && scope.relations != Relations::Rfc
    };
    let positions: Vec<usize> = (0..targets.len()).filter(is_read).collect();
    let positions = screen::in_doubt(scope, positions, (targets, options), shell);
    let hosts = scope.host_groups(&[]);
    let case_at = |position: usize| {
        MemberBuilds::new(
            scope,
            position,
            joint_builds(scope, &[position], targets, &hosts, options),
        )
    };

    // Builds are too large to keep for a whole workspace, so those with findings are made twice.
    let mut plan = Plan::new(&scope.universe);
    let mut members: Vec<(usize, Vec<Entry>)> = Vec::new();
    for batch in positions.chunks(MEMBERS_AT_A_TIME) {
        let cases: Vec<MemberBuilds> =
            batch.par_iter().map(|&position| case_at(position)).collect();
        members.extend(
            cases.iter().map(|case| (case.position, enter(scope, &case.builds, &mut plan))),
        );
    }
    let results = plan.examine(None, shell);
    for (package, unknown) in results.unknowns() {
        shell.detail("Unknown", format!("in `{package}`: {unknown}"));
    }
    members.retain(|(_, entries)| entries.iter().any(|entry| results.has_news(&entry.ticket)));

    let view = causes::View {
        is_survey: inference == Inference::Survey,
        shows_everything: shell.verbosity == Verbosity::Verbose,
    };
    let mut advisor = Advisor::new(scope);
    let mut findings: Vec<MemberFinding> = Vec::new();
    for (position, entries) in &members {
        let case = case_at(*position);
        for culprit in causes::gather(&case, entries, &results, declared, view) {
            if inference == Inference::Claims {
                advisor.consider(findings.len(), &case, &culprit);
            }
            findings.push(wording::verdict(&case, &culprit));
        }
        findings.extend(empty::notes(&case, entries, &results));
    }
    advisor.advise(&mut findings, &results, shell);
    findings
}

fn enter(scope: &Scope, builds: &[(Build, &TargetSet)], plan: &mut Plan) -> Vec<Entry> {
    let mut entries: Vec<Entry> = Vec::new();
    for (index, (build, alike)) in builds.iter().enumerate() {
        // Of the many hosts that a `cfg(…)` covers, the well supported ones stand for the rest.
        let matters = |host: usize| {
            let target = scope.universe.variant(host);
            host == build.request.host || target.named || target.tier() == Some(1)
        };
        for host in alike.iter().filter(|&host| matters(host)) {
            entries.push(Entry { build: index, host, ticket: plan.add(build, host) });
        }
    }
    entries
}
