//! The parts of Cargo's configuration that decide a build's compiler, targets and flags.
//!
//! `cargo_config2` finds the files. They are merged here, because its own merging takes no
//! `--config` and runs rustc once for each target.

use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result, bail};

use super::document::{Document, TomlNode};
use crate::platform::Rustflags;
use crate::report::InputError;

const MAX_INCLUDE_DEPTH: usize = 32;

pub struct CargoConfig {
    here: PathBuf,
    /// Weakest first, as are `arguments`. The environment ranks between the two.
    files: Vec<Document>,
    arguments: Vec<Document>,
}

impl CargoConfig {
    /// As Cargo sees it from the current folder. `arguments` are the values of `--config`.
    pub fn load(arguments: &[String]) -> Result<CargoConfig> {
        let here = std::env::current_dir().context("could not find the current folder")?;
        let mut config = CargoConfig { here, files: Vec::new(), arguments: Vec::new() };
        let paths: Vec<PathBuf> = cargo_config2::Walk::new(&config.here).collect();
        for path in paths.iter().rev() {
            add_with_includes(Document::read(path)?, &mut config.files, 0)?;
        }
        for argument in arguments {
            let document = match config.here.join(argument) {
                path if path.is_file() => Document::read(&path)?,
                _ => Document::parse(Path::new("--config"), argument.clone())?,
            };
            add_with_includes(document, &mut config.arguments, 0)?;
        }
        Ok(config)
    }

    pub fn rustc(&self) -> Result<PathBuf> {
        if let Some(program) = std::env::var_os("RUSTC").filter(|program| !program.is_empty()) {
            return Ok(program.into());
        }
        let programs = self.paths(&["build", "rustc"], |name| name.contains(['/', '\\']))?;
        Ok(programs.into_iter().next().map_or_else(|| "rustc".into(), PathBuf::from))
    }

    /// `build.target`: triples, and paths of target files.
    pub fn build_targets(&self) -> Result<Vec<String>> {
        self.paths(&["build", "target"], |name| name.ends_with(".json"))
    }

    /// The names of the `[source]` tables that stand for a vendor folder.
    pub fn directory_sources(&self) -> Result<Vec<String>> {
        let mut names: Vec<String> = Vec::new();
        for sources in self.files.iter().chain(&self.arguments).filter_map(|d| d.at(&["source"])) {
            let folders = sources.entries()?.into_iter().filter(|s| s.get("directory").is_some());
            names.extend(folders.map(|source| source.key().to_owned()));
        }
        Ok(names)
    }

    /// The `links` names whose build scripts a `[target.TRIPLE.NAME]` table stands in for.
    pub fn replaced_scripts(&self) -> Vec<String> {
        let documents = self.files.iter().chain(&self.arguments);
        let targets = documents.filter_map(|document| document.at(&["target"])).flat_map(subtables);
        // With a dot in the triple and no quotes, the name lies one table deeper.
        let names = targets.flat_map(subtables).flat_map(|it| subtables(it).chain([it]));
        names.map(|table| table.key().to_owned()).collect()
    }

    /// `key` is `rustflags` or `rustdocflags`.
    pub fn flags(&self, key: &str) -> Result<Rustflags> {
        let upper = key.to_uppercase();
        let encoded =
            variable(&format!("CARGO_ENCODED_{upper}")).map(|text| match text.is_empty() {
                true => Vec::new(),
                false => text.split('\x1f').map(str::to_owned).collect(),
            });
        let environment = encoded.or_else(|| variable(&upper).map(|text| words(&text)));
        let mut flags = Rustflags { environment, ..Rustflags::default() };
        for document in self.files.iter().chain(&self.arguments) {
            merge(&mut flags.build, document.at(&["build", key]))?;
            if let Some(tables) = document.at(&["target"]) {
                collect_tables(&mut flags, "", tables, key)?;
            }
        }
        flags.build.extend(variable(&format!("CARGO_BUILD_{upper}")).iter().flat_map(|t| words(t)));
        for (name, value) in std::env::vars_os() {
            let triple = name.to_str().and_then(|name| name.strip_prefix("CARGO_TARGET_"));
            if let Some(triple) = triple.and_then(|rest| rest.strip_suffix(&format!("_{upper}"))) {
                flags.variables.insert(triple.to_owned(), words(&value.to_string_lossy()));
            }
        }
        Ok(flags)
    }

    /// A string or a list, in which those that `is_path` accepts are made absolute.
    fn paths(&self, keys: &[&str], is_path: fn(&str) -> bool) -> Result<Vec<String>> {
        let absolute = |text: &str, base: &Path| match is_path(text) {
            true => base.join(text).to_string_lossy().into_owned(),
            false => text.to_owned(),
        };
        let take = |values: &mut Vec<String>, documents: &[Document]| -> Result<(), InputError> {
            for node in documents.iter().filter_map(|document| document.at(keys)) {
                // Paths in `.cargo/config.toml` start from the folder that holds `.cargo`.
                let base = node.document.path.ancestors().nth(2).unwrap_or(&self.here);
                if node.string().is_ok() {
                    values.clear();
                }
                for element in node.one_or_many() {
                    values.push(absolute(element.string()?, base));
                }
            }
            Ok(())
        };
        let mut values: Vec<String> = Vec::new();
        take(&mut values, &self.files)?;
        if let Some(text) = variable(&format!("CARGO_{}", keys.join("_").to_uppercase())) {
            values = vec![absolute(&text, &self.here)];
        }
        take(&mut values, &self.arguments)?;
        Ok(values)
    }
}

fn add_with_includes(document: Document, all: &mut Vec<Document>, depth: usize) -> Result<()> {
    if depth > MAX_INCLUDE_DEPTH {
        bail!("`{}` includes itself", document.path.display());
    }
    for include in document.at(&["include"]).iter().flat_map(TomlNode::one_or_many) {
        let name = include.get("path").unwrap_or(include).string()?;
        let path = document.path.parent().unwrap_or(Path::new("")).join(name);
        let optional = include.get("optional").map_or(Ok(false), |node| node.boolean())?;
        if !optional || path.exists() {
            add_with_includes(Document::read(&path)?, all, depth + 1)?;
        }
    }
    all.push(document);
    Ok(())
}

fn subtables(table: TomlNode<'_>) -> impl Iterator<Item = TomlNode<'_>> {
    table.entries().unwrap_or_default().into_iter().filter(TomlNode::is_table)
}

/// A triple with a dot, written without quotes, is a table in a table.
fn collect_tables(flags: &mut Rustflags, prefix: &str, tables: TomlNode, key: &str) -> Result<()> {
    for table in tables.entries()?.into_iter().filter(TomlNode::is_table) {
        let name = format!("{prefix}{}", table.key());
        if let Some(node) = table.get(key) {
            merge(flags.tables.entry(name.clone()).or_default(), Some(node))?;
        }
        collect_tables(flags, &format!("{name}."), table, key)?;
    }
    Ok(())
}

/// A list adds to the flags of weaker sources; a string replaces them.
fn merge(flags: &mut Vec<String>, node: Option<TomlNode>) -> Result<(), InputError> {
    let Some(node) = node else { return Ok(()) };
    if let Ok(text) = node.string() {
        *flags = words(text);
        return Ok(());
    }
    for element in node.elements()? {
        flags.push(element.string()?.to_owned());
    }
    Ok(())
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok()
}

fn words(text: &str) -> Vec<String> {
    text.split_whitespace().map(str::to_owned).collect()
}
