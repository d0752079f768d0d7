//! `cargo safe migrate-json`

use std::path::PathBuf;

use anyhow::Result;

use super::chain_flags::ChainFlags;
use crate::json::{DeclaredChains, MigrateRun};
use crate::report::{MessageFormat, Outcome, ReportOptions, Shell};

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
    /// The files to convert; `-` is standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// The chain that describes these records; needed only if there are several
    #[arg(long, value_name = "NAME")]
    chain: Option<String>,
    /// The version to write, or `untagged` [default: the chain's `current`]. Without it, a newer
    /// record is left as it is
    #[arg(long, value_name = "VERSION", allow_negative_numbers = true)]
    to: Option<String>,
    /// Replace each file, and keep its original as FILE.orig. A file is left unchanged if a record in
    /// it fails or would lose a field
    #[arg(long)]
    in_place: bool,
    /// With --in-place, do not keep the originals
    #[arg(long, requires = "in_place")]
    no_backup: bool,
    /// Assume this version for records that have no tag
    #[arg(long, value_name = "VERSION", allow_negative_numbers = true)]
    set_version: Option<String>,
    /// Remove the version tags from the output, also from nested values
    #[arg(long)]
    remove_version: bool,
    #[command(flatten)]
    source: ChainFlags,
    #[command(flatten)]
    report: ReportOptions,
}

impl MigrateJson {
    pub fn run(self, shell: &Shell) -> Result<Outcome> {
        let declared: DeclaredChains = self.source.load(&Default::default(), shell)?;
        let format: MessageFormat = self.report.format;
        let migration = MigrateRun {
            files: self.files,
            name: self.chain,
            to: self.to,
            in_place: self.in_place,
            keeps_originals: !self.no_backup,
            set_version: self.set_version,
            remove_version: self.remove_version,
            lints: self.report.lints(&declared.lints),
            cargo: self.source.cargo(shell),
            silent_if_clean: shell.is_quiet() && format == MessageFormat::Human,
        };
        let reporter = ReportOptions::in_format(format).reporter(
            shell.stderr(),
            &migration.report_lints()?,
            &declared.root,
        );
        migration.run(declared, reporter, shell)
    }
}
