//! One run of `init`: which members it declares for, and what it says about the others.

use anyhow::{Result, bail};

use super::draft::{Draft, draft};
use super::hints::with_hints;
use super::manifest::{takes_workspace_table, write};
use crate::project::scope::{ScopeOptions, SelectedId, SureScope};
use crate::project::workspace::DefaultSelection;
use crate::report::{Code, Outcome, Shell};
use crate::targets::check::Checker;

const RUNS_ON_HOST: &str = "a proc-macro runs on the host";

pub fn run(mut options: ScopeOptions, checker: Checker, shell: &Shell) -> Result<Outcome> {
    options.selection.by_default = DefaultSelection::MemberOfFolder;
    let scope = SureScope::load(&options)?;
    let members: Vec<SelectedId> = scope.builds_by_member().iter().map(|it| it[0]).collect();
    let mut open: Vec<SelectedId> = Vec::new();
    for &id in &members {
        match scope.declaration(scope.selected[id].package) {
            Some(known) => skip(&scope, id, &format!("it declares {}", known.describe()), shell),
            None => open.push(id),
        }
    }
    let workspace = &scope.workspace;
    let may_share = members.len() > 1
        && members.len() == workspace.members.len()
        && takes_workspace_table(workspace);
    let is_macro = |id: &SelectedId| scope.package(&scope.selected[*id]).is_proc_macro();
    let (macros, others): (Vec<SelectedId>, Vec<SelectedId>) =
        open.iter().copied().partition(is_macro);
    if others.is_empty() || !options.targets.is_empty() {
        macros.iter().for_each(|&id| skip(&scope, id, RUNS_ON_HOST, shell));
    }
    if others.is_empty() {
        bail!(
            "every selected member already declares its targets or is a proc-macro; to change a declaration, edit its Cargo.toml"
        );
    }
    if options.targets.is_empty() {
        let (scope, hints) = with_hints(scope, options, &open)?;
        let draft = draft(&scope, &hints, checker, may_share, shell)?;
        explain(&scope, &draft, &open, shell)?;
        write(&scope, &draft, shell)?;
    } else {
        write(&scope, &Draft::stated(&scope, &others, may_share), shell)?;
    }
    shell.status("Next", "add any other target that you ship, and run `cargo safe check-targets`");
    Ok(Outcome::Clean)
}

fn skip(scope: &SureScope, member: SelectedId, reason: &str, shell: &Shell) {
    shell.status("Skipping", format!("{}: {reason}", scope.package(&scope.selected[member]).name));
}

/// Says what the draft leaves undone, and fails if that is everything.
fn explain(scope: &SureScope, draft: &Draft, open: &[SelectedId], shell: &Shell) -> Result<()> {
    let package = |id: SelectedId| scope.package(&scope.selected[id]);
    let mut complaints: Vec<String> = Vec::new();
    for &id in open.iter().filter(|id| !draft.own.contains_key(id)) {
        let name = &package(id).name;
        match draft.unfit.get(&id).map(|meant| scope.universe.names(meant)).as_deref() {
            Some([]) => complaints.push(format!(
                "every target is ruled out for `{name}`; `cargo safe targets` shows why"
            )),
            Some([target, ..]) => complaints.push(format!(
                "`{name}` is meant for {target}, which is ruled out; `cargo safe check-targets -p \
                 {name} --target {target}` shows why"
            )),
            None if draft.shared.is_some() => {}
            None if package(id).is_proc_macro() => skip(scope, id, RUNS_ON_HOST, shell),
            None => skip(scope, id, "it builds neither a library nor a binary", shell),
        }
    }
    let is_empty = draft.shared.is_none() && draft.own.is_empty();
    let fatal = is_empty
        .then(|| complaints.pop().unwrap_or("no selected member needs a declaration".to_owned()));
    complaints.iter().for_each(|complaint| shell.warn(complaint));
    if let Some(fatal) = fatal {
        bail!(fatal);
    }
    draft.unread_stubs.iter().for_each(|warning| shell.warn(warning));
    for &id in &draft.failing {
        shell.warn(format!(
            "`{}` declares targets that its dependencies do not support",
            package(id).name
        ));
    }
    for &(id, code) in &draft.remarks {
        let what = match code {
            Code::UnreachableTable => "a `[target]` table for targets that are ruled out",
            _ => "a dependency that compiles to nothing on some of its targets",
        };
        let (name, code) = (&package(id).name, code.name());
        shell.warn(format!("`{name}` has {what}; `check-targets --warn {code}` shows it"));
    }
    Ok(())
}
