//! Cargo.lock in formats 1 to 4.

use std::collections::HashMap;
use std::path::Path;

use anyhow::Result;
use cargo_metadata::semver::Version;
use itertools::Itertools as _;
use rustc_hash::FxHashSet;
use typed_index_collections::TiVec;

use super::document::{Document, TomlNode};
use crate::report::InputError;
use crate::util::index::index_type;
use crate::util::reachable::reachable;

index_type! {
    /// A position in [`LockFile::packages`].
    pub LockedId
}

pub struct LockFile {
    document: Document,
    pub packages: TiVec<LockedId, LockedPackage>,
    by_name: HashMap<String, Vec<LockedId>>,
}

/// One `[[package]]` table.
#[derive(Clone, Debug)]
pub struct LockedPackage {
    pub name: String,
    pub version: Version,
    pub source: Option<String>,
    pub checksum: Option<String>,
    /// As written: `name`, `name version` or `name version (source)`.
    pub edges: Vec<String>,
    /// What `[replace]` puts in its place.
    pub replacement: Option<String>,
    /// Those with an edge to it.
    pub users: Vec<LockedId>,
}

impl LockedPackage {
    /// `name v1.2.3`
    pub fn label(&self) -> String {
        format!("{} v{}", self.name, self.version)
    }
}

impl LockFile {
    pub fn read(path: &Path) -> Result<LockFile> {
        Ok(LockFile::new(Document::read(path)?)?)
    }

    pub fn new(document: Document) -> Result<LockFile, InputError> {
        // The oldest lock files keep the root package in a table of its own.
        let mut tables: Vec<TomlNode> = document.at(&["root"]).into_iter().collect();
        tables.extend(document.at(&["package"]).map_or(Ok(Vec::new()), |list| list.elements())?);
        let packages: TiVec<LockedId, LockedPackage> =
            tables.into_iter().map(parse_package).collect::<Result<_, _>>()?;
        let by_name = packages.keys().into_group_map_by(|&id| packages[id].name.clone());
        let mut lock = LockFile { document, packages, by_name };
        for user in lock.packages.keys() {
            for used in Vec::from_iter(lock.used_by(user)) {
                lock.packages[used].users.push(user);
            }
        }
        Ok(lock)
    }

    /// The `version` at its top; formats 1 and 2 have none.
    pub fn format(&self) -> Option<i64> {
        self.document.at(&["version"])?.integer().ok()
    }

    /// The package that an edge names.
    pub fn resolve_edge(&self, edge: &str) -> Option<LockedId> {
        let mut words = edge.splitn(3, ' ');
        let (name, version) = (words.next()?, words.next().map(Version::parse).transpose().ok()?);
        let source = words.next().map(|source| source.trim_matches(['(', ')']));
        self.find(name, version.as_ref(), source)
    }

    /// Those that a package depends on, and the one that replaces it.
    pub fn used_by(&self, owner: LockedId) -> impl Iterator<Item = LockedId> {
        let LockedPackage { edges, replacement, .. } = &self.packages[owner];
        edges.iter().chain(replacement).filter_map(|edge| self.resolve_edge(edge))
    }

    /// The packages `from`, and all that they lead to.
    pub fn reachable(&self, from: impl IntoIterator<Item = LockedId>) -> FxHashSet<LockedId> {
        reachable(from, |owner: LockedId| self.used_by(owner))
    }

    pub fn find(
        &self,
        name: &str,
        version: Option<&Version>,
        source: Option<&str>,
    ) -> Option<LockedId> {
        let candidates = self.by_name.get(name)?.iter().copied();
        let mut matching: Vec<LockedId> = candidates
            .filter(|&id| version.is_none_or(|v| self.packages[id].version == *v))
            .collect();
        // An edge names a source only if the name and version leave a choice.
        if matching.len() > 1 {
            let wanted = source.map(normalize_source);
            matching
                .retain(|&id| self.packages[id].source.as_deref().map(normalize_source) == wanted);
        }
        matching.first().copied()
    }

    pub fn text(&self) -> &str {
        self.document.text()
    }
}

fn parse_package(table: TomlNode) -> Result<LockedPackage, InputError> {
    let owned = |node: TomlNode| node.string().map(str::to_owned);
    let string = |key: &str| table.get(key).map(owned).transpose();
    let required =
        |key: &str| string(key)?.ok_or_else(|| table.error(format!("a package has no `{key}`")));
    let (name, version, source) = (required("name")?, required("version")?, string("source")?);
    // Format 1 lists checksums apart.
    let listed = || {
        let key: String = format!("checksum {name} {version} ({})", source.as_ref()?);
        owned(table.document.at(&["metadata", &key])?).ok().filter(|it| it != "<none>")
    };
    let edges = table.get("dependencies").map_or(Ok(Vec::new()), |list| list.elements())?;
    Ok(LockedPackage {
        checksum: string("checksum")?.or_else(listed),
        name,
        version: version.parse().map_err(|_| table.error(format!("`{version}` is no version")))?,
        source,
        replacement: string("replace")?,
        edges: edges.into_iter().map(owned).collect::<Result<_, _>>()?,
        users: Vec::new(),
    })
}

/// Edges leave out a git source's commit, and only format 4 escapes its branch.
fn normalize_source(source: &str) -> Vec<u8> {
    let url: &str = source.rsplit_once('#').map_or(source, |(url, _)| url);
    let bytes = percent_encoding::percent_decode_str(url);
    bytes.map(|byte| if byte == b'+' { b' ' } else { byte }).collect()
}
