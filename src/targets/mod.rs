//! What each member can still be built for, as a table and as a declaration.

mod table;

use std::collections::{BTreeMap, BTreeSet};

pub use table::table;

use crate::check_targets::MemberFinding;
use crate::platform::TargetSet;
use crate::report::Level;
use crate::scope::Scope;

pub struct Survey {
    /// A position in [`Scope::selected`].
    pub member: usize,
    /// The targets in question.
    pub asked: TargetSet,
    pub left: TargetSet,
    /// The targets that each package rules out.
    pub ruled_out: BTreeMap<String, TargetSet>,
    /// Those that `check-targets` would fail on, as opposed to remark on.
    pub failing: TargetSet,
}

/// One survey for each member that has `targets`.
pub fn surveys(scope: &Scope, targets: &[TargetSet], findings: &[MemberFinding]) -> Vec<Survey> {
    let blank = |(member, targets): (usize, &TargetSet)| {
        // A `cfg(…)` that stands for itself is nothing that one could build for.
        let asked =
            targets.filter(|index| !scope.universe.variant(index).triple().starts_with("cfg("));
        Survey {
            member,
            left: asked.clone(),
            asked,
            ruled_out: BTreeMap::new(),
            failing: TargetSet::default(),
        }
    };
    let mut surveys: Vec<Survey> = targets.iter().enumerate().map(blank).collect();
    for verdict in findings.iter().filter(|verdict| !verdict.rules_out.is_empty()) {
        surveys[verdict.member].take(scope, verdict);
    }
    surveys.retain(|survey| !survey.asked.is_empty());
    surveys
}

impl Survey {
    pub fn take(
        &mut self,
        scope: &Scope,
        MemberFinding { finding, rules_out, .. }: &MemberFinding,
    ) {
        let member = &scope.package(&scope.selected[self.member]).name;
        let culprit = finding.dependency.as_ref().unwrap_or(member);
        *self.ruled_out.entry(culprit.clone()).or_default() |= &(rules_out & &self.asked);
        if finding.level == Level::Error {
            self.failing |= rules_out;
        }
        // A name is ruled out if it is in any one way of setting the `cfgs`.
        let name = |index: usize| scope.universe.variant(index).name();
        let gone: BTreeSet<String> = (rules_out & &self.left).iter().map(name).collect();
        if !gone.is_empty() {
            self.left = self.left.filter(|index| !gone.contains(&name(index)));
        }
    }
}
