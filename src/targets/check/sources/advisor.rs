//! Advice about features. Each change is applied, and the sources are read again under it.

use std::collections::BTreeSet;
use std::rc::Rc;

use typed_index_collections::TiVec;

use super::culprits::Culprit;
use crate::project::graph::{PackageId, UnitId};
use crate::project::platform::TargetSet;
use crate::project::scope::SureScope;
use crate::report::{Level, Shell};
use crate::targets::check::advice::{Advice, Trial};
use crate::targets::check::finding::{FindingId, MemberFinding};
use crate::targets::check::{FailingTargets, trials};
use crate::targets::source::{AnalysisPlan, AnalysisResults, BuildHandle};

/// A report with more trials than this is too long to be read for its advice.
const MAX_TRIALS: usize = 600;

/// Collects the trials of all findings, so that the sources are read only once more.
pub struct Advisor<'a> {
    scope: &'a SureScope,
    plan: AnalysisPlan<'a>,
    pending: Vec<PendingAdvice>,
    spent: usize,
}

/// The trials for one finding.
struct PendingAdvice {
    finding: FindingId,
    culprit: PackageId,
    /// The targets of the finding.
    broken: TargetSet,
    /// The dependencies between the member and the culprit.
    above: Vec<PackageId>,
    /// What failed before any change.
    failing: Rc<FailingTargets>,
    trials: Vec<PlannedTrial>,
}

/// A trial, and what is kept of the build that it gives.
struct PlannedTrial {
    trial: Trial,
    handle: BuildHandle,
    below_culprit: BTreeSet<UnitId>,
}

#[derive(Default)]
struct TrialEffect {
    /// The crates above and below the culprit that fail with and without the change.
    still_failing: BTreeSet<PackageId>,
    breaks_other_targets: bool,
}

impl<'a> Advisor<'a> {
    pub fn new(scope: &'a SureScope) -> Advisor<'a> {
        Advisor { scope, plan: AnalysisPlan::new(&scope.universe), pending: Vec::new(), spent: 0 }
    }

    pub fn plan_trials(&mut self, finding: FindingId, culprit: &Culprit) {
        if culprit.level == Level::Note || self.spent >= MAX_TRIALS {
            return;
        }
        let example = &culprit.example;
        let unit = &example.build.units[example.unit];
        let mut planned: Vec<PlannedTrial> = Vec::new();
        let site = culprit.site();
        for trial in trials::candidates(&site) {
            let build = site.rebuild(&trial.edits);
            let still_there = build.unit_of(unit.package, unit.compile_kind);
            planned.push(PlannedTrial {
                trial,
                handle: self.plan.add(&build, example.host),

                below_culprit: still_there
                    .map(|unit| build.units_below(unit, example.target))
                    .unwrap_or_default(),
            });
        }
        self.spent += 1 + planned.len();
        let steps = example.build.path(example.unit, example.target);
        self.pending.push(PendingAdvice {
            finding,
            culprit: unit.package,
            broken: culprit.broken.clone(),
            above: steps
                .iter()
                .skip(1)
                .map(|step| example.build.units[step.from].package)
                .collect(),
            failing: Rc::clone(&example.failing),
            trials: planned,
        });
    }

    /// Gives each finding the first change that clears its culprit and breaks nothing else, by
    /// preference one that also clears the dependencies on the way to it, and takes little away.
    pub fn advise(
        self,
        findings: &mut TiVec<FindingId, MemberFinding>,
        earlier: Option<&AnalysisResults>,
        shell: &Shell,
    ) {
        if self.pending.iter().all(|pending| pending.trials.is_empty()) {
            return;
        }
        let results = self.plan.analyze(earlier, shell);
        for pending in &self.pending {
            let working = pending.trials.iter().filter_map(|planned| {
                Some((&planned.trial, pending.effect(self.scope, planned, &results)?))
            });
            let mut working: Vec<(&Trial, TrialEffect)> = working.collect();
            working.sort_by_cached_key(|(trial, effect)| {
                // The first feature that goes costs no more than one that is turned on.
                let cost = trial.edits.iter().filter(|edit| !edit.is_on()).count().max(1);
                (pending.above.iter().any(|package| effect.still_failing.contains(package)), cost)
            });
            let finding = &mut findings[pending.finding];
            finding.working_trials = working.iter().map(|(trial, _)| (*trial).clone()).collect();
            // Flags are given for one target, but a manifest is for all of them.
            let is_harmless = |(trial, effect): &(&Trial, TrialEffect)| {
                !effect.breaks_other_targets || trial.changes_only_flags()
            };
            if let Some((trial, TrialEffect { still_failing, .. })) =
                working.into_iter().find(is_harmless)
            {
                let otherwise = Box::new(finding.advice.clone());
                finding.advice =
                    Advice::ChangeFeatures { trial: trial.clone(), still_failing, otherwise };
            }
        }
    }
}

impl PendingAdvice {
    /// `None` unless the trial works on the targets of the finding.
    fn effect(
        &self,
        scope: &SureScope,
        planned: &PlannedTrial,
        results: &AnalysisResults,
    ) -> Option<TrialEffect> {
        let mut effect = TrialEffect::default();
        let found = results.findings(&planned.handle);
        for failure in &found.failures {
            let (package, _) = failure.owner;
            if scope.is_overridden(package) {
                continue;
            }
            let before = self.failing.get(&package).cloned().unwrap_or_default();
            let new = &failure.targets - &before;
            effect.breaks_other_targets |= !new.is_empty();
            if !failure.targets.intersects(&self.broken) {
                continue;
            }
            if package == self.culprit || new.intersects(&self.broken) {
                return None;
            }
            if planned.below_culprit.contains(&failure.unit) || self.above.contains(&package) {
                effect.still_failing.insert(package);
            }
        }
        // A culprit that compiles to nothing only moves the error to its user.
        let mut emptied = found.emptied.iter().filter(|it| it.owner.0 == self.culprit);
        (!emptied.any(|it| it.targets.intersects(&self.broken))).then_some(effect)
    }
}
