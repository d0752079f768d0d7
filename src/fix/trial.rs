//! The verdict on one change: the finding must be gone, and nothing may fail that did not.

use std::collections::BTreeSet;

use anyhow::Result;

use super::bench::{Checked, TrialBench, Variation};
use super::candidates::Candidate;
use super::failures::{FailingCrate, Failures};
use crate::check_targets::{self, Checker, MemberFinding};
use crate::graph::{PackageId, PackageSet};

/// The workspace after the cures so far.
pub struct State {
    pub variation: Variation,
    /// `None` until there is a cure.
    pub checked: Option<Checked>,
    pub failures: Failures,
}

pub enum TrialResult {
    Works(Box<State>),
    /// The finding is gone, but something else fails.
    Harms,
    DoesNotHelp,
    /// It could not be tried.
    Unknown,
}

/// One finding of the current state.
pub struct Goal<'a> {
    pub state: &'a State,
    pub checked: &'a Checked,
    pub finding: &'a MemberFinding,
}

/// The copy must hold `variation`, which has the candidate's change in it.
pub fn judge(
    bench: &mut TrialBench,
    checker: &Checker,
    goal: &Goal,
    candidate: &Candidate,
    mut variation: Variation,
) -> Result<TrialResult> {
    let (scope, change, before) = (&goal.checked.scope, &candidate.change, &goal.state.failures);
    let (culprit, targets) = FailingCrate::of(scope, goal.finding);
    let in_build = |&package: &PackageId| FailingCrate::new(scope, culprit.build, package);
    let users: Vec<FailingCrate> = candidate.users.iter().map(in_build).collect();
    // The compiler never got to the crates above a failing one.
    let above: BTreeSet<FailingCrate> = match checker.compiles && change.takes_nothing_away() {
        true => {
            let culprit = goal.finding.culprit();
            let leading = PackageSet::leading_to(&scope.graph, [culprit]);
            let users = || leading.iter().filter(|&it| it != culprit);
            let of_build = |build| users().map(move |it| FailingCrate::new(scope, build, it));
            scope.selected.keys().flat_map(of_build).collect()
        }
        false => BTreeSet::new(),
    };
    let counts = |_, triple: &str| !change.is_for_failing_targets() || targets.contains(triple);
    let objection = |after: &Failures| {
        if [&culprit].into_iter().chain(&users).any(|it| after.has_any(it, &targets)) {
            return Some(TrialResult::DoesNotHelp);
        }
        after.is_worse_than(before, counts, |it| above.contains(it)).then_some(TrialResult::Harms)
    };

    let metadata = bench.resolve(&mut variation)?;
    let mut checked = bench.read(&variation, &metadata)?;
    if let Some(result) = objection(&checked.failures()) {
        return Ok(result);
    }
    // In another release the item may be as absent as before, and only no longer provably so.
    if goal.finding.is_for_missing_item() && change.update.is_some() && !checker.compiles {
        let Checked { scope, assignment, options, .. } = &checked;
        let is_culprit = |package| FailingCrate::new(scope, culprit.build, package) == culprit;
        let in_doubt = check_targets::targets_with_unseen_items(
            scope,
            &assignment.targets,
            culprit.build,
            is_culprit,
            &options.cargo.shell,
        );
        if in_doubt.iter().any(|it| targets.contains(scope.universe.variant(it).triple())) {
            return Ok(TrialResult::DoesNotHelp);
        }
    }
    checked.compile(checker)?;
    let failures = checked.failures();
    if let Some(result) = objection(&failures) {
        return Ok(result);
    }
    let changes_files = change.update.is_some() || !change.edits.is_empty();
    if changes_files && bench.breaks_a_claimed_build(&metadata)? {
        return Ok(TrialResult::Harms);
    }
    if let Some(control) = candidate.control.as_ref().filter(|_| !checker.compiles) {
        let mut without = bench.apply(&goal.state.variation, control)?;
        let metadata = bench.resolve(&mut without)?;
        let is_noticed = bench.read(&without, &metadata)?.failures().is_worse_than(
            before,
            |_, _| true,
            |_| false,
        ) || bench.breaks_a_claimed_build(&metadata)?;
        // The next candidates are drawn from the copy's manifests.
        bench.copy.set(&variation.files)?;
        if !is_noticed {
            return Ok(TrialResult::Unknown);
        }
    }
    Ok(TrialResult::Works(Box::new(State { variation, checked: Some(checked), failures })))
}
