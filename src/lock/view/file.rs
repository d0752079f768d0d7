//! Cargo.lock in formats 1 to 4. A view is cut out of its text, so what stays is Cargo's own.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::path::Path;

use anyhow::Result;
use typed_index_collections::{TiSlice, TiVec};

use crate::project::graph::{Graph, PackageId};
use crate::project::workspace::document::{Document, TomlNode};
use crate::report::InputError;
use crate::util::index::index_type;

index_type! {
    /// A position in [`LockFile::packages`].
    pub LockedId
}

pub struct LockFile {
    document: Document,
    pub packages: TiVec<LockedId, LockedPackage>,
    by_name: HashMap<String, Vec<LockedId>>,
    /// Format 1 lists checksums apart: each line, with the package that it is for.
    checksum_lines: Vec<(Range<usize>, String)>,
}

/// One `[[package]]` table.
#[derive(Clone, Debug)]
pub struct LockedPackage {
    pub name: String,
    pub version: String,
    pub source: Option<String>,
    pub checksum: Option<String>,
    /// As written: `name`, `name version` or `name version (source)`.
    pub edges: Vec<String>,
    /// What `[replace]` puts in its place.
    pub replacement: Option<String>,
    /// Its lines, with the blank ones after them.
    lines: Range<usize>,
    /// The whole `dependencies = […]`, and each edge in it.
    dependency_spans: Option<(Range<usize>, Vec<Range<usize>>)>,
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
        let text = document.text();
        // The oldest lock files keep the root package in a table of its own.
        let mut tables: Vec<TomlNode> = document.at(&["root"]).into_iter().collect();
        tables.extend(document.at(&["package"]).map_or(Ok(Vec::new()), |list| list.elements())?);
        let mut packages: TiVec<LockedId, LockedPackage> =
            tables.into_iter().map(parse_package).collect::<Result<_, _>>()?;
        let mut by_name: HashMap<String, Vec<LockedId>> = HashMap::new();
        for (id, package) in packages.iter_enumerated() {
            by_name.entry(package.name.clone()).or_default().push(id);
        }
        let checksums =
            document.at(&["metadata"]).map_or(Ok(Vec::new()), |table| table.entries())?;
        let line = |node: &TomlNode| {
            Some((
                whole_lines(text, node.span()?),
                node.key().strip_prefix("checksum ")?.to_owned(),
            ))
        };
        let checksum_lines = checksums.iter().filter_map(line).collect();
        for package in packages.iter_mut().filter(|package| package.checksum.is_none()) {
            let Some(source) = &package.source else { continue };
            let key = format!("checksum {} {} ({source})", package.name, package.version);
            let listed = document.at(&["metadata", &key]).and_then(|node| node.string().ok());
            package.checksum = listed.filter(|it| *it != "<none>").map(str::to_owned);
        }
        Ok(LockFile { document, packages, by_name, checksum_lines })
    }

    /// The `version` at its top; formats 1 and 2 have none.
    pub fn format(&self) -> Option<i64> {
        self.document.at(&["version"])?.integer().ok()
    }

    /// The package that an edge names.
    pub fn resolve_edge(&self, edge: &str) -> Option<LockedId> {
        let mut words = edge.splitn(3, ' ');
        let (name, version) = (words.next()?, words.next());
        let source = words.next().map(|source| source.trim_matches(['(', ')']));
        self.find(name, version, source)
    }

    /// Those that a package depends on, and the one that replaces it.
    pub fn used_by(&self, owner: LockedId) -> impl Iterator<Item = LockedId> {
        let LockedPackage { edges, replacement, .. } = &self.packages[owner];
        edges.iter().chain(replacement).filter_map(|edge| self.resolve_edge(edge))
    }

    /// The packages `from`, and all that they lead to.
    pub fn reachable(&self, mut from: Vec<LockedId>) -> BTreeSet<LockedId> {
        let mut seen: BTreeSet<LockedId> = from.iter().copied().collect();
        while let Some(owner) = from.pop() {
            from.extend(self.used_by(owner).filter(|&next| seen.insert(next)));
        }
        seen
    }

    /// For each locked package, its place in the graph. Cargo leaves out of the graph what it
    /// could never compile, such as a dependency with no library.
    pub fn in_graph(&self, graph: &Graph) -> TiVec<LockedId, Option<PackageId>> {
        let mut ids: TiVec<LockedId, Option<PackageId>> = vec![None; self.packages.len()].into();
        for (id, package) in graph.packages.iter_enumerated() {
            let version = package.version.to_string();
            if let Some(locked) =
                self.find(&package.name, Some(&version), package.source.as_deref())
            {
                ids[locked] = Some(id);
            }
        }
        ids
    }

    fn find(&self, name: &str, version: Option<&str>, source: Option<&str>) -> Option<LockedId> {
        let candidates = self.by_name.get(name)?.iter().copied();
        let mut matching: Vec<LockedId> = candidates
            .filter(|&id| version.is_none_or(|v| self.packages[id].version == v))
            .collect();
        // An edge names a source only if the name and version leave a choice.
        if matching.len() > 1 {
            let wanted = source.map(normalize_source);
            matching
                .retain(|&id| self.packages[id].source.as_deref().map(normalize_source) == wanted);
        }
        matching.first().copied()
    }

    /// The text with only the packages that `kept` marks, and no edge to any other.
    pub fn view(&self, kept: &TiSlice<LockedId, bool>) -> String {
        let text = self.document.text();
        let is_pruned = |edge: &str| self.resolve_edge(edge).is_none_or(|id| !kept[id]);
        let mut cuts: Vec<Range<usize>> = Vec::new();
        for (package, &is_kept) in self.packages.iter().zip(kept) {
            match &package.dependency_spans {
                _ if !is_kept => cuts.push(package.lines.clone()),
                // Cargo leaves the key out rather than write an empty list.
                Some((list, edges))
                    if !edges.is_empty() && package.edges.iter().all(|e| is_pruned(e)) =>
                {
                    cuts.push(list.clone());
                }
                Some((_, edges)) => {
                    let pruned =
                        edges.iter().zip(&package.edges).filter(|(_, edge)| is_pruned(edge));
                    cuts.extend(pruned.map(|(span, _)| span.clone()));
                }
                None => {}
            }
        }
        let checksums = self.checksum_lines.iter().filter(|(_, package)| is_pruned(package));
        cuts.extend(checksums.map(|(line, _)| line.clone()));
        if cuts.is_empty() {
            return text.to_owned();
        }
        cuts.sort_by_key(|cut| cut.start);
        let mut view = String::with_capacity(text.len());
        let mut position = 0;
        for cut in cuts {
            view += text.get(position..cut.start).unwrap_or_default();
            position = position.max(cut.end);
        }
        view += &text[position..];
        format!("{}{}", view.trim_end(), if text.contains("\r\n") { "\r\n" } else { "\n" })
    }
}

fn parse_package(table: TomlNode) -> Result<LockedPackage, InputError> {
    let text = table.document.text();
    let string =
        |key: &str| table.get(key).map(|node| node.string().map(str::to_owned)).transpose();
    let required =
        |key: &str| string(key)?.ok_or_else(|| table.error(format!("a package has no `{key}`")));
    let list = table.get("dependencies");
    let edges = list.map_or(Ok(Vec::new()), |list| list.elements())?;
    let start = table.span().unwrap_or_default().start;
    let end = table
        .entries()?
        .iter()
        .filter_map(TomlNode::span)
        .map(|span| span.end)
        .max()
        .unwrap_or(start);
    let mut lines = whole_lines(text, start..end);
    lines.end = text.len() - text[lines.end..].trim_start_matches(['\r', '\n']).len();
    let edge_spans =
        edges.iter().map(|edge| element_span(text, edge.span().unwrap_or_default())).collect();
    Ok(LockedPackage {
        name: required("name")?,
        version: required("version")?,
        source: string("source")?,
        checksum: string("checksum")?,
        replacement: string("replace")?,
        edges: edges
            .iter()
            .map(|edge| edge.string().map(str::to_owned))
            .collect::<Result<_, _>>()?,
        dependency_spans: list
            .and_then(|list| list.span())
            .map(|span| (whole_lines(text, span), edge_spans)),
        lines,
    })
}

fn whole_lines(text: &str, span: Range<usize>) -> Range<usize> {
    let start = text[..span.start].rfind('\n').map_or(0, |at| at + 1);
    start..text[span.end..].find('\n').map_or(text.len(), |at| span.end + at + 1)
}

/// A list's element, with the space before it and the comma after it.
fn element_span(text: &str, span: Range<usize>) -> Range<usize> {
    let start = text[..span.start].trim_end_matches([' ', '\t']).len();
    let after = &text[span.end..];
    let rest = after.trim_start().strip_prefix(',').unwrap_or(after);
    let alone = text[..start].ends_with('\n');
    let line_end = ["\r\n", "\n"].into_iter().find(|end| alone && rest.starts_with(end));
    start..text.len() - rest.len() + line_end.map_or(0, str::len)
}

/// Edges leave out a git source's commit, and only format 4 escapes its branch.
fn normalize_source(source: &str) -> Vec<u8> {
    let url: &str = source.rsplit_once('#').map_or(source, |(url, _)| url);
    let bytes = percent_encoding::percent_decode_str(url);
    bytes.map(|byte| if byte == b'+' { b' ' } else { byte }).collect()
}
