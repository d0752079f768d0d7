//! The package that has a chain's type, and the dependencies that its reader shares with it.

use std::collections::BTreeSet;
use std::path::Path;

use cargo_metadata::{Dependency, DependencyKind, Metadata, Package, Target, TargetKind};

pub struct TypePackage<'a> {
    pub workspace: &'a Metadata,
    pub package: &'a Package,
}

/// The library that another crate can depend on.
fn library(package: &Package) -> Option<&Target> {
    let is_linkable = |kind: &TargetKind| matches!(kind, TargetKind::Lib | TargetKind::RLib);
    package.targets.iter().find(|target| target.kind.iter().any(is_linkable))
}

/// What Rust code calls the package's library.
fn crate_name(package: &Package) -> String {
    library(package).map_or(package.name.as_str(), |library| &library.name).replace('-', "_")
}

/// The first name of each path in a type: `app` and `std` in `app::Page<std::path::PathBuf>`.
fn crates_named(type_path: &str) -> impl Iterator<Item = &str> {
    let paths = type_path.split(|c: char| !(c.is_alphanumeric() || c == '_' || c == ':'));
    paths.filter_map(|path| Some(path.trim_start_matches("::").split_once("::")?.0))
}

impl<'a> TypePackage<'a> {
    /// The package of `manifest`, unless the type names only the library of another member.
    pub fn find(workspace: &'a Metadata, manifest: &Path, type_path: &str) -> Option<Self> {
        let members = workspace.workspace_packages();
        let manifest = manifest.canonicalize().ok();
        let own = (members.iter())
            .find(|member| member.manifest_path.as_std_path().canonicalize().ok() == manifest);
        let is_named =
            |member: &&&Package| crates_named(type_path).any(|name| name == crate_name(member));
        let named = own.into_iter().chain(&members).find(is_named);
        named.or(own).map(|&package| TypePackage { workspace, package })
    }

    pub fn library(&self) -> Option<&'a Target> {
        library(self.package)
    }

    pub fn crate_name(&self) -> String {
        crate_name(self.package)
    }

    pub fn is_named_in(&self, type_path: &str) -> bool {
        crates_named(type_path).any(|name| name == self.crate_name())
    }

    pub fn folder(&self) -> &'a Path {
        self.package.manifest_path.as_std_path().parent().unwrap_or(Path::new(""))
    }

    /// The dependency on the package `name` that a build with these features has: the package's own,
    /// or else that of a member which it depends on.
    pub fn dependency(&self, name: &str, features: &[&str]) -> Option<&'a Dependency> {
        let members = self.workspace.workspace_packages();
        let mut pending = vec![(self.package, [&["default"], features].concat())];
        let mut visited: BTreeSet<&str> = BTreeSet::new();
        while let Some((package, features)) = pending.pop() {
            let dependencies = active_dependencies(package, features);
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

    /// Whether Cargo gives a library of the workspace a file name without a hash, so that two builds
    /// in one folder would replace each other's.
    pub fn has_unhashed_libraries(&self) -> bool {
        let members = self.workspace.workspace_packages();
        let mut kinds = members.iter().flat_map(|it| &it.targets).flat_map(|target| &target.kind);
        kinds.any(|kind| matches!(kind, TargetKind::CDyLib | TargetKind::DyLib))
    }
}

/// The normal dependencies of `package` that are on, given the features that are asked of it.
fn active_dependencies<'a: 'f, 'f>(
    package: &'a Package,
    mut pending: Vec<&'f str>,
) -> Vec<&'a Dependency> {
    let mut on: BTreeSet<&str> = BTreeSet::new();
    while let Some(value) = pending.pop() {
        let name = value.split_once('/').map_or(value, |(dependency, _)| dependency);
        if on.insert(name) {
            pending.extend(package.features.get(name).into_iter().flatten().map(String::as_str));
        }
    }
    let is_active = |dependency: &&Dependency| {
        let key = dependency.rename.as_deref().unwrap_or(&dependency.name);
        let is_on = on.contains(key) || on.contains(format!("dep:{key}").as_str());
        dependency.kind == DependencyKind::Normal && (is_on || !dependency.optional)
    };
    package.dependencies.iter().filter(is_active).collect()
}
