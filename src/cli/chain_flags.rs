//! Where `audit-json` and `migrate-json` find their chains.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use super::flags::{CargoFlags, PackageFlags};
use crate::chains::{ChainId, ChainSet, ChainsTable, GitCheckout, normalize_path};
use crate::report::{InputError, Lints, Location, Shell};
use crate::workspace::document::Document;
use crate::workspace::{Cargo, Workspace, read_lints};

#[derive(clap::Args)]
pub struct ChainFlags {
    /// Read the chains from this TOML file instead of Cargo.toml; no workspace is needed then
    #[arg(long, value_name = "FILE", conflicts_with_all = ["manifest_path", "package", "exclude"])]
    chains: Option<PathBuf>,
    #[command(flatten)]
    packages: PackageFlags,
    #[command(flatten)]
    cargo: CargoFlags,
}

pub struct LoadedChains {
    pub chain_set: ChainSet,
    /// The chains of the selected packages; at least one.
    pub selected: Vec<ChainId>,
    /// Whether no package is left out by `-p` or `--exclude`.
    pub has_every_package: bool,
    pub root: PathBuf,
    pub lints: Lints,
    /// The file of `--chains`, or the root manifest and then those of the members.
    files: Vec<PathBuf>,
}

impl ChainFlags {
    pub fn load(&self, shell: &Shell) -> Result<LoadedChains> {
        match &self.chains {
            Some(file) => load_chain_file(&normalize_path(&std::path::absolute(file)?)),
            None => self.load_from_workspace(Workspace::load(&self.cargo.cargo(shell))?),
        }
    }

    pub fn cargo(&self, shell: &Shell) -> Cargo {
        self.cargo.cargo(shell)
    }

    fn load_from_workspace(&self, workspace: Workspace) -> Result<LoadedChains> {
        let selection = self.packages.selection();
        let members = selection.members(&workspace)?;
        let chain_set = read_manifests(manifests(&workspace))?;
        let selected = chain_set.in_packages(|package| match package {
            Some(name) => members.iter().any(|&member| workspace.members[member].name == name),
            // `-p` leaves out the chains of `[workspace.metadata]`.
            None => selection.packages.is_empty() || selection.workspace,
        });
        if selected.is_empty() {
            let scope =
                if chain_set.is_empty() { "the workspace" } else { "the selected packages" };
            bail!(
                "there is no version chain in {scope}\n\
                 describe a JSON format in Cargo.toml under `[package.metadata.safe.chains.NAME]`, \
                 or pass `--chains FILE`"
            );
        }
        let files = [&workspace.root_manifest]
            .into_iter()
            .chain(workspace.members.iter().map(|m| &m.manifest));
        let files = files.map(|manifest| manifest.path.clone()).collect();
        let has_every_package = members.len() == workspace.members.len();
        Ok(LoadedChains {
            chain_set,
            selected,
            has_every_package,
            root: workspace.root,
            lints: workspace.lints,
            files,
        })
    }

    /// The project's chains as they are in `checkout`.
    pub fn load_old(
        &self,
        loaded: &LoadedChains,
        checkout: &GitCheckout,
        shell: &Shell,
    ) -> Result<ChainSet> {
        let mut files: Vec<PathBuf> =
            loaded.files.iter().filter_map(|file| checkout.path_in_checkout(file)).collect();
        let Some(first) = files.first() else { return Ok(ChainSet::read(&[])?) };
        if self.chains.is_some() {
            return read_chain_file(&Document::read(first)?);
        }
        // Members may have moved. Where Cargo cannot say, as without submodules, assume that none has.
        let cargo = Cargo::new(Some(first.clone()), *shell);
        if let Ok(workspace) = Workspace::load(&cargo) {
            return Ok(read_manifests(manifests(&workspace))?);
        }
        files.sort();
        files.dedup();
        let documents: Vec<Document> =
            files.iter().map(|file| Document::read(file)).collect::<Result<_>>()?;
        Ok(read_manifests(documents.iter())?)
    }
}

/// Each manifest of the workspace, once.
fn manifests(workspace: &Workspace) -> impl Iterator<Item = &Document> {
    let members = workspace.members.iter().map(|member| &member.manifest);
    [&workspace.root_manifest]
        .into_iter()
        .chain(members.filter(|m| m.path != workspace.root_manifest.path))
}

fn read_manifests<'a>(
    manifests: impl Iterator<Item = &'a Document>,
) -> Result<ChainSet, InputError> {
    let declarations = manifests.flat_map(|manifest| {
        ["workspace", "package"].into_iter().filter_map(|section| {
            let table = manifest.at(&[section, "metadata", "safe", "chains"])?;
            let package = manifest.at(&[section, "name"]).and_then(|name| name.string().ok());
            Some(ChainsTable { table, package })
        })
    });
    ChainSet::read(&declarations.collect::<Vec<ChainsTable<'_>>>())
}

fn load_chain_file(file: &Path) -> Result<LoadedChains> {
    let document = Document::read(file)?;
    let chain_set = read_chain_file(&document)?;
    if chain_set.is_empty() {
        let error =
            InputError::new("the file declares no version chain", Location::whole_file(file));
        return Err(error.help("describe a JSON format under `[chains.NAME]`").into());
    }
    Ok(LoadedChains {
        selected: chain_set.in_packages(|_| true),
        chain_set,
        has_every_package: true,
        root: file.parent().unwrap_or(file).to_owned(),
        lints: read_lints(document.at(&["lints"]))?,
        files: vec![file.to_owned()],
    })
}

fn read_chain_file(document: &Document) -> Result<ChainSet> {
    document.root().allow_keys(&["chains", "lints"])?;
    let table = document.at(&["chains"]).map(|table| ChainsTable { table, package: None });
    Ok(ChainSet::read(table.as_slice())?)
}

impl LoadedChains {
    /// The selected chains that have one of these names; with no names, all of them.
    pub fn chains_named(&self, names: &[String], shell: &Shell) -> Result<Vec<ChainId>> {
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
