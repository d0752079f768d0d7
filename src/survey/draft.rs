//! Declarations for several members that hold together.
//!
//! Each is shortened on its own, so one may cover a target that the declaration of a member below
//! it leaves out. They are therefore put in force and checked, and narrowed until they pass.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Result, bail};

use super::Survey;
use super::shorten::shorten;
use crate::check::{self, Options};
use crate::report::{Level, Location};
use crate::scope::{Scope, Support};
use crate::targets::{Entry, TargetSet};
use crate::workspace::{Declaration, Origin};

/// Members are positions in [`Scope::subjects`].
pub struct Draft {
    pub entries: BTreeMap<usize, Vec<String>>,
    /// Those that fail the check even so, because they claim more than their dependencies do.
    pub failing: BTreeSet<usize>,
}

/// A proc-macro runs on the host, and gets a declaration only if its tests need one.
pub fn draft(scope: &mut Scope, mut surveys: Vec<Survey>, options: Options) -> Result<Draft> {
    let mut targets: Vec<TargetSet> = scope.assign().targets;
    let mut entries: BTreeMap<usize, Vec<String>> = BTreeMap::new();
    let is_macro = |at: usize| scope.package(&scope.subjects[at]).is_proc_macro();
    let mut due: BTreeSet<usize> =
        surveys.iter().map(|survey| survey.subject).filter(|&at| !is_macro(at)).collect();
    loop {
        for survey in surveys.iter().filter(|survey| due.contains(&survey.subject)) {
            if survey.left.is_empty() {
                let name = &scope.package(&scope.subjects[survey.subject]).name;
                bail!("every target is ruled out for `{name}`; `cargo safe targets` shows by what");
            }
            let texts = shorten(&scope.space, survey, scope.tier);
            targets[survey.subject] = put_in_force(scope, survey.subject, &texts)? & &survey.asked;
            entries.insert(survey.subject, texts);
        }
        let mut verdicts = check::examine(scope, &targets, options).verdicts;
        verdicts.retain(|verdict| verdict.finding.level == Level::Error);
        due.clear();
        for verdict in &verdicts {
            let Some(survey) = surveys.iter_mut().find(|it| it.subject == verdict.subject) else {
                continue;
            };
            if !verdict.rules_out.is_subset(&survey.failing)
                || !entries.contains_key(&survey.subject)
            {
                survey.take(scope, verdict);
                due.insert(survey.subject);
            }
        }
        if due.is_empty() {
            return Ok(Draft { entries, failing: verdicts.iter().map(|it| it.subject).collect() });
        }
    }
}

/// Gives the targets that the entries cover.
fn put_in_force(scope: &mut Scope, position: usize, texts: &[String]) -> Result<TargetSet> {
    let subject = &scope.subjects[position];
    let parsed = texts.iter().map(|text| Entry::parse(text, None).map_err(anyhow::Error::msg));
    let entries: Vec<Entry> = parsed.collect::<Result<_>>()?;
    let truth = scope.space.supported(&entries);
    let covered = truth.yes.clone();
    let location = Location::whole_file(&scope.member(subject).manifest.path);
    let declaration = Declaration { entries, location, origin: Origin::Package };
    scope.support.insert(subject.package, Support { declaration, truth });
    Ok(covered)
}
