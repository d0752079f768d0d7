//! `cargo safe prune-lock`

use std::path::PathBuf;

use anyhow::Result;

use super::scope_flags::ViewFlags;
use crate::lock::view::{PruneOptions, ViewFormat, prune_lock};
use crate::project::graph::CrateKind;
use crate::report::{Outcome, ReportOptions, Shell};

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
    report: ReportOptions,
}

impl PruneLock {
    pub fn run(mut self, shell: &Shell) -> Result<Outcome> {
        self.view.scope.cargo.locked |= self.check;
        let mut options = self.view.options(shell)?;
        options.crates.named = self.bin.into_iter().map(|name| (CrateKind::Binary, name)).collect();
        let PruneLock { output, format, check, explain, .. } = self;
        let prune = PruneOptions { output, format, check, explain, dev: !self.view.scope.no_dev };
        prune_lock(&prune, &options, &self.report)
    }
}
