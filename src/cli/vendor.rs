//! `cargo safe vendor`

use anyhow::Result;

use super::scope_flags::ViewFlags;
use crate::lock::vendor::{VendorOptions, vendor};
use crate::report::{Outcome, ReportOptions, Shell};

/// Run `cargo vendor`, with empty stubs for the crates that your targets never use
#[derive(clap::Args)]
#[command(
    after_help = "All features are on unless you pass a feature flag or --builds. The lines to add to \
    .cargo/config.toml are printed to standard output.\n\nExample:\n  \
    cargo safe vendor --target x86_64-unknown-linux-gnu --archive vendor.tar.zst"
)]
pub struct Vendor {
    #[command(flatten)]
    options: VendorOptions,
    #[command(flatten)]
    view: ViewFlags,
    #[command(flatten)]
    report: ReportOptions,
}

impl Vendor {
    pub fn run(self, shell: &Shell) -> Result<Outcome> {
        vendor(&self.options, self.view.options(shell)?, !self.view.scope.no_dev, &self.report)
    }
}
