//! `cargo safe audit-json`

use anyhow::Result;

use super::chain_flags::ChainFlags;
use crate::json::{AuditOptions, DeclaredChains, NamedTypes};
use crate::report::{Outcome, ReportOptions, Shell};

/// Check that the JSON which earlier releases wrote can still be read
#[derive(clap::Args)]
#[command(
    after_help = "With --type and --since, nothing else is needed: the released code makes the records. \
    For more, describe each JSON format in Cargo.toml as a chain, under [package.metadata.safe.chains.NAME]. \
    It has a Rust type or a list of versions, and may have sample files (fixtures).\n\n\
    Examples:\n  cargo safe audit-json --type app::settings::Prefs --since v1.4.0\n  \
    cargo safe audit-json --since origin/main\n  \
    cargo safe audit-json --record records/1.5.0.jsonl\n  \
    cargo safe audit-json --bless\n  \
    cargo safe audit-json --chain person export.jsonl"
)]
pub struct AuditJson {
    #[command(flatten)]
    types: NamedTypes,
    #[command(flatten)]
    options: AuditOptions,
    #[command(flatten)]
    source: ChainFlags,
    #[command(flatten)]
    report: ReportOptions,
}

impl AuditJson {
    pub fn run(self, shell: &Shell) -> Result<Outcome> {
        let declared: DeclaredChains = self.source.load(&self.types, shell)?;
        let reporter = self.report.reporter(shell.stdout(), &declared.lints, &declared.root);
        self.options.run(declared, self.source.cargo(shell), reporter, shell)
    }
}
