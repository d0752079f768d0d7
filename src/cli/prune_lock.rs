//! `cargo safe prune-lock`

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context as _, Result, bail};
use serde_json::json;

use super::flags::ReportFlags;
use super::scope_flags::ViewFlags;
use crate::lock::view::{self, License, LockFile, LockPlan, Roles, ViewFormat};
use crate::project::graph::CrateKind;
use crate::project::scope::MaybeScope;
use crate::report::text::count;
use crate::report::{Level, MessageFormat, Outcome, Reporter, Shell};
use crate::targets::check::report_assignment;
use crate::util::files::{follow_links, write_atomically};

/// Show which crates in Cargo.lock your targets never use, and write a copy without them
///
/// That copy is called a view. It is meant for tools such as cargo-audit and cargo-deny.
#[derive(clap::Args)]
#[command(
    after_help = "All features are on unless you pass a feature flag or --builds. The view never \
    replaces Cargo.lock.\n\nExample:\n  cargo safe prune-lock --target x86_64-unknown-linux-gnu --output view.lock"
)]
pub struct PruneLock {
    /// Write the view to this file. `-` stands for standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The view's format. Without --output, the two JSON formats go to standard output
    #[arg(long, value_name = "FORMAT", default_value = "lock")]
    format: ViewFormat,
    /// Write nothing, and fail if the --output file is out of date. This implies --locked
    #[arg(long, requires = "output")]
    check: bool,
    /// Show why this package is kept or pruned. It is `NAME` or `NAME@VERSION`
    #[arg(long, value_name = "NAME")]
    explain: Vec<String>,
    /// Keep only what this binary needs, without tests. It may be a glob pattern, and may be repeated
    #[arg(long, value_name = "NAME", help_heading = "Packages")]
    bin: Vec<String>,
    #[command(flatten)]
    view: ViewFlags,
    #[command(flatten)]
    report: ReportFlags,
}

impl PruneLock {
    pub fn run(mut self, shell: &Shell) -> Result<Outcome> {
        if self.format != ViewFormat::Lock && self.output.is_none() {
            self.output = Some("-".into());
        }
        let to_stdout = self.output.as_deref() == Some(Path::new("-"));
        let file = self.output.as_deref().filter(|_| !to_stdout);
        if self.check && to_stdout {
            bail!("`--check` needs a file to compare, not `--output -`");
        }
        self.view.scope.cargo.locked |= self.check;
        let mut options = self.view.options(shell)?;
        options.crates.named =
            self.bin.iter().map(|name| (CrateKind::Binary, name.clone())).collect();
        let moved_lock = options.config.lock_path()?;
        file.map_or(Ok(()), |file| refuse_cargos_files(file, moved_lock.as_deref()))?;
        let mut metadata: Arc<str> = Arc::default();
        let mut scope = MaybeScope::load_with(&options, || {
            let loaded = options.cargo.everything(&options.features.features)?;
            metadata = Arc::clone(&loaded.json);
            Ok(loaded)
        })?;
        let lock = LockFile::read(&scope.config.lock_path)?;
        scope.require_declared_builds()?;
        // To skip a member whose binary was asked for would leave that out of the view.
        for member in scope.selected.iter_mut().filter(|member| !member.crates.is_empty()) {
            member.must_support_target |= !self.bin.is_empty();
        }
        let assignment = scope.assign();

        let out = if to_stdout { shell.stderr() } else { shell.stdout() };
        let mut reporter = self.report.reporter(out, &scope.workspace.lints, &scope.workspace.root);
        scope.warnings.iter().try_for_each(|finding| reporter.finding(finding.clone()))?;
        report_assignment(&scope, &assignment, shell, &mut reporter)?;
        if !assignment.findings.is_empty() {
            return give_up(reporter, "made no view");
        }
        let plan = LockPlan::new(&scope, &lock, &assignment.targets, !self.view.scope.no_dev)?;
        plan.require_named_binaries()?;
        for name in &self.explain {
            explain(&plan, name, &mut reporter)?;
        }
        let lists = self.explain.is_empty() && !self.check;
        if lists && !(to_stdout && shell.is_quiet()) {
            list_pruned(&plan, &mut reporter)?;
            if self.report.message_format == MessageFormat::Json {
                list_kept(&plan, &plan.roles(&assignment.targets)?, &mut reporter)?;
            }
        }
        let view = || self.format.render(&plan, &metadata, || plan.roles(&assignment.targets));
        match file {
            Some(path) if self.check => {
                let path = std::path::absolute(path)?;
                let stale =
                    view::stale_view_finding(&path, self.format, view()?, &scope.toolchain)?;
                stale.map_or(Ok(()), |finding| reporter.finding(finding))?;
            }
            Some(path) => {
                write_view(path, &view()?, &scope.config.lock_path)?;
                shell.status("Wrote", path.to_string_lossy());
            }
            None if to_stdout => shell.print(view()?)?,
            None => {}
        }
        summarise(&plan, lists, reporter)
    }
}

/// Whatever the lint levels say, nothing is written for a target that a member rules out.
pub fn give_up(mut reporter: Reporter, undone: &str) -> Result<Outcome> {
    if reporter.count(Level::Error) == 0 {
        reporter.flush()?;
        bail!(
            "{undone}: a selected member does not support the target, and no lint level changes that"
        );
    }
    reporter.finish(undone, &json!({}))
}

/// Cargo would restore a pruned Cargo.lock, and not to the same versions.
fn refuse_cargos_files(path: &Path, lock: Option<&Path>) -> Result<()> {
    let lock = lock.and_then(|lock| lock.canonicalize().ok());
    let real =
        follow_links(path).with_context(|| format!("could not follow `{}`", path.display()))?;
    for path in [path, &real] {
        let is_named =
            |name: &str| path.file_name().is_some_and(|file| file.eq_ignore_ascii_case(name));
        if is_named("Cargo.toml")
            || (lock.is_some() && path.canonicalize().ok() == lock)
            || (is_named("Cargo.lock") && path.with_file_name("Cargo.toml").exists())
        {
            bail!(
                "`{}` is Cargo's own file, and a view must not replace it; choose another name, such as `view.lock`",
                path.display()
            );
        }
    }
    Ok(())
}

fn write_view(path: &Path, view: &str, lock: &Path) -> Result<()> {
    if let Some(folder) = path.parent() {
        fs_err::create_dir_all(folder)?;
    }
    // A new folder can give `new/../Cargo.lock` a meaning.
    refuse_cargos_files(path, Some(lock))?;
    write_atomically(path, view.as_bytes())
}

fn list_kept(plan: &LockPlan, roles: &Roles, reporter: &mut Reporter) -> Result<()> {
    for (&at, role) in roles {
        let package = &plan.lock.packages[at];
        let license = plan.in_graph[at].and_then(|id| License::of(&plan.scope.graph.packages[id]));
        let (name, version) = (&package.name, &package.version);
        let source = package.source.as_deref();
        reporter.data(
            "kept",
            &json!({ "package": name, "version": version, "source": source, "license": license, "role": role }),
        )?;
    }
    Ok(())
}

fn explain(plan: &LockPlan, name: &str, reporter: &mut Reporter) -> Result<()> {
    for explanation in view::explain(plan, name)? {
        let fate = if explanation.kept { "stays" } else { "goes" };
        reporter.text(format!("{} v{} {fate}:", explanation.package, explanation.version))?;
        explanation.why.iter().try_for_each(|line| reporter.text(format!("  {line}")))?;
        reporter.data("explanation", &explanation)?;
    }
    reporter.text("")
}

fn list_pruned(plan: &LockPlan, reporter: &mut Reporter) -> Result<()> {
    let pruned = view::why_pruned(plan);
    let packages = &plan.lock.packages;
    let width = pruned.iter().map(|(at, _)| packages[*at].label().len()).max().unwrap_or(0).min(36);
    for (at, why) in &pruned {
        let package = &packages[*at];
        reporter.text(format!("pruned {:width$}  {why}", package.label()))?;
        let (name, version) = (&package.name, &package.version);
        let source = package.source.as_deref();
        reporter.data(
            "pruned",
            &json!({ "package": name, "version": version, "source": source, "why": why }),
        )?;
    }
    if pruned.is_empty() { Ok(()) } else { reporter.text("") }
}

fn summarise(plan: &LockPlan, advises: bool, mut reporter: Reporter) -> Result<Outcome> {
    let savings = if advises { view::savings(plan) } else { Default::default() };
    let hosts = format!("hosts = [\"{}\"]", plan.scope.toolchain.host);
    for (setting, more) in [(hosts.as_str(), savings.hosts), ("tier = 2", savings.tier)] {
        if let Some(more) = more.filter(|&more| more > 0) {
            reporter.text(format!("`{setting}` would remove {}", count(more, "more package")))?;
        }
    }
    let (locked, kept) = (plan.kept.len(), plan.kept_count());
    let mut fields = json!(savings);
    for (key, number) in [("locked", locked), ("kept", kept), ("pruned", locked - kept)] {
        fields[key] = number.into();
    }
    reporter.finish(&format!("kept {kept} of {}", count(locked, "locked package")), &fields)
}
