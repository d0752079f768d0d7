//! The graph, from `cargo metadata --all-features`.

use std::collections::HashMap;

use cargo_metadata::{self as raw, TargetKind};
use cargo_platform::Platform;
use indexmap::IndexSet;
use serde_json::Value;

use super::model::Feature;
use super::{
    ArtifactTarget, Crate, CrateKind, Dependency, DependencyKind, FeatureId, FeatureValue, Graph,
    Package, PackageId,
};
use crate::project::workspace::document::{Document, TomlNode};
use crate::project::workspace::{Metadata, Workspace};

/// The table under `[package.metadata]` that marks a stub in a vendor folder.
pub const STUB_TABLE: &str = "cargo-safe-stub";
/// Its key that says whether the real crate has a build script.
pub const STUB_BUILD_SCRIPT: &str = "build-script";

struct Importer<'a> {
    metadata: &'a Metadata,
    /// `cargo_metadata` has no field for what `artifact = …` adds. It is null if nothing has that.
    json: Value,
    /// The members' manifests, by the id of the package.
    manifests: HashMap<&'a str, &'a Document>,
    ids: HashMap<&'a str, PackageId>,
    nodes: HashMap<&'a raw::PackageId, &'a raw::Node>,
    tables: IndexSet<&'a Platform>,
}

impl Graph {
    pub fn new(metadata: &Metadata, workspace: &Workspace) -> Graph {
        let packages = &metadata.cargo.packages;
        let nodes = metadata.cargo.resolve.iter().flat_map(|resolve| &resolve.nodes);
        let mut importer = Importer {
            metadata,
            json: match metadata.json.contains("\"artifact\":{") {
                true => metadata.json.parse().unwrap_or_default(),
                false => Value::Null,
            },
            manifests: workspace.members.iter().map(|it| (it.id.as_str(), &it.manifest)).collect(),
            ids: packages
                .iter()
                .zip(0..)
                .map(|(it, id)| (it.id.repr.as_str(), id.into()))
                .collect(),
            nodes: nodes.map(|node| (&node.id, node)).collect(),
            tables: IndexSet::new(),
        };
        Graph {
            packages: packages.iter().map(|package| importer.package(package)).collect(),
            members: workspace.members.iter().map(|it| importer.ids[it.id.as_str()]).collect(),
            tables: importer.tables.into_iter().cloned().collect(),
            is_resolver1: uses_resolver_one(metadata, workspace),
        }
    }
}

/// Metadata does not say: the root manifest does, or else the root package's edition.
fn uses_resolver_one(metadata: &Metadata, workspace: &Workspace) -> bool {
    let manifest = &workspace.root_manifest;
    let stated =
        ["workspace", "package"].iter().find_map(|table| manifest.at(&[table, "resolver"]));
    match stated {
        Some(resolver) => resolver.string().is_ok_and(|resolver| resolver == "1"),
        None => (metadata.cargo.packages.iter())
            .find(|package| package.manifest_path == manifest.path)
            .is_none_or(|root| root.edition < raw::Edition::E2021),
    }
}

impl<'a> Importer<'a> {
    fn package(&mut self, package: &'a raw::Package) -> Package {
        let names: Vec<&str> = package.features.keys().map(String::as_str).collect();
        let find = |name: &str| names.binary_search(&name).ok().map(FeatureId::from);
        let feature = |(name, values): (&String, &Vec<String>)| Feature {
            name: name.clone(),
            enables: values.iter().filter_map(|value| FeatureValue::parse(value, find)).collect(),
        };
        let enabled = self.nodes.get(&package.id).into_iter().flat_map(|node| &node.features);
        Package {
            name: package.name.to_string(),
            version: package.version.clone(),
            id: package.id.repr.clone(),
            source: package.source.as_ref().map(|source| source.repr.clone()),
            manifest: package.manifest_path.clone().into(),
            crates: (package.targets.iter())
                .map(|target| {
                    crate_of(target, self.manifests.get(package.id.repr.as_str()).copied())
                })
                .chain(stubbed_script(package))
                .collect(),
            license: package.license.clone(),
            license_file: package.license_file.as_ref().map(ToString::to_string),
            links: package.links.clone(),
            is_stub: package.metadata[STUB_TABLE].is_object(),
            features: package.features.iter().map(feature).collect(),
            possible_features: enabled.filter_map(|name| find(name)).collect(),
            dependencies: (0..package.dependencies.len())
                .map(|position| self.dependency(package, position))
                .collect(),
        }
    }

    fn dependency(&mut self, owner: &'a raw::Package, position: usize) -> Dependency {
        let declared = &owner.dependencies[position];
        let raw_owner: &Value =
            &self.json["packages"][usize::from(self.ids[owner.id.repr.as_str()])];
        let artifact =
            Some(&raw_owner["dependencies"][position]["artifact"]).filter(|it| it.is_object());
        let package = self.resolved(owner, declared);
        let used = package.map(|id| &self.metadata.cargo.packages[usize::from(id)]);
        let table = declared.target.as_ref().map(|table| self.tables.insert_full(table).0.into());
        let default = declared.uses_default_features.then_some("default");
        let requested = declared.features.iter().map(String::as_str).chain(default);
        let find = |name: &str| used?.features.keys().position(|it| it == name);
        Dependency {
            requested: requested.filter_map(find).map(FeatureId::from).collect(),
            name: declared.rename.as_ref().unwrap_or(&declared.name).clone(),
            extern_name: extern_name(declared, used),
            is_proc_macro: used
                .iter()
                .flat_map(|it| &it.targets)
                .any(|it| kind_of(it) == CrateKind::ProcMacro),
            package,
            source: declared.source.as_ref().map(ToString::to_string),
            kind: match declared.kind {
                raw::DependencyKind::Build => DependencyKind::Build,
                raw::DependencyKind::Development => DependencyKind::Development,
                _ => DependencyKind::Normal,
            },
            table,
            optional: declared.optional,
            default_features: declared.uses_default_features,
            features: declared.features.clone(),
            library: artifact.is_none_or(|artifact| artifact["lib"] == true),
            artifact: artifact.map(|artifact| match artifact["target"].as_str() {
                None => ArtifactTarget::Usual,
                Some("target") => ArtifactTarget::OfBuild,
                Some(name) => ArtifactTarget::ResolvedName(name.to_owned()),
            }),
        }
    }

    /// Metadata lists declarations and resolved edges apart, with no link between them.
    fn resolved(&self, owner: &raw::Package, declared: &raw::Dependency) -> Option<PackageId> {
        let candidate = |edge: &raw::NodeDep| {
            let id = *self.ids.get(edge.pkg.repr.as_str())?;
            let package = &self.metadata.cargo.packages[usize::from(id)];
            let same_table = |info: &raw::DepKindInfo| {
                info.kind == declared.kind && info.target == declared.target
            };
            let fits = *package.name == declared.name
                && edge.dep_kinds.iter().any(same_table)
                // An edge to artifacts alone has no name, and one to the owner ignores a rename.
                && (edge.name.is_empty() || edge.pkg == owner.id || edge.name == extern_name(declared, Some(package)));
            fits.then(|| (declared.req.matches(&package.version), id))
        };
        self.nodes.get(&owner.id)?.deps.iter().filter_map(candidate).max().map(|(_, id)| id)
    }
}

fn extern_name(declared: &raw::Dependency, package: Option<&raw::Package>) -> String {
    let is_library = |target: &&raw::Target| kind_of(target).is_library();
    let library = package.and_then(|package| package.targets.iter().find(is_library));
    let name = declared.rename.as_ref().or(library.map(|library| &library.name));
    name.unwrap_or(&declared.name).replace('-', "_")
}

/// Metadata leaves out `bench` and `harness`.
fn crate_of(target: &raw::Target, manifest: Option<&Document>) -> Crate {
    let kind = kind_of(target);
    let table = manifest.and_then(|manifest| table_of(manifest, kind, &target.name));
    let stated = |key: &str| table?.get(key)?.boolean().ok();
    Crate {
        target_name: target.name.clone(),
        test: target.test,
        doctest: target.doctest,
        bench: stated("bench")
            .unwrap_or(kind.is_library() || matches!(kind, CrateKind::Binary | CrateKind::Bench)),
        harness: stated("harness").unwrap_or(true),
        name: target.name.replace('-', "_"),
        kind,
        root: target.src_path.clone().into(),
        edition: target.edition,
        required_features: target.required_features.clone(),
        crate_types: target.crate_types.iter().map(ToString::to_string).collect(),
    }
}

fn table_of<'a>(manifest: &'a Document, kind: CrateKind, name: &str) -> Option<TomlNode<'a>> {
    let list = match kind {
        CrateKind::Library | CrateKind::ProcMacro => return manifest.at(&["lib"]),
        CrateKind::BuildScript => return None,
        CrateKind::Binary => "bin",
        CrateKind::Test => "test",
        CrateKind::Example => "example",
        CrateKind::Bench => "bench",
    };
    let has_name =
        |table: &TomlNode| table.get("name").and_then(|it| it.string().ok()) == Some(name);
    manifest.at(&[list])?.one_or_many().into_iter().find(has_name)
}

/// Without it, a plan made from a stub would lose the real crate's build-dependencies.
fn stubbed_script(package: &raw::Package) -> Option<Crate> {
    let stub = package.targets.first()?;
    (package.metadata[STUB_TABLE][STUB_BUILD_SCRIPT] == true)
        .then(|| Crate { kind: CrateKind::BuildScript, ..crate_of(stub, None) })
}

fn kind_of(target: &raw::Target) -> CrateKind {
    match target.kind.first() {
        Some(TargetKind::ProcMacro) => CrateKind::ProcMacro,
        Some(TargetKind::Bin) => CrateKind::Binary,
        Some(TargetKind::CustomBuild) => CrateKind::BuildScript,
        Some(TargetKind::Test) => CrateKind::Test,
        Some(TargetKind::Example) => CrateKind::Example,
        Some(TargetKind::Bench) => CrateKind::Bench,
        _ => CrateKind::Library,
    }
}
