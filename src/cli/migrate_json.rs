//! `cargo safe migrate-json`

use std::path::PathBuf;

use anyhow::Result;

use super::chain_flags::ChainFlags;
use super::flags::ReportFlags;
use crate::json::{InputFile, MigrateRun};
use crate::report::{Code, Finding, Level, LintLevel, Lints, MessageFormat, Outcome, Shell};

/// The findings about a record that can still be written. Only their levels can be chosen.
const LOSS_CODES: [Code; 3] = [Code::DroppedField, Code::UnstableRecord, Code::UncheckedRecord];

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
    report: ReportFlags,
}

impl MigrateJson {
    pub fn run(self, shell: &Shell) -> Result<Outcome> {
        let mut loaded = self.source.load(shell)?;
        let chain =
            loaded.chain_set.choose_one(&loaded.chains_named(self.chain.as_slice(), shell)?)?;
        if let Some(version) = &self.to {
            loaded.chain_set.set_readers(&[chain], version)?;
        }
        let (format, lints) = (self.report.message_format, self.lints(&loaded.lints)?);
        let reporter =
            ReportFlags::in_format(format).reporter(shell.stderr(), &lints, &loaded.root);
        let migration = MigrateRun {
            chain_set: loaded.chain_set,
            chain,
            files: InputFile::named(&self.files)?,
            in_place: self.in_place,
            keeps_originals: !self.no_backup,
            may_go_down: self.to.is_some(),
            lints,
            set_version: self.set_version,
            remove_version: self.remove_version,
            cargo: self.source.cargo(shell),
            silent_if_clean: shell.is_quiet() && format == MessageFormat::Human,
        };
        migration.run(reporter, shell)
    }

    /// A record that is left out of the output is an error, whatever the settings and the flags say.
    fn lints(&self, settings: &Lints) -> Result<Lints> {
        let (chosen, mut lints) = (self.report.lints(settings), Lints::default());
        for code in LOSS_CODES {
            let mut finding: Finding = Finding::new(code, "");
            // Printing a record takes nothing from its file.
            if code == Code::DroppedField && !self.in_place {
                finding.level = Level::Warning;
            }
            let level: LintLevel = match chosen.level_of(&finding) {
                Some(Level::Error) => LintLevel::Deny,
                Some(_) => LintLevel::Warn,
                None => LintLevel::Allow,
            };
            lints.set(code.name(), level).map_err(anyhow::Error::msg)?;
        }
        Ok(lints)
    }
}
