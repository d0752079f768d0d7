//! `cargo safe audit-json`

use std::path::PathBuf;

use anyhow::Result;

use super::chain_flags::ChainFlags;
use crate::json::{AuditOptions, DeclaredChains};
use crate::report::{Outcome, ReportOptions, Shell};

/// Check that the JSON which earlier releases wrote can still be read
#[derive(clap::Args)]
#[command(
    after_help = "A chain describes one JSON format: its Rust type or its versions, and its \
    sample files (fixtures). Declare one in Cargo.toml as [package.metadata.safe.chains.NAME].\n\n\
    Examples:\n  cargo safe audit-json\n  \
    cargo safe audit-json --since origin/main --generate 200\n  \
    cargo safe audit-json --bless\n  \
    cargo safe audit-json --chain person export.jsonl"
)]
pub struct AuditJson {
    /// Check these files instead of the chain's fixtures; `-` is standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Check only the chain with this name; may be repeated
    #[arg(long, value_name = "NAME")]
    chain: Vec<String>,
    /// Read the records as a program on this version would; it may be `untagged` [default: the
    /// chain's `current`]
    #[arg(long = "as", value_name = "VERSION", allow_negative_numbers = true)]
    reader: Option<String>,
    /// Also check that records which could be read at this git revision still give the same result
    #[arg(long, value_name = "REV")]
    since: Option<String>,
    /// Also test this many records for each version, generated from its schema
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    generate: Option<u32>,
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
        let AuditJson { files, chain: names, reader, since, generate, bless, source, report } =
            self;
        let declared: DeclaredChains = source.load(shell)?;
        let reporter = report.reporter(shell.stdout(), &declared.lints, &declared.root);
        let cargo = source.cargo(shell);
        AuditOptions { files, names, reader, since, generate, bless, cargo }
            .run(declared, reporter, shell)
    }
}
