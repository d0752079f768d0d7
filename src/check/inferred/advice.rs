//! Advice about features. Each change is applied, and the sources are read again under it.

use std::collections::{BTreeMap, BTreeSet};

use super::causes::{self, Culprit};
use super::trials::{self, Edit, Trial};
use crate::check::{Case, Verdict};
use crate::evidence::{Plan, Results, Ticket};
use crate::graph::{Change, FeatureValue, PackageId, UnitId};
use crate::report::text::a_few;
use crate::report::{Level, Shell};
use crate::scope::Scope;
use crate::targets::TargetSet;
use crate::workspace::Origin;

/// A report with more trials than this is too long to be read for its advice.
const MOST_TRIALS: usize = 600;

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
    /// What failed before any change.
    failing: Vec<(PackageId, TargetSet)>,
    attempts: Vec<Attempt>,
}

struct Attempt {
    ticket: Ticket,
    /// The package of each unit.
    packages: Vec<PackageId>,
    below_culprit: BTreeSet<UnitId>,
    help: String,
    notes: Vec<String>,
}

impl<'a> Advisor<'a> {
    pub fn new(scope: &'a Scope) -> Advisor<'a> {
        Advisor { scope, plan: Plan::new(&scope.space), questions: Vec::new(), spent: 0 }
    }

    pub fn consider(&mut self, verdict: usize, case: &Case, culprit: &Culprit) {
        if culprit.level == Level::Note || self.spent >= MOST_TRIALS {
            return;
        }
        let example = &culprit.example;
        let unit = &example.build.units[example.unit];
        let mut attempts: Vec<Attempt> = Vec::new();
        for trial in trials::candidates(culprit) {
            let build = trials::rebuild(culprit, &trial.edits);
            let still_there = build.unit_of(unit.package, unit.side);
            let unchecked =
                "that feature needs crates that are not in the lock yet, and were not checked";
            attempts.push(Attempt {
                ticket: self.plan.add(&build, example.host),
                packages: build.units.iter().map(|unit| unit.package).collect(),
                below_culprit: still_there
                    .map(|it| causes::below(&build, it, example.target))
                    .unwrap_or_default(),
                help: help(case, &trial),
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
            failing: example.failing.clone(),
            attempts,
        });
    }

    /// Gives each finding the first change that clears its culprit and breaks nothing else.
    pub fn advise(self, verdicts: &mut [Verdict], earlier: &Results, shell: &Shell) {
        if self.questions.iter().all(|question| question.attempts.is_empty()) {
            return;
        }
        let results = self.plan.examine(Some(earlier), shell);
        for question in &self.questions {
            let mut attempts = question.attempts.iter();
            let working =
                attempts.find_map(|it| Some((it, question.remaining(self.scope, it, &results)?)));
            let Some((attempt, remaining)) = working else { continue };
            let finding = &mut verdicts[question.verdict].finding;
            finding.notes.extend(attempt.notes.iter().cloned());
            finding.help = Some(match remaining.as_slice() {
                [] => attempt.help.clone(),
                names => format!("{}; that still leaves {}", attempt.help, a_few(names, 3)),
            });
        }
    }
}

impl Question {
    /// If the attempt works: the crates below the culprit that fail with and without it.
    fn remaining(
        &self,
        scope: &Scope,
        attempt: &Attempt,
        results: &Results,
    ) -> Option<Vec<String>> {
        let mut remaining: BTreeSet<String> = BTreeSet::new();
        for failure in results.failures(&attempt.ticket) {
            let package = attempt.packages[failure.unit];
            if scope
                .declaration(package)
                .is_some_and(|it| matches!(it.origin, Origin::Override { .. }))
            {
                continue;
            }
            let before: TargetSet =
                self.failing.iter().filter(|it| it.0 == package).map(|it| &it.1).collect();
            if package == self.culprit || !failure.targets.is_subset(&before) {
                return None;
            }
            if attempt.below_culprit.contains(&failure.unit) {
                remaining.insert(format!("`{}`", scope.graph.packages[package].name));
            }
        }
        let is_emptied = |(unit, ..): &(UnitId, _, _)| attempt.packages[*unit] == self.culprit;
        (!results.emptied(&attempt.ticket).iter().any(is_emptied))
            .then(|| remaining.into_iter().collect())
    }
}

fn help(case: &Case, trial: &Trial) -> String {
    /// A package's declaration of a dependency, or else the command line.
    type Place = Option<(PackageId, usize)>;
    let mut places: BTreeMap<Place, Vec<(&str, bool)>> = BTreeMap::new();
    for edit in &trial.edits {
        let (place, feature) = match edit {
            Edit::Declaration(it) => (Some((it.package, it.dependency)), &it.feature),
            Edit::Own { feature, .. } => {
                (None, &case.scope.package(case.subject).features[*feature].name)
            }
        };
        places.entry(place).or_default().push((feature, edit.is_on()));
    }
    let step = |(place, features): (&Place, &Vec<(&str, bool)>)| match *place {
        Some(declaration) => on_declaration(case, declaration, features),
        None => on_command_line(case, features),
    };
    let steps: Vec<String> = places.iter().map(step).collect();
    let steps = format!("try {}", steps.join(", and "));
    let Some(removed) = &trial.removes else { return steps };
    let owner = |edit: &Edit| match edit {
        Edit::Declaration(Change { package, on: false, .. }) => Some(*package),
        Edit::Own { on: false, .. } => Some(case.subject.package),
        _ => None,
    };
    let owners = trial.edits.iter().filter_map(owner);
    let owners: BTreeSet<String> =
        owners.map(|it| format!("`{}`", case.scope.graph.packages[it].name)).collect();
    format!("`{removed}` comes from {}; {steps}", a_few(&Vec::from_iter(owners), 3))
}

fn on_command_line(case: &Case, features: &[(&str, bool)]) -> String {
    let member = case.scope.package(case.subject);
    let is_asked_for = |name: &str| {
        member
            .feature(name)
            .is_some_and(|it| case.subject.features.contains(&FeatureValue::Feature(it)))
    };
    let on: Vec<&str> = features.iter().filter(|it| it.1).map(|it| it.0).collect();
    let mut flags: Vec<String> = Vec::new();
    flags
        .extend(features.contains(&("default", false)).then(|| "--no-default-features".to_owned()));
    flags.extend((!on.is_empty()).then(|| format!("--features {}", on.join(","))));
    let off = features.iter().filter(|(name, on)| !on && *name != "default" && is_asked_for(name));
    let off = off.map(|(name, _)| format!("leaving out the feature `{name}`"));
    let flags = (!flags.is_empty()).then(|| format!("`{}`", flags.join(" ")));
    flags.into_iter().chain(off).collect::<Vec<String>>().join(" and ")
}

fn on_declaration(
    case: &Case,
    (package, position): (PackageId, usize),
    features: &[(&str, bool)],
) -> String {
    let packages = &case.scope.graph.packages;
    let (owner, declared) = (&packages[package], &packages[package].dependencies[position]);
    let is_listed = |name: &str| declared.features.iter().any(|listed| listed == name);
    let quoted: Vec<String> = features
        .iter()
        .filter(|it| it.1 && !is_listed(it.0))
        .map(|it| format!("\"{}\"", it.0))
        .collect();
    let added = format!("features = [{}]", quoted.join(", "));
    // Features unify, so the member can turn one on for a crate that it does not use itself.
    let used = declared.package.map(|it| &packages[it]).filter(|it| it.is_published());
    if let Some(used) = used.filter(|_| owner.source.is_some() && features.iter().all(|it| it.1)) {
        let (name, version, member) = (&used.name, &used.version, case.name());
        return format!(
            "adding `{name} = {{ version = \"{version}\", default-features = false, {added} }}` to `{member}`"
        );
    }
    let removed = features.iter().filter(|(name, on)| !on && is_listed(name));
    let mut steps: Vec<String> =
        removed.map(|(name, _)| format!("removing the feature `{name}`")).collect();
    let mut link = "from";
    if features.contains(&("default", false)) && declared.default_features {
        steps.push("`default-features = false`".to_owned());
        link = "on";
    }
    if !quoted.is_empty() {
        steps.push(format!("adding `{added}`"));
        link = "on";
    }
    format!("{} {link} `{}`'s dependency on `{}`", steps.join(" and "), owner.name, declared.name)
}
