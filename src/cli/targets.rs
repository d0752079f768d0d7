//! `cargo safe targets`

use anyhow::Result;

use super::build_flags::CargoCheckFlags;
use super::scope_flags::CheckFlags;
use crate::project::scope::SureScope;
use crate::report::{MessageFormat, Outcome, ReportOptions, Shell};
use crate::targets::survey;

/// Show which targets each member may build for, and what rules out the others
#[derive(clap::Args)]
#[command(
    after_help = "Members with the same result are listed together, and only tiers 1 and 2 are counted. `-v` shows \
    each member and every tier.\n\nExample:\n  cargo safe targets --tier 2"
)]
pub struct Targets {
    #[command(flatten)]
    check: CheckFlags,
    #[command(flatten)]
    build: CargoCheckFlags,
    /// List only a few targets that represent all the possible ones, for a CI matrix
    #[arg(long, conflicts_with = "no_infer", help_heading = "Targets")]
    cover: bool,
    /// How to print the report
    #[arg(long, value_name = "FORMAT", default_value = "human", help_heading = "Report")]
    message_format: MessageFormat,
}

impl Targets {
    pub fn run(self, shell: &Shell) -> Result<Outcome> {
        let scope = SureScope::load_needed(&self.build.apply(self.check.scope.options(shell)?))?;
        let flags = ReportOptions::in_format(self.message_format);
        let reporter =
            flags.reporter(shell.stdout(), &scope.workspace.lints, &scope.workspace.root);
        survey::run(&scope, self.check.checker(), self.cover, shell, reporter)
    }
}
