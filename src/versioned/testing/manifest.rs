//! Compares Rust types with the chain that a manifest declares.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;

use crate::versioned::error::BoxError;
use crate::versioned::profile::VersionLabel;
use crate::versioned::{Profile, Versioned};

/// Asserts that `T` is the reader of the chain `chain` in a `Cargo.toml`, so that what
/// `cargo safe audit-json` proves about the chain is about the versions that `T` reads.
///
/// Both must write the same version and read the same versions in the same order, under the same
/// names where the manifest gives names. The chain may be the package's or its workspace's. The
/// manifest is read by `cargo metadata --no-deps`, which needs no network.
///
/// # Panics
///
/// If they differ, or if the manifest has no such chain.
#[track_caller]
pub fn assert_matches_manifest<T: Versioned>(manifest: impl AsRef<Path>, chain: &str) {
    let manifest: &Path = manifest.as_ref();
    let compared =
        find_chain(manifest, chain).and_then(|found| compare(&found, Profile::of::<T>()));
    if let Err(reason) = compared {
        let (name, manifest) = (T::name(), manifest.display());
        panic!("{name} does not match the chain `{chain}` of {manifest}: {reason}");
    }
}

fn find_chain(manifest: &Path, name: &str) -> Result<Value, BoxError> {
    let manifest: PathBuf = manifest.canonicalize()?;
    let metadata: Value = cargo_metadata(&manifest)?;
    let is_this_package = |package: &&Value| {
        let path = Path::new(package["manifest_path"].as_str().unwrap_or_default());
        path.canonicalize().is_ok_and(|path| path == manifest)
    };
    let packages = metadata["packages"].as_array().into_iter().flatten();
    let owners = packages.filter(is_this_package).chain([&metadata]);
    let chains: Vec<(&String, &Value)> = owners
        .filter_map(|owner| owner["metadata"]["safe"]["chains"].as_object())
        .flatten()
        .collect();
    if let Some((_, chain)) = chains.iter().find(|(other, _)| *other == name) {
        return Ok((*chain).clone());
    }
    let names: Vec<&String> = chains.iter().map(|(name, _)| *name).collect();
    Err(format!("there is no such chain; the manifest has {names:?}").into())
}

fn cargo_metadata(manifest: &Path) -> Result<Value, BoxError> {
    let output: Output = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()))
        .args(["metadata", "--format-version=1", "--no-deps", "--offline"])
        .arg("--manifest-path")
        .arg(manifest)
        .output()
        .map_err(|error| format!("cannot run cargo: {error}"))?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).trim().into());
    }
    Ok(serde_json::from_slice(&output.stdout)?)
}

fn compare(chain: &Value, profile: Profile) -> Result<(), BoxError> {
    if !chain["tag"].is_null() {
        return Err("the chain names its own `tag`, and the library writes \"!v\"".into());
    }
    let entries: &[Value] = chain["versions"].as_array().map_or(&[], Vec::as_slice);
    let reader: usize = match &chain["current"] {
        Value::Null => entries.len().checked_sub(1),
        current => entries.iter().position(|entry| label(entry) == text(current)),
    }
    .ok_or("the chain's reader is not among its versions")?;

    let (declared, own) = (label(&entries[reader]), VersionLabel(profile.version()).to_string());
    if declared != own {
        return Err(format!("the chain's reader is {declared}, and the type is {own}").into());
    }
    let readable: &[Value] = readable(entries, reader);
    let declared: Vec<String> = readable.iter().map(label).collect();
    let own = profile.versions().map(|(version, _)| VersionLabel(version).to_string());
    if !own.eq(declared.iter().map(String::as_str)) {
        let (declared, own) = (declared.join(", "), profile.list());
        return Err(format!("the chain reads {declared}, and the type reads {own}").into());
    }
    for (entry, (version, own)) in readable.iter().zip(profile.versions()) {
        if let Some(declared) = entry["name"].as_str().filter(|name| *name != own) {
            let version = VersionLabel(version);
            return Err(
                format!("the chain calls {version} {declared}, and its type is {own}").into()
            );
        }
    }
    Ok(())
}

/// The entries that the one at `reader` reads, oldest first.
fn readable(entries: &[Value], reader: usize) -> &[Value] {
    let has = |entry: &Value, step: &str| {
        !entry[step].is_null() || !entry[format!("{step}-file")].is_null()
    };
    let oldest: Option<usize> = entries[..=reader].iter().rposition(|entry| !has(entry, "migrate"));
    let newest: usize = reader + usize::from(has(&entries[reader], "reverse"));
    &entries[oldest.unwrap_or(0)..=newest.min(entries.len() - 1)]
}

fn label(entry: &Value) -> String {
    match &entry["version"] {
        Value::Null => VersionLabel(None).to_string(),
        version => text(version),
    }
}

fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}
