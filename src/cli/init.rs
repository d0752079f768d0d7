//! `cargo safe init`

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context as _, Result, bail};

use super::scope_flags::CheckFlags;
use crate::project::platform::TargetEntry;
use crate::project::scope::{MemberTargets, ScopeOptions, SelectedId, SureScope};
use crate::project::workspace::{DefaultSelection, Workspace};
use crate::report::text::short_list;
use crate::report::{Code, Location, Outcome, Shell};
use crate::targets::check::SourceGoal;
use crate::targets::init::{self, Draft, DraftOptions, Hints, PlacedSetting, Setting};
use crate::util::files::{ChangedFile, write_together};

/// Write the targets that each member supports into its Cargo.toml
///
/// Without --target, it starts from the targets that the project already names in Cargo's
/// `build.target`, the toolchain file or the docs.rs metadata. If there are none, it starts from Rust's
/// support tiers 1 and 2. It leaves out the targets that the source code rules out. If a member fits a
/// target only without default features, or only as a library, it writes that into `builds`.
///
/// With --target, it writes exactly those targets. A member that already declares its targets is never
/// changed.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cargo safe init\n  \
                        cargo safe init --target 'cfg(unix)' --target wasm32-wasip1")]
pub struct Init {
    #[command(flatten)]
    check: CheckFlags,
}

impl Init {
    pub fn run(self, shell: &Shell) -> Result<Outcome> {
        let mut options = self.check.scope.options(shell)?;
        options.selection.by_default = DefaultSelection::MemberOfFolder;
        let mut scope = SureScope::load(&options)?;
        let members: Vec<SelectedId> = scope.builds_by_member().iter().map(|it| it[0]).collect();
        let mut open: Vec<SelectedId> = Vec::new();
        for &id in &members {
            match scope.declaration(scope.selected[id].package) {
                Some(known) => {
                    skip(&scope, id, &format!("it declares {}", known.describe()), shell)
                }
                None => open.push(id),
            }
        }
        let workspace = &scope.workspace;
        let may_share = members.len() > 1
            && members.len() == workspace.members.len()
            && init::takes_workspace_table(workspace);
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
        let edits = if options.targets.is_empty() {
            let draft = self.draft(&mut scope, options, &open, may_share, shell)?;
            explain(&scope, &draft, &open, shell)?;
            init::drafted_settings(&scope, &draft)
        } else {
            init::stated_settings(&scope, &others, may_share)
        };
        write(&scope.workspace, &edits, shell)?;
        shell.status(
            "Next",
            "add any other target that you ship, and run `cargo safe check-targets`",
        );
        Ok(Outcome::Clean)
    }

    fn draft(
        &self,
        scope: &mut SureScope,
        mut options: ScopeOptions,
        open: &[SelectedId],
        may_share: bool,
        shell: &Shell,
    ) -> Result<Draft> {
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
            *scope = SureScope::load(&options).context("could not use Cargo's `build.target`")?;
            for (name, requested) in unknown.into_iter().zip(&scope.requested) {
                *name = requested.entry.to_string();
            }
        }
        let check = |scope: &SureScope, targets: &MemberTargets| {
            Ok(self.check.run(scope, targets, SourceGoal::Survey, shell)?.findings)
        };
        let (check_options, reads_sources) = (self.check.options(), !self.check.no_infer);
        init::draft(
            scope,
            &hints,
            &DraftOptions { check: &check, check_options, reads_sources, may_share },
        )
    }
}

const RUNS_ON_HOST: &str = "a proc-macro runs on the host";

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

fn write(workspace: &Workspace, edits: &[PlacedSetting], shell: &Shell) -> Result<()> {
    let mut files: BTreeMap<&Path, ChangedFile> = BTreeMap::new();
    for (path, owner, setting) in edits {
        let mut file: ChangedFile = match files.remove(path) {
            Some(file) => file,
            None => {
                let before: String = fs_err::read_to_string(path)?;
                ChangedFile { path: path.to_path_buf(), after: before.clone(), before }
            }
        };
        file.after = init::declare(&file.after, owner, setting)
            .with_context(|| format!("could not edit `{}`", path.display()))?;
        files.insert(path, file);
    }
    write_together(&workspace.root, &Vec::from_iter(files.into_values()))
        .context("`init` changed nothing")?;
    for (path, _, setting) in edits {
        let what = match setting {
            Setting::SupportedTargets(entries) => short_list(entries, usize::MAX),
            Setting::Build(build) => {
                let flags = build.shape.cargo_arguments().join(" ");
                let with = if flags.is_empty() { flags } else { format!(" with `{flags}`") };
                format!("a build{with} for {}", short_list(&build.texts(), usize::MAX))
            }
            Setting::CustomTargets(_) => "`custom-targets`".to_owned(),
            Setting::Tier(tier) => format!("`tier = {tier}`"),
            Setting::Allow(code) => format!("`{} = \"allow\"`", code.name()),
        };
        let file = Location::whole_file(path).file_name(&workspace.root);
        shell.status("Declared", format!("{what} in {file}"));
    }
    Ok(())
}
