//! `paths` in Cargo's config, which puts a folder in a package's place and leaves the lock alone.

use typed_index_collections::TiVec;

use super::{LockFile, LockedId};
use crate::project::graph::PackageId;
use crate::project::scope::MaybeScope;

/// Lets each override stand for the locked packages of its name, whatever their versions, and
/// returns those.
pub fn place_in_lock(
    scope: &MaybeScope,
    lock: &LockFile,
    in_graph: &mut TiVec<LockedId, Option<PackageId>>,
) -> Vec<LockedId> {
    let mut overridden: Vec<LockedId> = Vec::new();
    if !scope.config.has_path_overrides {
        return overridden;
    }
    let packages = &scope.graph.packages;
    for (id, locked) in lock.packages.iter_enumerated().filter(|(_, it)| it.source.is_some()) {
        let is_folder = |package: &PackageId| packages[*package].source.is_none();
        let folder = packages.keys().filter(is_folder).find(|&at| packages[at].name == locked.name);
        if folder.is_some() && in_graph[id].as_ref().is_none_or(is_folder) {
            in_graph[id] = folder;
            overridden.push(id);
        }
    }
    overridden
}
