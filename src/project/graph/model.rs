//! Packages, their features and their declared dependencies.

use std::path::{Path, PathBuf};

use cargo_metadata::Edition;
use cargo_metadata::semver::Version;
use cargo_platform::Platform;
use typed_index_collections::TiVec;

use crate::project::workspace::MemberId;
use crate::util::index::index_type;

index_type! {
    /// A position in [`Graph::packages`].
    pub PackageId
}
index_type! {
    /// A position in [`Graph::tables`].
    pub TableId
}
index_type! {
    /// A position in one package's [`Package::features`].
    pub FeatureId
}
index_type! {
    /// A position in one package's [`Package::dependencies`].
    pub DependencyId
}

index_type! {
    /// A position in one package's [`Package::crates`].
    pub CrateIndex
}

#[derive(Clone, Debug, Default)]
pub struct Graph {
    pub packages: TiVec<PackageId, Package>,
    /// The package of each member.
    pub members: TiVec<MemberId, PackageId>,
    /// The distinct conditions of `[target]` tables.
    pub tables: TiVec<TableId, Platform>,
    /// Resolver 1: features unify across inactive tables, hosts and dev-dependencies.
    pub is_resolver1: bool,
}

#[derive(Clone, Debug)]
pub struct Package {
    pub name: String,
    pub version: Version,
    /// Cargo's id, which is unique.
    pub id: String,
    /// As in the lock; `None` for a path.
    pub source: Option<String>,
    pub manifest: PathBuf,
    /// The keys of these names in its manifest, as written.
    pub license: Option<String>,
    pub license_file: Option<String>,
    /// Its Cargo targets.
    pub crates: TiVec<CrateIndex, Crate>,
    /// The native library that it links. Cargo's config may replace its build script by this name.
    pub links: Option<String>,
    /// Whether it only stands in for a crate that `vendor` has left out.
    pub is_stub: bool,
    /// Sorted by name, the implicit ones of optional dependencies included.
    pub features: TiVec<FeatureId, Feature>,
    /// The features that anything in the lock can turn on.
    pub possible_features: Vec<FeatureId>,
    pub dependencies: TiVec<DependencyId, Dependency>,
}

#[derive(Clone, Debug)]
pub struct Crate {
    /// As rustc knows it, with underscores.
    pub name: String,
    /// As the manifest and `--bin` spell it.
    pub target_name: String,
    pub kind: CrateKind,
    pub root: PathBuf,
    pub edition: Edition,
    pub required_features: Vec<String>,
    /// As in the manifest: `lib`, `cdylib` and so on.
    pub crate_types: Vec<String>,
    /// The keys of these names in its manifest. The last two are read for members only.
    pub test: bool,
    pub doctest: bool,
    pub bench: bool,
    pub harness: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CrateKind {
    Library,
    ProcMacro,
    Binary,
    BuildScript,
    Test,
    Example,
    Bench,
}

impl CrateKind {
    pub fn is_library(self) -> bool {
        matches!(self, CrateKind::Library | CrateKind::ProcMacro)
    }

    /// Whether it always has the dev-dependencies.
    pub fn is_development(self) -> bool {
        matches!(self, CrateKind::Test | CrateKind::Example | CrateKind::Bench)
    }
}

#[derive(Clone, Debug)]
pub struct Feature {
    pub name: String,
    pub enables: Vec<FeatureValue>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FeatureValue {
    Feature(FeatureId),
    /// `dep:name`
    Dependency(String),
    /// `name/feature`, or with `weak`, `name?/feature`
    DependencyFeature {
        dependency: String,
        feature: String,
        weak: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DependencyKind {
    Normal,
    Build,
    Development,
}

/// One declaration. A package may have several of one name.
#[derive(Clone, Debug)]
pub struct Dependency {
    /// The key in the manifest, which features refer to.
    pub name: String,
    /// The name that the package's code knows it by.
    pub extern_name: String,
    /// `None` where no feature can bring it in, or it has nothing to compile.
    pub package: Option<PackageId>,
    /// The source that it asks, which a `[patch]` may answer for. `None` for a path.
    pub source: Option<String>,
    pub kind: DependencyKind,
    /// Whether its library is a proc-macro.
    pub is_proc_macro: bool,
    pub table: Option<TableId>,
    pub optional: bool,
    pub default_features: bool,
    pub features: Vec<String>,
    /// What those two turn on in `package`.
    pub requested: Vec<FeatureId>,
    /// False for an artifact dependency without `lib = true`.
    pub library: bool,
    pub artifact: Option<ArtifactTarget>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ArtifactTarget {
    /// No `target`: built like any dependency of its kind.
    Usual,
    /// `target = "target"`
    OfBuild,
    ResolvedName(String),
}

impl Dependency {
    pub fn is_from_crates_io(&self) -> bool {
        self.source.as_deref() == Some("registry+https://github.com/rust-lang/crates.io-index")
    }
}

impl Package {
    pub fn crate_of(&self, kind: CrateKind) -> Option<&Crate> {
        self.crates.iter().find(|one| one.kind == kind)
    }

    pub fn library(&self) -> Option<&Crate> {
        self.crates.iter().find(|one| one.kind.is_library())
    }

    /// Whether its binaries and tests can use its library, which they cannot if it is for C alone.
    pub fn has_linkable_library(&self) -> bool {
        let is_for_rust = |it: &String| !matches!(it.as_str(), "cdylib" | "staticlib");
        self.library().is_some_and(|library| library.crate_types.iter().any(is_for_rust))
    }

    pub fn has_development_crates(&self) -> bool {
        self.crates.iter().any(|one| one.kind.is_development())
    }

    pub fn is_proc_macro(&self) -> bool {
        self.crate_of(CrateKind::ProcMacro).is_some()
    }

    pub fn folder(&self) -> &Path {
        self.manifest.parent().unwrap_or(&self.manifest)
    }

    pub fn contains(&self, file: &Path) -> bool {
        file.starts_with(self.folder())
    }

    /// Whether it comes from a registry.
    pub fn is_published(&self) -> bool {
        self.source.as_ref().is_some_and(|source| !source.starts_with("git+"))
    }

    pub fn feature(&self, name: &str) -> Option<FeatureId> {
        self.features.binary_search_by(|feature| feature.name.as_str().cmp(name)).ok()
    }

    /// The declarations with this key, and their positions.
    pub fn declarations<'a>(
        &'a self,
        name: &'a str,
    ) -> impl Iterator<Item = (DependencyId, &'a Dependency)> {
        self.dependencies.iter_enumerated().filter(move |(_, one)| one.name == name)
    }

    /// `name v1.2.3`
    pub fn label(&self) -> String {
        format!("{} v{}", self.name, self.version)
    }
}

impl FeatureValue {
    /// `None` for a feature that `find` does not know.
    pub fn parse(text: &str, find: impl Fn(&str) -> Option<FeatureId>) -> Option<FeatureValue> {
        if let Some((dependency, feature)) = text.split_once('/') {
            return Some(FeatureValue::DependencyFeature {
                dependency: dependency.trim_end_matches('?').to_owned(),
                feature: feature.to_owned(),
                weak: dependency.ends_with('?'),
            });
        }
        match text.strip_prefix("dep:") {
            Some(name) => Some(FeatureValue::Dependency(name.to_owned())),
            None => find(text).map(FeatureValue::Feature),
        }
    }
}
