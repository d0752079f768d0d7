//! This program in rustc's place, for a target that the installed rustc cannot serve unaided.
//!
//! Rustflags would be enough for Cargo. But many build scripts start `$RUSTC --target $TARGET`
//! without them to see what the target has, and would conclude that it has no `std`.
//!
//! A stable rustc reads a target file only with `RUSTC_BOOTSTRAP`. The shim sets that for rustc
//! itself, so proc-macros see it and build scripts do not.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use anyhow::{Context as _, Result};
use serde::{Deserialize, Serialize};

use super::{links, stand_in};
use crate::util::process;

pub const NAME: &str = "rustc";
const VARIABLE: &str = "CARGO_SAFE_RUSTC_SHIM";

#[derive(Clone, Serialize, Deserialize)]
pub struct Shim {
    pub rustc: PathBuf,
    /// Calls for any other target, and for the host, are passed on as they are.
    pub triple: String,
    pub sysroot: Option<PathBuf>,
    /// What the triple stands for, if it is a custom target.
    pub target_file: Option<PathBuf>,
    /// Whether `#![feature]` must stay an error, although a target file needs a nightly rustc.
    pub forbids_features: bool,
    /// See [`super::Job::with_shipped_bindings`].
    pub with_shipped_bindings: Vec<PathBuf>,
}

impl Shim {
    /// Makes `cargo` use the shim, whose link goes below `folder`.
    pub fn install(&self, cargo: &mut Command, folder: &Path) -> Result<()> {
        cargo.env("RUSTC", links::program(folder, NAME)?);
        cargo.env(VARIABLE, serde_json::to_string(self).context("a path is not UTF-8")?);
        // Cargo would remember the shim's answers, which change with the variable.
        cargo.env("CARGO_CACHE_RUSTC_INFO", "0");
        Ok(())
    }

    fn adapt(&self, mut command: Command, mut arguments: Vec<OsString>) -> Command {
        let joined = format!("--target={}", self.triple);
        if let Some(at) = arguments.iter().position(|word| *word == *joined) {
            arguments.splice(at..=at, ["--target".into(), self.triple.clone().into()]);
        }
        let is_ours = |pair: &[OsString]| pair[0] == "--target" && pair[1] == *self.triple;
        if let Some(at) = arguments.windows(2).position(is_ours) {
            if let Some(file) = &self.target_file {
                arguments[at + 1] = file.into();
                arguments.push("-Zunstable-options".into());
                arguments.extend(self.forbids_features.then(|| "-Zallow-features=".into()));
                command.env("RUSTC_BOOTSTRAP", "1");
            }
            if let Some(sysroot) = &self.sysroot
                && !arguments.iter().any(|word| is_sysroot_flag(word))
            {
                arguments.extend(["--sysroot".into(), sysroot.into()]);
            }
        }
        command.args(arguments);
        command
    }
}

/// The word after each `flag`, which is how Cargo passes values to rustc.
pub fn values<'a>(words: &'a [OsString], flag: &'a str) -> impl Iterator<Item = &'a str> {
    words.windows(2).filter(move |pair| pair[0] == flag).filter_map(|pair| pair[1].to_str())
}

pub fn is_sysroot_flag(word: &OsStr) -> bool {
    word == "--sysroot" || word.as_encoded_bytes().starts_with(b"--sysroot=")
}

pub fn run(arguments: Vec<OsString>) -> Result<ExitCode> {
    let shim: Shim = installed()?.with_context(|| format!("{VARIABLE} is not set"))?;
    process::hand_over(&mut command([vec![shim.rustc.into()], arguments].concat())?)
}

fn installed() -> Result<Option<Shim>> {
    Ok(std::env::var(VARIABLE).ok().map(|text| serde_json::from_str(&text)).transpose()?)
}

/// A compiler and its arguments, with what the shim adds if there is one. Clippy and rustdoc need
/// that too, and never start `$RUSTC`.
pub fn command(mut words: Vec<OsString>) -> Result<Command> {
    anyhow::ensure!(!words.is_empty(), "no compiler is named");
    let mut command = Command::new(words.remove(0));
    let Some(shim) = installed()? else {
        command.args(words);
        return Ok(command);
    };
    let package = std::env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from);
    // A build script that probes rustc has the same folder, and no crate name.
    if words.iter().any(|word| *word == *shim.triple)
        && std::env::var_os("CARGO_CRATE_NAME").is_some()
        && package.is_some_and(|it| shim.with_shipped_bindings.contains(&it))
    {
        stand_in::record_shipped_bindings()?;
        words.extend(["--cfg".into(), "docsrs".into()]);
    }
    Ok(shim.adapt(command, words))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn passed_on(target_file: Option<&str>, words: &str) -> String {
        let shim = Shim {
            rustc: "rustc".into(),
            triple: "board".to_owned(),
            sysroot: Some("built".into()),
            target_file: target_file.map(PathBuf::from),
            forbids_features: true,
            with_shipped_bindings: Vec::new(),
        };
        let command =
            shim.adapt(Command::new("rustc"), words.split(' ').map(OsString::from).collect());
        let variables = command.get_envs().map(|(name, _)| name);
        let words: Vec<_> =
            variables.chain(command.get_args()).map(OsStr::to_string_lossy).collect();
        words.join(" ")
    }

    #[test]
    fn only_calls_for_the_target_are_changed() {
        assert_eq!(passed_on(None, "a.rs --target=board"), "a.rs --target board --sysroot built");
        for unchanged in ["-vV", "a.rs --target other", "--target board --sysroot=own"] {
            assert_eq!(passed_on(None, unchanged), unchanged);
        }
        assert_eq!(passed_on(Some("board.json"), "-vV"), "-vV");
        assert_eq!(
            passed_on(Some("board.json"), "--target board"),
            "RUSTC_BOOTSTRAP --target board.json -Zunstable-options -Zallow-features= --sysroot built"
        );
    }
}
