//! `cargo safe vendor`

use std::path::PathBuf;

use anyhow::Result;

use super::scope_flags::ViewFlags;
use crate::lock::vendor::{Archive, ExcludedPath, VendorOptions, vendor};
use crate::report::{Outcome, ReportOptions, Shell};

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
    report: ReportOptions,
}

impl Vendor {
    pub fn run(self, shell: &Shell) -> Result<Outcome> {
        let options = VendorOptions {
            archive: self.archive.map(|path| Archive::new(path, &self.folder)).transpose()?,
            folder: self.folder,
            versioned_dirs: self.versioned_dirs,
            exclusions: self.exclude_crate_path,
            respect_source_config: self.respect_source_config,
            synced: self.sync,
            dev: !self.view.scope.no_dev,
        };
        vendor(&options, self.view.options(shell)?, &self.report)
    }
}
