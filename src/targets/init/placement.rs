//! Which settings `init` writes, and into which table of which manifest.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::draft::Draft;
use super::manifest::Setting;
use super::proposal::Proposal;
use crate::project::scope::{SelectedId, SureScope};
use crate::project::workspace::Workspace;
use crate::report::{Code, Location};

/// A manifest, its `package` or `workspace` table, and what to write there.
pub type PlacedSetting<'a> = (&'a Path, &'static str, Setting);

/// What a draft comes to.
pub fn drafted_settings<'a>(scope: &'a SureScope, draft: &Draft) -> Vec<PlacedSetting<'a>> {
    let mut edits: Vec<PlacedSetting> = Vec::new();
    let mut add = |path: &'a Path, owner: &'static str, proposal: &Proposal| {
        edits.extend(proposal.builds.iter().map(|build| match build.shape.with_tests {
            true => (path, owner, Setting::SupportedTargets(build.texts())),
            false => (path, owner, Setting::Build(build.clone())),
        }));
    };
    if let Some(shared) = &draft.shared {
        add(&scope.workspace.root_manifest.path, "workspace", shared);
    }
    for (&id, own) in &draft.own {
        add(&scope.member(&scope.selected[id]).manifest.path, "package", own);
    }
    let mut allowed: Vec<Code> = draft.remarks.iter().map(|&(_, code)| code).collect();
    allowed.sort_by_key(|code| code.name());
    allowed.dedup();
    edits.extend(implied_settings(scope, draft.tier.or(scope.tier), &allowed));
    edits
}

/// What the `--target` flags come to. One list for a whole workspace goes into the workspace's table.
pub fn stated_settings<'a>(
    scope: &'a SureScope,
    open: &[SelectedId],
    may_share: bool,
) -> Vec<PlacedSetting<'a>> {
    let mut entries: Vec<String> =
        scope.requested.iter().map(|one| one.entry.to_string()).collect();
    let mut seen: BTreeSet<String> = BTreeSet::new();
    entries.retain(|entry| seen.insert(entry.clone()));
    let in_table =
        |path: &'a Path, owner| (path, owner, Setting::SupportedTargets(entries.clone()));
    let in_member =
        |&id: &SelectedId| in_table(&scope.member(&scope.selected[id]).manifest.path, "package");
    let mut edits: Vec<PlacedSetting> = match may_share {
        true => vec![in_table(&scope.workspace.root_manifest.path, "workspace")],
        false => open.iter().map(in_member).collect(),
    };
    edits.extend(implied_settings(scope, scope.tier, &[]));
    edits
}

/// The settings without which the entries would mean something else, or a check would remark on them.
fn implied_settings<'a>(
    scope: &'a SureScope,
    tier: Option<u8>,
    allowed: &[Code],
) -> Vec<PlacedSetting<'a>> {
    let (workspace, known) = (&scope.workspace, &scope.settings.custom_targets);
    let mut settings: Vec<Setting> = Vec::new();
    if tier != scope.settings.tier {
        settings.extend(tier.map(Setting::Tier));
    }
    let requested = scope.requested.iter().flat_map(|one| one.claim.sure.iter());
    let files = requested.filter_map(|index| scope.universe.variant(index).spec.file.as_ref());
    let new: BTreeSet<&PathBuf> = files.filter(|file| !known.contains(file)).collect();
    if !new.is_empty() {
        let relative = |file: &PathBuf| Location::whole_file(file).file_name(&workspace.root);
        settings.push(Setting::CustomTargets(known.iter().chain(new).map(relative).collect()));
    }
    settings.extend(allowed.iter().copied().map(Setting::Allow));
    let is_workspace = workspace.root_manifest.at(&["workspace"]).is_some();
    let owner =
        if is_workspace && takes_workspace_table(workspace) { "workspace" } else { "package" };
    settings.into_iter().map(|one| (workspace.root_manifest.path.as_path(), owner, one)).collect()
}

/// Settings in the root package's table would be misplaced once the workspace has one.
pub fn takes_workspace_table(workspace: &Workspace) -> bool {
    workspace.workspace_table().is_some() || workspace.settings().is_none()
}
