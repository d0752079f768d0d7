//! `prune-lock` from start to end.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context as _, Result, bail};

use super::formats::cyclonedx;
use super::listing::{self, give_up};
use super::{LockPlan, ViewFormat, difference};
use crate::project::scope::{MaybeScope, ScopeOptions};
use crate::project::workspace::LockFile;
use crate::report::{MessageFormat, Outcome, ReportOptions, Shell};
use crate::util::files::{real_path, write_atomically};

#[derive(clap::Args)]
pub struct PruneOptions {
    /// Write the view to this file. `-` stands for standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The view's format. Without --output, the two JSON formats go to standard output
    #[arg(long, value_name = "FORMAT", default_value = "lock")]
    format: ViewFormat,
    /// Write nothing, and fail if the --output file is out of date. This implies --locked
    #[arg(long, requires = "output")]
    pub check: bool,
    /// Show why this package is kept or pruned. It is `NAME` or `NAME@VERSION`
    #[arg(long, value_name = "NAME")]
    explain: Vec<String>,
}

/// With `dev`, dev-dependencies stay.
pub fn prune_lock(
    prune: &PruneOptions,
    options: &ScopeOptions,
    dev: bool,
    report: &ReportOptions,
) -> Result<Outcome> {
    let shell: &Shell = &options.cargo.shell;
    let file: Option<&Path> = prune.output.as_deref().filter(|it| *it != Path::new("-"));
    let to_stdout: bool =
        file.is_none() && (prune.output.is_some() || prune.format != ViewFormat::Lock);
    if prune.check && to_stdout {
        bail!("`--check` needs a file to compare, not `--output -`");
    }
    let mut metadata: Arc<str> = Arc::default();
    let mut scope = MaybeScope::load_with(options, || {
        let loaded = MaybeScope::needed_metadata(options)?;
        metadata = Arc::clone(&loaded.json);
        Ok(loaded)
    })?;
    let locks = [Some(scope.config.lock_path.clone()), options.config.lock_path()?];
    file.map_or(Ok(()), |file| refuse_cargos_files(file, locks.iter().flatten()))?;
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
    let plan = LockPlan::new(&scope, &lock, assignment.targets, dev)?;
    plan.require_named_binaries()?;
    for name in &prune.explain {
        listing::explain(&plan, name, &mut reporter)?;
    }
    // Beside a view, the readable list only tells what was done. Without one, it is the answer.
    let is_status: bool = (to_stdout || file.is_some()) && report.format != MessageFormat::Json;
    let lists: bool = prune.explain.is_empty() && !prune.check && !(is_status && shell.is_quiet());
    if lists {
        listing::pruned(&plan, &mut reporter)?;
        if report.format == MessageFormat::Json {
            listing::kept(&plan, &mut reporter)?;
        }
    }
    if prune.format == ViewFormat::Cyclonedx && cyclonedx::subject(&plan).is_none() {
        shell.warn(
            "the bill names no subject, since several members are selected; pass `-p` or `--bin`",
        );
    }
    let view = || prune.format.render(&plan, &metadata);
    match file {
        Some(path) if prune.check => {
            let path = std::path::absolute(path)?;
            let stale = difference::stale_view_finding(&path, prune.format, view()?, &scope)?;
            stale.map_or(Ok(()), |finding| reporter.finding(finding))?;
        }
        Some(path) => {
            path.parent().map(fs_err::create_dir_all).transpose()?;
            write_atomically(path, view()?.as_bytes())?;
            shell.status("Wrote", path.to_string_lossy());
        }
        None if to_stdout => shell.print(view()?)?,
        None => {}
    }
    listing::summary(&plan, lists, reporter)
}

/// Cargo would restore a pruned Cargo.lock, and not to the same versions.
fn refuse_cargos_files<'a>(
    path: &Path,
    mut locks: impl Iterator<Item = &'a PathBuf>,
) -> Result<()> {
    let name = path.display();
    let real: PathBuf = real_path(path).with_context(|| format!("could not follow `{name}`"))?;
    let is_cargos = |path: &Path| {
        let is_named =
            |name: &str| path.file_name().is_some_and(|file| file.eq_ignore_ascii_case(name));
        is_named("Cargo.toml")
            || (is_named("Cargo.lock")
                && real_path(&path.with_file_name("Cargo.toml")).is_ok_and(|it| it.exists()))
    };
    if is_cargos(path)
        || is_cargos(&real)
        || locks.any(|it| real_path(it).is_ok_and(|it| it == real))
    {
        bail!(
            "`{name}` is Cargo's own file, and a view must not replace it; choose another name, such as `view.lock`"
        );
    }
    Ok(())
}
