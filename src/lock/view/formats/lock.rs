//! The text of Cargo.lock with fewer packages. It is an edit, so what stays is Cargo's own.

use std::collections::BTreeSet;

use anyhow::{Context as _, Result};
use toml_edit::{Item, Table};

use crate::project::workspace::{LockFile, LockedId, edit_manifest};

/// No edge is left to a package that is not `kept`.
pub fn render(file: &LockFile, kept: &BTreeSet<LockedId>) -> Result<String> {
    let is_kept = |edge: &str| file.resolve_edge(edge).is_some_and(|id| kept.contains(&id));
    let prune_edges = |package: &mut Table| {
        if let Some(edges) = package.get_mut("dependencies").and_then(Item::as_array_mut) {
            edges.retain(|edge| edge.as_str().is_some_and(is_kept));
            // Cargo leaves the key out rather than write an empty list.
            if edges.is_empty() {
                package.remove("dependencies");
            }
        }
    };
    edit_manifest(file.text(), |lock| {
        let mut stays = file.packages.keys().map(|id| kept.contains(&id));
        if let Some(root) = lock.get_mut("root").and_then(Item::as_table_mut) {
            prune_edges(root);
            lock.retain(|key, _| key != "root" || stays.next() == Some(true));
        }
        if let Some(list) = lock.get_mut("package") {
            let list =
                list.as_array_of_tables_mut().context("Cargo.lock has no `[[package]]` tables")?;
            // In formats 1 and 2, the file's opening comment belongs to the first package.
            let opening = list.get(0).map(|first| first.decor().clone());
            list.retain(|_| stays.next() == Some(true));
            list.iter_mut().zip(opening).for_each(|(first, it)| *first.decor_mut() = it);
            list.iter_mut().for_each(prune_edges);
        }
        if let Some(checksums) = lock.get_mut("metadata").and_then(Item::as_table_mut) {
            checksums.retain(|key, _| key.strip_prefix("checksum ").is_none_or(is_kept));
        }
        Ok(())
    })
}
