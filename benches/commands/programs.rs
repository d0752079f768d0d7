//! Jobs on published programs, with the locks that they ship.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context as _, Result, ensure};
use tempfile::TempDir;

use crate::measure::{Cache, Words, compare, ours, words};

pub const THREE_TARGETS: &str = "--target x86_64-unknown-linux-gnu --target x86_64-pc-windows-msvc --target aarch64-apple-darwin";

pub fn metadata() -> Words {
    words(env!("CARGO"), "metadata --format-version=1 --offline --locked --all-features")
}

pub fn prune() -> Result<()> {
    let nu = published("nu", "0.105.1")?;
    let prune = "prune-lock --offline --target 'cfg(unix)' --output -";
    let label = "prune-lock of nu, every unix and host, cold";
    compare(label, nu.path(), &ours(prune), &metadata(), Cache::Cold)?;
    for format in ["metadata", "cyclonedx"] {
        let (label, command) =
            (format!("the same as {format}, against a lock"), format!("{prune} --format {format}"));
        compare(&label, nu.path(), &ours(&command), &ours(prune), Cache::Cold)?;
    }
    Ok(())
}

pub fn check() -> Result<()> {
    let bat = published("bat", "0.25.0")?;
    let command = ours(&format!("check-targets --offline {THREE_TARGETS}"));
    compare(
        "check-targets of bat, three targets, cold",
        bat.path(),
        &command,
        &metadata(),
        Cache::Cold,
    )?;
    compare(
        "check-targets of bat, three targets, warm",
        bat.path(),
        &command,
        &metadata(),
        Cache::Warm,
    )
}

pub fn large() -> Result<()> {
    let nu = published("nu", "0.105.1")?;
    let check = ours(&format!("check-targets --offline {THREE_TARGETS}"));
    compare(
        "check-targets of nu, three targets, cold",
        nu.path(),
        &check,
        &metadata(),
        Cache::Cold,
    )?;
    compare("targets of nu, cold", nu.path(), &ours("targets --offline"), &metadata(), Cache::Cold)
}

/// The peer is the same check of one build, so the ratio is what the other builds add.
pub fn each_feature() -> Result<()> {
    let tokio = published("tokio", "1.45.1")?;
    let one = format!("check-targets --offline --lib {THREE_TARGETS} --allow unsupported-target");
    compare(
        "check-targets of tokio, three targets, each feature against all features, cold",
        tokio.path(),
        &ours(&format!("{one} --each-feature")),
        &ours(&format!("{one} --features full")),
        Cache::Cold,
    )
}

/// The peer needs the standard libraries of both targets.
pub fn compile() -> Result<()> {
    let ripgrep = published("ripgrep", "14.1.1")?;
    let flags = "--offline --target x86_64-pc-windows-msvc --target aarch64-apple-darwin";
    let command = ours(&format!("check-targets --compile {flags}"));
    let check = words(env!("CARGO"), &format!("check {flags}"));
    let label = "--compile of ripgrep, two targets";
    compare(&format!("{label}, cold"), ripgrep.path(), &command, &check, Cache::Cold)?;
    compare(&format!("{label}, warm"), ripgrep.path(), &command, &metadata(), Cache::Warm)
}

/// The same needs hold as for [`compile`].
pub fn clippy() -> Result<()> {
    let ripgrep = published("ripgrep", "14.1.1")?;
    let flags = "--offline --target x86_64-pc-windows-msvc --target aarch64-apple-darwin";
    let command = ours(&format!("check-targets --clippy {flags}"));
    let peer = words(env!("CARGO"), &format!("clippy {flags}"));
    compare("--clippy of ripgrep, two targets, cold", ripgrep.path(), &command, &peer, Cache::Cold)
}

pub fn link() -> Result<()> {
    let ripgrep = published("ripgrep", "14.1.1")?;
    let flags = "--offline --target x86_64-unknown-linux-gnu";
    let command = ours(&format!("check-targets --link {flags}"));
    let build = words(env!("CARGO"), &format!("build {flags}"));
    compare("--link of ripgrep, cold", ripgrep.path(), &command, &build, Cache::Cold)?;
    compare("--link of ripgrep, warm", ripgrep.path(), &command, &metadata(), Cache::Warm)
}

/// A scratch copy of a published crate, with its dependencies downloaded.
pub fn published(name: &str, version: &str) -> Result<TempDir> {
    let copy = tempfile::tempdir()?;
    cargo(copy.path(), &["info", &format!("{name}@{version}")])?;
    let home = std::env::var_os("CARGO_HOME").map(PathBuf::from);
    let home =
        home.or_else(|| Some(std::env::home_dir()?.join(".cargo"))).context("no CARGO_HOME")?;
    let mut registries = std::fs::read_dir(home.join("registry/src"))?.flatten();
    let source = registries
        .find_map(|registry| {
            Some(registry.path().join(format!("{name}-{version}"))).filter(|path| path.is_dir())
        })
        .with_context(|| format!("Cargo did not unpack {name}"))?;
    for entry in walkdir::WalkDir::new(&source) {
        let entry = entry?;
        let path = copy.path().join(entry.path().strip_prefix(&source)?);
        if entry.file_type().is_dir() {
            std::fs::create_dir_all(path)?;
        } else if !entry.file_name().to_string_lossy().starts_with("rust-toolchain") {
            std::fs::copy(entry.path(), path)?;
        }
    }
    cargo(copy.path(), &["fetch", "--locked"])?;
    Ok(copy)
}

pub fn cargo(folder: &Path, arguments: &[&str]) -> Result<()> {
    let output = Command::new(env!("CARGO")).args(arguments).current_dir(folder).output()?;
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    Ok(())
}
