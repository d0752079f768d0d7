//! The support library, which the shadow of a crate depends on: its manifest and its sources.

use std::path::{Path, PathBuf};

use anyhow::Result;
use cargo_metadata::Dependency;
use toml_edit::{DocumentMut, InlineTable, value};

use crate::project::workspace::WorkspaceCopy;
use crate::util::files::store::short_digest;
use crate::util::files::write_atomically;

/// Of the package. Every reader's name starts so too.
pub const NAME: &str = "cargo-safe-reader";
/// A library with nothing in it.
pub const EMPTY_FILE: &str = "empty.rs";

const WITH_LIBRARY: &str = r#"
use crate::glue::{Convert, Read};
pub trait IsVersioned {
    fn versioned(&self) -> Option<([Convert; 2], Read)>;
}
impl<T> IsVersioned for crate::glue::Traits<T>
where
    T: cargo_safe::Readable + cargo_safe::Writable + serde::de::DeserializeOwned + 'static,
{
    fn versioned(&self) -> Option<([Convert; 2], Read)> {
        let converts: [Convert; 2] = [
            |text, output| cargo_safe::to_writer(output, &read::<T>(text)?).map_err(crate::unwritable),
            |text, output| {
                cargo_safe::to_writer(output, &crate::glue::parse::<T>(text)?).map_err(crate::unwritable)
            },
        ];
        Some((converts, |text| Ok(Box::new(read::<T>(text)?))))
    }
}
fn read<T: cargo_safe::Readable + serde::de::DeserializeOwned>(text: &[u8]) -> Result<T, crate::Failure> {
    cargo_safe::from_slice(text).map_err(|it| crate::refusal(&it, (0, 0), it.path()))
}
"#;

const WITH_SCHEMARS: &str = "
pub trait HasSchema {
    fn schema(&self) -> Option<String>;
}
impl<T: schemars::JsonSchema> HasSchema for crate::glue::Traits<T> {
    fn schema(&self) -> Option<String> {
        serde_json::to_string(&schemars::schema_for!(T)).ok()
    }
}
";

/// Writes the library below `target_folder`, and returns its folder. That is named after its content, so
/// all crates and revisions with the same serde share one build of it. `find` gives the crate's own
/// dependency on a package, so that both get the same copy of that, and the features that the crate chose.
pub fn write<'a>(
    target_folder: &Path,
    copy: &WorkspaceCopy,
    find: impl Fn(&str) -> Option<&'a Dependency>,
) -> Result<PathBuf> {
    let mut manifest: DocumentMut = format!(
        "[package]\nname = '{NAME}'\nversion = '0.0.0'\nedition = '2021'\n\
         [lib]\npath = 'program.rs'\n[workspace]\n[dependencies]\n"
    )
    .parse()?;
    let mut optional: String = String::new();
    for (name, source) in [
        ("serde", ""),
        ("serde_json", ""),
        ("cargo-safe", WITH_LIBRARY),
        ("schemars", WITH_SCHEMARS),
    ] {
        let is_needed: bool = source.is_empty();
        let mut entry: InlineTable = match find(name) {
            Some(dependency) => entry_like(dependency, copy),
            None if is_needed => InlineTable::from_iter([("version", "1")]),
            None => continue,
        };
        entry.insert("default-features", is_needed.into());
        manifest["dependencies"][name] = value(entry);
        optional += source;
    }
    let files: [(&str, &str); 6] = [
        ("program.rs", include_str!("program.rs")),
        ("glue.rs", include_str!("glue.rs")),
        ("spy.rs", include_str!("spy.rs")),
        ("optional.rs", &optional),
        (EMPTY_FILE, ""),
        ("Cargo.toml", &manifest.to_string()),
    ];
    let folder: PathBuf = own_folder(target_folder)?.join(short_digest(&files));
    fs_err::create_dir_all(&folder)?;
    // Cargo builds again whatever has a newer file.
    for (name, text) in files.into_iter().filter(|(name, _)| !folder.join(name).exists()) {
        write_atomically(&folder.join(name), text.as_bytes())?;
    }
    Ok(folder)
}

/// Cargo marks a target folder as a cache only if it has made the folder itself, so a new one is marked here.
fn own_folder(target_folder: &Path) -> Result<PathBuf> {
    if !target_folder.exists() {
        fs_err::create_dir_all(target_folder)?;
        let tag: &str = "Signature: 8a477f597d28d172789f06886806bc55\n";
        write_atomically(&target_folder.join("CACHEDIR.TAG"), tag.as_bytes())?;
    }
    Ok(target_folder.join("cargo-safe-readers"))
}

/// An entry that leads to the same package as `dependency`.
fn entry_like(dependency: &Dependency, copy: &WorkspaceCopy) -> InlineTable {
    let mut entry = InlineTable::new();
    let source = dependency.source.as_ref().map_or("", |source| &source.repr);
    if let Some(path) = &dependency.path {
        entry.insert("path", copy.path(path.as_ref()).to_string_lossy().as_ref().into());
    } else if let Some(address) = source.strip_prefix("git+") {
        let (repository, query) = address.split_once('?').unwrap_or((address, ""));
        entry.insert("git", repository.into());
        if let Some((key, name)) = query.split_once('=') {
            let name = percent_encoding::percent_decode_str(name).decode_utf8_lossy();
            entry.insert(key, name.as_ref().into());
        }
    } else {
        entry.insert("version", dependency.req.to_string().into());
        entry.extend(dependency.registry.as_deref().map(|index| ("registry-index", index)));
    }
    entry
}
