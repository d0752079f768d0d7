//! Where a manifest declares a dependency.

use cargo_platform::Platform;

use crate::project::graph::{Dependency, DependencyKind, Graph};
use crate::project::workspace::document::{Document, TomlNode};
use crate::report::Location;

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
