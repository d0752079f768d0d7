//! Running the user's Cargo.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use anyhow::{Context as _, Result, anyhow};
use itertools::Itertools as _;

use super::cargo_output::{Exit, explains_a_wait};
use crate::report::Shell;
use crate::util::process::{self, Signals};

const FILTER: &str = "--filter-platform=";

#[derive(Clone, Debug, Default)]
pub struct Cargo {
    pub manifest_path: Option<PathBuf>,
    /// Passed to every call: `--locked`, `--offline` and the like.
    pub flags: Vec<OsString>,
    /// The values of `--config`.
    pub config: Vec<String>,
    /// The values of `-Z`.
    pub unstable: Vec<String>,
    /// The value of `--jobs`, for the calls that compile.
    pub jobs: Option<String>,
    pub ignores_rust_version: bool,
    /// Where it runs, if not in the current folder.
    pub folder: Option<PathBuf>,
    /// In a copy of the workspace, the start of its paths, which status lines leave out.
    pub copy_top: Option<PathBuf>,
    pub shell: Shell,
}

pub struct CargoVersion {
    /// 95 for 1.95.0.
    pub minor: u64,
    /// Whether it heeds the `[unstable]` table.
    pub is_nightly: bool,
}

#[derive(Clone)]
pub struct Metadata {
    pub cargo: cargo_metadata::Metadata,
    /// As Cargo printed it, with the fields that `cargo_metadata` does not know.
    pub json: Arc<str>,
    /// Whether it lacks the dependencies of other platforms.
    pub is_filtered: bool,
}

/// Cargo is offline, and lacks a crate.
#[derive(Debug)]
pub struct NotDownloaded {
    pub cause: String,
    /// The command that brings it.
    fetch: String,
}

impl std::fmt::Display for NotDownloaded {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}\nWhile you are online, run {}", self.cause, self.fetch)
    }
}

impl std::error::Error for NotDownloaded {}

impl Cargo {
    pub fn new(manifest_path: Option<PathBuf>, shell: Shell) -> Cargo {
        Cargo { manifest_path, shell, ..Cargo::default() }
    }

    /// `cargo metadata` has no `--ignore-rust-version`, and may be the one to write the lock.
    pub fn ignore_rust_version(&mut self) {
        self.config.push("resolver.incompatible-rust-versions=\"allow\"".to_owned());
        self.ignores_rust_version = true;
    }

    /// Makes Cargo use the `Cargo.lock` in `root`, for a workspace that is not the user's. Their
    /// `resolver.lockfile-path` would otherwise have it overwrite their own lock.
    pub fn use_lock_in(&mut self, root: &Path) {
        let lock = toml_edit::Value::from(root.join("Cargo.lock").to_string_lossy().as_ref());
        self.config.push(format!("resolver.lockfile-path={lock}"));
    }

    pub fn is_locked(&self) -> bool {
        self.has_flag("--locked")
    }

    pub fn is_offline(&self) -> bool {
        self.has_flag("--offline")
    }

    /// `--frozen` stands for both `--locked` and `--offline`.
    fn has_flag(&self, flag: &str) -> bool {
        self.flags.iter().any(|given| given == flag || given == "--frozen")
    }

    pub fn path() -> OsString {
        std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into())
    }

    /// `$CARGO` as the user would start it, with their whole environment and no arguments yet.
    pub fn program() -> Command {
        Command::new(Cargo::path())
    }

    /// `cargo SUBCOMMAND` with the flags of this run.
    pub fn command(&self, subcommand: &str) -> Command {
        let mut command = process::command(Cargo::path());
        command.arg(subcommand);
        if let Some(folder) = &self.folder {
            command.current_dir(folder);
        }
        if let Some(path) = &self.manifest_path {
            command.arg("--manifest-path").arg(path);
        }
        command.args(self.config.iter().map(|value| format!("--config={value}")));
        command.args(self.unstable.iter().map(|value| format!("-Z{value}"))).args(&self.flags);
        command
    }

    /// It costs a process, so ask only when a setting depends on it.
    pub fn version(&self) -> Result<CargoVersion> {
        let text: String = process::output(Cargo::program().arg("--version"))?.unwrap_or_default();
        let minor = text.split('.').nth(1).and_then(|minor| minor.parse().ok());
        Ok(CargoVersion {
            minor: minor.context("could not understand the output of `cargo --version`")?,
            is_nightly: text.contains("-nightly")
                || text.contains("-dev")
                || std::env::var("RUSTC_BOOTSTRAP").is_ok_and(|value| value == "1"),
        })
    }

    /// The members alone, which needs neither the lock nor the network.
    pub fn members(&self) -> Result<Metadata> {
        self.metadata(&["--no-deps".to_owned()])
    }

    /// Every package that any feature can bring in. `features` may name more, as `dep/feature`.
    pub fn everything(&self, features: &[String]) -> Result<Metadata> {
        self.for_platforms(features, &[])
    }

    /// The same, less what none of these triples has. Cargo downloads their crates and this machine's.
    pub fn for_platforms(&self, features: &[String], triples: &[String]) -> Result<Metadata> {
        let foreign = features.iter().filter(|feature| feature.contains('/'));
        let mut arguments = vec!["--all-features".to_owned()];
        arguments.extend(foreign.map(|feature| format!("--features={feature}")));
        arguments.extend(triples.iter().map(|triple| format!("{FILTER}{triple}")));
        Ok(Metadata { is_filtered: !triples.is_empty(), ..self.metadata(&arguments)? })
    }

    /// The standard output of a subcommand that reads the workspace.
    pub fn output(&self, subcommand: &str, arguments: &[OsString]) -> Result<String> {
        let failure = |said: &str| anyhow!("`cargo {subcommand}` failed:\n{}", said.trim_end());
        match self.try_output(subcommand, arguments)? {
            Err(said) if said.contains("requires `-Z bindeps`") => {
                let again =
                    self.try_output(subcommand, &[arguments, &["-Zbindeps".into()]].concat())?;
                again.map_err(|second| match second.contains("only accepted on the nightly") {
                    true => anyhow!(
                        "artifact dependencies need a nightly Cargo; run `cargo +nightly safe`\n{said}"
                    ),
                    false => failure(&second),
                })
            }
            Err(said) if lacks_a_download(&said) => {
                let mut triples =
                    arguments.iter().filter_map(|it| it.to_str()?.strip_prefix(FILTER));
                let fetch: String = match triples.join(" --target ") {
                    none if none.is_empty() => "`cargo fetch` without `--target`".to_owned(),
                    triples => format!("`cargo fetch --target {triples}`"),
                };
                Err(NotDownloaded { cause: failure(&said).to_string(), fetch }.into())
            }
            other => other.map_err(|said| failure(&said)),
        }
    }

    fn metadata(&self, arguments: &[String]) -> Result<Metadata> {
        let arguments = arguments.iter().map(OsString::from).chain(["--format-version=1".into()]);
        let json = self.output("metadata", &Vec::from_iter(arguments))?;
        let unreadable = "could not understand the output of `cargo metadata`";
        let json = json.lines().find(|line| line.starts_with('{')).context(unreadable)?;
        let cargo = cargo_metadata::MetadataCommand::parse(json).context(unreadable)?;
        Ok(Metadata { cargo, json: json.into(), is_filtered: false })
    }

    /// Its output, or what it said on failing.
    fn try_output(
        &self,
        subcommand: &str,
        arguments: &[OsString],
    ) -> Result<Result<String, String>> {
        let (mut command, mut stdout) = (self.command(subcommand), String::new());
        let on_line = |line: String| stdout.extend([&line, "\n"]);
        let Exit { status, stderr } = self
            .run(
                command.args(arguments).arg("--color=never"),
                Signals::FromTerminal,
                explains_a_wait,
                on_line,
            )
            .map_err(|error| anyhow!("{error:#}; install Rust, or set CARGO"))?;
        Ok(match status.success() {
            true => Ok(stdout),
            false if stderr.trim().is_empty() => Err(status.to_string()),
            false => Err(stderr),
        })
    }
}

fn lacks_a_download(said: &str) -> bool {
    said.contains("failed to download")
        && ["--offline", "--frozen"].iter().any(|it| said.contains(it))
}
