//! `--relations rfc`: every package answers for its direct dependencies, by the RFC's rules alone.

use std::collections::{BTreeSet, HashSet};

use super::declared::declared_at;
use super::{MemberBuilds, MemberFinding, trail};
use crate::graph::{ArtifactTarget, Dependency, DependencyKind, PackageId};
use crate::platform::{TargetSet, Term, flatten};
use crate::report::text::short_list;
use crate::report::{Code, Finding, Location};
use crate::scope::Scope;
use crate::workspace::document::Document;

pub fn examine(case: &MemberBuilds) -> Vec<MemberFinding> {
    let mut declarations: BTreeSet<(PackageId, usize)> = BTreeSet::new();
    for unit in case.builds.iter().flat_map(|(build, _)| &build.units) {
        declarations.extend(unit.edges.iter().map(|edge| (unit.package, edge.dependency)));
    }
    let verdict = |(package, position): (PackageId, usize)| {
        let finding = mismatch(
            case.scope,
            package,
            &case.scope.graph.packages[package].dependencies[position],
        )?;
        Some(MemberFinding { member: case.position, rules_out: TargetSet::default(), finding })
    };
    declarations.into_iter().filter_map(verdict).collect()
}

/// Several members may compile the same faulty package.
pub fn drop_repeats(findings: &mut Vec<MemberFinding>) {
    let mut seen: HashSet<(Option<Location>, String)> = HashSet::new();
    findings.retain(|MemberFinding { finding, .. }| {
        seen.insert((finding.location.clone(), finding.message.clone()))
    });
}

fn mismatch(scope: &Scope, owner: PackageId, dependency: &Dependency) -> Option<Finding> {
    // These answer to the host, or to the target that they name.
    let elsewhere =
        !dependency.library && matches!(dependency.artifact, Some(ArtifactTarget::ResolvedName(_)));
    let is_for_target = matches!(dependency.artifact, Some(ArtifactTarget::OfBuild));
    if (dependency.kind == DependencyKind::Build && !is_for_target) || elsewhere {
        return None;
    }
    let declaration = scope.declaration(dependency.package?)?;
    let supported = declaration.terms().ok()?;
    let mut terms = match scope.declaration(owner) {
        Some(own) => own.terms().ok()?,
        None => vec![Term::everything()],
    };
    let requested =
        scope.requested.iter().flat_map(|one| flatten(&one.entry.platform).unwrap_or_default());
    let table = scope.table(dependency.table).map(|table| flatten(table).unwrap_or_default());
    for condition in
        (!scope.requested.is_empty()).then(|| requested.collect()).into_iter().chain(table)
    {
        terms = terms.iter().flat_map(|term| scope.universe.narrow(term, &condition)).collect();
    }
    terms.retain(|term| scope.universe.is_within(term, &supported) == Some(false));
    let targets: Vec<String> =
        terms.iter().collect::<BTreeSet<&Term>>().iter().map(ToString::to_string).collect();
    if targets.is_empty() {
        return None;
    }

    let (package, name) =
        (&scope.graph.packages[owner], &scope.graph.packages[dependency.package?].name);
    let message = format!(
        "`{}` depends on `{name}`, which the RFC's rules cannot show to support {}",
        package.name,
        short_list(&targets, 3)
    );
    let manifest = Document::read(&package.manifest).ok();
    let mut finding = Finding::new(Code::UnsupportedDependency, message)
        .at(manifest.map(|manifest| trail::declared_in(&manifest, dependency, &scope.graph)))
        .help(format!(
            "each entry of `{}` must spell out all of one entry of `{name}`",
            package.name
        ));
    if scope.declaration(owner).is_none() {
        finding =
            finding.note(format!("`{}` declares nothing, so it claims every target", package.name));
    }
    Some(Finding {
        related: vec![declared_at(name, declaration)],
        package: Some(package.name.clone()),
        dependency: Some(name.clone()),
        path: vec![package.name.clone(), name.clone()],
        targets,
        ..finding
    })
}
