//! `cargo safe init`

use std::path::Path;

use anyhow::{Context as _, Result, bail};

use super::scope_flags::CheckFlags;
use crate::check::Inference;
use crate::files::write_atomically;
use crate::report::text::a_few;
use crate::report::{Outcome, Shell};
use crate::scope::{Purpose, Scope, Subject};
use crate::survey::{self, Survey};
use crate::targets::TargetSet;

/// Declare the members' targets in their manifests: those of --target, else what is not ruled out
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo safe init --target 'cfg(unix)' --target wasm32-wasip1")]
pub struct Init {
    #[command(flatten)]
    check: CheckFlags,
}

/// A manifest, its `package` or `workspace` table, and the entries to write there.
type Edit<'a> = (&'a Path, &'static str, Vec<String>);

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
        let edits = if scope.requested.is_empty() {
            self.inferred(&scope, &open, shell)?
        } else {
            stated(&scope, &open)
        };
        // Every new text is ready before the first file changes.
        let edit = |(path, owner, entries): &Edit| {
            let text = fs_err::read_to_string(path)?;
            survey::declare(&text, owner, entries)
                .with_context(|| format!("could not edit `{}`", path.display()))
        };
        let texts: Vec<String> = edits.iter().map(edit).collect::<Result<_>>()?;
        for ((path, _, entries), text) in edits.iter().zip(texts) {
            write_atomically(path, text.as_bytes())?;
            let file = path.strip_prefix(&scope.layout.root).unwrap_or(path).display();
            shell.status("Declared", format!("{} in {file}", a_few(entries, usize::MAX)));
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
            Ok((path, "package", survey::shorten(&scope.space, survey)))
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
    let entries: Vec<String> = scope.requested.iter().map(|one| one.entry.to_string()).collect();
    let layout = &scope.layout;
    let is_whole = layout.members.len() > 1 && scope.subjects.len() == layout.members.len();
    // Settings in the root package's table would be misplaced once the workspace has one.
    if is_whole && (layout.workspace_table().is_some() || layout.settings().is_none()) {
        return vec![(&layout.root_manifest.path, "workspace", entries)];
    }
    let subjects = scope.subjects.iter().zip(open).filter(|(_, is_open)| **is_open);
    subjects
        .map(|(subject, _)| {
            (scope.member(subject).manifest.path.as_path(), "package", entries.clone())
        })
        .collect()
}
