//! `--relations rfc`: every package answers for its direct dependencies, by the RFC's rules alone.

use std::collections::{BTreeSet, HashSet};

use super::builds::MemberBuilds;
use super::finding::{Cause, MemberFinding, Route};
use crate::project::graph::{
    ArtifactTarget, Dependency, DependencyId, DependencyKind, DependencyPath, FeatureChain,
    PackageId,
};
use crate::project::platform::{Term, flatten};
use crate::project::scope::SureScope;
use crate::report::Level;

/// Several members may compile the same declaration. Those that were `seen` are not looked at again.
pub fn mismatches(
    member: &MemberBuilds,
    seen: &mut HashSet<(PackageId, DependencyId)>,
) -> Vec<MemberFinding> {
    let mut declarations: BTreeSet<(PackageId, DependencyId)> = BTreeSet::new();
    for unit in member.builds.iter().flat_map(|hosted| &hosted.build.units) {
        declarations.extend(unit.edges.iter().map(|edge| (unit.package, edge.dependency)));
    }
    let finding = |(package, dependency): (PackageId, DependencyId)| {
        let declared = &member.scope.graph.packages[package].dependencies[dependency];
        let cause = Cause::RfcRules(unproved_terms(member.scope, package, declared)?);
        let path = DependencyPath::at(package).then(
            dependency,
            FeatureChain::default(),
            declared.package?,
        );
        let route = Route { target: None, path, other_paths: Vec::new() };
        Some(MemberFinding::new(member.id, Level::Error, cause, route))
    };
    declarations.into_iter().filter(|&it| seen.insert(it)).filter_map(finding).collect()
}

/// The parts of what `owner` claims that the rules cannot show `dependency` to support, if any.
fn unproved_terms(
    scope: &SureScope,
    owner: PackageId,
    dependency: &Dependency,
) -> Option<BTreeSet<Term>> {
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
    (!terms.is_empty()).then(|| terms.into_iter().collect())
}
