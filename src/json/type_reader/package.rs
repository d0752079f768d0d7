//! The package that has a chain's type, and the dependencies that its reader shares with it.

use std::collections::BTreeSet;
use std::path::Path;

use cargo_metadata::{Dependency, DependencyKind, Metadata, Package, Target, TargetKind};
use rustc_hash::FxHashSet;

use super::paths::paths_in;
use crate::util::reachable::reachable;

const NUMBER_FEATURES: [&str; 2] = ["arbitrary_precision", "float_roundtrip"];

#[derive(Clone, Copy)]
pub struct TypePackage<'a> {
    pub workspace: &'a Metadata,
    pub package: &'a Package,
}

/// The library, if it is no proc-macro, and then the programs.
pub fn crates(package: &Package) -> impl Iterator<Item = &Target> {
    let is_library = |kind: &TargetKind| {
        use TargetKind::{CDyLib, DyLib, Lib, RLib, StaticLib};
        matches!(kind, Lib | RLib | DyLib | CDyLib | StaticLib)
    };
    let library = package.targets.iter().filter(move |target| target.kind.iter().any(is_library));
    library.chain(package.targets.iter().filter(|target| target.is_bin()))
}

/// What Rust code calls it.
pub fn crate_name(target: &Target) -> String {
    target.name.replace('-', "_")
}

impl<'a> TypePackage<'a> {
    /// The package of `manifest`, unless `code` names only a crate of another member.
    pub fn find(workspace: &'a Metadata, manifest: &Path, code: &str) -> Option<Self> {
        let (members, paths) = (workspace.workspace_packages(), paths_in(code));
        let manifest = manifest.canonicalize().ok();
        let own = (members.iter())
            .find(|member| member.manifest_path.as_std_path().canonicalize().ok() == manifest);
        let is_named = |member: &&&Package| {
            crates(member).any(|it| paths.iter().any(|path| path.crate_name == crate_name(it)))
        };
        let named = own.into_iter().chain(&members).find(is_named);
        named.or(own).map(|&package| TypePackage { workspace, package })
    }

    pub fn folder(&self) -> &'a Path {
        self.package.manifest_path.as_std_path().parent().unwrap_or(Path::new(""))
    }

    /// The dependency on the package `name` that a build with these features has: the package's own,
    /// or else that of a member which it depends on.
    pub fn dependency(&self, name: &str, features: &[&str]) -> Option<&'a Dependency> {
        let members = self.workspace.workspace_packages();
        let mut pending = vec![(self.package, features.to_vec())];
        let mut visited: BTreeSet<&str> = BTreeSet::new();
        while let Some((package, features)) = pending.pop() {
            let (_, dependencies) = active_dependencies(package, features);
            if let Some(found) = dependencies.iter().find(|dependency| dependency.name == name) {
                return Some(found);
            }
            for dependency in dependencies.into_iter().filter(|it| it.path.is_some()) {
                let member = members.iter().find(|member| member.name == dependency.name);
                if let Some(member) = member.filter(|_| visited.insert(&dependency.name)) {
                    let mut features =
                        Vec::from_iter(dependency.features.iter().map(String::as_str));
                    features.extend(dependency.uses_default_features.then_some("default"));
                    pending.push((member, features));
                }
            }
        }
        None
    }

    /// The features that change how serde_json reads numbers, that another member turns on, and that are not
    /// among those `in_force`. Each comes with that member.
    pub fn foreign_number_features(&self, in_force: &[String]) -> Vec<(&'static str, &'a str)> {
        let members: Vec<&Package> = self.workspace.workspace_packages();
        let asker = |feature: &'static str| {
            let asks = |member: &&&Package| {
                let (on, dependencies) = active_dependencies(member, vec!["default"]);
                let mut entries = dependencies.into_iter().filter(|it| it.name == "serde_json");
                entries.any(|entry| entry.features.iter().any(|it| it == feature))
                    || on.iter().any(|it| it.replace('?', "") == format!("serde_json/{feature}"))
            };
            Some((feature, members.iter().find(asks)?.name.as_str()))
        };
        let off = NUMBER_FEATURES.into_iter().filter(|it| !in_force.iter().any(|on| on == it));
        off.filter_map(asker).collect()
    }
}

/// The features and the normal dependencies of `package` that are on, given the features that are asked of it.
fn active_dependencies<'a: 'f, 'f>(
    package: &'a Package,
    features: Vec<&'f str>,
) -> (FxHashSet<&'f str>, Vec<&'a Dependency>) {
    // `dependency/feature` turns on its dependency too.
    let on: FxHashSet<&str> = reachable(features, |value: &'f str| {
        let implied = package.features.get(value).into_iter().flatten().map(String::as_str);
        implied.chain(value.split_once('/').map(|(dependency, _)| dependency))
    });
    let is_active = |dependency: &&Dependency| {
        let key = dependency.rename.as_deref().unwrap_or(&dependency.name);
        let is_on = on.contains(key) || on.contains(format!("dep:{key}").as_str());
        dependency.kind == DependencyKind::Normal && (is_on || !dependency.optional)
    };
    let dependencies: Vec<&Dependency> = package.dependencies.iter().filter(is_active).collect();
    (on, dependencies)
}
