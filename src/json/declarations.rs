//! Where chains are declared, and which of them a run takes.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use itertools::Itertools as _;

use super::chain_set::{Chain, ChainId, ChainSet, ChainsTable, RustType};
use super::files::normalize_path;
use crate::project::workspace::document::Document;
use crate::project::workspace::{PackageSelection, Workspace, read_lints};
use crate::report::{InputError, Lints, Location, Shell};

/// Says whether the chains of a package are audited. The workspace's own have none.
pub type PackageFilter = Box<dyn Fn(Option<&str>) -> bool>;

#[derive(Default, clap::Args)]
pub struct NamedTypes {
    /// Check this Rust type, which needs no chain and may be private; may be repeated
    #[arg(long = "type", value_name = "PATH", conflicts_with_all = ["chain", "chains"])]
    paths: Vec<String>,
    /// Turn on these features of the package that has the --type
    #[arg(long, short = 'F', value_name = "FEATURES", value_delimiter = ',', requires = "paths")]
    features: Vec<String>,
}

impl NamedTypes {
    /// For each type, the chains that are declared with it, or else a new one.
    fn chains(&self, chain_set: &mut ChainSet, place: &Location) -> Result<Vec<ChainId>> {
        let mut chosen: Vec<ChainId> = Vec::new();
        for rust_type in self.paths.iter().unique().map(|path| RustType::new(path, place.clone())) {
            rust_type.malformed_paths().into_iter().try_for_each(Err)?;
            let mut own: Vec<ChainId> = chain_set.in_packages(|_| true);
            own.retain(|&id| {
                chain_set.chains[id].rust_type.as_ref().is_some_and(|it| it.path == rust_type.path)
            });
            if own.is_empty() {
                own.push(chain_set.push(Chain::of_type(&rust_type.path.clone(), rust_type)));
            }
            chosen.append(&mut own);
        }
        for &id in &chosen {
            if let Some(rust_type) = &mut chain_set.chains[id].rust_type {
                rust_type
                    .features
                    .extend(self.features.iter().map(|name| (name.clone(), place.clone())));
            }
        }
        Ok(chosen)
    }
}

pub struct DeclaredChains {
    pub(super) chain_set: ChainSet,
    /// The chains of the selected packages; at least one.
    selected: Vec<ChainId>,
    pub(super) is_selected: PackageFilter,
    pub root: PathBuf,
    pub lints: Lints,
    /// The file of `--chains`, or the root manifest and then those of the members.
    pub(super) files: Vec<PathBuf>,
}

impl DeclaredChains {
    /// If any `types` are named, only their chains are selected.
    pub fn in_workspace(
        workspace: Workspace,
        selection: &PackageSelection,
        types: &NamedTypes,
    ) -> Result<Self> {
        let members = selection.members(&workspace)?;
        let tables = manifests(&workspace).flat_map(ChainsTable::in_manifest);
        let mut chain_set = ChainSet::read(&Vec::from_iter(tables))?;
        let chosen: BTreeMap<String, bool> = (workspace.members.iter_enumerated())
            .map(|(id, member)| (member.name.clone(), members.contains(&id)))
            .collect();
        // `-p` leaves out the chains of `[workspace.metadata]`, and those of a former member.
        let takes_others: bool = selection.packages.is_empty() || selection.workspace;
        let mut is_selected: PackageFilter = Box::new(move |package| {
            package.and_then(|name| chosen.get(name).copied()).unwrap_or(takes_others)
        });
        let mut selected = chain_set.in_packages(&is_selected);
        if !types.paths.is_empty() {
            let only = members.iter().exactly_one().ok().map(|&id| &workspace.members[id].manifest);
            let place = Location::whole_file(&only.unwrap_or(&workspace.root_manifest).path);
            selected = types.chains(&mut chain_set, &place)?;
            is_selected = Box::new(|_| false);
        }
        if selected.is_empty() {
            let scope =
                if chain_set.is_empty() { "the workspace" } else { "the selected packages" };
            bail!(
                "there is no version chain in {scope}\n\
                 describe a JSON format in Cargo.toml under `[package.metadata.safe.chains.NAME]`, \
                 or pass `--chains FILE`. For a Rust type, `audit-json --type PATH --since REV` is enough"
            );
        }
        let files = manifests(&workspace).map(|manifest| manifest.path.clone()).collect();
        Ok(DeclaredChains {
            chain_set,
            selected,
            is_selected,
            root: workspace.root,
            lints: workspace.lints,
            files,
        })
    }

    pub fn in_file(file: &Path) -> Result<Self> {
        let file: &Path = &normalize_path(&std::path::absolute(file)?);
        let document = Document::read(file)?;
        document.root().allow_keys(&["chains", "lints"])?;
        let chain_set = ChainSet::read(ChainsTable::in_chain_file(&document).as_slice())?;
        if chain_set.is_empty() {
            let error =
                InputError::new("the file declares no version chain", Location::whole_file(file));
            return Err(error.help("describe a JSON format under `[chains.NAME]`").into());
        }
        Ok(DeclaredChains {
            selected: chain_set.in_packages(|_| true),
            chain_set,
            is_selected: Box::new(|_| true),
            root: file.parent().unwrap_or(file).to_owned(),
            lints: read_lints(document.at(&["lints"]))?,
            files: vec![file.to_owned()],
        })
    }

    /// The selected chains that have one of these names; with no names, all of them.
    pub(super) fn named(&self, names: &[String], shell: &Shell) -> Result<Vec<ChainId>> {
        let named = names.iter().map(|name| self.chain_set.find_by_name(name, &self.selected));
        let named = named
            .collect::<Result<Vec<Vec<ChainId>>, String>>()
            .map_err(anyhow::Error::msg)?
            .concat();
        let wanted = self.selected.iter().filter(|chain| names.is_empty() || named.contains(chain));
        let (test_only, chains): (Vec<ChainId>, Vec<ChainId>) =
            wanted.partition(|&&chain| self.chain_set.is_test_only(chain));
        for chain in test_only {
            let name = self.chain_set.name(chain);
            if chains.is_empty() || !names.is_empty() {
                bail!(
                    "the chain `{name}` is `test-only`, so this command cannot use it\n\
                     it is checked by the test that calls `assert_chain!`: run `cargo test`"
                );
            }
            shell.status("Skipping", format!("chain `{name}`, which is `test-only`"));
        }
        Ok(chains)
    }
}

/// Each manifest of the workspace, once.
fn manifests(workspace: &Workspace) -> impl Iterator<Item = &Document> {
    let members = workspace.members.iter().map(|member| &member.manifest);
    [&workspace.root_manifest]
        .into_iter()
        .chain(members.filter(|m| m.path != workspace.root_manifest.path))
}

impl<'a> ChainsTable<'a> {
    /// The workspace's table, and the package's.
    pub fn in_manifest(manifest: &'a Document) -> impl Iterator<Item = ChainsTable<'a>> {
        ["workspace", "package"].into_iter().filter_map(|section| {
            let table = manifest.at(&[section, "metadata", "safe", "chains"])?;
            let package = manifest.at(&[section, "name"]).and_then(|name| name.string().ok());
            Some(ChainsTable { table, package })
        })
    }

    /// The table of a file for `--chains`.
    pub fn in_chain_file(file: &'a Document) -> Option<ChainsTable<'a>> {
        file.at(&["chains"]).map(|table| ChainsTable { table, package: None })
    }
}
