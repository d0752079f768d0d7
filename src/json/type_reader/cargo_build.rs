//! The calls of Cargo that build one type reader.

use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result};
use cargo_metadata::diagnostic::DiagnosticLevel;
use cargo_metadata::{CompilerMessage, Message};

use super::package::TypePackage;
use crate::project::workspace::{Cargo, CargoConfig};
use crate::util::process::{self, Signals};

/// Cargo's status lines that explain a wait.
const WAITS: [&str; 4] = ["Blocking", "Compiling", "Downloading", "Updating"];
/// Every reader's name starts so.
pub const NAME: &str = "cargo-safe-reader";

/// What one call of Cargo gave.
#[derive(Default)]
pub struct BuildOutput {
    pub executable: Option<PathBuf>,
    pub errors: Vec<CompilerMessage>,
    pub stderr: String,
}

/// The reader's copy of the lock has to change, so `--locked` is held against the user's own.
pub fn check_lock(cargo: &Cargo, package: &TypePackage<'_>) -> Result<()> {
    if cargo.is_locked() {
        let manifest_path = Some(package.package.manifest_path.clone().into());
        let arguments = ["--depth=0", "--edges=normal"].map(Into::into);
        Cargo { manifest_path, ..cargo.clone() }.output("tree", &arguments)?;
    }
    Ok(())
}

/// Builds the project in `folder` for this machine. Cargo runs in the current folder, and so finds
/// the user's config.
pub fn run_cargo(users_cargo: &Cargo, folder: &Path, target_folder: &Path) -> Result<BuildOutput> {
    let mut cargo = Cargo { manifest_path: Some(folder.join("Cargo.toml")), ..users_cargo.clone() };
    let is_offline = cargo.is_offline();
    cargo.flags = Vec::from_iter(is_offline.then(|| "--offline".into()));
    cargo.use_lock_in(folder);
    let config = CargoConfig::load(&cargo)?;
    let mut command = cargo.command("build");
    command.arg("--target-dir").arg(target_folder);
    if !config.build_targets()?.is_empty() {
        command.arg("--target").arg(host_triple()?);
    }
    let mut output = BuildOutput::default();
    let is_shown = |verb: &str, rest: &str| WAITS.contains(&verb) && !rest.starts_with(NAME);
    let exit =
        cargo.compile(&mut command, Signals::FromTerminal, is_shown, |message| match message {
            Message::CompilerArtifact(artifact) if artifact.target.name.starts_with(NAME) => {
                output.executable = artifact.executable.map(PathBuf::from);
            }
            Message::CompilerMessage(said) if said.message.level == DiagnosticLevel::Error => {
                output.errors.push(said);
            }
            _ => {}
        })?;
    if !exit.status.success() {
        output.executable = None;
    }
    let lines = exit.stderr.split_inclusive('\n');
    output.stderr = lines.skip_while(|line| !line.starts_with("error")).collect();
    Ok(output)
}

fn host_triple() -> Result<String> {
    let text: String = process::output(Cargo::program().arg("-vV"))?.unwrap_or_default();
    let host = text.lines().find_map(|line| line.strip_prefix("host: "));
    Ok(host.context("could not understand the output of `cargo -vV`")?.to_owned())
}
