//! The `include` key, as the Cargo in use treats it.

use std::path::Path;

use anyhow::{Result, bail};

use super::CargoConfig;
use crate::project::workspace::Cargo;
use crate::project::workspace::document::{Document, TomlNode};
use crate::util::files::resolve_path;

const KEY: &[&str] = &["include"];
const MAX_DEPTH: usize = 32;
/// An earlier Cargo ignores the key, unless it is a nightly with this feature.
const IS_STABLE: u64 = 94;
const FEATURE: &str = "config-include";
/// From this release on, Cargo takes each `..` out of an included file's path. That decides where
/// the relative paths in the file start, which is two steps up from it.
const NORMALIZES_PATHS: u64 = 97;

impl CargoConfig {
    /// Puts the files that each document includes before it.
    pub(super) fn with_includes(self, cargo: &Cargo) -> Result<CargoConfig> {
        if self.values(KEY).next().is_none() {
            return Ok(self);
        }
        let version = cargo.version()?;
        let has_feature = cargo.unstable.iter().any(|flag| flag == FEATURE)
            || self.boolean(&["unstable", FEATURE]) == Some(true);
        if version.minor < IS_STABLE && !(version.is_nightly && has_feature) {
            return Ok(self);
        }
        let normalizes: bool = version.minor >= NORMALIZES_PATHS;
        let expand = |documents: &[Document]| -> Result<Vec<Document>> {
            let all = documents.iter().map(|it| self.expanded(it.clone(), normalizes, 0));
            Ok(all.collect::<Result<Vec<Vec<Document>>>>()?.concat())
        };
        let (files, arguments) = (expand(&self.files)?, expand(&self.arguments)?);
        Ok(CargoConfig { files, arguments, ..self })
    }

    fn expanded(
        &self,
        document: Document,
        normalizes: bool,
        depth: usize,
    ) -> Result<Vec<Document>> {
        if depth > MAX_DEPTH {
            bail!("`{}` includes itself", document.path.display());
        }
        // A `--config KEY=VALUE` has no folder of its own.
        let folder = self.here.join(document.path.parent().unwrap_or(Path::new("")));
        let mut all: Vec<Document> = Vec::new();
        for include in document.at(KEY).iter().flat_map(TomlNode::one_or_many) {
            let mut path = folder.join(include.get("path").unwrap_or(include).string()?);
            if normalizes {
                path = resolve_path(Path::new(""), &path);
            }
            let optional = include.get("optional").map_or(Ok(false), |node| node.boolean())?;
            if !optional || path.exists() {
                all.extend(self.expanded(Document::read(&path)?, normalizes, depth + 1)?);
            }
        }
        all.push(document);
        Ok(all)
    }
}
