//! `cargo safe init`

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result, bail};
use typed_index_collections::TiVec;

use super::scope_flags::CheckFlags;
use crate::check_targets::SourceGoal;
use crate::files::write_atomically;
use crate::init::{self, Draft, Setting};
use crate::report::text::short_list;
use crate::report::{Location, Outcome, Shell};
use crate::scope::{MemberTargets, SelectedId, SelectedMember, SureScope};
use crate::targets;
use crate::workspace::{DefaultSelection, Workspace};

/// Declare the members' targets in their manifests: those of --target, else what is not ruled out
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo safe init --target 'cfg(unix)' --target wasm32-wasip1")]
pub struct Init {
    #[command(flatten)]
    check: CheckFlags,
}

/// A manifest, its `package` or `workspace` table, and what to write there.
type ManifestEdit<'a> = (&'a Path, &'static str, Setting);

impl Init {
    pub fn run(self, shell: &Shell) -> Result<Outcome> {
        let mut options = self.check.scope.options(shell)?;
        options.selection.by_default = DefaultSelection::MemberOfFolder;
        let mut scope = SureScope::load(&options)?;
        let mut reasons: TiVec<SelectedId, Option<String>> =
            scope.selected.iter().map(|member| reason_to_leave(&scope, member)).collect();
        let is_any_open = reasons.contains(&None);
        let is_inferred = is_any_open && scope.requested.is_empty();
        let draft = is_inferred.then(|| self.inferred(&mut scope, shell)).transpose()?;
        draft.iter().flat_map(|draft| draft.entries.keys()).for_each(|&at| reasons[at] = None);
        let name = |at: SelectedId| &scope.package(&scope.selected[at]).name;
        for (at, why) in reasons.iter_enumerated().filter_map(|(at, why)| Some((at, why.as_ref()?)))
        {
            shell.status("Skipping", format!("{}: {why}", name(at)));
        }
        if !is_any_open {
            bail!(
                "no selected member is left to declare for; edit the declarations in the manifests"
            );
        }
        let mut edits = match &draft {
            Some(draft) => (draft.entries.iter())
                .map(|(&at, entries)| in_member(&scope, at, entries.clone()))
                .collect(),
            None => stated(&scope, &reasons),
        };
        edits.extend(implied_settings(&scope));
        // Every new text is ready before the first file changes.
        let mut texts: BTreeMap<&Path, String> = BTreeMap::new();
        for (path, owner, setting) in &edits {
            let text = texts.remove(path).map_or_else(|| fs_err::read_to_string(path), Ok)?;
            let text = init::declare(&text, owner, setting)
                .with_context(|| format!("could not edit `{}`", path.display()))?;
            texts.insert(path, text);
        }
        texts.iter().try_for_each(|(path, text)| write_atomically(path, text.as_bytes()))?;
        for (path, _, setting) in &edits {
            let what = match setting {
                Setting::SupportedTargets(entries) => short_list(entries, usize::MAX),
                Setting::CustomTargets(_) => "`custom-targets`".to_owned(),
                Setting::Tier(tier) => format!("`tier = {tier}`"),
            };
            let file = path.strip_prefix(&scope.workspace.root).unwrap_or(path).display();
            shell.status("Declared", format!("{what} in {file}"));
        }
        for &at in draft.iter().flat_map(|draft| &draft.failing) {
            shell.warn(format!("`{}` claims targets that its dependencies do not", name(at)));
        }
        shell.status("Next", "run `cargo safe check-targets`");
        Ok(Outcome::Clean)
    }

    fn inferred(&self, scope: &mut SureScope, shell: &Shell) -> Result<Draft> {
        scope.require_tiers("choose the targets to declare")?;
        let open: TiVec<SelectedId, bool> =
            scope.selected.iter().map(|it| scope.declaration(it.package).is_none()).collect();
        let targets: MemberTargets = scope.assign_among(&open).targets;
        let result = self.check.run(scope, &targets, SourceGoal::Survey, shell)?;
        let surveys = targets::surveys(scope, &targets, &result.findings);
        init::draft(scope, surveys, self.check.options())
    }
}

fn reason_to_leave(scope: &SureScope, member: &SelectedMember) -> Option<String> {
    match scope.declaration(member.package) {
        Some(declaration) => Some(format!("it declares {}", declaration.describe())),
        None => scope
            .package(member)
            .is_proc_macro()
            .then(|| "a proc-macro runs on the host".to_owned()),
    }
}

/// One list for a whole workspace goes into the workspace's table.
fn stated<'a>(
    scope: &'a SureScope,
    reasons_to_leave: &TiVec<SelectedId, Option<String>>,
) -> Vec<ManifestEdit<'a>> {
    let mut entries: Vec<String> =
        scope.requested.iter().map(|one| one.entry.to_string()).collect();
    let mut seen: BTreeSet<String> = BTreeSet::new();
    entries.retain(|entry| seen.insert(entry.clone()));
    let workspace = &scope.workspace;
    let is_whole = workspace.members.len() > 1 && scope.selected.len() == workspace.members.len();
    if is_whole && takes_workspace_table(workspace) {
        return vec![(
            &workspace.root_manifest.path,
            "workspace",
            Setting::SupportedTargets(entries),
        )];
    }
    let open = scope.selected.keys().filter(|&at| reasons_to_leave[at].is_none());
    open.map(|at| in_member(scope, at, entries.clone())).collect()
}

fn in_member(scope: &SureScope, position: SelectedId, entries: Vec<String>) -> ManifestEdit<'_> {
    let manifest = &scope.member(&scope.selected[position]).manifest;
    (&manifest.path, "package", Setting::SupportedTargets(entries))
}

/// The settings without which the entries would mean something else than on the command line.
fn implied_settings(scope: &SureScope) -> Vec<ManifestEdit<'_>> {
    let (workspace, known) = (&scope.workspace, &scope.settings.custom_targets);
    let mut settings: Vec<Setting> = Vec::new();
    settings.extend(scope.tier.filter(|_| scope.tier != scope.settings.tier).map(Setting::Tier));
    let requested = scope.requested.iter().flat_map(|one| one.claim.sure.iter());
    let files = requested.filter_map(|index| scope.universe.variant(index).spec.file.as_ref());
    let new: BTreeSet<&PathBuf> = files.filter(|file| !known.contains(file)).collect();
    if !new.is_empty() {
        let relative = |file: &PathBuf| Location::whole_file(file).file_name(&workspace.root);
        settings.push(Setting::CustomTargets(known.iter().chain(new).map(relative).collect()));
    }
    let is_workspace = workspace.root_manifest.at(&["workspace"]).is_some();
    let owner =
        if is_workspace && takes_workspace_table(workspace) { "workspace" } else { "package" };
    settings.into_iter().map(|one| (workspace.root_manifest.path.as_path(), owner, one)).collect()
}

/// Settings in the root package's table would be misplaced once the workspace has one.
fn takes_workspace_table(workspace: &Workspace) -> bool {
    workspace.workspace_table().is_some() || workspace.settings().is_none()
}
