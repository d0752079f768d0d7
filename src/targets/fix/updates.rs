//! Which locked crates an update might help, and what an update did.

use cargo_metadata::semver::Version;
use itertools::Itertools as _;

use crate::project::graph::{Graph, Package, PackageId};
use crate::project::scope::SureScope;
use crate::project::workspace::Metadata;
use crate::targets::check::{Clues, MemberFinding};

/// The failing crate, those that lack what it uses, and those above it, nearest first. A git
/// dependency has no releases, and so no compatible one.
pub fn packages_to_update(scope: &SureScope, finding: &MemberFinding) -> Vec<PackageId> {
    let (packages, clues) = (&scope.graph.packages, Clues::of(&finding.cause));
    let dependencies = packages[finding.culprit()].dependencies.iter();
    let named =
        dependencies.filter(|it| clues.name_crate(&it.extern_name)).filter_map(|it| it.package);
    let shown = packages.keys().filter(|&it| clues.point_into(&packages[it]));
    let above = finding.route.path.hops_from_end().map(|hop| hop.package);
    let all = [finding.culprit()].into_iter().chain(shown).chain(named).chain(above);
    all.filter(|&it| packages[it].is_published()).unique().collect()
}

/// The published crate by which the way to the culprit leaves the workspace, and the first version
/// that is not compatible with it.
pub fn next_series(scope: &SureScope, finding: &MemberFinding) -> Option<(PackageId, String)> {
    let hop = finding.route.path.hops_from_end().find(|hop| scope.is_member(hop.package))?;
    let package: PackageId = scope.graph.dependency(hop).package?;
    let next: String = match scope.graph.packages[package].version {
        Version { major: 0, minor: 0, patch, .. } => format!("0.0.{}", patch.saturating_add(1)),
        Version { major: 0, minor, .. } => format!("0.{}", minor.saturating_add(1)),
        Version { major, .. } => major.saturating_add(1).to_string(),
    };
    scope.graph.packages[package].is_published().then_some((package, next))
}

/// The shortest name that `lock` has only once: without the version, with it, or with the source too.
pub fn spec(graph: &Graph, package: PackageId, lock: &str) -> String {
    let Package { name, version, id, .. } = &graph.packages[package];
    let namesakes: Vec<&str> = lock.split(&format!("name = \"{name}\"")).skip(1).collect();
    let is_same = |rest: &&&str| rest.trim_start().starts_with(&format!("version = \"{version}\""));
    match (namesakes.len(), namesakes.iter().filter(is_same).count()) {
        (0 | 1, _) => name.clone(),
        (_, 0 | 1) => format!("{name}@{version}"),
        _ => id.clone(),
    }
}

/// The release that took a package's place in the graph `after`, if it is another.
pub fn new_version<'a>(
    before: &Graph,
    package: PackageId,
    after: &'a Graph,
) -> Option<&'a Version> {
    let old = &before.packages[package];
    let namesakes = after.packages.iter().filter(|new| new.name == old.name);
    let is_new = |version: &&Version| {
        before.packages.iter().all(|it| it.name != old.name || it.version != **version)
    };
    namesakes.map(|new| &new.version).filter(is_new).min_by_key(|it| *it < &old.version)
}

/// Whether a package that is new since `before` needs a newer Rust than the one in use. Cargo
/// would then refuse every build that has it.
pub fn needs_newer_rust(before: &SureScope, after: &Metadata) -> bool {
    let is_new = |id: &str| before.graph.packages.iter().all(|old| old.id != id);
    // Cargo takes a nightly or a beta for the release that it leads to.
    let release = before.toolchain.version.split([' ', '-']).nth(1);
    let Some(Ok(in_use)) = release.map(Version::parse) else { return false };
    after.cargo.packages.iter().any(|package| {
        package.rust_version.as_ref().is_some_and(|needed| *needed > in_use)
            && package.source.is_some()
            && is_new(&package.id.repr)
    })
}
