//! `cargo safe audit-json`

use std::path::PathBuf;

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
    /// Check these files instead of the chain's fixtures; `-` is standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Check this Rust type, which needs no chain and may be private; may be repeated
    #[arg(long = "type", value_name = "PATH", conflicts_with_all = ["chain", "chains"])]
    types: Vec<String>,
    /// Turn on these features of the package that has the --type
    #[arg(long, short = 'F', value_name = "FEATURES", value_delimiter = ',', requires = "types")]
    features: Vec<String>,
    /// Check only the chain with this name; may be repeated
    #[arg(long, value_name = "NAME")]
    chain: Vec<String>,
    /// Read the records as a program on this version would; it may be `untagged` [default: the
    /// chain's `current`]
    #[arg(long = "as", value_name = "VERSION", allow_negative_numbers = true)]
    reader: Option<String>,
    /// Also check that what the code at this git revision could store is still read, with nothing lost
    #[arg(long, value_name = "REV")]
    since: Option<String>,
    /// Also test this many records for each version, generated from its schema
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    generate: Option<u32>,
    /// Write records that reach every field and variant of the type to this new file, to keep as fixtures
    #[arg(long, value_name = "FILE", conflicts_with_all = ["files", "reader"])]
    record: Option<PathBuf>,
    /// Save what each fixture is read as in the chain's `expected` folder, for later runs to compare
    #[arg(long, conflicts_with_all = ["files", "reader"])]
    bless: bool,
    #[command(flatten)]
    source: ChainFlags,
    #[command(flatten)]
    report: ReportOptions,
}

impl AuditJson {
    pub fn run(self, shell: &Shell) -> Result<Outcome> {
        let AuditJson {
            files,
            types,
            features,
            chain: names,
            reader,
            since,
            generate,
            record,
            bless,
            source,
            report,
        } = self;
        let declared: DeclaredChains =
            source.load(&NamedTypes { paths: types, features }, shell)?;
        let reporter = report.reporter(shell.stdout(), &declared.lints, &declared.root);
        let cargo = source.cargo(shell);
        AuditOptions { files, names, reader, since, generate, record, bless, cargo }
            .run(declared, reporter, shell)
    }
}
