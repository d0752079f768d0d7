//! What each member can still be built for, as a table and as a declaration.

mod answer;
mod cover;
mod overview;
mod report;
mod table;

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use serde_json::{Value, json};
use typed_index_collections::TiVec;

use crate::project::graph::PackageId;
use crate::project::platform::{TargetSet, Term, VariantId};
use crate::project::scope::{MemberTargets, SelectedId, SureScope};
use crate::report::text::count;
use crate::report::{Outcome, Reporter, Shell, Verbosity};
use crate::targets::check::{BuildPlanner, Checker, MemberFinding, SourceGoal};

/// The targets that are left for one build, and what rules out the others.
pub struct Survey {
    pub member: SelectedId,
    /// The targets in question.
    pub asked: TargetSet,
    pub left: TargetSet,
    /// The targets that each package rules out.
    pub ruled_out: BTreeMap<String, TargetSet>,
}

/// With `only_cover`, it reports only a few targets that stand for those that are left.
pub fn run(
    scope: &SureScope,
    checker: Checker,
    only_cover: bool,
    shell: &Shell,
    mut reporter: Reporter,
) -> Result<Outcome> {
    let assignment = scope.assign();
    let targets = &assignment.targets;
    let in_full: bool = shell.verbosity == Verbosity::Verbose;
    let goal = if in_full { SourceGoal::EveryCause } else { SourceGoal::Survey };
    let result = checker.read(scope, targets, goal, shell);
    result.unread_stubs(scope).iter().for_each(|warning| shell.warn(warning));
    scope.warnings.iter().try_for_each(|finding| reporter.finding(finding.clone()))?;
    scope.report_assignment(&assignment, shell, &mut reporter)?;
    let mut surveys = surveys(scope, targets, &result.findings);
    let planner = BuildPlanner::new(scope, targets, checker.dev);
    let lines = match only_cover {
        true => cover::narrow_to_cover(&planner, &mut surveys, shell),
        false => report::report(scope, &surveys, in_full),
    };
    lines.into_iter().try_for_each(|line| reporter.text(line))?;
    for survey in &surveys {
        reporter.data("targets", &wire(scope, survey))?;
    }
    let members: BTreeSet<PackageId> =
        surveys.iter().map(|survey| scope.selected[survey.member].package).collect();
    let done = format!("surveyed {}", count(members.len(), "member"));
    reporter.finish(&done, &json!({ "members": members.len() }))
}

fn wire(scope: &SureScope, survey: &Survey) -> Value {
    let ruled_out: Vec<Value> = (survey.ruled_out.iter())
        .map(|(name, targets)| json!({ "dependency": name, "targets": scope.universe.names(targets) }))
        .collect();
    let member = &scope.selected[survey.member];
    json!({
        "package": scope.package(member).name,
        "targets": scope.universe.names(&survey.left),
        "ruled_out": ruled_out,
        "flags": member.flags.cargo_arguments(),
        "rustflags": member.flags.rustflags,
    })
}

/// One survey for each member that has `targets`, and an empty one for each member whose entries
/// match no known target.
fn surveys(scope: &SureScope, targets: &MemberTargets, findings: &[MemberFinding]) -> Vec<Survey> {
    let blank = |(member, targets): (SelectedId, &TargetSet)| {
        // A `cfg(…)` that stands for itself is nothing that one could build for.
        let asked = targets.filter(|index| {
            !matches!(scope.universe.variant(index).symbolic_target, Some(Term::All(_)))
        });
        Survey { member, left: asked.clone(), asked, ruled_out: BTreeMap::new() }
    };
    let mut surveys: TiVec<SelectedId, Survey> = targets.iter_enumerated().map(blank).collect();
    for finding in findings.iter().filter(|finding| !finding.rules_out.is_empty()) {
        surveys[finding.member].take(scope, finding);
    }
    // With `--target`, such a member is named among those that are skipped.
    let is_unknown = |member: SelectedId| {
        scope.requested.is_empty() && !scope.selected[member].unmatched.is_empty()
    };
    surveys.retain(|survey| !survey.asked.is_empty() || is_unknown(survey.member));
    surveys.into()
}

impl Survey {
    fn take(&mut self, scope: &SureScope, finding: &MemberFinding) {
        let (culprit, rules_out) =
            (&scope.graph.packages[finding.culprit()].name, &finding.rules_out);
        *self.ruled_out.entry(culprit.clone()).or_default() |= &(rules_out & &self.asked);

        // A name is ruled out if it is in any one way of setting the `cfgs`.
        let name = |index: VariantId| scope.universe.variant(index).name();
        let gone: BTreeSet<String> = (rules_out & &self.left).iter().map(name).collect();
        if !gone.is_empty() {
            self.left = self.left.filter(|index| !gone.contains(&name(index)));
        }
    }
}
