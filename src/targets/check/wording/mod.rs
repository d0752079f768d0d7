//! Findings in words. Every sentence about a [`MemberFinding`] is written in this folder.

mod cause;
mod compiler;
mod hint;
mod symbols;

use std::collections::BTreeSet;

pub use self::compiler::last_lines;
use super::finding::MemberFinding;
use super::fold::Folded;
use super::manifest::declared_in;
use crate::project::graph::{DependencyKind, PackageId};
use crate::project::scope::SureScope;
use crate::project::workspace::document::Document;
use crate::report::text::short_list;
use crate::report::{Finding, Level, Location};

/// A finding, with the scope that gives names to its ids.
struct Wording<'a> {
    scope: &'a SureScope,
    finding: &'a MemberFinding,
    /// The name of the package at the start of the path.
    member: &'a str,
    /// The name of the package at its end.
    culprit: &'a str,
    /// What it does not support, as a short list.
    targets: String,
}

impl MemberFinding {
    pub fn to_report(&self, scope: &SureScope) -> Finding {
        let (path, packages) = (&self.route.path, &scope.graph.packages);
        let (member, culprit) = (&packages[path.start()].name, &packages[path.end].name);
        let targets: Vec<String> = self.target_names(&scope.universe);
        let wording =
            Wording { scope, finding: self, member, culprit, targets: short_list(&targets, 3) };
        let cause: Finding = wording.cause();
        let mut places = wording.first_line().into_iter().chain(cause.related);
        Finding {
            level: self.level,
            location: places.next(),
            related: places.collect(),
            notes: [cause.notes, wording.route_notes(), wording.build_notes()].concat(),
            evidence: Some(self.cause.evidence()),
            package: Some(member.to_owned()),
            dependency: (!self.is_about_member()).then(|| culprit.to_owned()),
            path: path.packages().map(|package| packages[package].name.clone()).collect(),
            targets,
            is_consequence: self.is_consequence,
            ..cause
        }
    }
}

impl Folded<'_> {
    pub fn to_report(&self, scope: &SureScope) -> Finding {
        let mut report: Finding = self.finding.to_report(scope);
        let member: &str = &scope.graph.packages[self.finding.route.path.start()].name;
        if let [first, rest @ ..] = self.other_builds.as_slice() {
            let build = scope
                .describe_build(&scope.selected[*first])
                .unwrap_or_else(|| format!("`-p {member}`"));
            report.notes.push(match rest.len() {
                0 => format!("the same goes for the build {build}"),
                more => format!("the same goes for the build {build}, and for {more} more"),
            });
        }
        if !self.also_affects.is_empty() {
            let members = short_list(&quoted_names(scope, &self.also_affects), 6);
            report.notes.push(format!("this also affects {members}, through `{member}`"));
        }
        Finding { is_consequence: self.is_consequence, ..report }
    }
}

impl Wording<'_> {
    /// The start of the report on a cause. Its first place is chosen once the path is known.
    fn report(&self, message: String, places: impl IntoIterator<Item = Location>) -> Finding {
        Finding { related: Vec::from_iter(places), ..Finding::new(self.finding.code(), message) }
    }

    /// The line of a manifest with which the path starts.
    fn first_line(&self) -> Option<Location> {
        let (scope, hop) = (self.scope, self.finding.route.path.first_hop()?);
        let (selected, dependency) =
            (&scope.selected[self.finding.member], scope.graph.dependency(hop));
        if hop.package == selected.package {
            return Some(declared_in(&scope.member(selected).manifest, dependency, &scope.graph));
        }
        // By the RFC's rules, a path may start at any package.
        let manifest = Document::read(&scope.graph.packages[hop.package].manifest).ok()?;
        Some(declared_in(&manifest, dependency, &scope.graph))
    }

    fn route_notes(&self) -> Vec<String> {
        let (graph, universe, route) =
            (&self.scope.graph, &self.scope.universe, &self.finding.route);
        let (Some(target), Some(first)) = (route.target, route.path.first_hop()) else {
            return Vec::new();
        };
        let mut notes: Vec<String> = Vec::new();
        if route.path.depth > 1 || graph.dependency(first).kind != DependencyKind::Normal {
            notes.push(format!("path: {}", graph.describe_path(&route.path)));
        }
        notes.extend(graph.describe_optional_hops(&route.path));
        for (other, path) in &route.other_paths {
            let name = universe.variant(*other).name();
            notes.push(format!("path for {name}: {}", graph.describe_path(path)));
        }
        let cfgs: Vec<String> =
            universe.optional_cfgs_of(target).map(|cfg| format!("`{cfg}`")).collect();
        if !cfgs.is_empty() {
            notes.push(format!(
                "this is a build with {}, which the `cfgs` setting allows",
                short_list(&cfgs, 6)
            ));
        }
        notes
    }

    /// Which build has the fault, and whether Cargo would make it unasked.
    fn build_notes(&self) -> Vec<String> {
        let (scope, selected) = (self.scope, &self.scope.selected[self.finding.member]);
        let mut notes = Vec::from_iter(
            scope.describe_build(selected).map(|it| format!("this is the build {it}")),
        );
        if scope.selects_all_by_default
            && !scope.member(selected).is_default
            && self.finding.level == Level::Error
        {
            notes.push(format!(
                "a plain `cargo check` here does not select `{}`; pass `--default-members` to check only the members that it selects",
                self.member
            ));
        }
        notes
    }
}

/// Sorted, and each once.
fn quoted_names(scope: &SureScope, packages: &BTreeSet<PackageId>) -> Vec<String> {
    let name = |&package: &PackageId| format!("`{}`", scope.graph.packages[package].name);
    Vec::from_iter(packages.iter().map(name).collect::<BTreeSet<String>>())
}
