//! The parts of Cargo's configuration that decide a build's compiler, targets, flags and graph.
//!
//! The crate `cargo-config2` would not do: it takes no `--config`, and runs rustc for each target.

mod compiler;
mod flags;
mod include;
mod patches;
mod profile;
mod registries;
mod resolve;
mod search;
mod unstable;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result};

use super::Cargo;
use super::document::{Document, TomlNode};
use crate::report::InputError;
pub use profile::Profile;
pub use resolve::{FeatureUnification, ResolveConfig};

#[derive(Clone, Default)]
pub struct CargoConfig {
    here: PathBuf,
    /// Weakest first, as are `arguments`. The environment ranks between the two.
    files: Vec<Document>,
    arguments: Vec<Document>,
}

/// A string from the config, with the folder that a relative path in it starts from.
struct ConfigString<'a> {
    text: String,
    base: &'a Path,
}

impl CargoConfig {
    /// As `cargo` sees it from the folder in which it runs.
    pub fn load(cargo: &Cargo) -> Result<CargoConfig> {
        CargoConfig::load_in(cargo.folder.as_deref().unwrap_or(Path::new("")), cargo)
    }

    /// With the files that `cargo` would find if it ran in `folder`.
    pub fn load_in(folder: &Path, cargo: &Cargo) -> Result<CargoConfig> {
        let here = std::env::current_dir().context("could not find the current folder")?;
        let start: PathBuf = here.join(folder).components().collect();
        let paths = search::config_files(&start);
        let files = paths.iter().rev().map(|path| Document::read(path));
        let arguments = cargo.config.iter().map(|argument| match here.join(argument) {
            path if path.is_file() => Document::read(&path),
            _ => Ok(Document::parse(Path::new("--config"), argument.clone())?),
        });
        let (files, arguments) =
            (files.collect::<Result<_, _>>()?, arguments.collect::<Result<_, _>>()?);
        CargoConfig { here, files, arguments }.with_includes(cargo)
    }

    /// The weakest first.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(|document| document.path.as_path())
    }

    pub fn is_offline(&self) -> bool {
        self.boolean(&["net", "offline"]) == Some(true)
    }

    /// `build.target`: triples, and paths of target files.
    pub fn build_targets(&self) -> Result<Vec<String>> {
        const KEYS: &[&str] = &["build", "target"];
        let is_list = self.values(KEYS).any(|node| node.elements().is_ok());
        let targets = if is_list { self.list(KEYS)? } else { Vec::from_iter(self.string(KEYS)?) };
        let name = |target: ConfigString| match target.text.ends_with(".json") {
            true => target.path().to_string_lossy().into_owned(),
            false => target.text,
        };
        Ok(targets.into_iter().map(name).collect())
    }

    /// The words that an `[alias]` stands for. Empty if there is none of this name.
    pub fn alias(&self, name: &str) -> Result<Vec<String>> {
        const TABLE: &str = "alias";
        if let Some(text) = variable_for(&[TABLE, name]) {
            return Ok(words(&text));
        }
        Ok(self.list(&[TABLE, name])?.into_iter().map(|word| word.text).collect())
    }

    /// The names of the `[source]` tables that stand for a vendor folder.
    pub fn directory_sources(&self) -> Result<Vec<String>> {
        let mut names: Vec<String> = Vec::new();
        for sources in self.values(&["source"]) {
            let folders = sources.entries()?.into_iter().filter(|s| s.get("directory").is_some());
            names.extend(folders.map(|source| source.key().to_owned()));
        }
        Ok(names)
    }

    /// What each file and `--config` has under these keys, weakest first.
    fn values<'a>(&'a self, keys: &[&str]) -> impl DoubleEndedIterator<Item = TomlNode<'a>> {
        self.files.iter().chain(&self.arguments).filter_map(|document| document.at(keys))
    }

    /// The keys that any source has in a table. A variable gives the rest of its name as one key.
    fn keys(&self, table: &str) -> BTreeSet<String> {
        let keys = [table];
        let entries = self.values(&keys).flat_map(|it| it.entries().unwrap_or_default());
        let prefix: String = format!("CARGO_{}_", table.to_uppercase());
        let variables =
            variables_under(&prefix).map(|(name, _)| name.to_lowercase().replace('_', "-"));
        entries.map(|entry| entry.key().to_owned()).chain(variables).collect()
    }

    /// The string from the strongest source.
    fn string(&self, keys: &[&str]) -> Result<Option<ConfigString<'_>>, InputError> {
        let is_an_argument = self.arguments.iter().any(|document| document.at(keys).is_some());
        match variable_for(keys) {
            Some(text) if !is_an_argument => Ok(Some(ConfigString { text, base: &self.here })),
            _ => self.values(keys).next_back().map(|node| self.string_at(node)).transpose(),
        }
    }

    /// The boolean from the strongest source.
    fn boolean(&self, keys: &[&str]) -> Option<bool> {
        let last = |documents: &[Document]| {
            documents.iter().rev().find_map(|document| document.at(keys)?.boolean().ok())
        };
        last(&self.arguments).or_else(|| variable_for(keys)?.parse().ok()).or(last(&self.files))
    }

    /// The lists of all sources, joined. The environment adds its words, and replaces nothing.
    fn list(&self, keys: &[&str]) -> Result<Vec<ConfigString<'_>>, InputError> {
        let (mut list, mut from_arguments) = (Vec::new(), Vec::new());
        for node in self.files.iter().filter_map(|document| document.at(keys)) {
            self.merge(&mut list, node)?;
        }
        for node in self.arguments.iter().filter_map(|document| document.at(keys)) {
            if node.string().is_ok() {
                list.clear();
            }
            self.merge(&mut from_arguments, node)?;
        }
        let from_environment = variable_for(keys).into_iter().flat_map(|text| words(&text));
        list.extend(from_environment.map(|text| ConfigString { text, base: &self.here }));
        list.extend(from_arguments);
        Ok(list)
    }

    /// A list adds to those of weaker sources. A string replaces them with its words.
    fn merge<'a>(
        &'a self,
        list: &mut Vec<ConfigString<'a>>,
        node: TomlNode<'a>,
    ) -> Result<(), InputError> {
        if let Ok(ConfigString { text, base }) = self.string_at(node) {
            *list = words(&text).into_iter().map(|text| ConfigString { text, base }).collect();
            return Ok(());
        }
        for element in node.elements()? {
            list.push(self.string_at(element)?);
        }
        Ok(())
    }

    fn string_at<'a>(&'a self, node: TomlNode<'a>) -> Result<ConfigString<'a>, InputError> {
        // Paths in `.cargo/config.toml` start from the folder that holds `.cargo`.
        let base = node.document.path.ancestors().nth(2).unwrap_or(&self.here);
        Ok(ConfigString { text: node.string()?.to_owned(), base })
    }

    /// The tables under `[target]`, each with its triple or `cfg(…)`, weakest first.
    ///
    /// Cargo looks a triple up by splitting it at its dots. So `thumbv8m.main-none-eabi` is a table
    /// in a table, and Cargo never finds it if it is written in quotes.
    pub fn target_tables(&self) -> Vec<(String, TomlNode<'_>)> {
        let mut found: Vec<(String, TomlNode)> = Vec::new();
        for table in self.values(&["target"]).flat_map(subtables) {
            if table.key().starts_with("cfg(") {
                found.push((table.key().to_owned(), table));
            } else {
                add_with_dotted_names("", table, &mut found);
            }
        }
        found
    }
}

impl ConfigString<'_> {
    fn path(&self) -> PathBuf {
        self.base.join(&self.text)
    }

    /// A bare name is looked up in `PATH`.
    fn program(self) -> PathBuf {
        if self.text.contains(['/', '\\']) { self.path() } else { self.text.into() }
    }
}

fn add_with_dotted_names<'a>(
    prefix: &str,
    table: TomlNode<'a>,
    found: &mut Vec<(String, TomlNode<'a>)>,
) {
    if table.key().contains('.') {
        return;
    }
    let name = format!("{prefix}{}", table.key());
    subtables(table).for_each(|inner| add_with_dotted_names(&format!("{name}."), inner, found));
    found.push((name, table));
}

fn subtables(table: TomlNode<'_>) -> impl Iterator<Item = TomlNode<'_>> {
    table.entries().unwrap_or_default().into_iter().filter(TomlNode::is_table)
}

/// `CARGO_BUILD_TARGET` for `build.target`.
fn variable_for(keys: &[&str]) -> Option<String> {
    variable(&format!("CARGO_{}", keys.join("_").replace('-', "_").to_uppercase()))
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok()
}

/// The rest of the name of each variable that starts with `prefix`, and its value.
fn variables_under(prefix: &str) -> impl Iterator<Item = (String, String)> {
    std::env::vars_os().filter_map(move |(name, value)| {
        Some((name.to_str()?.strip_prefix(prefix)?.to_owned(), value.into_string().ok()?))
    })
}

fn words(text: &str) -> Vec<String> {
    text.split_whitespace().map(str::to_owned).collect()
}
