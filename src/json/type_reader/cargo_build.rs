//! The calls of Cargo that build one type reader.

use std::io::{BufRead as _, BufReader};
use std::path::{Path, PathBuf};
use std::process::{ChildStderr, Stdio};

use anyhow::{Context as _, Result};
use cargo_metadata::diagnostic::DiagnosticLevel;
use cargo_metadata::{CompilerMessage, Message};

use super::package::TypePackage;
use crate::project::workspace::{Cargo, CargoConfig};
use crate::report::Shell;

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
    command.args(["--message-format=json", "--color=never", "--target-dir"]).arg(target_folder);
    if !config.build_targets()?.is_empty() {
        command.arg("--target").arg(host_triple()?);
    }
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().context("could not run `cargo build`")?;
    let pipes = child.stdout.take().zip(child.stderr.take());
    let (stdout, stderr) = pipes.context("could not read the output of Cargo")?;
    let mut output = BuildOutput::default();
    std::thread::scope(|scope| {
        let said = scope.spawn(|| relay_waits(stderr, &cargo.shell));
        for message in Message::parse_stream(BufReader::new(stdout)).flatten() {
            match message {
                Message::CompilerArtifact(artifact) if artifact.target.name.starts_with(NAME) => {
                    output.executable = artifact.executable.map(PathBuf::from);
                }
                Message::CompilerMessage(said) if said.message.level == DiagnosticLevel::Error => {
                    output.errors.push(said);
                }
                _ => {}
            }
        }
        output.stderr = said.join().unwrap_or_default();
    });
    if !child.wait()?.success() {
        output.executable = None;
    }
    Ok(output)
}

fn host_triple() -> Result<String> {
    let output = Cargo::program().arg("-vV").stdin(Stdio::null()).output();
    let text = String::from_utf8(output.context("could not run `cargo -vV`")?.stdout)?;
    let host = text.lines().find_map(|line| line.strip_prefix("host: "));
    Ok(host.context("could not understand the output of `cargo -vV`")?.to_owned())
}

/// Shows the lines that explain a wait as they come, and returns Cargo's error.
fn relay_waits(stderr: ChildStderr, shell: &Shell) -> String {
    let mut error = String::new();
    for line in BufReader::new(stderr).split(b'\n').map_while(Result::ok) {
        let line = String::from_utf8_lossy(&line);
        match line.trim().split_once(' ') {
            Some((verb, rest)) if WAITS.contains(&verb) && !rest.starts_with(NAME) => {
                shell.status(verb, rest)
            }
            _ if line.starts_with("error") || !error.is_empty() => error.extend([&*line, "\n"]),
            _ => {}
        }
    }
    error
}
