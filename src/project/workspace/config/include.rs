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
        let includer = Includer { here: &self.here, normalizes: version.minor >= NORMALIZES_PATHS };
        let expand = |documents: Vec<Document>| -> Result<Vec<Document>> {
            let mut all: Vec<Document> = Vec::new();
            documents.into_iter().try_for_each(|document| includer.add(document, &mut all, 0))?;
            Ok(all)
        };
        let (files, arguments) = (expand(self.files)?, expand(self.arguments)?);
        Ok(CargoConfig { here: self.here, files, arguments })
    }
}

struct Includer<'a> {
    here: &'a Path,
    normalizes: bool,
}

impl Includer<'_> {
    fn add(&self, document: Document, all: &mut Vec<Document>, depth: usize) -> Result<()> {
        if depth > MAX_DEPTH {
            bail!("`{}` includes itself", document.path.display());
        }
        // A `--config KEY=VALUE` has no folder of its own.
        let folder = self.here.join(document.path.parent().unwrap_or(Path::new("")));
        for include in document.at(KEY).iter().flat_map(TomlNode::one_or_many) {
            let mut path = folder.join(include.get("path").unwrap_or(include).string()?);
            if self.normalizes {
                path = resolve_path(Path::new(""), &path);
            }
            let optional = include.get("optional").map_or(Ok(false), |node| node.boolean())?;
            if !optional || path.exists() {
                self.add(Document::read(&path)?, all, depth + 1)?;
            }
        }
        all.push(document);
        Ok(())
    }
}
