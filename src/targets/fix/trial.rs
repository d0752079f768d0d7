//! The verdict on one change: the finding must be gone, and nothing may fail that did not.

use std::collections::BTreeSet;
use std::rc::Rc;

use anyhow::{Result, bail};

use super::candidates::CandidateChange;
use super::change::{Change, EditAction, Risk};
use super::checked::Checked;
use super::claims::Claims;
use super::failures::{FailingCrate, Failures, Triples};
use super::runner::{Overlay, TrialRunner};
use super::{reading, source, updates, wording};
use crate::project::graph::{PackageId, PackageSet};
use crate::project::workspace::Metadata;
use crate::report::{Code, Evidence};
use crate::targets::check::{Checker, MemberFinding};

/// The workspace after the cures so far.
pub struct SearchState {
    pub overlay: Overlay,
    /// `None` until there is a cure.
    pub checked: Option<Checked>,
    pub failures: Failures,
    /// `None` until a cure changes a file.
    pub claims: Option<Rc<Claims>>,
    /// That of the last change.
    pub risk: Option<Risk>,
}

impl SearchState {
    pub fn claims(&self, runner: &mut TrialRunner) -> Result<Rc<Claims>> {
        self.claims.clone().map_or_else(|| runner.claims_before(), Ok)
    }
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
    // This comes before the compiler, which would run a stranger's build script.
    let mut added = change.edits.iter().filter(|it| matches!(it.action, EditAction::Add { .. }));
    let is_from_elsewhere = |&package: &PackageId| {
        source::has_namesake(&scope.graph, &metadata, &scope.graph.packages[package].name)
    };
    if added.next().is_some() && candidate.packages.iter().any(is_from_elsewhere) {
        bail!("the crate to add would not come from the source that Cargo.lock has for it");
    }
    if updates::needs_newer_rust(scope, &metadata) {
        return Ok(TrialResult::Harms);
    }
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
    // Reading proves nothing by a name that is gone from the new release, but it casts doubt on it.
    let lacks_items = |state: &Checked| {
        let is_member = |package: PackageId| state.scope.is_member(package);
        !reading::targets_with_unseen_items(state, culprit.build, is_member).is_empty()
    };
    if change.is_upgrade()
        && !checker.compiles
        && lacks_items(&checked)
        && !lacks_items(goal.checked)
    {
        return Ok(TrialResult::DoesNotHelp);
    }
    checked.compile(checker)?;
    let failures = checked.failures();
    if let Some(result) = objection(&failures) {
        return match obstacle(&checked, before) {
            Some(obstacle) => bail!(obstacle),
            None => Ok(result),
        };
    }
    let hidden: Option<&MemberFinding> = hidden_code(goal, candidate, &failures);
    if hidden.is_some_and(|it| it.cause.evidence() == Evidence::Compiler) {
        return Ok(TrialResult::DoesNotHelp);
    }
    let hides = hidden.map(|it| Risk::HidesCodeOf(scope.graph.packages[it.culprit()].name.clone()));
    let mut risk: Option<Risk> = hides.or(change.is_upgrade().then_some(Risk::NewInterface));
    let mut claims: Option<Rc<Claims>> = goal.state.claims.clone();
    if change.update.is_some() || !change.edits.is_empty() {
        let after: Claims = runner.claims(&metadata)?;
        if runner.breaks_a_claimed_build(&after)? {
            return Ok(TrialResult::Harms);
        }
        if risk.is_none() && !change.takes_nothing_away() {
            let deprived = goal.state.claims(runner)?.deprived_in(&after, goal.checked)?;
            risk = (!deprived.is_empty()).then_some(Risk::Deprives(deprived));
        }
        claims = Some(Rc::new(after));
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
    let state = SearchState { overlay, checked: Some(checked), failures, claims, risk };
    Ok(TrialResult::Works(Box::new(state)))
}

/// A failure in a member's own code that is gone `after` a change of that member's features.
fn hidden_code<'a>(
    goal: &Goal<'a>,
    candidate: &CandidateChange,
    after: &Failures,
) -> Option<&'a MemberFinding> {
    let scope = &goal.checked.scope;
    goal.checked.result.findings.iter().find(|finding| {
        let (culprit, targets) = FailingCrate::of(scope, finding);
        let is_reached = || {
            let above = PackageSet::leading_to(&scope.graph, [finding.culprit()]);
            candidate.packages.iter().any(|&it| above.contains(it))
        };
        scope.is_member(finding.culprit())
            && finding.cause.evidence() != Evidence::Declaration
            && !finding.rules_out.is_empty()
            && !after.has_any(&culprit, &targets)
            && is_reached()
    })
}

/// What kept the compiler from a verdict in a trial, such as a full disk.
fn obstacle(checked: &Checked, before: &Failures) -> Option<String> {
    let mut findings = checked.result.findings.iter();
    let stopped = findings.find(|it| {
        it.code() == Code::UnverifiedBuild && !before.accounts_for(&checked.scope, it)
    })?;
    let stopped = stopped.to_report(&checked.scope);
    Some(match stopped.output {
        Some(output) => format!("{}: {}", stopped.message, wording::telling_line(&output)),
        None => stopped.message,
    })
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
    let scope = &checked.scope;
    let is_culprit = |package| FailingCrate::new(scope, culprit.build, package) == *culprit;
    let in_doubt = reading::targets_with_unseen_items(checked, culprit.build, is_culprit);
    in_doubt.iter().any(|it| targets.contains(scope.universe.variant(it).triple()))
}

/// Whether reading finds a new failure after `change`. It leaves the copy with that change.
fn reading_notices(runner: &mut TrialRunner, state: &SearchState, change: &Change) -> Result<bool> {
    let mut overlay = runner.apply(&state.overlay, change)?;
    let metadata = runner.resolve(&mut overlay)?;
    let failures = runner.read(&overlay, &metadata)?.failures();
    Ok(failures.is_worse_than(&state.failures, |_, _| true, |_| false)
        || runner.breaks_a_claimed_build(&runner.claims(&metadata)?)?)
}
