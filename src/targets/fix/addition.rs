//! What a `cargo add` broke, and how to add the dependency so that it breaks nothing.

use std::collections::BTreeSet;

use super::change::{DEFAULT, EditAction};
use super::checked::Checked;
use super::search::{Cure, Cures, Purpose, SearchOptions, search};
use crate::project::graph::{CliFeatures, Dependency, PackageId};
use crate::project::scope::SureScope;
use crate::report::text::short_list;
use crate::report::{Code, Finding, SuggestionKind};
use crate::targets::check::{self, Folded, MemberFinding};

/// The workspace on either side of a `cargo add`.
pub struct Addition<'a> {
    pub before: &'a Checked,
    pub after: &'a Checked,
}

impl Addition<'_> {
    /// The members' declarations that are new or changed.
    pub fn declarations(&self) -> Vec<&Dependency> {
        let (before, after) = (&self.before.scope, &self.after.scope);
        let is_same = |old: &Dependency, new: &Dependency| {
            (&old.name, old.kind, old.optional) == (&new.name, new.kind, new.optional)
                && (old.default_features, &old.features) == (new.default_features, &new.features)
                && before.table(old.table) == after.table(new.table)
        };
        let mut changed: Vec<&Dependency> = Vec::new();
        for builds in after.builds_by_member() {
            let member = after.package(&after.selected[builds[0]]);
            let earlier = before.graph.packages.iter().find(|old| old.id == member.id);
            let known = earlier.iter().flat_map(|old| &old.dependencies);
            let is_new = |new: &&Dependency| !known.clone().any(|old| is_same(old, new));
            changed.extend(member.dependencies.iter().filter(is_new));
        }
        changed
    }

    /// How many packages the builds compile now that they did not before.
    pub fn new_packages(&self) -> usize {
        let id = |checked: &Checked, it: &PackageId| checked.scope.graph.packages[*it].id.clone();
        let known: BTreeSet<String> =
            self.before.result.compiled.iter().map(|it| id(self.before, it)).collect();
        self.after.result.compiled.iter().filter(|it| !known.contains(&id(self.after, it))).count()
    }

    /// What the check says now and did not before, with the flags of `cargo add` that avoid it.
    pub fn findings(&self) -> Vec<Finding> {
        let (after, known) = (self.after, self.before.failures());
        let (scope, lints) = (&after.scope, &after.scope.workspace.lints);
        let is_new = |scope: &SureScope, finding: &MemberFinding| {
            let has_target = !finding.rules_out.is_empty() || finding.is_for_tests;
            has_target && !known.accounts_for(scope, finding)
        };
        let (is_wanted, purpose) = (&is_new, Purpose::Addition);
        let search_for = |only| search(after, &SearchOptions { lints, is_wanted, only, purpose });
        // Whoever needs the features that the best cure takes away is offered a table as well.
        let (best, table) = (search_for(None), SuggestionKind::TargetTable);
        let tables = match best.cures.iter().all(|cure| cure.suggestion.kind == table) {
            true => Cures::default(),
            false => search_for(Some(table)),
        };

        best.remarks.iter().for_each(|remark| after.options.cargo.shell.warn(remark));

        let findings = after.result.findings.iter().enumerate();
        let findings: Vec<Folded> =
            check::fold(scope, findings.filter(|(_, it)| is_new(scope, it)));
        let added = self.declarations();
        let word = |finding: &Folded| {
            let cures = [&best, &tables].map(|found| found.cure_of(finding.position));
            let mut ways: Vec<String> =
                cures.into_iter().flatten().map(|cure| way_to_add(cure, &added)).collect();
            // The way with a table may start with the very flags of the first.
            if matches!(&ways[..], [first, second] if second.starts_with(first)) {
                ways.remove(0);
            }
            let worded = finding.to_report(scope);
            if ways.is_empty() { worded } else { worded.help(ways.join("; or ")) }
        };
        // Without targets the check is of declarations alone, which must not pass for more.
        let warnings = check::warnings(scope, &after.assignment, &after.result.compiled);
        let undeclared = warnings.into_iter().filter(|it| it.code == Code::UndeclaredTargets);
        undeclared.chain(findings.iter().map(word)).collect()
    }
}

fn way_to_add(cure: &Cure, added: &[&Dependency]) -> String {
    match flags_for(cure, added) {
        Some(flags) => format!("add it {flags}"),
        None => format!("use plain `cargo add`, and then {}", cure.suggestion.steps.join("; ")),
    }
}

/// How to get a cure's effect from `cargo add`, if it changes only one of the `added` declarations.
fn flags_for(cure: &Cure, added: &[&Dependency]) -> Option<String> {
    let change = &cure.change;
    let entry = &change.edits.first()?.entry;
    let declared = added.iter().find(|it| it.name == entry.name)?;
    if change.update.is_some()
        || change.is_for_failing_targets()
        || change.edits.iter().any(|edit| edit.entry != *entry)
    {
        return None;
    }
    match Vec::from_iter(change.edits.iter().map(|edit| &edit.action))[..] {
        [EditAction::Move { table }] => Some(format!("with `--target '{table}'`")),
        [EditAction::Features { on, off }] => Some(feature_flags(on, off)),
        [EditAction::Features { on, off }, EditAction::Repeat { table, features }] => {
            let wants_default = features.iter().any(|it| it == DEFAULT)
                || (declared.default_features && !off.iter().any(|it| it == DEFAULT));
            let features = features.iter().filter(|it| *it != DEFAULT).cloned().collect();
            let again = CliFeatures { features, all: false, no_default: !wants_default };
            let again = [vec![format!("--target '{table}'")], again.cargo_arguments()].concat();
            Some(format!(
                "{}, and then once more with `{}`",
                feature_flags(on, off),
                again.join(" ")
            ))
        }
        _ => None,
    }
}

/// Such as "with `--no-default-features` and without the feature `tls`".
fn feature_flags(on: &[String], off: &[String]) -> String {
    let no_default = off.iter().any(|it| it == DEFAULT);
    let flags = CliFeatures { features: on.to_vec(), all: false, no_default }.cargo_arguments();
    let dropped: Vec<String> =
        off.iter().filter(|it| *it != DEFAULT).map(|it| format!("`{it}`")).collect();
    let with = (!flags.is_empty()).then(|| format!("with `{}`", flags.join(" ")));
    let without = (!dropped.is_empty()).then(|| {
        let noun = if dropped.len() == 1 { "feature" } else { "features" };
        format!("without the {noun} {}", short_list(&dropped, usize::MAX))
    });
    with.into_iter().chain(without).collect::<Vec<String>>().join(" and ")
}
