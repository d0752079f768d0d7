//! How a package gets into a member's build, in words and places.

use cargo_platform::Platform;

use super::MemberBuilds;
use crate::graph::{Build, Dependency, DependencyKind, Graph, UnitId};
use crate::platform::TargetSet;
use crate::report::text::short_list;
use crate::report::{Finding, Location};
use crate::workspace::document::{Document, TomlNode};

const MAX_OTHER_PATHS: usize = 2;

/// Gives `finding` its package, dependency and path, the member's line that starts the path,
/// and a note for each optional dependency on it. `target` is the one of `targets` to show.
pub fn attach(
    case: &MemberBuilds,
    build: &Build,
    unit: UnitId,
    (target, targets): (usize, &TargetSet),
    mut finding: Finding,
) -> Finding {
    let steps = build.path(unit, target);
    let units = steps.iter().map(|step| step.from).chain([unit]);
    finding.path = units.map(|unit| build.package(unit).name.clone()).collect();
    finding.package = Some(case.name().to_owned());
    finding.dependency = Some(build.package(unit).name.clone());
    let Some(&first) = steps.first() else { return finding };
    let manifest = &case.scope.member(case.member).manifest;
    finding.location = Some(declared_in(manifest, build.dependency(first), build.request.graph));
    if steps.len() > 1 || build.dependency(first).kind != DependencyKind::Normal {
        finding.notes.push(format!("path: {}", build.describe_path(&steps, unit)));
    }
    finding.notes.extend(steps.iter().filter_map(|&step| build.describe_enabling(step, target)));
    let mut others = (targets & &build.units[unit].compiled) - &build.targets_along(&steps, unit);
    for _ in 0..MAX_OTHER_PATHS {
        let Some(&other) = case.scope.universe.ranked(&others).first() else { break };
        let path = build.path(unit, other);
        others -= &build.targets_along(&path, unit);
        // Another line of the member's is another thing to change.
        if path.first().is_some_and(|step| step.dependency != first.dependency) {
            let name = case.scope.universe.variant(other).name();
            finding.notes.push(format!("path for {name}: {}", build.describe_path(&path, unit)));
        }
    }
    let set: Vec<String> =
        case.scope.universe.optional_cfgs_of(target).map(|cfg| format!("`{cfg}`")).collect();
    if !set.is_empty() {
        finding
            .notes
            .push(format!("this is a build with {}, which `cfgs` allows", short_list(&set, 6)));
    }
    finding
}

/// The line of a manifest that declares `dependency`.
pub fn declared_in(manifest: &Document, dependency: &Dependency, graph: &Graph) -> Location {
    let found = entry_of(manifest, dependency, graph);
    found.map_or_else(|| Location::whole_file(&manifest.path), |node| node.key_location())
}

pub fn entry_of<'a>(
    manifest: &'a Document,
    dependency: &Dependency,
    graph: &Graph,
) -> Option<TomlNode<'a>> {
    let spellings: &[&str] = match dependency.kind {
        DependencyKind::Normal => &["dependencies"],
        DependencyKind::Build => &["build-dependencies", "build_dependencies"],
        DependencyKind::Development => &["dev-dependencies", "dev_dependencies"],
    };
    let owners = match dependency.table {
        Some(table) => tables_for(manifest, &graph.tables[table]),
        None => vec![manifest.root()],
    };
    let lists = owners.iter().flat_map(|owner| spellings.iter().filter_map(|key| owner.get(key)));
    lists.into_iter().find_map(|list| list.get(&dependency.name))
}

/// The `[target.X]` tables whose key is some spelling of `condition`.
fn tables_for<'a>(manifest: &'a Document, condition: &Platform) -> Vec<TomlNode<'a>> {
    let tables = manifest.at(&["target"]).and_then(|node| node.entries().ok()).unwrap_or_default();
    let spells =
        |table: &TomlNode| table.key().parse::<Platform>().is_ok_and(|key| key == *condition);
    tables.into_iter().filter(spells).collect()
}
