//! `cargo safe vendor`

use std::path::PathBuf;

use anyhow::{Context as _, Result};

use super::flags::ReportFlags;
use super::prune_lock::give_up;
use super::scope_flags::ViewFlags;
use crate::lock::vendor::{self, Archive, ExcludedPath, VendorOptions, VendorRun, VendorSummary};
use crate::lock::view::{self, LockFile, LockPlan, LockedPackage};
use crate::project::graph::CliFeatures;
use crate::project::scope::{MaybeScope, ScopeOptions};
use crate::project::workspace::{Cargo, PackageSelection};
use crate::report::text::{count, short_list};
use crate::report::{Level, Outcome, Shell, Verbosity};
use crate::targets::check::report_assignment;

/// Run `cargo vendor`, with empty stubs for the crates that your targets never use
#[derive(clap::Args)]
#[command(
    after_help = "All features are on unless you pass a feature flag or --builds. The lines to add to \
    .cargo/config.toml are printed to standard output.\n\nExample:\n  \
    cargo safe vendor --target x86_64-unknown-linux-gnu --archive vendor.tar.zst"
)]
pub struct Vendor {
    /// The folder to write, or to bring up to date
    #[arg(value_name = "DIR", default_value = "vendor")]
    folder: PathBuf,
    /// Also vendor for the workspace of this manifest, with all its members and features. May be repeated
    #[arg(short, long, value_name = "TOML")]
    sync: Vec<PathBuf>,
    /// Put the version in the name of every crate's folder
    #[arg(long)]
    versioned_dirs: bool,
    /// Leave a file or folder out of the crate NAME, or out of every crate if NAME is `*`. May be repeated
    #[arg(long, value_name = "NAME#PATH")]
    exclude_crate_path: Vec<ExcludedPath>,
    /// Also pack the folder into a reproducible .tar.gz or .tar.zst
    #[arg(long, value_name = "FILE")]
    archive: Option<PathBuf>,
    /// Take crates from the sources that Cargo's `[source]` settings name, such as a mirror
    #[arg(long)]
    respect_source_config: bool,
    #[command(flatten)]
    view: ViewFlags,
    #[command(flatten)]
    report: ReportFlags,
}

impl Vendor {
    pub fn run(self, shell: &Shell) -> Result<Outcome> {
        let mut scope_options = self.view.options(shell)?;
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
            synced: self.sync,
        };
        let mut run = VendorRun::start(&options, scope_options.cargo.clone())?;
        scope_options.cargo = run.cargo_for_planning()?;
        let scopes = load_workspaces(&scope_options, &options.synced)?;
        let read_lock = |scope: &MaybeScope| LockFile::read(&scope.config.lock_path);
        let locks: Vec<LockFile> = scopes.iter().map(read_lock).collect::<Result<_>>()?;

        let workspace = &scopes[0].workspace;
        let mut reporter = self.report.reporter(shell.stderr(), &workspace.lints, &workspace.root);
        let mut plans: Vec<LockPlan> = Vec::new();
        for (scope, lock) in scopes.iter().zip(&locks) {
            scope.require_declared_builds()?;
            let assignment = scope.assign();
            scope.warnings.iter().try_for_each(|finding| reporter.finding(finding.clone()))?;
            report_assignment(scope, &assignment, shell, &mut reporter)?;
            if !assignment.findings.is_empty() || reporter.count(Level::Error) > 0 {
                return give_up(reporter, "vendored nothing");
            }
            plans.push(LockPlan::new(scope, lock, &assignment.targets, !self.view.scope.no_dev)?);
        }
        let (summary, replacement) = run.finish(&plans)?;

        list_stubs(&plans, shell);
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
        warn_of_stubbed_members(&plans, shell);
        if let [plan] = plans.as_slice()
            && let Some(more) = view::savings(plan).hosts.filter(|&more| more > 0)
        {
            let (host, more) = (&plan.scope.toolchain.host, count(more, "more package"));
            reporter.text(format!("`--host {host}` would prune {more}"))?;
        }
        reporter.finish(&describe(&summary), &summary)
    }
}

/// The workspace of the command line, and then those of `--sync`.
fn load_workspaces(options: &ScopeOptions, synced: &[PathBuf]) -> Result<Vec<MaybeScope>> {
    let mut scopes = vec![MaybeScope::load(options)?];
    for manifest in synced {
        let cargo = Cargo { manifest_path: Some(manifest.clone()), ..options.cargo.clone() };
        // The flags for members and features name those of the first workspace.
        let whole = ScopeOptions {
            selection: PackageSelection::default(),
            features: CliFeatures::new(&[], !options.follows_builds, false),
            ..options.with_cargo(cargo)?
        };
        let context = || format!("could not read the workspace of `{}`", manifest.display());
        scopes.push(MaybeScope::load(&whole).with_context(context)?);
    }
    Ok(scopes)
}

fn warn_of_stubbed_members(plans: &[LockPlan], shell: &Shell) {
    for plan in plans {
        let members = vendor::members_needing_stubs(plan, plans);
        if !members.is_empty() {
            let flags: Vec<String> =
                members.iter().map(|name| format!("--exclude {name}")).collect();
            shell.warn(format!(
                "the vendored crates are not enough to build {}, so build with `cargo build --workspace {}`",
                short_list(&members, usize::MAX),
                flags.join(" ")
            ));
        }
    }
}

fn list_stubs(plans: &[LockPlan], shell: &Shell) {
    if shell.verbosity != Verbosity::Verbose {
        return;
    }
    let is_kept = |wanted: &LockedPackage| {
        let mut all = plans.iter().flat_map(|plan| plan.lock.packages.iter().zip(&plan.kept));
        all.any(|(it, &kept)| kept && (&it.name, &it.version) == (&wanted.name, &wanted.version))
    };
    for plan in plans {
        for (at, why) in view::why_pruned(plan) {
            let package: &LockedPackage = &plan.lock.packages[at];
            if package.source.is_some() && !is_kept(package) {
                shell.status("Stubbed", format!("{}: {why}", package.label()));
            }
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
