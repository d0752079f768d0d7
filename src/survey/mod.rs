//! What each member can still be built for, as a table and as a declaration.

mod manifest;
mod shorten;
mod table;

use std::collections::{BTreeMap, BTreeSet};

pub use manifest::{Setting, declare};
pub use shorten::shorten;
pub use table::table;

use crate::check::Verdict;
use crate::report::Level;
use crate::scope::{Scope, Subject};
use crate::targets::TargetSet;

pub struct Survey<'a> {
    pub subject: &'a Subject,
    /// The targets in question.
    pub asked: TargetSet,
    pub left: TargetSet,
    /// The targets that each package rules out.
    pub ruled_out: BTreeMap<&'a str, TargetSet>,
    /// Those that `check-targets` would fail on, as opposed to remark on.
    pub failing: TargetSet,
}

/// One survey for each member that has `targets`.
pub fn surveys<'a>(
    scope: &'a Scope,
    targets: &[TargetSet],
    verdicts: &'a [Verdict],
) -> Vec<Survey<'a>> {
    let blank = |(subject, targets): (&'a Subject, &TargetSet)| {
        // A `cfg(…)` that stands for itself is nothing that one could build for.
        let asked = targets.filter(|index| !scope.space.target(index).triple().starts_with("cfg("));
        Survey {
            subject,
            left: asked.clone(),
            asked,
            ruled_out: BTreeMap::new(),
            failing: TargetSet::default(),
        }
    };
    let mut surveys: Vec<Survey> = scope.subjects.iter().zip(targets).map(blank).collect();
    for verdict in verdicts.iter().filter(|verdict| !verdict.rules_out.is_empty()) {
        let survey = &mut surveys[verdict.subject];
        let culprit =
            verdict.finding.dependency.as_ref().unwrap_or(&scope.package(survey.subject).name);
        *survey.ruled_out.entry(culprit).or_default() |= &(&verdict.rules_out & &survey.asked);
        survey.left -= &verdict.rules_out;
        if verdict.finding.level == Level::Error {
            survey.failing |= &verdict.rules_out;
        }
    }
    // A name is ruled out if it is in any one way of setting the `cfgs`.
    let name = |index: usize| scope.space.target(index).name();
    for survey in &mut surveys {
        let gone: BTreeSet<String> = (&survey.asked - &survey.left).iter().map(name).collect();
        survey.left = survey.left.filter(|index| !gone.contains(&name(index)));
    }
    surveys.retain(|survey| !survey.asked.is_empty());
    surveys
}
