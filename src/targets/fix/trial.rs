//! The verdict on one change: the finding must be gone, and nothing may fail that did not.

use std::collections::BTreeSet;
use std::rc::Rc;

use anyhow::{Result, bail};

use super::change::{Change, EditAction};
use super::checked::Checked;
use super::claims::Claims;
use super::failures::{FailingCrate, Failures, triples};
use super::runner::{Overlay, StateClaims, TrialRunner};
use super::{reading, source, updates, wording};
use crate::project::graph::{PackageId, PackageSet};
use crate::project::workspace::Metadata;
use crate::report::{Code, Evidence};
use crate::targets::check::MemberFinding;

/// The workspace after the cures so far.
#[derive(Default)]
pub struct SearchState {
    pub overlay: Overlay,
    /// `None` until there is a cure.
    pub checked: Option<Checked>,
    pub claims: StateClaims,
    /// The last of the cures.
    pub change: Change,
}

pub enum TrialResult {
    Works(Box<SearchState>),
    /// The finding is gone, but something else fails.
    Harms,
    DoesNotHelp,
}

/// One finding of the current state.
pub struct Goal<'a> {
    pub state: &'a SearchState,
    pub checked: &'a Checked,
    pub finding: &'a MemberFinding,
}

/// `made` is the result of the change, if the copy has it already. The cheaper tests come first.
pub fn judge(
    runner: &mut TrialRunner,
    goal: &Goal,
    change: Change,
    made: Option<(Overlay, Metadata)>,
) -> Result<TrialResult> {
    let (scope, before, checker) =
        (&goal.checked.scope, &goal.checked.failures(), goal.checked.checker);
    let (culprit, targets) = FailingCrate::of(scope, goal.finding);
    let in_build = |&package: &PackageId| FailingCrate::new(scope, culprit.build, package);
    let users: Vec<FailingCrate> = change.users.iter().map(in_build).collect();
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

    let (overlay, metadata) = made.map_or_else(|| runner.make(&goal.state.overlay, &change), Ok)?;
    // This comes before the compiler, which would run a stranger's build script.
    let mut added = change.edits.iter().filter(|it| matches!(it.action, EditAction::Add { .. }));
    let is_from_elsewhere = |&package: &PackageId| {
        source::has_namesake(&scope.graph, &metadata, &scope.graph.packages[package].name)
    };
    if added.next().is_some() && change.packages.iter().any(is_from_elsewhere) {
        bail!("the crate to add would not come from the source that Cargo.lock has for it");
    }
    if updates::needs_newer_rust(scope, &metadata) {
        return Ok(TrialResult::Harms);
    }
    let checked = runner.read(&overlay, &metadata)?;
    if let Some(result) = objection(&checked.failures()) {
        return Ok(result);
    }
    // Tests that no flag selects are not compiled.
    let is_only_read: bool = !checker.compiles || goal.finding.is_for_tests;
    if is_only_read && may_lack_items(goal, &change, &checked) {
        return Ok(TrialResult::DoesNotHelp);
    }
    let checked = checked.compile()?;
    let failures = checked.failures();
    if let Some(result) = objection(&failures) {
        return match obstacle(&checked, before) {
            Some(obstacle) => bail!(obstacle),
            None => Ok(result),
        };
    }
    let hidden: Option<&MemberFinding> = hidden_code(goal, &change, &failures);
    if hidden.is_some_and(|it| it.cause.evidence() == Evidence::Compiler) {
        return Ok(TrialResult::DoesNotHelp);
    }
    let mut risk: Option<String> = hidden
        .map(|it| wording::hides_code_of(&scope.graph.packages[it.culprit()].name))
        .or(change.is_upgrade().then(|| wording::NEW_INTERFACE.to_owned()));
    let mut claims: StateClaims = Rc::clone(&goal.state.claims);
    if change.update.is_some() || !change.edits.is_empty() {
        let after: Claims = runner.claims(metadata)?;
        if runner.breaks_a_claimed_build(&claims, &after)? {
            return Ok(TrialResult::Harms);
        }
        if risk.is_none() && !change.takes_nothing_away() {
            let deprived = runner.claims_of(&claims)?.deprived_in(&after, goal.checked)?;
            risk = (!deprived.is_empty()).then(|| wording::deprives(scope, &deprived));
        }
        claims = Rc::new(after.into());
    }
    if !change.control.is_empty() && is_only_read {
        let (control, metadata) =
            runner.make(&goal.state.overlay, &Change::of(change.control.clone()))?;
        let failures = runner.read(&control, &metadata)?.failures();
        let is_noticed = failures.is_worse_than(before, |_, _| true, |_| false)
            || runner.breaks_a_claimed_build(&goal.state.claims, &runner.claims(metadata)?)?;
        // The next candidates are drawn from the copy's manifests.
        runner.copy.set(&overlay.files)?;
        if !is_noticed {
            return Ok(TrialResult::DoesNotHelp);
        }
    }
    let change = Change { risk, ..change };
    Ok(TrialResult::Works(Box::new(SearchState {
        overlay,
        checked: Some(checked),
        claims,
        change,
    })))
}

/// A failure in a member's own code that is gone `after` a change of that member's features.
fn hidden_code<'a>(
    goal: &Goal<'a>,
    change: &Change,
    after: &Failures,
) -> Option<&'a MemberFinding> {
    let scope = &goal.checked.scope;
    goal.checked.result.findings.iter().find(|finding| {
        let (culprit, targets) = FailingCrate::of(scope, finding);
        let is_reached = || {
            let above = PackageSet::leading_to(&scope.graph, [finding.culprit()]);
            change.packages.iter().any(|&it| above.contains(it))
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

/// Reading proves nothing by a name that it does not find in another release, but it casts doubt.
fn may_lack_items(goal: &Goal, change: &Change, after: &Checked) -> bool {
    let (culprit, targets) = FailingCrate::of(&goal.checked.scope, goal.finding);
    let in_doubt = |state: &Checked, is_meant: &dyn Fn(PackageId) -> bool| {
        let packages = state.scope.graph.packages.keys().filter(|&it| is_meant(it)).collect();
        let builds = state.builds_of(culprit.build, false);
        reading::ask(state, builds, |results, build| results.unseen_items(build, &packages))
    };
    if change.update.is_some() && goal.finding.is_for_missing_item() {
        let is_culprit = |it| FailingCrate::new(&after.scope, culprit.build, it) == culprit;
        return !triples(&after.scope, &in_doubt(after, &is_culprit)).is_disjoint(&targets);
    }
    let members_lack_items =
        |state: &Checked| !in_doubt(state, &|it| state.scope.is_member(it)).is_empty();
    change.is_upgrade() && members_lack_items(after) && !members_lack_items(goal.checked)
}
