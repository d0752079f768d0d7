//! The verdict on one change: the finding must be gone, and nothing may fail that did not.

use std::collections::BTreeSet;

use anyhow::Result;

use super::candidates::CandidateChange;
use super::change::Change;
use super::checked::Checked;
use super::failures::{FailingCrate, Failures, Triples};
use super::runner::{Overlay, TrialRunner};
use crate::check_targets::{self, Checker, MemberFinding};
use crate::graph::{PackageId, PackageSet};
use crate::workspace::Metadata;

/// The workspace after the cures so far.
pub struct SearchState {
    pub overlay: Overlay,
    /// `None` until there is a cure.
    pub checked: Option<Checked>,
    pub failures: Failures,
}

pub enum TrialResult {
    Works(Box<SearchState>),
    /// The finding is gone, but something else fails.
    Harms,
    DoesNotHelp,
    /// It could not be tried.
    Unknown,
}

/// One finding of the current state.
pub struct Goal<'a> {
    pub state: &'a SearchState,
    pub checked: &'a Checked,
    pub finding: &'a MemberFinding,
}

/// The copy must hold `overlay`, which has the candidate's change in it. `metadata` is Cargo's for
/// that copy, if the caller has it already. The cheaper tests come first.
pub fn judge(
    runner: &mut TrialRunner,
    checker: &Checker,
    goal: &Goal,
    candidate: &CandidateChange,
    mut overlay: Overlay,
    metadata: Option<Metadata>,
) -> Result<TrialResult> {
    let (scope, change, before) = (&goal.checked.scope, &candidate.change, &goal.state.failures);
    let (culprit, targets) = FailingCrate::of(scope, goal.finding);
    let in_build = |&package: &PackageId| FailingCrate::new(scope, culprit.build, package);
    let users: Vec<FailingCrate> = candidate.users.iter().map(in_build).collect();
    let above = match checker.compiles && change.takes_nothing_away() {
        true => crates_above_culprit(goal),
        false => BTreeSet::new(),
    };
    let counts = |_, triple: &str| !change.is_for_failing_targets() || targets.contains(triple);
    let objection = |after: &Failures| {
        if [&culprit].into_iter().chain(&users).any(|it| after.has_any(it, &targets)) {
            return Some(TrialResult::DoesNotHelp);
        }
        after.is_worse_than(before, counts, |it| above.contains(it)).then_some(TrialResult::Harms)
    };

    let metadata = metadata.map_or_else(|| runner.resolve(&mut overlay), Ok)?;
    let mut checked = runner.read(&overlay, &metadata)?;
    if let Some(result) = objection(&checked.failures()) {
        return Ok(result);
    }
    if goal.finding.is_for_missing_item()
        && change.update.is_some()
        && !checker.compiles
        && may_still_lack_item(&checked, &culprit, &targets)
    {
        return Ok(TrialResult::DoesNotHelp);
    }
    checked.compile(checker)?;
    let failures = checked.failures();
    if let Some(result) = objection(&failures) {
        return Ok(result);
    }
    let changes_files = change.update.is_some() || !change.edits.is_empty();
    if changes_files && runner.breaks_a_claimed_build(&metadata)? {
        return Ok(TrialResult::Harms);
    }
    if let Some(control) = &candidate.control
        && !checker.compiles
    {
        let is_noticed = reading_notices(runner, goal.state, control)?;
        // The next candidates are drawn from the copy's manifests.
        runner.copy.set(&overlay.files)?;
        if !is_noticed {
            return Ok(TrialResult::Unknown);
        }
    }
    Ok(TrialResult::Works(Box::new(SearchState { overlay, checked: Some(checked), failures })))
}

/// The compiler never got to these, so an error in one of them may have been there all along.
fn crates_above_culprit(goal: &Goal) -> BTreeSet<FailingCrate> {
    let (scope, culprit) = (&goal.checked.scope, goal.finding.culprit());
    let leading = PackageSet::leading_to(&scope.graph, [culprit]);
    let mut above: BTreeSet<FailingCrate> = BTreeSet::new();
    for package in leading.iter().filter(|&it| it != culprit) {
        above.extend(scope.selected.keys().map(|build| FailingCrate::new(scope, build, package)));
    }
    above
}

/// In another release the item may be as absent as before, and only no longer provably so.
fn may_still_lack_item(checked: &Checked, culprit: &FailingCrate, targets: &Triples) -> bool {
    let Checked { scope, assignment, options, .. } = checked;
    let is_culprit = |package| FailingCrate::new(scope, culprit.build, package) == *culprit;
    let in_doubt = check_targets::targets_with_unseen_items(
        scope,
        &assignment.targets,
        culprit.build,
        is_culprit,
        &options.cargo.shell,
    );
    in_doubt.iter().any(|it| targets.contains(scope.universe.variant(it).triple()))
}

/// Whether reading finds a new failure after `change`. It leaves the copy with that change.
fn reading_notices(runner: &mut TrialRunner, state: &SearchState, change: &Change) -> Result<bool> {
    let mut overlay = runner.apply(&state.overlay, change)?;
    let metadata = runner.resolve(&mut overlay)?;
    let failures = runner.read(&overlay, &metadata)?.failures();
    Ok(failures.is_worse_than(&state.failures, |_, _| true, |_| false)
        || runner.breaks_a_claimed_build(&metadata)?)
}
