//! `cargo safe init`

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result, bail};

use super::scope_flags::CheckFlags;
use crate::check::Inference;
use crate::files::write_atomically;
use crate::report::text::a_few;
use crate::report::{Location, Outcome, Shell};
use crate::scope::{Purpose, Scope, Subject};
use crate::survey::{self, Setting, Survey};
use crate::targets::TargetSet;
use crate::workspace::Layout;

/// Declare the members' targets in their manifests: those of --target, else what is not ruled out
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo safe init --target 'cfg(unix)' --target wasm32-wasip1")]
pub struct Init {
    #[command(flatten)]
    check: CheckFlags,
}

/// A manifest, its `package` or `workspace` table, and what to write there.
type Edit<'a> = (&'a Path, &'static str, Setting);

impl Init {
    pub fn run(self, shell: &Shell) -> Result<Outcome> {
        let scope = Scope::load(&self.check.scope.query(Purpose::Check, shell))?;
        let mut open: Vec<bool> = Vec::new();
        for subject in &scope.subjects {
            let reason = reason_to_leave(&scope, subject);
            reason.iter().for_each(|why| {
                shell.status("Skipping", format!("{}: {why}", scope.package(subject).name))
            });
            open.push(reason.is_none());
        }
        if !open.contains(&true) {
            bail!(
                "no selected member is left to declare for; edit the declarations in the manifests"
            );
        }
        let mut edits = if scope.requested.is_empty() {
            self.inferred(&scope, &open, shell)?
        } else {
            stated(&scope, &open)
        };
        edits.extend(implied_settings(&scope));
        // Every new text is ready before the first file changes.
        let mut texts: BTreeMap<&Path, String> = BTreeMap::new();
        for (path, owner, setting) in &edits {
            let text = texts.remove(path).map_or_else(|| fs_err::read_to_string(path), Ok)?;
            let text = survey::declare(&text, owner, setting)
                .with_context(|| format!("could not edit `{}`", path.display()))?;
            texts.insert(path, text);
        }
        texts.iter().try_for_each(|(path, text)| write_atomically(path, text.as_bytes()))?;
        for (path, _, setting) in &edits {
            let what = match setting {
                Setting::SupportedTargets(entries) => a_few(entries, usize::MAX),
                Setting::CustomTargets(_) => "`custom-targets`".to_owned(),
                Setting::Tier(tier) => format!("`tier = {tier}`"),
            };
            let file = path.strip_prefix(&scope.layout.root).unwrap_or(path).display();
            shell.status("Declared", format!("{what} in {file}"));
        }
        shell.status("Next", "run `cargo safe check-targets`");
        Ok(Outcome::Clean)
    }

    fn inferred<'a>(
        &self,
        scope: &'a Scope,
        open: &[bool],
        shell: &Shell,
    ) -> Result<Vec<Edit<'a>>> {
        let targets: Vec<TargetSet> = scope.assign_among(open).targets;
        let examination = self.check.examine(scope, &targets, Inference::Survey, shell);
        let edit = |survey: &Survey| {
            if survey.left.is_empty() {
                let name = &scope.package(survey.subject).name;
                bail!("every target is ruled out for `{name}`; `cargo safe targets` shows by what");
            }
            let path = scope.member(survey.subject).manifest.path.as_path();
            Ok((
                path,
                "package",
                Setting::SupportedTargets(survey::shorten(&scope.space, survey, scope.tier)),
            ))
        };
        survey::surveys(scope, &targets, &examination.verdicts).iter().map(edit).collect()
    }
}

fn reason_to_leave(scope: &Scope, subject: &Subject) -> Option<String> {
    match scope.declaration(subject.package) {
        Some(declaration) => Some(format!("it declares {}", declaration.describe())),
        None => scope
            .package(subject)
            .is_proc_macro()
            .then(|| "a proc-macro runs on the host".to_owned()),
    }
}

/// One list for a whole workspace goes into the workspace's table.
fn stated<'a>(scope: &'a Scope, open: &[bool]) -> Vec<Edit<'a>> {
    let mut entries: Vec<String> =
        scope.requested.iter().map(|one| one.entry.to_string()).collect();
    let mut seen: BTreeSet<String> = BTreeSet::new();
    entries.retain(|entry| seen.insert(entry.clone()));
    let setting = || Setting::SupportedTargets(entries.clone());
    let layout = &scope.layout;
    let is_whole = layout.members.len() > 1 && scope.subjects.len() == layout.members.len();
    if is_whole && takes_workspace_table(layout) {
        return vec![(&layout.root_manifest.path, "workspace", setting())];
    }
    let subjects = scope.subjects.iter().zip(open).filter(|(_, is_open)| **is_open);
    subjects
        .map(|(subject, _)| (scope.member(subject).manifest.path.as_path(), "package", setting()))
        .collect()
}

/// The settings without which the entries would mean something else than on the command line.
fn implied_settings(scope: &Scope) -> Vec<Edit<'_>> {
    let (layout, known) = (&scope.layout, &scope.settings.custom_targets);
    let mut settings: Vec<Setting> = Vec::new();
    settings.extend(scope.tier.filter(|_| scope.tier != scope.settings.tier).map(Setting::Tier));
    let requested = scope.requested.iter().flat_map(|one| one.claim.sure.iter());
    let files = requested.filter_map(|index| scope.space.target(index).spec.file.as_ref());
    let new: BTreeSet<&PathBuf> = files.filter(|file| !known.contains(file)).collect();
    if !new.is_empty() {
        let relative = |file: &PathBuf| Location::whole_file(file).file_name(&layout.root);
        settings.push(Setting::CustomTargets(known.iter().chain(new).map(relative).collect()));
    }
    let is_workspace = layout.root_manifest.at(&["workspace"]).is_some();
    let owner = if is_workspace && takes_workspace_table(layout) { "workspace" } else { "package" };
    settings.into_iter().map(|one| (layout.root_manifest.path.as_path(), owner, one)).collect()
}

/// Settings in the root package's table would be misplaced once the workspace has one.
fn takes_workspace_table(layout: &Layout) -> bool {
    layout.workspace_table().is_some() || layout.settings().is_none()
}
