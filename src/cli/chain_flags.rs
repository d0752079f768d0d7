//! Where `audit-json` and `migrate-json` find their chains.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use super::flags::{CargoFlags, PackageFlags};
use crate::chains::{Catalog, Checkout, Declarations, tidy};
use crate::report::{InputError, Lints, Location, Shell};
use crate::workspace::document::Document;
use crate::workspace::{Cargo, Workspace, read_lints};

#[derive(clap::Args)]
pub struct ChainFlags {
    /// Read the chains from this TOML file, and not from the workspace's manifests
    #[arg(long, value_name = "FILE", conflicts_with_all = ["manifest_path", "package", "exclude"])]
    chains: Option<PathBuf>,
    #[command(flatten)]
    packages: PackageFlags,
    #[command(flatten)]
    cargo: CargoFlags,
}

pub struct Project {
    pub catalog: Catalog,
    /// The chains of the selected packages; at least one.
    pub selected: Vec<usize>,
    /// Whether no package is left out.
    pub whole: bool,
    pub root: PathBuf,
    pub lints: Lints,
    /// The file of `--chains`, or the root manifest and then those of the members.
    files: Vec<PathBuf>,
}

impl ChainFlags {
    pub fn load(&self, shell: &Shell) -> Result<Project> {
        match &self.chains {
            Some(file) => of_file(&tidy(&std::path::absolute(file)?)),
            None => self.of_workspace(Workspace::load(&self.cargo.cargo(shell))?),
        }
    }

    fn of_workspace(&self, workspace: Workspace) -> Result<Project> {
        let members = self.packages.selection().members(&workspace)?;
        let catalog = of_manifests(manifests(&workspace))?;
        let named =
            !(self.packages.selection().packages.is_empty() || self.packages.selection().workspace);
        let selected = catalog.of_packages(|package| match package {
            Some(name) => members.iter().any(|&member| workspace.members[member].name == name),
            None => !named,
        });
        if selected.is_empty() {
            let scope = if catalog.is_empty() { "the workspace" } else { "the selected packages" };
            bail!(
                "there is no version chain in {scope}\n\
                 declare one as `[package.metadata.safe.chains.NAME]`, or pass `--chains FILE`"
            );
        }
        let files = [&workspace.root_manifest]
            .into_iter()
            .chain(workspace.members.iter().map(|m| &m.manifest));
        let files = files.map(|manifest| manifest.path.clone()).collect();
        let whole = members.len() == workspace.members.len();
        Ok(Project {
            catalog,
            selected,
            whole,
            root: workspace.root,
            lints: workspace.lints,
            files,
        })
    }

    /// The project's chains as they are in `checkout`.
    pub fn load_old(
        &self,
        project: &Project,
        checkout: &Checkout,
        shell: &Shell,
    ) -> Result<Catalog> {
        let mut files: Vec<PathBuf> =
            project.files.iter().filter_map(|file| checkout.then(file)).collect();
        let Some(first) = files.first() else { return Ok(Catalog::read(&[])?) };
        if self.chains.is_some() {
            return in_chain_file(&Document::read(first)?);
        }
        // Members may have moved. Where Cargo cannot say, as without submodules, assume that none has.
        let cargo = Cargo { manifest_path: Some(first.clone()), flags: Vec::new(), shell: *shell };
        if let Ok(workspace) = Workspace::load(&cargo) {
            return Ok(of_manifests(manifests(&workspace))?);
        }
        files.sort();
        files.dedup();
        let documents: Vec<Document> =
            files.iter().map(|file| Document::read(file)).collect::<Result<_>>()?;
        Ok(of_manifests(documents.iter())?)
    }
}

/// Each manifest of the workspace, once.
fn manifests(workspace: &Workspace) -> impl Iterator<Item = &Document> {
    let members = workspace.members.iter().map(|member| &member.manifest);
    [&workspace.root_manifest]
        .into_iter()
        .chain(members.filter(|m| m.path != workspace.root_manifest.path))
}

fn of_manifests<'a>(manifests: impl Iterator<Item = &'a Document>) -> Result<Catalog, InputError> {
    let declarations = manifests.flat_map(|manifest| {
        ["workspace", "package"].into_iter().filter_map(|section| {
            let table = manifest.at(&[section, "metadata", "safe", "chains"])?;
            let package = manifest.at(&[section, "name"]).and_then(|name| name.string().ok());
            Some(Declarations { table, package })
        })
    });
    Catalog::read(&declarations.collect::<Vec<Declarations<'_>>>())
}

fn of_file(file: &Path) -> Result<Project> {
    let document = Document::read(file)?;
    let catalog = in_chain_file(&document)?;
    if catalog.is_empty() {
        let refusal =
            InputError::new("the file declares no version chain", Location::whole_file(file));
        return Err(refusal.help("declare one as `[chains.NAME]`").into());
    }
    Ok(Project {
        selected: catalog.of_packages(|_| true),
        catalog,
        whole: true,
        root: file.parent().unwrap_or(file).to_owned(),
        lints: read_lints(document.at(&["lints"]))?,
        files: vec![file.to_owned()],
    })
}

fn in_chain_file(document: &Document) -> Result<Catalog> {
    document.root().allow_keys(&["chains", "lints"])?;
    let table = document.at(&["chains"]).map(|table| Declarations { table, package: None });
    Ok(Catalog::read(table.as_slice())?)
}

impl Project {
    /// The selected chains that have one of these names; with no names, all of them.
    pub fn chains_named(&self, names: &[String]) -> Result<Vec<usize>> {
        let named = names.iter().map(|name| self.catalog.named(name, &self.selected));
        let named = named
            .collect::<Result<Vec<Vec<usize>>, String>>()
            .map_err(anyhow::Error::msg)?
            .concat();
        Ok(self
            .selected
            .iter()
            .copied()
            .filter(|chain| names.is_empty() || named.contains(chain))
            .collect())
    }
}
