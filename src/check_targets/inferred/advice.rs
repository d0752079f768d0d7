//! Advice about features. Each change is applied, and the sources are read again under it.

use std::collections::BTreeSet;

use super::causes::{self, Culprit};
use super::{edits, trials};
use crate::check_targets::{MemberBuilds, MemberFinding};
use crate::evidence::{Plan, Results, Ticket};
use crate::graph::{PackageId, UnitId};
use crate::platform::TargetSet;
use crate::report::text::short_list;
use crate::report::{Level, Shell};
use crate::scope::Scope;
use crate::workspace::DeclarationOrigin;

/// A report with more trials than this is too long to be read for its advice.
const MAX_TRIALS: usize = 600;

pub struct Advisor<'a> {
    scope: &'a Scope,
    plan: Plan<'a>,
    questions: Vec<Question>,
    spent: usize,
}

/// What was tried for one finding.
struct Question {
    /// A position among the verdicts.
    verdict: usize,
    culprit: PackageId,
    /// The dependencies between the member and the culprit.
    above: Vec<PackageId>,
    /// What failed before any change.
    failing: Vec<(PackageId, TargetSet)>,
    attempts: Vec<Attempt>,
}

struct Attempt {
    ticket: Ticket,
    /// The package of each unit.
    packages: Vec<PackageId>,
    below_culprit: BTreeSet<UnitId>,
    /// How many features it turns off. The first costs no more than one turned on.
    cost: usize,
    help: String,
    notes: Vec<String>,
}

impl<'a> Advisor<'a> {
    pub fn new(scope: &'a Scope) -> Advisor<'a> {
        Advisor { scope, plan: Plan::new(&scope.universe), questions: Vec::new(), spent: 0 }
    }

    pub fn consider(&mut self, verdict: usize, case: &MemberBuilds, culprit: &Culprit) {
        if culprit.level == Level::Note || self.spent >= MAX_TRIALS {
            return;
        }
        let example = &culprit.example;
        let unit = &example.build.units[example.unit];
        let mut attempts: Vec<Attempt> = Vec::new();
        for trial in trials::candidates(culprit) {
            let build = trials::rebuild(culprit, &trial.edits);
            let still_there = build.unit_of(unit.package, unit.compile_kind);
            let unchecked =
                "that feature needs crates that are not in the lock yet, and were not checked";
            attempts.push(Attempt {
                ticket: self.plan.add(&build, example.host),
                packages: build.units.iter().map(|unit| unit.package).collect(),
                below_culprit: still_there
                    .map(|it| causes::below(&build, it, example.target))
                    .unwrap_or_default(),
                cost: trial.edits.iter().filter(|edit| !edit.is_on()).count().max(1),
                help: edits::help(case, &trial),
                notes: trial
                    .note
                    .into_iter()
                    .chain(trial.leaves_the_lock.then(|| unchecked.to_owned()))
                    .collect(),
            });
        }
        self.spent += 1 + attempts.len();
        self.questions.push(Question {
            verdict,
            culprit: unit.package,
            above: (example.build.path(example.unit, example.target).iter().skip(1))
                .map(|step| example.build.units[step.from].package)
                .collect(),
            failing: example.failing.clone(),
            attempts,
        });
    }

    /// Gives each finding the first change that clears its culprit and breaks nothing else, by
    /// preference one that also clears the dependencies on the way to it, and takes little away.
    pub fn advise(self, findings: &mut [MemberFinding], earlier: &Results, shell: &Shell) {
        if self.questions.iter().all(|question| question.attempts.is_empty()) {
            return;
        }
        let results = self.plan.examine(Some(earlier), shell);
        for question in &self.questions {
            let attempts = question.attempts.iter();
            let working =
                attempts.filter_map(|it| Some((it, question.remaining(self.scope, it, &results)?)));
            let best = working.min_by_key(|(attempt, left)| {
                (question.above.iter().any(|it| left.contains(it)), attempt.cost)
            });
            let Some((attempt, remaining)) = best else { continue };
            let name =
                |package: &PackageId| format!("`{}`", self.scope.graph.packages[*package].name);
            let remaining =
                Vec::from_iter(remaining.iter().map(name).collect::<BTreeSet<String>>());
            let finding = &mut findings[question.verdict].finding;
            finding.notes.extend(attempt.notes.iter().cloned());
            finding.help = Some(match remaining.as_slice() {
                [] => attempt.help.clone(),
                names => format!("{}; that still leaves {}", attempt.help, short_list(names, 3)),
            });
        }
    }
}

impl Question {
    /// If the attempt works: the crates above and below the culprit that fail with and without it.
    fn remaining(
        &self,
        scope: &Scope,
        attempt: &Attempt,
        results: &Results,
    ) -> Option<BTreeSet<PackageId>> {
        let mut remaining: BTreeSet<PackageId> = BTreeSet::new();
        for failure in results.failures(&attempt.ticket) {
            let package = attempt.packages[failure.unit];
            if scope
                .declaration(package)
                .is_some_and(|it| matches!(it.origin, DeclarationOrigin::Override { .. }))
            {
                continue;
            }
            let before: TargetSet =
                self.failing.iter().filter(|it| it.0 == package).map(|it| &it.1).collect();
            if package == self.culprit || !failure.targets.is_subset(&before) {
                return None;
            }
            if attempt.below_culprit.contains(&failure.unit) || self.above.contains(&package) {
                remaining.insert(package);
            }
        }
        let is_emptied = |(unit, ..): &(UnitId, _, _)| attempt.packages[*unit] == self.culprit;
        (!results.emptied(&attempt.ticket).iter().any(is_emptied)).then_some(remaining)
    }
}
