//! Which crate a chain's reader is made of, and what that crate calls the chain's type and loader.

use std::collections::BTreeSet;

use cargo_metadata::Target;

use super::definitions::CrateSource;
use super::package::{TypePackage, crate_name, crates};
use super::paths::{RustPath, paths_in};
use super::shadow::Named;
use crate::json::chain_set::RustType;

/// A package with the source of each of its crates, the library first.
pub struct PackageSource<'a> {
    pub package: TypePackage<'a>,
    pub crates: Vec<(&'a Target, CrateSource)>,
}

/// The chains with the same one share a reader.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ReaderKey {
    /// A position in [`PackageSource::crates`].
    pub root: usize,
    /// With `default`, if that is on.
    pub features: BTreeSet<String>,
}

impl<'a> PackageSource<'a> {
    pub fn read(package: TypePackage<'a>) -> PackageSource<'a> {
        let read = |target: &'a Target| (target, CrateSource::read(target.src_path.as_ref()));
        PackageSource { package, crates: crates(package.package).map(read).collect() }
    }

    /// A loader can name its type, so its crate is the one.
    pub fn key(&self, rust_type: &RustType) -> ReaderKey {
        let paths: Vec<RustPath> = paths_in(rust_type.entry());
        let root: usize = paths.iter().find_map(|path| self.crate_of(path)).unwrap_or(0);
        let has_default: bool = self.package.package.features.contains_key("default");
        let mut features: BTreeSet<String> =
            rust_type.features.iter().map(|it| it.0.clone()).collect();
        features.extend((rust_type.default_features && has_default).then(|| "default".to_owned()));
        features.extend(
            self.crates.get(root).into_iter().flat_map(|it| it.0.required_features.clone()),
        );
        ReaderKey { root, features }
    }

    /// A library and a program often have one name. Then it is the one in which the path leads further.
    fn crate_of(&self, path: &RustPath) -> Option<usize> {
        let reach = |&position: &usize| {
            let source: &CrateSource = &self.crates[position].1;
            let (module, rest) = path.segments.split_at(source.depth(&path.segments));
            let mut inside = source.definitions.iter().filter(|it| it.module == module);
            (module.len(), inside.any(|it| rest.first() == Some(&it.name)))
        };
        let named =
            (0..self.crates.len()).filter(|&it| crate_name(self.crates[it].0) == path.crate_name);
        named.rev().max_by_key(reach)
    }

    /// `code` as the crate `root` writes it, in the deepest module that one of its paths leads through.
    pub fn name_in(&self, root: usize, code: &str) -> Named {
        let mut named = Named { code: code.to_owned(), module: Vec::new() };
        for path in paths_in(code).into_iter().rev().filter(|it| self.crate_of(it) == Some(root)) {
            named.code.replace_range(path.start, "crate");
            let depth: usize = self.crates[root].1.depth(&path.segments);
            if depth >= named.module.len() {
                named.module = path.segments[..depth].to_vec();
            }
        }
        named
    }

    /// The full path of each type and function of this name.
    pub fn namesakes(&self, name: &str) -> Vec<String> {
        let in_crate = |(target, source): &(&Target, CrateSource)| {
            let found = source.definitions.iter().filter(|it| it.name == name);
            let path =
                |module: &[String]| [&[crate_name(target)], module, &[name.to_owned()]].concat();
            Vec::from_iter(found.map(|it| path(&it.module).join("::")))
        };
        Vec::from_iter(BTreeSet::from_iter(self.crates.iter().flat_map(in_crate)))
    }
}
