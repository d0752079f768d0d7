//! `cargo safe audit-json`

use std::path::PathBuf;

use anyhow::Result;

use super::chain_flags::{ChainFlags, Project};
use super::flags::ReportFlags;
use crate::chains::{Audit, Checkout, History, Input};
use crate::report::{Outcome, Shell};

/// Check that each version chain can still read all of its JSON fixtures
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cargo safe audit-json\n  \
    cargo safe audit-json --since origin/main --generate 200\n  \
    cargo safe audit-json --chain person export.jsonl")]
pub struct AuditJson {
    /// Files to read in place of the fixtures; `-` is standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Only this chain; may be repeated
    #[arg(long, value_name = "NAME")]
    chain: Vec<String>,
    /// Read as this version, or as `untagged` [default: the chain's `current`]
    #[arg(long = "as", value_name = "VERSION", allow_negative_numbers = true)]
    reader: Option<String>,
    /// Also check that whatever was read at this git revision is still read
    #[arg(long, value_name = "REV")]
    since: Option<String>,
    /// Also try this many records for each version, made from its schema
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    generate: Option<u32>,
    #[command(flatten)]
    source: ChainFlags,
    #[command(flatten)]
    report: ReportFlags,
}

impl AuditJson {
    pub fn run(self, shell: &Shell) -> Result<Outcome> {
        let mut project = self.source.load(shell)?;
        let mut chains = project.chains_named(&self.chain)?;
        let files = Input::named(&self.files)?;
        if !files.is_empty() {
            chains = vec![project.catalog.sole(&chains)?];
        }
        if let Some(reader) = &self.reader {
            project.catalog.set_readers(&chains, reader)?;
        }
        let history = self.since.as_ref().map(|revision| self.history(revision, &project, shell));
        let history = history.transpose()?;
        let reporter = self.report.reporter(shell.stdout(), &project.lints, &project.root);
        let catalog = project.catalog;
        Audit { catalog, chains, files, generate: self.generate, history }.run(reporter, shell)
    }

    fn history(&self, revision: &str, project: &Project, shell: &Shell) -> Result<History> {
        let checkout = Checkout::of(revision, &project.root)?;
        let catalog = self.source.load_old(project, &checkout, shell);
        let mut catalog = catalog.map_err(|error| checkout.explain(&error))?;
        if let Some(reader) = &self.reader {
            // An old chain that lacks this version keeps its own reader.
            for chain in catalog.of_packages(|_| true) {
                let _ = catalog.set_readers(&[chain], reader);
            }
        }
        let whole = project.whole && self.chain.is_empty() && self.files.is_empty();
        Ok(History { checkout, catalog, whole })
    }
}
