//! What each member can still be built for, as a table and as a declaration.

mod answer;
mod cover;
mod overview;
mod report;
mod table;

use std::collections::{BTreeMap, BTreeSet};

pub use cover::narrow_to_cover;
pub use report::report;

use typed_index_collections::TiVec;

use crate::project::platform::{TargetSet, Term, VariantId};
use crate::project::scope::{MemberTargets, SelectedId, SureScope};
use crate::targets::check::MemberFinding;

pub struct Survey {
    pub member: SelectedId,
    /// The targets in question.
    pub asked: TargetSet,
    pub left: TargetSet,
    /// The targets that each package rules out.
    pub ruled_out: BTreeMap<String, TargetSet>,
}

/// One survey for each member that has `targets`, and an empty one for each member whose entries
/// match no known target.
pub fn surveys(
    scope: &SureScope,
    targets: &MemberTargets,
    findings: &[MemberFinding],
) -> Vec<Survey> {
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
        scope.requested.is_empty() && !scope.selected[member].claim.unmatched.is_empty()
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
