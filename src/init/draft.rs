//! Declarations for several members that hold together.
//!
//! Each is shortened on its own, so one may cover a target that the declaration of a member below
//! it leaves out. They are therefore put in force and checked, and narrowed until they pass.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Result, bail};

use super::shorten::shorten;
use crate::check_targets::{self, CheckOptions};
use crate::platform::{TargetEntry, TargetSet};
use crate::report::{Level, Location};
use crate::scope::{DeclaredSupport, MemberTargets, SelectedId, SureScope};
use crate::targets::Survey;
use crate::workspace::{Declaration, DeclarationOrigin};

pub struct Draft {
    pub entries: BTreeMap<SelectedId, Vec<String>>,
    /// Those that fail the check even so, because they claim more than their dependencies do.
    pub failing: BTreeSet<SelectedId>,
}

/// A proc-macro runs on the host, and gets a declaration only if its tests need one.
pub fn draft(
    scope: &mut SureScope,
    mut surveys: Vec<Survey>,
    options: CheckOptions,
) -> Result<Draft> {
    let mut targets: MemberTargets = scope.assign().targets;
    let mut entries: BTreeMap<SelectedId, Vec<String>> = BTreeMap::new();
    let is_macro = |at: SelectedId| scope.package(&scope.selected[at]).is_proc_macro();
    let mut due: BTreeSet<SelectedId> =
        surveys.iter().map(|survey| survey.member).filter(|&at| !is_macro(at)).collect();
    loop {
        for survey in surveys.iter().filter(|survey| due.contains(&survey.member)) {
            if survey.left.is_empty() {
                let name = &scope.package(&scope.selected[survey.member]).name;
                bail!("every target is ruled out for `{name}`; `cargo safe targets` shows by what");
            }
            let texts = shorten(&scope.universe, survey, scope.tier);
            targets[survey.member] = put_in_force(scope, survey.member, &texts)? & &survey.asked;
            entries.insert(survey.member, texts);
        }
        let mut findings = check_targets::check_declarations(scope, &targets, options).findings;
        findings.retain(|finding| finding.level == Level::Error);
        due.clear();
        for finding in &findings {
            let Some(survey) = surveys.iter_mut().find(|it| it.member == finding.member) else {
                continue;
            };
            if !finding.rules_out.is_subset(&survey.failing)
                || !entries.contains_key(&survey.member)
            {
                survey.take(scope, finding);
                due.insert(survey.member);
            }
        }
        if due.is_empty() {
            return Ok(Draft { entries, failing: findings.iter().map(|it| it.member).collect() });
        }
    }
}

/// Gives the targets that the entries cover.
fn put_in_force(
    scope: &mut SureScope,
    position: SelectedId,
    texts: &[String],
) -> Result<TargetSet> {
    let member = &scope.selected[position];
    let parsed =
        texts.iter().map(|text| TargetEntry::parse(text, None).map_err(anyhow::Error::msg));
    let entries: Vec<TargetEntry> = parsed.collect::<Result<_>>()?;
    let truth = scope.universe.supported(&entries);
    let covered = truth.yes.clone();
    let location = Location::whole_file(&scope.member(member).manifest.path);
    let declaration =
        Declaration { entries, builds: Vec::new(), location, origin: DeclarationOrigin::Package };
    scope.support.insert(member.package, DeclaredSupport { declaration, truth });
    Ok(covered)
}
