//! `migrate-json`: records rewritten into one version, with all the text around them kept.

mod replacement;
mod splice;

use std::io::{self, Write as _};

use anyhow::{Context as _, Result, bail};
use serde::Serialize;

use replacement::Replacement;
use splice::Splicer;

use super::catalog::{At, Catalog};
use super::records::{Input, Segment};
use super::session::Session;
use super::worker::{Purpose, Rewrite};
use crate::report::text::count;
use crate::report::{Outcome, Reporter, Shell};

pub struct Migration {
    /// The chain's reader is the version to write.
    pub catalog: Catalog,
    pub chain: usize,
    pub files: Vec<Input>,
    pub in_place: bool,
    /// The version of records that have no tag, as the command line spells it.
    pub set_version: Option<String>,
    pub remove_version: bool,
    /// Whether a run without findings prints no summary.
    pub silent_if_clean: bool,
}

/// The fields of the summary line.
#[derive(Default, Serialize)]
struct Totals {
    files: usize,
    records: usize,
    changed: usize,
    refused: usize,
    /// Files that `--in-place` has replaced.
    replaced: usize,
}

/// One segment of a file, as it is to be.
struct Piece<'a> {
    segment: &'a Segment,
    new: Vec<u8>,
    changed: bool,
    failed: bool,
}

impl Migration {
    pub fn run(self, reporter: Reporter, shell: &Shell) -> Result<Outcome> {
        if self.in_place && self.files.contains(&Input::Stdin) {
            bail!("`--in-place` needs files: standard input cannot be replaced");
        }
        let mut session = Session::start(&self.catalog, reporter, shell)?;
        let mut totals = Totals { files: self.files.len(), ..Totals::default() };
        let flaws = session.flaws(&[self.chain])?;
        if !flaws.is_empty() {
            flaws.into_iter().try_for_each(|(chain, flaw)| session.report(chain, flaw))?;
            return session.reporter.finish("migrated nothing", &totals);
        }
        let rewritten = self.rewrite(&mut session, &mut totals);
        session.report_untried()?;
        session.reporter.flush()?;
        rewritten?;

        let title = At::reader(&self.catalog.chains, self.chain).title(&self.catalog.chains);
        let mut done =
            format!("rewrote {} of {} as {title}", totals.changed, count(totals.records, "record"));
        if self.in_place {
            done = format!(
                "replaced {} of {} with {title}",
                totals.replaced,
                count(totals.files, "file")
            );
        }
        if totals.refused == 0 && self.silent_if_clean {
            return Ok(Outcome::Clean);
        }
        session.reporter.finish(&done, &totals)
    }

    fn rewrite(&self, session: &mut Session<'_>, totals: &mut Totals) -> Result<()> {
        let assume =
            self.set_version.as_ref().map(|spelled| self.catalog.version(self.chain, spelled));
        let assume = assume.transpose().map_err(anyhow::Error::msg)?;
        let purpose =
            Purpose::Migrate { assume, strip: self.remove_version, in_place: self.in_place };
        let mut replacements: Vec<Replacement> = Vec::new();
        if self.in_place {
            replacements = Replacement::plan(&self.files)?;
        }
        let (mut splicer, mut printer) = (Splicer::default(), Printer::default());
        for answer in session.read(&self.files, self.chain, purpose, "Migrating")? {
            let (batch, mut reply) = answer?;
            session.report_reply(self.chain, &mut reply, &self.files)?;
            totals.records += reply.records;
            totals.refused += reply.failed;
            let (mut old_text, mut new_text) = (batch.text.as_slice(), reply.text.as_slice());
            let mut rewrites = reply.rewrites.as_slice();
            for segment in &batch.segments {
                let old = old_text.split_off(..segment.length).unwrap_or_default();
                let own = rewrites.split_off(..segment.records.len()).unwrap_or_default();
                let changed =
                    own.iter().filter(|rewrite| matches!(rewrite, Rewrite::Replaced(_))).count();
                totals.changed += changed;
                let failed = segment.error.is_some() || own.contains(&Rewrite::Failed);
                let new = splicer.splice(segment, old, own, &mut new_text);
                let piece = Piece { segment, new, changed: changed > 0, failed };
                match replacements.get_mut(segment.file) {
                    Some(replacement) => {
                        totals.replaced += usize::from(replacement.add(piece, session.shell)?)
                    }
                    None => match printer.print(&piece) {
                        // The reader has seen enough.
                        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => return Ok(()),
                        other => other.context("could not write to standard output")?,
                    },
                }
            }
        }
        Ok(())
    }
}

#[derive(Default)]
struct Printer {
    within_line: bool,
}

impl Printer {
    /// Each file's text ends in a line end, so that the next one starts on a line of its own.
    fn print(&mut self, piece: &Piece<'_>) -> io::Result<()> {
        let mut out = io::stdout().lock();
        out.write_all(&piece.new)?;
        self.within_line = piece.new.last().map_or(self.within_line, |&last| last != b'\n');
        if piece.segment.last && std::mem::take(&mut self.within_line) {
            out.write_all(b"\n")?;
        }
        out.flush()
    }
}
