//! The workspace's own manifests, and the `metadata.safe` tables in them.

use std::path::PathBuf;

use anyhow::Result;
use cargo_metadata::semver::Version;
use rayon::prelude::*;
use typed_index_collections::TiVec;

use super::declaration::SPELLINGS;
use super::document::{Document, TomlNode};
use super::{Cargo, Metadata};
use crate::project::platform::too_old;
use crate::report::{InputError, Level, Lints};
use crate::util::index::index_type;

const PACKAGE_KEYS: [&str; 4] = [SPELLINGS[0], SPELLINGS[1], super::builds::KEY, "chains"];
const WORKSPACE_KEYS: [&str; 8] =
    ["hosts", "tier", "cfgs", "custom-targets", "aliases", "lints", "dependencies", "vendor"];

index_type! {
    /// A position in [`Workspace::members`].
    pub MemberId
}

#[derive(Clone)]
pub struct Workspace {
    pub root: PathBuf,
    pub root_manifest: Document,
    /// Sorted by name.
    pub members: TiVec<MemberId, Member>,
    pub lints: Lints,
}

#[derive(Clone)]
pub struct Member {
    pub name: String,
    pub version: Version,
    /// Cargo's id of the package, which `-p` takes.
    pub id: String,
    pub manifest: Document,
    /// Whether Cargo builds it when no package is named.
    pub is_default: bool,
    /// Whether the command was run in its folder, or on its manifest.
    pub is_current: bool,
}

impl Member {
    /// Its `[package.metadata.safe]`.
    pub fn table(&self) -> Option<TomlNode<'_>> {
        self.manifest.at(&["package", "metadata", "safe"])
    }
}

impl Workspace {
    /// Needs neither the lock nor the network.
    pub fn load(cargo: &Cargo) -> Result<Workspace> {
        Workspace::new(&cargo.members()?)
    }

    /// Refuses a key that is misspelt or in the wrong table.
    pub fn new(metadata: &Metadata) -> Result<Workspace> {
        let metadata = &metadata.cargo;
        let defaults = &metadata.workspace_default_members;
        if defaults.is_missing() {
            return Err(too_old("this Cargo"));
        }
        let current = metadata.root_package().map(|package| &package.id);
        let root: PathBuf = metadata.workspace_root.clone().into();
        let root_manifest = Document::read(&root.join("Cargo.toml"))?;
        let member = |package: &&cargo_metadata::Package| {
            Ok(Member {
                name: package.name.to_string(),
                version: package.version.clone(),
                id: package.id.repr.clone(),
                manifest: Document::read(package.manifest_path.as_std_path())?,
                is_default: defaults.contains(&package.id),
                is_current: current == Some(&package.id),
            })
        };
        let mut members: Vec<Member> =
            metadata.workspace_packages().par_iter().map(member).collect::<Result<_>>()?;
        members.sort_by(|a, b| a.name.cmp(&b.name));
        let mut workspace =
            Workspace { root, root_manifest, members: members.into(), lints: Lints::default() };
        workspace.check_keys()?;
        workspace.lints = read_lints(workspace.settings().and_then(|table| table.get("lints")))?;
        Ok(workspace)
    }

    /// `[workspace.metadata.safe]`.
    pub fn workspace_table(&self) -> Option<TomlNode<'_>> {
        self.root_manifest.at(&["workspace", "metadata", "safe"])
    }

    /// The table with the workspace's settings: its own, or else the root package's.
    pub fn settings(&self) -> Option<TomlNode<'_>> {
        self.workspace_table().or_else(|| self.root_manifest.at(&["package", "metadata", "safe"]))
    }

    fn check_keys(&self) -> Result<(), InputError> {
        let all_keys = [&PACKAGE_KEYS[..], &WORKSPACE_KEYS].concat();
        self.settings().map_or(Ok(()), |table| table.allow_keys(&all_keys))?;
        refuse_near_misses(self.root_manifest.at(&["workspace", "package"]))?;
        refuse_strays(&self.root_manifest)?;
        for member in &self.members {
            refuse_strays(&member.manifest)?;
            refuse_near_misses(member.manifest.at(&["package"]))?;
            let Some(table) = member.table() else { continue };
            table.allow_keys(&all_keys)?;
            let holds_settings =
                member.manifest.path == self.root_manifest.path && self.workspace_table().is_none();
            let misplaced = WORKSPACE_KEYS.iter().find_map(|key| table.get(key));
            if let Some(node) = misplaced.filter(|_| !holds_settings) {
                let message = format!("`{}` is a setting of the whole workspace", node.key());
                return Err(InputError::new(message, node.key_location())
                    .help("move it to `[workspace.metadata.safe]` in the root manifest"));
            }
        }
        Ok(())
    }
}

/// Settings in a place that looks right would be ignored without a word.
fn refuse_strays(manifest: &Document) -> Result<(), InputError> {
    const STRAYS: [&[&str]; 8] = [
        &["package", "metadata", "cargo-safe"],
        &["package", "metadata", "cargo_safe"],
        &["workspace", "metadata", "cargo-safe"],
        &["workspace", "metadata", "cargo_safe"],
        &["workspace", "package", "metadata", "safe"],
        &["workspace", SPELLINGS[0]],
        &["workspace", SPELLINGS[1]],
        &["package", "safe"],
    ];
    let Some((keys, node)) = STRAYS.iter().find_map(|keys| Some((keys, manifest.at(keys)?))) else {
        return Ok(());
    };
    Err(InputError::new(
        format!("cargo-safe does not read `{}`", keys.join(".")),
        node.key_location(),
    )
    .help(format!("settings go in `[{}.metadata.safe]`", keys[0])))
}

/// Cargo only warns about an unknown key in `[package]`, and does so for the right one too.
fn refuse_near_misses(package: Option<TomlNode>) -> Result<(), InputError> {
    for node in package.iter().flat_map(|package| package.entries().unwrap_or_default()) {
        let near = |known: &&str| (1..=2).contains(&strsim::damerau_levenshtein(node.key(), known));
        if let Some(known) = SPELLINGS.into_iter().find(near) {
            let message = format!("unknown key `{}`; did you mean `{known}`?", node.key());
            return Err(InputError::new(message, node.key_location()));
        }
    }
    Ok(())
}

/// A `lints` table: codes, or `warnings`, with their levels.
pub fn read_lints(table: Option<TomlNode>) -> Result<Lints, InputError> {
    let mut lints = Lints::default();
    for node in table.map_or(Ok(Vec::new()), |table| table.entries())? {
        let level = match node.string() {
            Ok("allow") => None,
            Ok("warn") => Some(Level::Warning),
            Ok("deny") => Some(Level::Error),
            _ => return Err(node.expected("\"allow\", \"warn\" or \"deny\"")),
        };
        lints
            .set(node.key(), level)
            .map_err(|cause| InputError::new(cause, node.key_location()))?;
    }
    Ok(lints)
}
