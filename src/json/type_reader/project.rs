//! The manifest and the source of a type reader.

use std::path::Path;

use anyhow::Result;
use cargo_metadata::Dependency;
use toml_edit::{Array, DocumentMut, InlineTable, Item, Table, TableLike, value};

use super::package::TypePackage;
use crate::json::chain_set::RustType;
use crate::util::files::read_text;

const PROGRAM: &str = include_str!("program.rs");

/// Each line that names the type stands alone, so that rustc's first error is about the type.
const FOR_EVERY_TYPE: &str = "
fn plain(text: &[u8], _: bool, output: &mut Output) -> Result<(), Failure> {
    let value: THE_TYPE = serde_json::from_slice(text).map_err(refused)?;
    serde_json::to_writer(output, &value).map_err(unwritable)
}
fn versioned() -> Option<Convert> {
    (&Traits::<THE_TYPE>(PhantomData)).versioned()
}
fn schema() -> Option<String> {
    (&Traits::<THE_TYPE>(PhantomData)).schema()
}
";

const WITH_LIBRARY: &str = r#"
trait IsVersioned {
    fn versioned(&self) -> Option<Convert>;
}
impl<T> IsVersioned for Traits<T>
where
    T: cargo_safe::Readable + cargo_safe::Writable + serde::de::DeserializeOwned,
{
    fn versioned(&self) -> Option<Convert> {
        Some(|text, is_payload, output| {
            let value: T = match is_payload {
                true => serde_json::from_slice(text).map_err(refused)?,
                false => cargo_safe::from_slice(text).map_err(|error| {
                    (REFUSED, format!("0 0 {} {}{error}", error.path().len(), error.path()))
                })?,
            };
            cargo_safe::to_writer(output, &value).map_err(unwritable)
        })
    }
}
"#;

const WITH_SCHEMARS: &str = "
trait HasSchema {
    fn schema(&self) -> Option<String>;
}
impl<T: schemars::JsonSchema> HasSchema for Traits<T> {
    fn schema(&self) -> Option<String> {
        serde_json::to_string(&schemars::schema_for!(T)).ok()
    }
}
";

/// Besides the package and the reader, the crates in which reading spends its time.
const HOT_CRATES: [&str; 8] =
    ["serde", "serde_core", "serde_json", "cargo-safe", "itoa", "ryu", "zmij", "memchr"];

pub struct TypeReaderProject<'a> {
    pub package: &'a TypePackage<'a>,
    pub rust_type: &'a RustType,
    pub is_optimised: bool,
}

impl TypeReaderProject<'_> {
    fn features(&self) -> Vec<&str> {
        self.rust_type.features.iter().map(|(name, _)| name.as_str()).collect()
    }

    pub fn dependency(&self, name: &str) -> Option<&Dependency> {
        self.package.dependency(name, &self.features())
    }

    pub fn source(&self) -> String {
        let mut source =
            PROGRAM.to_owned() + &FOR_EVERY_TYPE.replace("THE_TYPE", &self.rust_type.path);
        source.extend(self.dependency("cargo-safe").map(|_| WITH_LIBRARY));
        source.extend(self.dependency("schemars").map(|_| WITH_SCHEMARS));
        source
    }

    /// For a project in `folder`, whose package and source file are called `name`.
    pub fn manifest(&self, name: &str, folder: &Path) -> Result<String> {
        let root = self.package.workspace.workspace_root.as_std_path();
        let theirs: DocumentMut = read_text(&root.join("Cargo.toml"))?.parse()?;
        let mut manifest: DocumentMut = format!(
            "[package]\nname = '{name}'\nversion = '0.0.0'\nedition = '2021'\n\
             [[bin]]\nname = '{name}'\npath = '{name}.rs'\n\
             [workspace]\nresolver = '{}'\n[dependencies]\n",
            resolver(&theirs)
        )
        .parse()?;
        if let Ok(inside) = root.strip_prefix(folder) {
            let top = inside.iter().take(1).map(|top| top.to_string_lossy().into_owned());
            manifest["workspace"]["exclude"] = value(Array::from_iter(top));
        }
        self.add_dependencies(&mut manifest["dependencies"]);
        for key in ["cargo-features", "patch", "replace", "profile"] {
            if let Some(item) = theirs.get(key) {
                manifest[key] = item.clone();
            }
        }
        for key in ["patch", "replace"] {
            if let Some(table) = manifest.get_mut(key).and_then(Item::as_table_like_mut) {
                make_paths_absolute(table, root);
            }
        }
        self.adjust_profile(&mut manifest["profile"]["dev"], name);
        Ok(manifest.to_string())
    }

    fn add_dependencies(&self, dependencies: &mut Item) {
        // With the package's own entry, both get the same copy, and the features that it chose.
        for name in ["serde", "serde_json", "cargo-safe", "schemars"] {
            let entry = match self.dependency(name) {
                Some(dependency) => entry_like(dependency),
                None if name.starts_with("serde") => InlineTable::from_iter([("version", "1")]),
                None => continue,
            };
            dependencies[name] = value(entry);
            dependencies[name]["default-features"] = value(name.starts_with("serde"));
        }
        let mut own = InlineTable::new();
        own.insert("path", self.package.folder().to_string_lossy().as_ref().into());
        own.insert("features", Array::from_iter(self.features()).into());
        dependencies[self.package.package.name.as_str()] = value(own);
    }

    /// The checks of the `dev` profile stay on, so that optimising changes speed only.
    fn adjust_profile(&self, profile: &mut Item, name: &str) {
        if let Some(profile) = profile.as_table_like_mut() {
            profile.remove("panic");
        }
        profile["package"][name]["debug"] = value(false);
        profile["package"][name]["incremental"] = value(false);
        if self.is_optimised {
            for hot in HOT_CRATES.into_iter().chain([name, self.package.package.name.as_str()]) {
                profile["package"][hot]["opt-level"] = value(3);
                profile["package"][hot]["incremental"] = value(false);
                profile["package"][hot]["codegen-units"] = value(1);
            }
        }
    }
}

/// The version of the feature resolver that a root manifest chooses.
fn resolver(root: &Table) -> &str {
    let text = |keys: &[&str]| {
        let first = root.get(keys[0]);
        keys[1..].iter().fold(first, |item, key| item?.get(key)).and_then(Item::as_str)
    };
    let inherited =
        || root.get("package")?.get("edition").and(root.get("workspace")?.get("package"));
    let edition = text(&["package", "edition"]).or_else(|| inherited()?.get("edition")?.as_str());
    let chosen = text(&["workspace", "resolver"]).or(text(&["package", "resolver"]));
    chosen.unwrap_or(match edition {
        None | Some("2015" | "2018") => "1",
        Some("2021") => "2",
        Some(_) => "3",
    })
}

/// An entry that leads to the same package as `dependency`.
fn entry_like(dependency: &Dependency) -> InlineTable {
    let mut entry = InlineTable::new();
    let source = dependency.source.as_ref().map_or("", |source| &source.repr);
    if let Some(path) = &dependency.path {
        entry.insert("path", path.as_str().into());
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

fn make_paths_absolute(table: &mut dyn TableLike, root: &Path) {
    for (key, item) in table.iter_mut() {
        if let Some(inner) = item.as_table_like_mut() {
            make_paths_absolute(inner, root);
        } else if let Some(path) = item.as_str().filter(|_| key.get() == "path") {
            *item = value(root.join(path).to_string_lossy().as_ref());
        }
    }
}
