//! What a `cargo add` broke, and how to add the dependency so that it breaks nothing.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools as _;

use super::change::{DEFAULT, EditAction};
use super::checked::Checked;
use super::failures::Failures;
use super::search::{Cure, Cures, Purpose, search};
use crate::project::graph::{CliFeatures, Dependency, PackageId};
use crate::project::platform::TargetSet;
use crate::project::scope::SelectedId;
use crate::report::text::short_list;
use crate::report::{Finding, SuggestionKind};
use crate::targets::check::{self, BuildPlanner, Coverage, Folded};

/// The workspace on either side of a `cargo add`.
pub struct Addition<'a> {
    before: &'a Checked,
    after: &'a Checked,
    /// Each earlier build's id `after`. They differ if a path dependency has become a member.
    ids: BTreeMap<SelectedId, SelectedId>,
    /// What failed `before`.
    known: Failures,
    /// The members' declarations that are new or changed.
    pub declarations: Vec<&'a Dependency>,
    /// The builds of those members.
    changed: Vec<SelectedId>,
}

impl<'a> Addition<'a> {
    pub fn new(before: &'a Checked, after: &'a Checked) -> Self {
        let (old, new) = (&before.scope, &after.scope);
        let is_same = |was: &Dependency, is: &Dependency| {
            (&was.name, was.kind, was.optional) == (&is.name, is.kind, is.optional)
                && (was.default_features, &was.features) == (is.default_features, &is.features)
                && old.table(was.table) == new.table(is.table)
        };
        let (mut ids, mut declarations, mut changed) = (BTreeMap::new(), Vec::new(), Vec::new());
        for builds in new.builds_by_member() {
            let member = new.package(&new.selected[builds[0]]);
            let earlier =
                old.selected.keys().filter(|&it| old.package(&old.selected[it]).id == member.id);
            ids.extend(earlier.zip(builds.iter().copied()));
            let earlier = old.graph.packages.iter().find(|it| it.id == member.id);
            let known = earlier.iter().flat_map(|it| &it.dependencies);
            let is_new = |is: &&Dependency| !known.clone().any(|was| is_same(was, is));
            let own: Vec<&Dependency> = member.dependencies.iter().filter(is_new).collect();
            if !own.is_empty() {
                declarations.extend(own);
                changed.extend(builds);
            }
        }
        let known: Failures = before.failures().renumbered(&ids);
        Addition { before, after, ids, known, declarations, changed }
    }

    /// How many packages are new to the workspace, or to the members that changed.
    pub fn new_packages(&self) -> usize {
        let compiled = |checked: &'a Checked, builds: &[SelectedId]| -> [BTreeSet<&'a str>; 2] {
            let Checked { scope, assignment, result, .. } = checked;
            let id = |package: PackageId| scope.graph.packages[package].id.as_str();
            let own = BuildPlanner::new(scope, &assignment.targets, true).together(builds);
            let own = own.iter().flat_map(|it| &it.build.units).map(|unit| id(unit.package));
            [result.compiled.iter().copied().map(id).collect(), own.collect()]
        };
        let earlier = self.ids.iter().filter(|(_, id)| self.changed.contains(id));
        let [all_before, own_before] =
            compiled(self.before, &earlier.map(|it| *it.0).collect_vec());
        let [all, own] = compiled(self.after, &self.changed);
        (&all - &all_before).union(&(&own - &own_before)).count()
    }

    /// Names the members that fail as they did before. Those errors refuse no dependency, but a
    /// new one may well lead to the same crate.
    pub fn earlier_errors(&self) -> Option<String> {
        let Addition { after: Checked { scope, result, .. }, known, .. } = self;
        let old = result.findings.iter().filter(|it| {
            scope.workspace.lints.is_error(it.code(), it.level) && known.accounts_for(scope, it)
        });
        let (members, targets): (BTreeSet<SelectedId>, Vec<&TargetSet>) =
            old.map(|it| (it.member, it.targets())).unzip();
        let name = |&id: &SelectedId| format!("`{}`", scope.package(&scope.selected[id]).name);
        let members: Vec<String> = members.iter().map(name).dedup().collect();
        (!members.is_empty()).then(|| {
            format!(
                "{} failed for {} before this change too; `cargo safe check-targets` shows why",
                short_list(&members, 3),
                short_list(&scope.universe.names(&targets.into_iter().collect()), 3)
            )
        })
    }

    /// The warnings that the members which changed were not checked, or only by declarations.
    pub fn gaps(&self, coverage: &Coverage) -> Vec<Finding> {
        let (scope, changed) = (&self.after.scope, &self.changed);
        let is_changed = |name: &String| {
            changed.iter().any(|&id| scope.package(&scope.selected[id]).name == *name)
        };
        let unchecked = coverage.warnings.iter().filter(|it| it.package.iter().any(is_changed));
        check::undeclared(scope).into_iter().chain(unchecked.cloned()).collect()
    }

    /// What the check says now and did not before, with the flags of `cargo add` that avoid it.
    pub fn findings(&self) -> Vec<Finding> {
        let (after, known) = (self.after, &self.known);
        let (scope, lints) = (&after.scope, &after.scope.workspace.lints);
        let search_for = |only| search(after, lints, Purpose::Addition { known, only });
        // Whoever needs the features that the best cure takes away is offered a table as well.
        let (best, table) = (search_for(None), SuggestionKind::TargetTable);
        let tables = match best.cures.iter().all(|cure| cure.suggestion.kind == table) {
            true => Cures::default(),
            false => search_for(Some(table)),
        };

        best.remarks.iter().for_each(|remark| after.options.cargo.shell.warn(remark));

        let findings = after.result.findings.iter().enumerate();
        let findings: Vec<Folded> =
            check::fold(scope, findings.filter(|(_, it)| known.lacks(scope, it)));
        let word = |finding: &Folded| {
            let cures = [&best, &tables].map(|found| found.cure_of(finding.position));
            let mut ways: Vec<String> = cures
                .into_iter()
                .flatten()
                .map(|cure| way_to_add(cure, &self.declarations))
                .collect();
            // The way with a table may start with the very flags of the first.
            if matches!(&ways[..], [first, second] if second.starts_with(first)) {
                ways.remove(0);
            }
            let worded = finding.to_report(scope);
            if ways.is_empty() { worded } else { worded.help(ways.join("; or ")) }
        };
        findings.iter().map(word).collect()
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
