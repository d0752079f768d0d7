//! The `[patch]` tables of Cargo's config.

use std::path::PathBuf;

use anyhow::Result;
use toml_edit::Key;

use super::{CargoConfig, subtables};

impl CargoConfig {
    /// The dotted key of each patch's `path`, and the folder that it names. The strongest is last.
    pub fn patch_paths(&self) -> Result<Vec<(String, PathBuf)>> {
        let mut paths: Vec<(String, PathBuf)> = Vec::new();
        for source in self.values(&["patch"]).flat_map(subtables) {
            for (patch, path) in subtables(source).filter_map(|it| Some((it, it.get("path")?))) {
                let [source, name] = [source.key(), patch.key()].map(Key::new);
                paths.push((format!("patch.{source}.{name}.path"), self.string_at(path)?.path()));
            }
        }
        Ok(paths)
    }
}
