//! `cargo safe migrate-json`

use std::path::PathBuf;

use anyhow::Result;

use super::chain_flags::ChainFlags;
use super::flags::ReportFlags;
use crate::chains::{InputFile, MigrateRun};
use crate::report::{Code, Finding, Level, LintLevel, Lints, MessageFormat, Outcome, Shell};

/// The names that `--deny` and `--warn` take. `dropped-field` is this command's only warning.
const LOSS_LINTS: [&str; 2] = ["dropped-field", "warnings"];

/// Convert JSON records to the current version of their format, or to another one
#[derive(clap::Args)]
#[command(
    after_help = "The converted records go to standard output, unless --in-place is given. A chain \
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
    /// The version to write, or `untagged` [default: the chain's `current`]
    #[arg(long, value_name = "VERSION", allow_negative_numbers = true)]
    to: Option<String>,
    /// Replace each file, unless a record in it fails. If a field would be lost, the old file is kept
    /// as FILE.orig
    #[arg(long)]
    in_place: bool,
    /// With --in-place, do not replace a file that would lose a field, and exit with 1
    #[arg(short = 'D', long, value_name = "CODE", requires = "in_place", value_parser = LOSS_LINTS)]
    deny: Vec<String>,
    /// With --in-place, only warn about a lost field, even if the lint settings deny it
    #[arg(short = 'W', long, value_name = "CODE", requires = "in_place", value_parser = LOSS_LINTS)]
    warn: Vec<String>,
    /// Assume this version for records that have no tag
    #[arg(long, value_name = "VERSION", allow_negative_numbers = true)]
    set_version: Option<String>,
    /// Remove the version tags from the output, also from nested values
    #[arg(long)]
    remove_version: bool,
    /// The format of the report on standard error
    #[arg(long, value_name = "FORMAT", default_value = "human")]
    message_format: MessageFormat,
    #[command(flatten)]
    source: ChainFlags,
}

impl MigrateJson {
    pub fn run(self, shell: &Shell) -> Result<Outcome> {
        let mut loaded = self.source.load(shell)?;
        let chain =
            loaded.chain_set.choose_one(&loaded.chains_named(self.chain.as_slice(), shell)?)?;
        if let Some(version) = &self.to {
            loaded.chain_set.set_readers(&[chain], version)?;
        }
        let (report, lints) =
            (ReportFlags::in_format(self.message_format), self.lints(&loaded.lints)?);
        let reporter = report.reporter(shell.stderr(), &lints, &loaded.root);
        let migration = MigrateRun {
            chain_set: loaded.chain_set,
            chain,
            files: InputFile::named(&self.files)?,
            in_place: self.in_place,
            set_version: self.set_version,
            remove_version: self.remove_version,
            cargo: self.source.cargo(shell),
            silent_if_clean: shell.is_quiet() && self.message_format == MessageFormat::Human,
        };
        migration.run(reporter, shell)
    }

    /// A record that is left out of the output is an error, and a lost field is at least a warning,
    /// whatever the settings say.
    fn lints(&self, settings: &Lints) -> Result<Lints> {
        let in_settings = settings.level_of(&Finding::new(Code::DroppedField, ""));
        let mut lints = Lints::default();
        if !self.deny.is_empty() || (self.warn.is_empty() && in_settings == Some(Level::Error)) {
            lints.set(Code::DroppedField.name(), LintLevel::Deny).map_err(anyhow::Error::msg)?;
        }
        Ok(lints)
    }
}
