//! Compares Rust types with the chain that a manifest declares.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;

use crate::versioned::error::{BoxError, pointer_step};
use crate::versioned::profile::version_label;
use crate::versioned::{Profile, TagValue, Versioned};

/// Asserts that `T` is the reader of the chain `chain` in a `Cargo.toml`, so that what
/// `cargo safe audit-json` proves about the chain is about the versions that `T` reads.
///
/// Both must write the same version and read the same versions in the same order, under the same
/// names where the manifest gives names. They must have the same `tag`, and an alias is an entry of
/// its own next to its version. The chain may be the package's or its workspace's. The
/// manifest is read by `cargo metadata --no-deps`, which needs no network.
///
/// # Panics
///
/// If they differ, or if the manifest has no such chain.
#[track_caller]
pub fn assert_matches_manifest<T: Versioned>(manifest: impl AsRef<Path>, chain: &str) {
    let manifest: &Path = manifest.as_ref();
    let compared =
        find_chain(manifest, chain).and_then(|found| compare(&found.settings, Profile::of::<T>()));
    if let Err(reason) = compared {
        let (name, manifest) = (T::name(), manifest.display());
        panic!("{name} does not match the chain `{chain}` of {manifest}: {reason}");
    }
}

pub(super) struct DeclaredChain {
    pub(super) settings: Value,
    /// The folder of the manifest that declares it, from which its paths start.
    pub(super) folder: PathBuf,
}

impl DeclaredChain {
    /// A file's name for a message.
    pub(super) fn show(&self, file: &Path) -> String {
        file.strip_prefix(&self.folder).unwrap_or(file).display().to_string()
    }
}

/// The elements of a setting that is a list, a single value, or absent.
pub(super) fn one_or_many(setting: &Value) -> &[Value] {
    match setting {
        Value::Null => &[],
        Value::Array(elements) => elements,
        one => std::slice::from_ref(one),
    }
}

pub(super) fn find_chain(manifest: &Path, name: &str) -> Result<DeclaredChain, BoxError> {
    let manifest: PathBuf = manifest.canonicalize()?;
    let metadata: Value = cargo_metadata(&manifest)?;
    let is_this_package = |package: &&Value| {
        let path = Path::new(package["manifest_path"].as_str().unwrap_or_default());
        path.canonicalize().is_ok_and(|path| path == manifest)
    };
    let packages = metadata["packages"].as_array().into_iter().flatten();
    let owners = packages.filter(is_this_package).chain([&metadata]);
    let mut names: Vec<&String> = Vec::new();
    for owner in owners {
        let chains: &Value = &owner["metadata"]["safe"]["chains"];
        if let Some(settings) = chains.get(name) {
            let folder: PathBuf = match owner["manifest_path"].as_str() {
                Some(package) => Path::new(package).parent().unwrap_or(Path::new("")).into(),
                None => owner["workspace_root"].as_str().unwrap_or_default().into(),
            };
            return Ok(DeclaredChain { settings: settings.clone(), folder });
        }
        names.extend(chains.as_object().into_iter().flat_map(|chains| chains.keys()));
    }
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
    compare_tags(&chain["tag"], profile.tag_key())?;
    let entries: &[Value] = chain["versions"].as_array().map_or(&[], Vec::as_slice);
    let reader: usize = match &chain["current"] {
        Value::Null => entries.len().checked_sub(1),
        current => entries.iter().position(|entry| text(&entry["version"]) == text(current)),
    }
    .ok_or("the chain's reader is not among its versions")?;

    let (declared, own) = (label(&entries[reader]), version_label(profile.tag_value()));
    if declared != own {
        return Err(format!("the chain's reader is {declared}, and the type is {own}").into());
    }
    let readable: &[Value] = readable(chain, entries, reader);
    let Some(types) = types_of(readable, profile) else {
        let declared: Vec<String> = readable.iter().map(label).collect();
        let (declared, own) = (declared.join(", "), profile.list());
        return Err(format!("the chain reads {declared}, and the type reads {own}").into());
    };
    for (entry, own) in readable.iter().zip(types) {
        if let Some(declared) = entry["name"].as_str().filter(|name| *name != own) {
            let version: String = label(entry);
            return Err(
                format!("the chain calls {version} {declared}, and its type is {own}").into()
            );
        }
    }
    Ok(())
}

fn compare_tags(declared: &Value, own_key: Option<&str>) -> Result<(), BoxError> {
    let declared: &Value = only_part(declared);
    let pointer = own_key.map(pointer_step);
    let reason: String = match pointer {
        None if declared.is_null() => return Ok(()),
        None => "the chain names its own `tag`, and the type writes \"!v\"".to_owned(),
        Some(own) if *declared == own => return Ok(()),
        Some(own) if declared.is_null() => {
            format!("the chain needs `tag = {own:?}`, as the type has")
        }
        Some(own) => format!("the chain's `tag` is {declared}, and the type's is {own:?}"),
    };
    Err(reason.into())
}

/// The name of each entry's type, if the entries are the versions that the profile reads.
///
/// The types must come in order. A type's version and its aliases may come in any order.
fn types_of(mut entries: &[Value], profile: Profile) -> Option<Vec<&'static str>> {
    let mut types: Vec<&'static str> = Vec::new();
    for link in profile.oldest_first() {
        let group: &[Value] = entries.split_off(..link.tag.versions().count())?;
        let is_declared =
            |version| group.iter().any(|entry| label(entry) == version_label(version));
        if !link.tag.versions().all(is_declared) {
            return None;
        }
        types.extend(group.iter().map(|_| (link.name)()));
    }
    entries.is_empty().then_some(types)
}

/// The entries that the one at `reader` reads, oldest first.
fn readable<'a>(chain: &Value, entries: &'a [Value], reader: usize) -> &'a [Value] {
    let has = |entry: &Value, step: &str| {
        !entry[step].is_null() || !entry[format!("{step}-file")].is_null()
    };
    // Rust code takes the place of the steps.
    let has_rust: bool = !chain["type"].is_null() || chain["test-only"] == true;
    if has_rust && !entries.iter().any(|entry| has(entry, "migrate") || has(entry, "reverse")) {
        return entries;
    }
    let oldest: Option<usize> = entries[..=reader].iter().rposition(|entry| !has(entry, "migrate"));
    let newest: usize = reader + usize::from(has(&entries[reader], "reverse"));
    &entries[oldest.unwrap_or(0)..=newest.min(entries.len() - 1)]
}

/// An entry's version, as [`version_label`] shows a type's.
fn label(entry: &Value) -> String {
    match only_part(&entry["version"]) {
        Value::Null => version_label(None),
        version => TagValue::of_json(version).map_or(version.to_string(), |it| it.to_string()),
    }
}

/// A version as `current` may spell it, where quotes make no difference.
fn text(version: &Value) -> String {
    match only_part(version) {
        Value::Null => version_label(None),
        Value::String(text) => text.clone(),
        version => version.to_string(),
    }
}

/// A tag or a version of one part may be written as a list of one.
fn only_part(setting: &Value) -> &Value {
    if let [part] = one_or_many(setting) { part } else { setting }
}
