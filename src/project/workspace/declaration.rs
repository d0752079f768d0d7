//! What a package says about its targets, in any of the spellings.

use std::collections::BTreeSet;
use std::path::Path;

use cargo_platform::Platform;

use super::builds::{self, DeclaredBuild};
use super::document::{Document, TomlNode};
use super::{Member, Workspace};
use crate::project::platform::{TargetEntry, Term, flatten};
use crate::report::{InputError, Location};
use crate::util::files::read_text;

pub const SPELLINGS: [&str; 2] = ["supported-targets", "required-targets"];

#[derive(Clone, Debug)]
pub struct Declaration {
    /// All that it supports: the entries of `supported-targets`, and then those of each build.
    pub entries: Vec<TargetEntry>,
    pub builds: Vec<DeclaredBuild>,
    pub location: Location,
    pub origin: DeclarationOrigin,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DeclarationOrigin {
    Package,
    /// The workspace's list for members that declare none.
    WorkspaceDefault,
    /// The workspace's word on a dependency.
    Override {
        reason: Option<String>,
    },
}

impl Declaration {
    /// The entries of `supported-targets` alone.
    pub fn supported_targets(&self) -> &[TargetEntry] {
        let of_builds: usize = self.builds.iter().map(|build| build.entries.len()).sum();
        &self.entries[..self.entries.len() - of_builds]
    }

    pub fn of_member(
        member: &Member,
        workspace: &Workspace,
    ) -> Result<Option<Declaration>, InputError> {
        if let Some(declaration) = own(&[&member.manifest], Some(&workspace.root_manifest))? {
            return Ok(Some(declaration));
        }
        let table = workspace.workspace_table();
        let list = table.and_then(|table| table.get(builds::KEY));
        let builds = list.map_or(Ok(Vec::new()), |it| DeclaredBuild::parse_all(it, true))?;
        declared(spellings(table), builds, DeclarationOrigin::WorkspaceDefault)
    }

    /// For a published crate, the bare key survives only in `Cargo.toml.orig`.
    pub fn of_dependency(
        manifest: &Path,
        published: bool,
    ) -> Result<Option<Declaration>, InputError> {
        let mut paths = vec![manifest.to_owned()];
        paths.extend(published.then(|| manifest.with_extension("toml.orig")));
        let mut documents: Vec<Document> = Vec::new();
        for path in paths {
            // Hardly any manifest declares, and looking is much quicker than parsing.
            let mentions = |text: &String| {
                SPELLINGS.iter().any(|key| text.contains(key))
                    || (text.contains(builds::KEY) && text.contains("metadata.safe"))
            };
            if let Some(text) = read_text(&path).ok().filter(mentions) {
                documents.push(Document::parse(&path, text)?);
            }
        }
        if documents.is_empty() {
            return Ok(None);
        }
        let root = if published { None } else { workspace_root_of(manifest) };
        own(&documents.iter().collect::<Vec<&Document>>(), root.as_ref())
    }

    /// All its entries, flattened.
    pub fn terms(&self) -> Result<Vec<Term>, String> {
        let lists = self.entries.iter().map(|entry| flatten(&entry.platform));
        Ok(lists.collect::<Result<Vec<Vec<Term>>, String>>()?.concat())
    }

    /// The entries as written, for a message.
    pub fn describe(&self) -> String {
        let entries: Vec<String> = self.entries.iter().map(|entry| format!("`{entry}`")).collect();
        crate::report::text::short_list(&entries, 4)
    }
}

pub(super) fn entries(node: TomlNode) -> Result<Vec<TargetEntry>, InputError> {
    let entry = |element: TomlNode| {
        let text =
            element.string().map_err(|_| element.expected("a string or a list of strings"))?;
        TargetEntry::parse(text, Some(element.location())).map_err(|cause| element.error(cause))
    };
    let entries: Vec<TargetEntry> =
        node.one_or_many().into_iter().map(entry).collect::<Result<_, _>>()?;
    if entries.is_empty() {
        return Err(node
            .error(format!("`{}` is empty, which would rule out every target", node.key()))
            .help("name a target or a `cfg(…)`, or remove the key"));
    }
    Ok(entries)
}

fn own(
    manifests: &[&Document],
    root: Option<&Document>,
) -> Result<Option<Declaration>, InputError> {
    let tables: [&[&str]; 2] = [&["package", "metadata", "safe"], &["package"]];
    let mut nodes: Vec<TomlNode> = Vec::new();
    for manifest in manifests {
        for node in tables.into_iter().flat_map(|keys| spellings(manifest.at(keys))) {
            if node.is_table() {
                nodes.extend(inherited(node, root, &SPELLINGS)?);
            } else {
                nodes.push(node);
            }
        }
    }
    let builds = match manifests.iter().find_map(|it| it.at(tables[0])?.get(builds::KEY)) {
        Some(node) if node.get("workspace").is_some() => {
            DeclaredBuild::parse_all(inherited(node, root, &[builds::KEY])?[0], true)?
        }
        Some(list) => DeclaredBuild::parse_all(list, false)?,
        None => Vec::new(),
    };
    declared(nodes, builds, DeclarationOrigin::Package)
}

pub(super) fn spellings(table: Option<TomlNode<'_>>) -> Vec<TomlNode<'_>> {
    SPELLINGS.iter().filter_map(|key| table?.get(key)).collect()
}

/// The workspace's values for a `key.workspace = true`, under any of `names`. There is at least one.
fn inherited<'a>(
    node: TomlNode,
    root: Option<&'a Document>,
    names: &[&str],
) -> Result<Vec<TomlNode<'a>>, InputError> {
    node.allow_keys(&["workspace"])?;
    if !node.get("workspace").map_or(Ok(false), |flag| flag.boolean())? {
        return Err(node.expected("a list, or `workspace = true`,"));
    }
    let tables: [&[&str]; 2] = [&["workspace", "package"], &["workspace", "metadata", "safe"]];
    let mut found = tables.into_iter().map(|keys| {
        names.iter().filter_map(|name| root?.at(keys)?.get(name)).collect::<Vec<TomlNode>>()
    });
    found.find(|nodes| !nodes.is_empty()).ok_or_else(|| {
        let message = format!("`{}` is inherited, but no workspace declares it", node.key());
        InputError::new(message, node.key_location())
            .help("add it to `[workspace.metadata.safe]` in the root manifest")
    })
}

/// The targets of `nodes`, which must all say the same, and those of the `builds`.
pub(super) fn declared(
    nodes: Vec<TomlNode>,
    builds: Vec<DeclaredBuild>,
    origin: DeclarationOrigin,
) -> Result<Option<Declaration>, InputError> {
    let content = |entries: &[TargetEntry]| -> BTreeSet<Platform> {
        entries.iter().map(|entry| entry.platform.clone()).collect()
    };
    let (mut all, location) = match (nodes.first(), builds.first()) {
        (Some(first), _) => (entries(*first)?, first.location()),
        (None, Some(build)) => (Vec::new(), build.location.clone()),
        (None, None) => return Ok(None),
    };
    for node in nodes.iter().skip(1) {
        if content(&entries(*node)?) != content(&all) {
            let (key, line) = (nodes[0].key(), location.line);
            return Err(node
                .error(format!("`{}` contradicts the `{key}` on line {line}", node.key()))
                .help("keep one of them"));
        }
    }
    all.extend(builds.iter().flat_map(|build| build.entries.clone()));
    Ok(Some(Declaration { entries: all, builds, location, origin }))
}

fn workspace_root_of(manifest: &Path) -> Option<Document> {
    let own = Document::read(manifest).ok()?;
    let folder = manifest.parent()?;
    if let Some(path) = own.at(&["package", "workspace"]).and_then(|node| node.string().ok()) {
        return Document::read(&folder.join(path).join("Cargo.toml")).ok();
    }
    (folder.ancestors())
        .filter_map(|folder| Document::read(&folder.join("Cargo.toml")).ok())
        .find(|document| document.at(&["workspace"]).is_some())
}
