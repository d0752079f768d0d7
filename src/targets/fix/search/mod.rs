//! Takes the errors one by one, and then the warnings, and keeps the first change that cures each.

mod files;
mod update;

use std::cell::LazyCell;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::Result;
use indexmap::IndexSet;
use itertools::Itertools as _;

use super::change::Change;
use super::checked::Checked;
use super::edits::EditPlanner;
use super::failures::{FailingCrate, Failures, Triples};
use super::losses::{lost_features, same_in};
use super::runner::{Overlay, StateClaims, TrialRunner};
use super::trial::{Goal, SearchState, TrialResult, judge};
use super::{candidates, reading, toggles, wording};
use crate::project::graph::{Dependency, PackageId};
use crate::project::platform::Relations;
use crate::project::scope::BuildOrigin;
use crate::project::workspace::{LOCK, Metadata};
use crate::report::{Level, Lints, Suggestion, SuggestionKind, TextEdit, without_credentials};
use crate::targets::check::MemberFinding;
use crate::util::files::ChangedFile;

/// A report with more failing crates is not read for its advice, and each trial costs a whole check.
const MAX_FAILURES: usize = 30;
const MAX_TRIALS: usize = 24;
const MIN_TRIALS: usize = 3;
/// The cost of a trial grows with members times packages, so a large workspace gets fewer.
const WORK_FOR_TRIALS: usize = 250_000;
const MAX_TRIALS_TO_FIX: usize = 200;
/// In a workspace with fewer packages, a trial that only reads is over before anyone waits.
const FEW_PACKAGES: usize = 50;

#[derive(Clone, Copy)]
pub enum Purpose<'a> {
    Advice,
    /// The changes for errors are about to be made.
    Fix,
    /// The errors come from a dependency that the workspace does not have yet.
    Addition {
        /// What failed without it needs no cure.
        known: &'a Failures,
        added: &'a [&'a Dependency],
        /// Tries only changes of this kind.
        only: Option<SuggestionKind>,
    },
}

pub struct Cure {
    pub(super) change: Change,
    /// The packages whose features it changes, by their ids in the check's own graph.
    packages: BTreeSet<PackageId>,
    pub suggestion: Suggestion,
    pub notes: Vec<String>,
    /// The findings that it cures, by their positions among the check's own.
    pub findings: Vec<usize>,
}

#[derive(Default)]
pub struct Cures {
    /// Each was tried with those before it in force.
    pub cures: Vec<Cure>,
    /// The errors that the cures leave, in words. The report may show none of them, if another
    /// stood for it.
    pub remaining: Option<String>,
    /// For a finding with no cure, the help that its trials suggest.
    pub hints: BTreeMap<usize, String>,
    /// What was not tried, and why.
    pub remarks: IndexSet<String>,
    /// The first reason why a change could not be tried. With one, a cure may have been missed.
    pub obstacle: Option<String>,
    /// What `--fix` is to write.
    pub files: Vec<ChangedFile>,
}

impl Cures {
    pub fn cure_of(&self, finding: usize) -> Option<&Cure> {
        self.cures.iter().find(|cure| cure.findings.contains(&finding))
    }
}

struct CureSearch<'a> {
    original: &'a Checked,
    lints: &'a Lints,
    purpose: Purpose<'a>,
    /// It is set up for the first change that there is to try.
    runner: Option<TrialRunner<'a>>,
    /// The lowest level of the findings to cure.
    least: Level,
    trials_left: usize,
    tries_updates: bool,
    found: Cures,
}

pub fn search(original: &Checked, lints: &Lints, purpose: Purpose) -> Cures {
    // The RFC's rules compare spellings, which no trial changes.
    if original.scope.relations == Relations::Rfc {
        return Cures::default();
    }
    let size = original.scope.workspace.members.len() * original.scope.graph.packages.len();
    let trials_left = match purpose {
        Purpose::Fix => MAX_TRIALS_TO_FIX,
        _ => (WORK_FOR_TRIALS / size.max(1)).clamp(MIN_TRIALS, MAX_TRIALS),
    };
    let mut search = CureSearch {
        original,
        lints,
        purpose,
        runner: None,
        least: match purpose {
            Purpose::Advice | Purpose::Fix => Level::Warning,
            Purpose::Addition { .. } => Level::Error,
        },
        trials_left,
        tries_updates: !matches!(purpose, Purpose::Addition { only: Some(_), .. }),
        found: Cures::default(),
    };
    if search.least == Level::Warning && search.has_too_many() {
        search.least = Level::Error;
        if !search.has_too_many() {
            let remark =
                "there are too many warnings to try a change for each; narrow the check with `-p`";
            search.found.remarks.insert(remark.to_owned());
        }
    }
    if !matches!(purpose, Purpose::Fix) && search.has_too_many() {
        let remark = "there are too many errors to try a change for each; narrow the check with `-p`, or pass `--fix` to try them anyway";
        search.found.remarks.insert(remark.to_owned());
        search.found.obstacle = Some("there are too many errors".to_owned());
    } else if search.open_findings(original).next().is_some()
        && let Err(error) = search.run()
    {
        search
            .give_up("the suggested changes could not be tried in a copy of the workspace", &error);
    }
    search.found
}

impl<'a> CureSearch<'a> {
    fn open_findings<'b>(
        &self,
        checked: &'b Checked,
    ) -> impl Iterator<Item = &'b MemberFinding> + use<'a, 'b> {
        let CureSearch { lints, purpose, least, .. } = *self;
        checked.result.findings.iter().filter(move |it| {
            // A warning about a build tool lists hosts, for which no table can be written.
            let has_targets = !(it.is_on_host && it.rules_out.is_empty());
            it.cause.stops_the_build()
                && has_targets
                && !it.is_consequence
                // The real crate may well build, so no manifest is at fault.
                && !checked.scope.graph.packages[it.culprit()].is_stub
                && lints.apply(it.code(), it.level) >= Some(least)
                && match purpose {
                    Purpose::Addition { known, .. } => known.lacks(&checked.scope, it),
                    Purpose::Advice | Purpose::Fix => true,
                }
        })
    }

    fn has_too_many(&self) -> bool {
        let open = self.open_findings(self.original);
        open.map(|it| FailingCrate::of(&self.original.scope, it))
            .unique()
            .nth(MAX_FAILURES)
            .is_some()
    }

    fn is_error(&self, finding: &MemberFinding) -> bool {
        self.lints.is_error(finding.code(), finding.level)
    }

    fn run(&mut self) -> Result<()> {
        anyhow::ensure!(
            self.original.scope.unread.is_none(),
            "that takes the crates of every platform, which `cargo fetch` downloads"
        );
        let at_first = self.original.failures();
        let mut state = SearchState::default();
        let real_claims: StateClaims = state.claims.clone();
        let mut seen: BTreeSet<(FailingCrate, Triples)> = BTreeSet::new();
        // Flags are advice for the failing targets, but the trials apply them to all.
        let has_failed = |checked: &Checked, finding: &MemberFinding| {
            let (culprit, targets) = FailingCrate::of(&checked.scope, finding);
            match finding.rules_out.is_empty() {
                true => at_first.has_any(&culprit, &targets),
                false => targets.iter().any(|it| at_first.fails(finding.member, it)),
            }
        };
        loop {
            let checked = state.checked.as_ref().unwrap_or(self.original);
            let is_next = |it: &&MemberFinding| {
                has_failed(checked, it) && !seen.contains(&FailingCrate::of(&checked.scope, it))
            };
            // A cure near the member tends to take the failures further down with it.
            let next = self
                .open_findings(checked)
                .filter(is_next)
                .min_by_key(|it| (!self.is_error(it), it.route.path.depth));
            let Some(finding) = next else { break };
            // The warnings get their turn in the check that follows the changes.
            let will_write = matches!(self.purpose, Purpose::Fix)
                && self.found.cures.iter().any(|cure| cure.suggestion.is_automatic);
            if will_write && !self.is_error(finding) {
                break;
            }
            seen.insert(FailingCrate::of(&checked.scope, finding));
            let goal = Goal { state: &state, checked, finding };
            if let Some(next) = self.cure(&goal)? {
                self.record(&goal, &next)?;
                state = next;
            }
            if self.trials_left == 0 {
                self.found.remarks.insert("the search for changes stopped at its limit; make those that it found, and run the check again for more, or pass `--fix`, which tries more".to_owned());
                self.found.obstacle.get_or_insert("the search stopped at its limit".to_owned());
                break;
            }
        }
        if let Some(checked) = &state.checked {
            let left = self.open_findings(checked);
            let left = left.filter(|it| self.is_error(it) && has_failed(checked, it));
            self.found.remaining = wording::remaining(&checked.scope, left);
        }
        if matches!(self.purpose, Purpose::Fix) {
            self.settle_files(state.overlay, &real_claims)?;
        }
        Ok(())
    }

    /// Says what could not be done, once for each cause.
    fn give_up(&mut self, what: &str, error: &anyhow::Error) {
        let cause: String = wording::telling_line(&format!("{error:#}"));
        if !self.found.remarks.iter().any(|it| it.ends_with(&cause)) {
            self.found.remarks.insert(format!("{what}: {cause}"));
        }
        self.found.obstacle.get_or_insert(cause);
    }

    fn runner(&mut self) -> Result<&mut TrialRunner<'a>> {
        let runner = match self.runner.take() {
            Some(runner) => runner,
            None => TrialRunner::new(self.original)?,
        };
        Ok(self.runner.insert(runner))
    }

    /// Tries each kind of cure, in the order of preference.
    fn cure(&mut self, goal: &Goal) -> Result<Option<SearchState>> {
        if let Some(state) = self.update(goal)? {
            return Ok(Some(state));
        }
        let Goal { checked, finding, .. } = *goal;
        let scope = &checked.scope;
        let failing = LazyCell::new(|| reading::failing_targets(checked, finding));
        let planner = EditPlanner { scope, finding, checked, failing: &failing };
        let toggles = toggles::for_finding(checked, finding);
        let mut hints = Vec::from_iter(toggles.first().and_then(|it| wording::upstream(scope, it)));
        for change in candidates::for_finding(&planner, toggles, self.purpose) {
            hints.extend(change.by_hand.clone());
            if let TrialResult::Works(state) = self.try_out(goal, change, None)? {
                return Ok(Some(*state));
            }
        }
        // It comes last, since `--fix` does not take it.
        if let Some(state) = self.upgrade(goal, &planner)? {
            return Ok(Some(state));
        }
        if !hints.is_empty() {
            let (culprit, targets) = FailingCrate::of(scope, finding);
            let same =
                self.originals(|other, theirs| *other == culprit && !theirs.is_disjoint(&targets));
            self.found
                .hints
                .extend(same.into_iter().map(|position| (position, hints.join("; or "))));
        }
        Ok(None)
    }

    /// [`judge`], within the limit of trials. A change that cannot be tried does not help.
    fn try_out(
        &mut self,
        goal: &Goal,
        change: Change,
        made: Option<(Overlay, Metadata)>,
    ) -> Result<TrialResult> {
        let Some(left) = self.trials_left.checked_sub(1) else {
            return Ok(TrialResult::DoesNotHelp);
        };
        self.trials_left = left;
        let (checker, shell) = (self.original.checker, self.original.options.cargo.shell);
        let what = wording::attempt(&goal.checked.scope, goal.finding, &change);
        match checker.compiles || self.original.scope.graph.packages.len() > FEW_PACKAGES {
            true => shell.status("Trying", what),
            false => shell.detail("Trying", what),
        }
        Ok(judge(self.runner()?, goal, change, made).unwrap_or_else(|error| {
            self.give_up("a change could not be tried", &error);
            TrialResult::DoesNotHelp
        }))
    }

    /// The positions of the check's own findings that fit.
    fn originals(&self, fits: impl Fn(&FailingCrate, &Triples) -> bool) -> Vec<usize> {
        let findings = self.original.result.findings.iter().enumerate();
        let fitting = findings.filter(|(_, finding)| {
            let (culprit, targets) = FailingCrate::of(&self.original.scope, finding);
            finding.cause.stops_the_build() && fits(&culprit, &targets)
        });
        fitting.map(|(position, _)| position).collect()
    }

    /// The position of an earlier cure that `change` goes on with. The user's files and flags are as
    /// they were, so two changes in one place are told as one.
    fn cure_to_extend(&self, change: &Change) -> Option<usize> {
        let cures = &self.found.cures;
        // A cure that edits a declaration between its two moves needs it to be there.
        let mut edits = cures.iter().flat_map(|cure| &cure.change.edits);
        let is_untouched = edits.all(|old| change.edits.iter().all(|new| new.entry != old.entry));
        cures.iter().position(|cure| {
            change.builds_on(&cure.change)
                || (is_untouched && change.continues_move_of(&cure.change))
        })
    }

    /// Keeps a change that passed its trial, and puts it into words.
    fn record(&mut self, goal: &Goal, state: &SearchState) -> Result<()> {
        let after: &Checked = state.checked.as_ref().unwrap_or(goal.checked);
        let (failed, fails) = (goal.checked.failures(), after.failures());
        let mut findings = self
            .originals(|it, targets| failed.has_any(it, targets) && !fails.has_any(it, targets));
        let mut change: Change = state.change.clone();
        let (original, scope) = (self.original, &goal.checked.scope);
        // Flags that only leave out one build of `--each-feature` take nothing from a target.
        let flagged = change.flags.iter().map(|(build, _)| &scope.selected[*build]);
        let flagged = flagged.filter(|it| it.origin != BuildOrigin::EachFeature);
        let mut packages: BTreeSet<PackageId> =
            (flagged.map(|it| &it.package).chain(&change.packages))
                .filter_map(|&it| same_in(&original.scope.graph, &scope.graph.packages[it]))
                .collect();
        if let Some(position) = self.cure_to_extend(&change) {
            let earlier = self.found.cures.remove(position);
            findings.extend(earlier.findings);
            packages.extend(earlier.packages);
            change.absorb(earlier.change);
        }
        let cured = findings.iter().map(|&it| &original.result.findings[it]).chain([goal.finding]);
        let loss: Option<String> =
            wording::loss(&original.scope, &lost_features(original, after, &packages, cured));
        let (options, root) = (&self.original.options, self.original.scope.workspace.root.clone());
        let keeps_lock = options.cargo.is_locked();
        let is_error = self.is_error(goal.finding);
        let runner = self.runner()?;
        let old_lock = runner.text(&goal.state.overlay, Path::new(LOCK))?.to_owned();
        let changes_lock = runner.text(&state.overlay, Path::new(LOCK))? != old_lock;
        let words = wording::CureWording {
            before: &goal.checked.scope,
            after: &after.scope,
            finding: goal.finding,
            change: &change,
            original: files::originals(runner, &change)?,
            previous: &goal.state.overlay.files,
            files: &state.overlay.files,
            is_offline: runner.cargo.is_offline(),
        };
        let mut notes: Vec<String> = wording::notes(&change);
        let mut edits: Vec<TextEdit> =
            files::text_edits(runner, &root, &change).unwrap_or_default();
        // A tool that applied the edits as they are printed would take the credentials out.
        if edits.iter().any(|edit| without_credentials(&edit.text) != edit.text) {
            edits.clear();
            notes.push(
                "a URL is shown without its credentials, which the manifest must keep".to_owned(),
            );
        }
        let is_left_to_user = !is_error
            || change.is_for_failing_targets()
            || change.leaves_workspace
            || change.risk.is_some()
            || (keeps_lock && changes_lock);
        let suggestion = Suggestion {
            kind: change.kind(),
            steps: words.steps(),
            loss,
            command: words.command(),
            edits,
            is_automatic: !is_left_to_user,
        };
        if matches!(self.purpose, Purpose::Fix) && is_error && keeps_lock && changes_lock {
            let remark =
                "`--fix` leaves out the changes that would alter Cargo.lock, because of `--locked`";
            self.found.remarks.insert(remark.to_owned());
        }
        self.found.cures.push(Cure { change, packages, suggestion, notes, findings });
        Ok(())
    }
}
