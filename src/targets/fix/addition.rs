//! What a `cargo add` broke, and how to add the dependency so that it breaks nothing.

use std::collections::{BTreeMap, BTreeSet};

use cargo_platform::Platform;
use itertools::Itertools as _;

use super::change::{DEFAULT, DependencyEntry, EditAction, ManifestEdit};
use super::checked::Checked;
use super::failures::Failures;
use super::search::{Cure, Cures, Purpose, search};
use crate::project::graph::{CliFeatures, Dependency, PackageId};
use crate::project::platform::TargetSet;
use crate::project::scope::SelectedId;
use crate::report::text::short_list;
use crate::report::{Finding, SuggestionKind};
use crate::targets::check::{self, BuildPlanner, Coverage, Folded};

const NO_WAY: &str = "no features or `--target` were found that work; choose another crate, or declare fewer targets";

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
        let (after, known, added) = (self.after, &self.known, &self.declarations);
        let (scope, lints) = (&after.scope, &after.scope.workspace.lints);
        let search_for = |only| search(after, lints, Purpose::Addition { known, added, only });
        // Whoever needs the features that the best cure takes away is offered a table as well.
        let (best, table) = (search_for(None), SuggestionKind::TargetTable);
        let tables = match best.cures.iter().all(|cure| cure.suggestion.kind == table) {
            true => Cures::default(),
            false => search_for(Some(table)),
        };

        best.remarks.iter().for_each(|remark| after.options.cargo.shell.warn(remark));

        let losses = best.cures.iter().filter_map(|cure| cure.suggestion.loss.clone());
        let advice: Option<String> =
            advice([&best, &tables], added).map(|ways| [ways].into_iter().chain(losses).join("; "));
        let findings = after.result.findings.iter().enumerate();
        let findings: Vec<Folded> =
            check::fold(scope, findings.filter(|(_, it)| known.lacks(scope, it)));
        let word = |folded: &Folded| {
            let (finding, worded) = (folded.finding, folded.to_report(scope));
            let is_error: bool = lints.is_error(finding.code(), finding.level);
            match &advice {
                Some(advice) if is_error => worded.help(advice.clone()),
                // The usual hint is about a dependency that the manifest has.
                None if is_error && !finding.is_on_host && !scope.is_member(finding.culprit()) => {
                    worded.help(NO_WAY)
                }
                _ => worded,
            }
        };
        findings.iter().map(word).collect()
    }
}

/// One error refuses the whole `add`, so a way to add takes all the cures of a search. One that
/// leaves errors is told only for want of a better.
fn advice(searches: [&Cures; 2], added: &[&Dependency]) -> Option<String> {
    let mut found = searches.into_iter().filter(|it| !it.cures.is_empty());
    let whole = found.clone().filter(|it| it.remaining.is_none());
    match &Vec::from_iter(whole.map(|it| way_to_add(&it.cures, added)))[..] {
        [] => found.next().and_then(|it| {
            let (way, remaining) = (way_to_add(&it.cures, added), it.remaining.as_ref()?);
            Some(format!("{way}; but that cures only a part, since {remaining}"))
        }),
        // The way with a table may start with the very flags of the first.
        [first, second] if second.starts_with(first) => Some(second.clone()),
        ways => Some(ways.join("; or ")),
    }
}

fn way_to_add(cures: &[Cure], added: &[&Dependency]) -> String {
    let Some(runs) = runs_for(cures, added) else {
        let steps = cures.iter().flat_map(|cure| &cure.suggestion.steps);
        return format!("use plain `cargo add`, and then {}", steps.format("; "));
    };
    let by_name = runs.iter().chunk_by(|run| &run.declared.name);
    let mut ways = by_name.into_iter().map(|(name, runs)| {
        let name = if added.len() == 1 { "it".to_owned() } else { format!("`{name}` on its own") };
        let flags = runs.enumerate().map(|(at, run)| run.flags(at == 0));
        format!("add {name} {}", flags.format(", and then once more "))
    });
    ways.join(", and ")
}

/// One run of `cargo add`, which writes one declaration.
#[derive(Clone)]
struct Run<'a> {
    /// What the user asked for.
    declared: &'a Dependency,
    entry: DependencyEntry,
    table: Option<&'a Platform>,
    features: Vec<String>,
}

/// The runs that have the effect of all `cures`, if those change only the `added` declarations.
fn runs_for<'a>(cures: &'a [Cure], added: &[&'a Dependency]) -> Option<Vec<Run<'a>>> {
    let changes = cures.iter().map(|cure| &cure.change);
    if changes.clone().any(|it| it.update.is_some() || it.is_for_failing_targets()) {
        return None;
    }
    let mut runs: Vec<Run> = Vec::new();
    for ManifestEdit { entry, action } in changes.flat_map(|it| &it.edits) {
        if runs.iter().all(|run| run.entry.name != entry.name) {
            let declared = *added.iter().find(|it| it.name == entry.name)?;
            let features = features_of(declared);
            runs.push(Run { declared, entry: entry.clone(), table: None, features });
        }
        let at: usize = runs.iter().position(|run| run.entry == *entry)?;
        let mut run: Run = runs[at].clone();
        if let EditAction::Move { table } | EditAction::Repeat { table, .. } = action {
            (run.entry.list, run.table) = (entry.list.under(table), Some(table));
        }
        match action {
            EditAction::Move { .. } => runs[at] = run,
            EditAction::Features { on, off } => {
                runs[at].features.retain(|it| !off.contains(it) && !on.contains(it));
                runs[at].features.extend_from_slice(on);
            }
            EditAction::Repeat { features, .. } => {
                run.features.retain(|it| it == DEFAULT);
                run.features.extend_from_slice(features);
                runs.insert(at + 1, run);
            }
            EditAction::Require { .. } | EditAction::Add { .. } => return None,
        }
    }
    // A table adds nothing to a declaration that has the same features for every target.
    runs.dedup_by(|run, first| {
        first.table.is_none()
            && (&first.entry.name, &first.features) == (&run.entry.name, &run.features)
    });
    Some(runs)
}

/// With [`DEFAULT`] among them.
fn features_of(declared: &Dependency) -> Vec<String> {
    let default = declared.default_features.then(|| DEFAULT.to_owned());
    declared.features.iter().cloned().chain(default).collect()
}

impl Run<'_> {
    /// The first run is told by how it differs from the user's, and any other in full.
    fn flags(&self, is_first: bool) -> String {
        let given = if is_first { features_of(self.declared) } else { vec![DEFAULT.to_owned()] };
        let [on, off] = [(&self.features, &given), (&given, &self.features)]
            .map(|(all, but)| all.iter().filter(|it| !but.contains(it)).cloned().collect_vec());
        feature_flags(self.table, &on, &off)
    }
}

/// Such as "with `--no-default-features` and without the feature `tls`".
fn feature_flags(table: Option<&Platform>, on: &[String], off: &[String]) -> String {
    let no_default = off.iter().any(|it| it == DEFAULT);
    let flags = CliFeatures { features: on.to_vec(), all: false, no_default }.cargo_arguments();
    let flags = Vec::from_iter(table.map(|it| format!("--target '{it}'")).into_iter().chain(flags));
    let dropped: Vec<String> =
        off.iter().filter(|it| *it != DEFAULT).map(|it| format!("`{it}`")).collect();
    let with = (!flags.is_empty()).then(|| format!("with `{}`", flags.join(" ")));
    let without = (!dropped.is_empty()).then(|| {
        let noun = if dropped.len() == 1 { "feature" } else { "features" };
        format!("without the {noun} {}", short_list(&dropped, usize::MAX))
    });
    with.into_iter().chain(without).collect::<Vec<String>>().join(" and ")
}
