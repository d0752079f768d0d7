//! `cargo safe vendor`

use std::path::PathBuf;

use anyhow::Result;

use super::check_targets::report_assignment;
use super::flags::ReportFlags;
use super::prune_lock::give_up;
use super::scope_flags::{BuildsFlag, RelationsFlag, ScopeFlags};
use crate::prune_lock::{self, LockFile, LockPlan, LockedPackage};
use crate::report::text::count;
use crate::report::{Level, Outcome, Shell};
use crate::scope::{MaybeScope, ScopeOptions};
use crate::vendor::{Archive, ExcludedPath, VendorOptions, VendorRun, VendorSummary};

/// Vendor the dependencies, with stubs for those that no supported build can compile
#[derive(clap::Args)]
#[command(
    after_help = "All features are on unless a feature flag or --builds is given. Standard output is \
    the source replacement for .cargo/config.toml.\n\nExample:\n  \
    cargo safe vendor --target x86_64-unknown-linux-gnu --archive vendor.tar.zst"
)]
pub struct Vendor {
    /// The folder to write, or to bring up to date
    #[arg(value_name = "DIR", default_value = "vendor")]
    folder: PathBuf,
    /// Put the version in the name of every crate's folder
    #[arg(long)]
    versioned_dirs: bool,
    /// Leave a file or folder out of a crate, or with `*#PATH` out of all; may be repeated
    #[arg(long, value_name = "NAME#PATH")]
    exclude_crate_path: Vec<ExcludedPath>,
    /// Also pack the folder into a reproducible .tar.gz or .tar.zst
    #[arg(long, value_name = "FILE")]
    archive: Option<PathBuf>,
    /// Take crates from the sources that Cargo's `[source]` settings name, such as a mirror
    #[arg(long)]
    respect_source_config: bool,
    #[command(flatten)]
    scope: ScopeFlags,
    #[command(flatten)]
    builds: BuildsFlag,
    #[command(flatten)]
    relations: RelationsFlag,
    #[command(flatten)]
    report: ReportFlags,
}

impl Vendor {
    pub fn run(self, shell: &Shell) -> Result<Outcome> {
        let mut scope_options = self.scope.view_options(&self.builds, shell)?;
        let options = VendorOptions {
            archive: self
                .archive
                .clone()
                .map(|path| Archive::new(path, &self.folder))
                .transpose()?,
            folder: self.folder,
            versioned_dirs: self.versioned_dirs,
            exclusions: self.exclude_crate_path,
            respect_source_config: self.respect_source_config,
        };
        let mut run = VendorRun::start(&options, scope_options.cargo.clone())?;
        scope_options.cargo = run.cargo_for_planning()?;
        let scope = MaybeScope::load(&ScopeOptions {
            relations: self.relations.relations,
            ..scope_options
        })?;
        let lock = LockFile::read(&scope.config.lock_path)?;
        scope.require_declared_builds()?;
        let assignment = scope.assign();

        let workspace = &scope.workspace;
        let mut reporter = self.report.reporter(shell.stderr(), &workspace.lints, &workspace.root);
        scope.warnings.iter().try_for_each(|finding| reporter.finding(finding.clone()))?;
        report_assignment(&scope, &assignment, shell, &mut reporter)?;
        if !assignment.findings.is_empty() || reporter.count(Level::Error) > 0 {
            return give_up(reporter, "vendored nothing");
        }
        let plan = LockPlan::new(&scope, &lock, &assignment.targets, !self.scope.no_dev)?;
        let (summary, replacement) = run.finish(&plan)?;

        list_stubs(&plan, shell);
        if let Some(path) = &self.archive {
            shell.status("Packed", path.to_string_lossy());
        }
        if !replacement.is_empty() {
            let folder = options.folder.display();
            shell.status(
                "Wrote",
                format!("{folder}; to build from it, add this to .cargo/config.toml:"),
            );
            shell.print(&replacement)?;
        }
        if let Some(more) = prune_lock::savings(&plan).hosts.filter(|&more| more > 0) {
            let (host, more) = (&scope.toolchain.host, count(more, "more package"));
            reporter.text(format!("`--host {host}` would prune {more}"))?;
        }
        reporter.finish(&describe(&summary), &summary)
    }
}

fn list_stubs(plan: &LockPlan, shell: &Shell) {
    for (at, why) in prune_lock::why_pruned(plan) {
        let package: &LockedPackage = &plan.lock.packages[at];
        if package.source.is_some() {
            shell.detail("Stubbed", format!("{}: {why}", package.label()));
        }
    }
}

fn describe(summary: &VendorSummary) -> String {
    let (crates, stubs) = (count(summary.crates, "crate"), count(summary.stubs, "stub"));
    let (bytes, saved) = (size(summary.bytes), size(summary.bytes_saved));
    format!("vendored {crates} and {stubs} in {bytes}, saving {saved}")
}

fn size(bytes: u64) -> String {
    indicatif::BinaryBytes(bytes).to_string()
}
