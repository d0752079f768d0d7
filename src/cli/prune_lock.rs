//! `cargo safe prune-lock`

use anyhow::Result;

use super::scope_flags::ViewFlags;
use crate::lock::view::{PruneOptions, prune_lock};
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
    #[command(flatten)]
    prune: PruneOptions,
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
        self.view.scope.cargo.locked |= self.prune.check;
        let mut options = self.view.options(shell)?;
        options.crates.named = self.bin.into_iter().map(|name| (CrateKind::Binary, name)).collect();
        prune_lock(&self.prune, &options, !self.view.scope.no_dev, &self.report)
    }
}
