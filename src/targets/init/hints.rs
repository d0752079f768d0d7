//! The targets that a project already names for a member, outside any declaration.

use std::collections::BTreeMap;

use anyhow::{Context as _, Result};

use crate::project::platform::TargetEntry;
use crate::project::scope::{ScopeOptions, SelectedId, SureScope};
use crate::project::workspace::{Cargo, CargoConfig, Member, Workspace, toolchain_targets};

#[derive(Default)]
pub struct Hints {
    /// Cargo's `build.target`, as it is in the member's own folder.
    pub build_targets: Vec<String>,
    /// Empty if there is a `build.target`.
    pub toolchain_targets: Vec<String>,
    /// `default-target` and `targets` of the docs.rs metadata.
    pub docs_targets: Vec<String>,
    pub docs_features: Vec<String>,
}

/// The hints for each of `open`, and a scope that knows every target in them.
pub fn with_hints(
    mut scope: SureScope,
    mut options: ScopeOptions,
    open: &[SelectedId],
) -> Result<(SureScope, BTreeMap<SelectedId, Hints>)> {
    let mut hints: BTreeMap<SelectedId, Hints> = BTreeMap::new();
    for &id in open {
        let member = scope.member(&scope.selected[id]);
        hints.insert(id, Hints::read(member, &scope.workspace, &options.cargo)?);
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
        hints.build_targets = CargoConfig::load_in(folder, cargo)?.build_targets()?;
        if hints.build_targets.is_empty() {
            hints.toolchain_targets = toolchain_targets(workspace)?;
        }
        Ok(hints)
    }
}

/// The table belongs to docs.rs, so a mistake in it is not ours to refuse.
fn docs_list(member: &Member, key: &str) -> Vec<String> {
    let node = (member.manifest.at(&["package", "metadata", "docs", "rs", key]))
        .or_else(|| member.manifest.at(&["package", "metadata", "docs.rs", key]));
    let nodes = node.iter().flat_map(|node| node.one_or_many());
    nodes.filter_map(|node| node.string().ok()).map(str::to_owned).collect()
}
