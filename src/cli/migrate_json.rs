//! `cargo safe migrate-json`

use anyhow::Result;

use super::chain_flags::ChainFlags;
use crate::json::{DeclaredChains, MigrateRun};
use crate::report::{Lints, MessageFormat, Outcome, ReportOptions, Shell};

/// Convert JSON records to the current version of their format, or to another one
#[derive(clap::Args)]
#[command(
    after_help = "The converted records go to standard output, unless --in-place is given, and \
    the report goes to standard error. A chain \
    describes one JSON format. Declare one in Cargo.toml as [package.metadata.safe.chains.NAME].\n\n\
    Examples:\n  cargo safe migrate-json --chain person old.jsonl > new.jsonl\n  \
    cargo safe migrate-json --chain person --to 2 --in-place data/*.json"
)]
pub struct MigrateJson {
    #[command(flatten)]
    migration: MigrateRun,
    #[command(flatten)]
    source: ChainFlags,
    #[command(flatten)]
    report: ReportOptions,
}

impl MigrateJson {
    pub fn run(self, shell: &Shell) -> Result<Outcome> {
        let declared: DeclaredChains = self.source.load(&Default::default(), shell)?;
        let format: MessageFormat = self.report.format;
        let lints: Lints = self.migration.report_lints(&self.report.lints(&declared.lints))?;
        let reporter =
            ReportOptions::in_format(format).reporter(shell.stderr(), &lints, &declared.root);
        let silent_if_clean: bool = shell.is_quiet() && format == MessageFormat::Human;
        self.migration.run(
            declared,
            self.source.cargo(shell),
            (reporter, &lints),
            silent_if_clean,
            shell,
        )
    }
}
