//! The targets that a project already names for a member, outside any declaration.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context as _, Result};

use crate::project::platform::TargetEntry;
use crate::project::scope::{ScopeOptions, SelectedId, SureScope};
use crate::project::workspace::{Cargo, CargoConfig, Member, Workspace, toolchain_targets};
use crate::util::files::read_text;

#[derive(Default)]
pub struct Hints {
    /// Cargo's `build.target`, as it is in the member's own folder.
    pub build_targets: Vec<String>,
    /// Empty if there is a `build.target`.
    pub toolchain_targets: Vec<String>,
    /// `default-target` and `targets` of the docs.rs metadata.
    pub docs_targets: Vec<String>,
    pub docs_features: Vec<String>,
    /// The `[target]` tables of the workspace's own config.
    pub config_tables: Vec<String>,
    /// Each word of its workflows, among which are triples and the names of runners.
    pub workflow_words: Arc<BTreeSet<String>>,
}

/// The hints for each of `open`, and a scope that knows every target in them.
pub fn with_hints(
    mut scope: SureScope,
    mut options: ScopeOptions,
    open: &[SelectedId],
) -> Result<(SureScope, BTreeMap<SelectedId, Hints>)> {
    let mut hints: BTreeMap<SelectedId, Hints> = BTreeMap::new();
    let words = Arc::new(workflow_words(&scope.workspace.root));
    for &id in open {
        let own = Hints::read(scope.member(&scope.selected[id]), &scope.workspace, &options.cargo)?;
        hints.insert(id, Hints { workflow_words: Arc::clone(&words), ..own });
    }
    // A target file or `host-tuple` gets its name from rustc, and only while a scope loads.
    let mut unknown: Vec<&mut String> =
        hints.values_mut().flat_map(|it| &mut it.build_targets).collect();
    unknown.retain(|name| scope.universe.variants_of(name).is_empty());
    if !unknown.is_empty() {
        options.targets = unknown.iter().map(|name| name.to_string()).collect();
        options.targets.push(TargetEntry::everything().to_string());
        scope = SureScope::load(&options).context("could not use Cargo's `build.target`")?;
        for (name, requested) in unknown.into_iter().zip(&scope.requested) {
            *name = requested.entry.to_string();
        }
    }
    Ok((scope, hints))
}

impl Hints {
    fn read(member: &Member, workspace: &Workspace, cargo: &Cargo) -> Result<Hints> {
        let mut hints = Hints {
            docs_targets: [docs_list(member, "default-target"), docs_list(member, "targets")]
                .concat(),
            docs_features: docs_list(member, "features"),
            ..Hints::default()
        };
        let folder = member.manifest.path.parent().unwrap_or(&workspace.root);
        let config = CargoConfig::load_in(folder, cargo)?;
        let tables = config.target_tables().into_iter();
        let own = tables.filter(|(_, table)| table.location().file.starts_with(&workspace.root));
        (hints.config_tables, hints.build_targets) =
            (own.map(|it| it.0).collect(), config.build_targets()?);
        if hints.build_targets.is_empty() {
            hints.toolchain_targets = toolchain_targets(workspace)?;
        }
        Ok(hints)
    }
}

fn workflow_words(root: &Path) -> BTreeSet<String> {
    let files = std::fs::read_dir(root.join(".github/workflows")).into_iter().flatten().flatten();
    let texts: Vec<String> = files.filter_map(|file| read_text(&file.path()).ok()).collect();
    let lines = texts.iter().flat_map(|it| it.lines()).filter_map(|it| it.split('#').next());
    let words = lines.flat_map(|it| it.split(|c: char| !c.is_alphanumeric() && !"-_.".contains(c)));
    words.map(str::to_owned).collect()
}

/// The table belongs to docs.rs, so a mistake in it is not ours to refuse.
fn docs_list(member: &Member, key: &str) -> Vec<String> {
    let node = (member.manifest.at(&["package", "metadata", "docs", "rs", key]))
        .or_else(|| member.manifest.at(&["package", "metadata", "docs.rs", key]));
    let nodes = node.iter().flat_map(|node| node.one_or_many());
    nodes.filter_map(|node| node.string().ok()).map(str::to_owned).collect()
}
