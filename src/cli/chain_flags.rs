//! Where `audit-json` and `migrate-json` find their chains.

use std::path::PathBuf;

use anyhow::Result;

use super::flags::CargoFlags;
use crate::json::{DeclaredChains, NamedTypes};
use crate::project::workspace::{Cargo, PackageSelection, Workspace};
use crate::report::Shell;

#[derive(clap::Args)]
pub struct ChainFlags {
    /// Read the chains from this TOML file instead of Cargo.toml; no workspace is needed then
    #[arg(long, value_name = "FILE", conflicts_with_all = ["manifest_path", "package", "exclude"])]
    chains: Option<PathBuf>,
    #[command(flatten)]
    packages: PackageSelection,
    #[command(flatten)]
    cargo: CargoFlags,
}

impl ChainFlags {
    pub fn load(&self, types: &NamedTypes, shell: &Shell) -> Result<DeclaredChains> {
        match &self.chains {
            Some(file) => DeclaredChains::in_file(file),
            None => DeclaredChains::in_workspace(
                Workspace::load(&self.cargo(shell))?,
                &self.packages,
                types,
            ),
        }
    }

    pub fn cargo(&self, shell: &Shell) -> Cargo {
        self.cargo.cargo(shell)
    }
}
