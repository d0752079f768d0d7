//! The part of a graph from which certain packages can be reached.

use std::collections::HashMap;
use std::path::Path;

use typed_index_collections::{TiVec, ti_vec};

use super::{Graph, Package, PackageId};
use crate::util::bit_set::{BitSet, SetIndex};
use crate::util::reachable::reachable;

impl SetIndex for PackageId {
    type Words = [u64; 2];
}

/// Some packages, with all that can depend on them at any depth and with any features.
///
/// Only its dependents decide whether a package is compiled, and with which features. So a build
/// that is resolved within such a set agrees with the whole build on every package that it has.
pub type PackageSet = BitSet<PackageId>;

impl PackageSet {
    pub fn leading_to(graph: &Graph, ends: impl IntoIterator<Item = PackageId>) -> PackageSet {
        let mut users: TiVec<PackageId, Vec<PackageId>> = ti_vec![Vec::new(); graph.packages.len()];
        for (user, package) in graph.packages.iter_enumerated() {
            let used = package.dependencies.iter().filter_map(|dependency| dependency.package);
            used.for_each(|used| users[used].push(user));
        }
        reachable(ends, |package: PackageId| users[package].iter().copied()).into_iter().collect()
    }

    /// What a build must resolve to be right about `ends`.
    pub fn deciding(graph: &Graph, ends: impl IntoIterator<Item = PackageId>) -> PackageSet {
        let required = graph.packages.iter().flat_map(required_by_crates);
        PackageSet::leading_to(graph, ends.into_iter().chain(required))
    }
}

/// `required-features = ["dependency/feature"]` lets a dependency decide which crates are compiled.
fn required_by_crates(package: &Package) -> impl Iterator<Item = PackageId> {
    let required = package.crates.iter().flat_map(|one| &one.required_features);
    let names = required.filter_map(|feature| Some(feature.split_once('/')?.0));
    names.flat_map(|name| package.declarations(name)).filter_map(|(_, it)| it.package)
}

impl Graph {
    /// The packages in whose folders any of these files lie.
    pub fn owners_of<'a>(&self, files: impl IntoIterator<Item = &'a Path>) -> Vec<PackageId> {
        let packages = self.packages.iter_enumerated();
        let by_folder: HashMap<&Path, PackageId> =
            packages.map(|(id, package)| (package.folder(), id)).collect();
        let folders = files.into_iter().flat_map(Path::ancestors);
        folders.filter_map(|folder| by_folder.get(folder).copied()).collect()
    }
}
