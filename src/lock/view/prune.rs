//! `prune-lock` from start to end.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context as _, Result, bail};

use super::listing::{self, give_up};
use super::{LockFile, LockPlan, ViewFormat, difference};
use crate::project::scope::{MaybeScope, ScopeOptions};
use crate::report::{MessageFormat, Outcome, ReportOptions, Shell};
use crate::util::files::{follow_links, write_atomically};

pub struct PruneOptions {
    /// `-` stands for standard output.
    pub output: Option<PathBuf>,
    pub format: ViewFormat,
    /// Whether `output` is only compared with the view.
    pub check: bool,
    /// The packages whose fate is shown in place of the list.
    pub explain: Vec<String>,
    /// Whether dev-dependencies stay.
    pub dev: bool,
}

pub fn prune_lock(
    prune: &PruneOptions,
    options: &ScopeOptions,
    report: &ReportOptions,
) -> Result<Outcome> {
    let shell: &Shell = &options.cargo.shell;
    let file: Option<&Path> = prune.output.as_deref().filter(|it| *it != Path::new("-"));
    let to_stdout: bool =
        file.is_none() && (prune.output.is_some() || prune.format != ViewFormat::Lock);
    if prune.check && to_stdout {
        bail!("`--check` needs a file to compare, not `--output -`");
    }
    let moved_lock = options.config.lock_path()?;
    file.map_or(Ok(()), |file| refuse_cargos_files(file, moved_lock.as_deref()))?;
    let mut metadata: Arc<str> = Arc::default();
    let mut scope = MaybeScope::load_with(options, || {
        let loaded = options.cargo.everything(&options.features.features)?;
        metadata = Arc::clone(&loaded.json);
        Ok(loaded)
    })?;
    let lock = LockFile::read(&scope.config.lock_path)?;
    // To skip a member whose binary was asked for would leave that out of the view.
    for member in scope.selected.iter_mut().filter(|member| !member.crates.is_empty()) {
        member.must_support_target |= !options.crates.named.is_empty();
    }

    let out = if to_stdout { shell.stderr() } else { shell.stdout() };
    let mut reporter = report.reporter(out, &scope.workspace.lints, &scope.workspace.root);
    let assignment = listing::assign(&scope, shell, &mut reporter)?;
    if !assignment.findings.is_empty() {
        return give_up(reporter, "made no view");
    }
    let plan = LockPlan::new(&scope, &lock, &assignment.targets, prune.dev)?;
    plan.require_named_binaries()?;
    for name in &prune.explain {
        listing::explain(&plan, name, &mut reporter)?;
    }
    let lists = prune.explain.is_empty() && !prune.check;
    if lists && !(to_stdout && shell.is_quiet()) {
        listing::pruned(&plan, &mut reporter)?;
        if report.format == MessageFormat::Json {
            listing::kept(&plan, &plan.roles(&assignment.targets)?, &mut reporter)?;
        }
    }
    let view = || prune.format.render(&plan, &metadata, || plan.roles(&assignment.targets));
    match file {
        Some(path) if prune.check => {
            let path = std::path::absolute(path)?;
            let stale =
                difference::stale_view_finding(&path, prune.format, view()?, &scope.toolchain)?;
            stale.map_or(Ok(()), |finding| reporter.finding(finding))?;
        }
        Some(path) => {
            write_view(path, &view()?, &scope.config.lock_path)?;
            shell.status("Wrote", path.to_string_lossy());
        }
        None if to_stdout => shell.print(view()?)?,
        None => {}
    }
    listing::summary(&plan, lists, reporter)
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
