//! Cargo.lock in formats 1 to 4. A view is cut out of its text, so what stays is Cargo's own.

use std::collections::HashMap;
use std::ops::Range;
use std::path::Path;

use anyhow::Result;

use crate::graph::{Graph, PackageId};
use crate::report::InputError;
use crate::workspace::document::{Document, TomlNode};

pub struct LockFile {
    document: Document,
    pub packages: Vec<Locked>,
    by_name: HashMap<String, Vec<usize>>,
    /// Format 1 lists checksums apart: each line, with the package that it is for.
    checksum_lines: Vec<(Range<usize>, String)>,
}

#[derive(Clone, Debug)]
pub struct Locked {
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
    edge_list: Option<(Range<usize>, Vec<Range<usize>>)>,
}

impl Locked {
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
        let mut tables: Vec<TomlNode> = document.at(&["root"]).into_iter().collect();
        tables.extend(document.at(&["package"]).map_or(Ok(Vec::new()), |list| list.elements())?);
        let packages: Vec<Locked> = tables.into_iter().map(locked).collect::<Result<_, _>>()?;
        let mut by_name: HashMap<String, Vec<usize>> = HashMap::new();
        for (position, package) in packages.iter().enumerate() {
            by_name.entry(package.name.clone()).or_default().push(position);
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
        Ok(LockFile { document, packages, by_name, checksum_lines })
    }

    /// The `version` at its top; formats 1 and 2 have none.
    pub fn format(&self) -> Option<i64> {
        self.document.at(&["version"])?.integer().ok()
    }

    /// The package that an edge names.
    pub fn target_of(&self, edge: &str) -> Option<usize> {
        let mut words = edge.splitn(3, ' ');
        let (name, version) = (words.next()?, words.next());
        let source = words.next().map(|source| source.trim_matches(['(', ')']));
        self.find(name, version, source)
    }

    /// For each locked package, its place in the graph. Cargo leaves out of the graph what it
    /// could never compile, such as a dependency with no library.
    pub fn in_graph(&self, graph: &Graph) -> Vec<Option<PackageId>> {
        let mut ids: Vec<Option<PackageId>> = vec![None; self.packages.len()];
        for (id, package) in graph.packages.iter_enumerated() {
            let version = package.version.to_string();
            if let Some(at) = self.find(&package.name, Some(&version), package.source.as_deref()) {
                ids[at] = Some(id);
            }
        }
        ids
    }

    fn find(&self, name: &str, version: Option<&str>, source: Option<&str>) -> Option<usize> {
        let candidates = self.by_name.get(name)?.iter().copied();
        let mut fitting: Vec<usize> = candidates
            .filter(|&at| version.is_none_or(|v| self.packages[at].version == v))
            .collect();
        if fitting.len() > 1 {
            let wanted = source.map(plain_source);
            fitting.retain(|&at| self.packages[at].source.as_deref().map(plain_source) == wanted);
        }
        fitting.first().copied()
    }

    /// The text with only the packages that `kept` marks, and no edge to any other.
    pub fn view(&self, kept: &[bool]) -> String {
        let text = self.document.text();
        let is_gone = |edge: &str| self.target_of(edge).is_none_or(|at| !kept[at]);
        let mut cuts: Vec<Range<usize>> = Vec::new();
        for (package, &is_kept) in self.packages.iter().zip(kept) {
            match &package.edge_list {
                _ if !is_kept => cuts.push(package.lines.clone()),
                Some((list, edges))
                    if !edges.is_empty() && package.edges.iter().all(|e| is_gone(e)) =>
                {
                    cuts.push(list.clone());
                }
                Some((_, edges)) => {
                    let gone = edges.iter().zip(&package.edges).filter(|(_, edge)| is_gone(edge));
                    cuts.extend(gone.map(|(span, _)| span.clone()));
                }
                None => {}
            }
        }
        let checksums = self.checksum_lines.iter().filter(|(_, package)| is_gone(package));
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

fn locked(table: TomlNode) -> Result<Locked, InputError> {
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
        edges.iter().map(|edge| element(text, edge.span().unwrap_or_default())).collect();
    Ok(Locked {
        name: required("name")?,
        version: required("version")?,
        source: string("source")?,
        checksum: string("checksum")?,
        replacement: string("replace")?,
        edges: edges
            .iter()
            .map(|edge| edge.string().map(str::to_owned))
            .collect::<Result<_, _>>()?,
        edge_list: list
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
fn element(text: &str, span: Range<usize>) -> Range<usize> {
    let start = text[..span.start].trim_end_matches([' ', '\t']).len();
    let after = &text[span.end..];
    let rest = after.trim_start().strip_prefix(',').unwrap_or(after);
    let alone = text[..start].ends_with('\n');
    let line_end = ["\r\n", "\n"].into_iter().find(|end| alone && rest.starts_with(end));
    start..text.len() - rest.len() + line_end.map_or(0, str::len)
}

/// Edges leave out a git source's commit, and only format 4 escapes its branch.
fn plain_source(source: &str) -> Vec<u8> {
    let source = source.rsplit_once('#').map_or(source, |(url, _)| url).replace('+', " ");
    let mut pieces = source.split('%');
    let mut plain: Vec<u8> = pieces.next().unwrap_or_default().into();
    for piece in pieces {
        match piece.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(b'+') => plain.extend(format!(" {}", &piece[2..]).bytes()),
            Some(byte) => plain.extend(std::iter::once(byte).chain(piece[2..].bytes())),
            None => plain.extend(format!("%{piece}").bytes()),
        }
    }
    plain
}
