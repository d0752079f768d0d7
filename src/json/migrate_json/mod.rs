//! `migrate-json`: records rewritten into one version, with all the text around them kept.
//!
//! 1. Workers give the new text of each record that changes.
//! 2. `splice` puts that text between the brackets, commas and blanks of the old file.
//! 3. The result is printed. With `--in-place` it goes to a temporary file instead (`in_place`), which
//!    replaces the old one unless `losses` has found an error in it.

mod in_place;
mod losses;
mod splice;

use std::io::{self, Write as _};
use std::path::PathBuf;

use anyhow::{Context as _, Result, bail};
use serde::Serialize;
use typed_index_collections::{TiSlice, TiVec};

use in_place::InPlaceFile;
use losses::LossCheck;
use splice::Splicer;

use super::chain_set::{ChainId, ChainSet, VersionRef};
use super::declarations::DeclaredChains;
use super::records::{InputFile, InputId, Segment};
use super::session::ChainSession;
use super::type_reader::TypeReaderBuilder;
use super::worker::{MigrateOptions, RecordMode, Rewrite};
use crate::project::workspace::Cargo;
use crate::report::text::count;
use crate::report::{Code, Level, Lints, Outcome, Reporter, Shell, forgive_closed_pipe};

/// The findings about a record that can still be written. Only their levels can be chosen.
const LOSS_CODES: [Code; 3] = [Code::DroppedField, Code::UnstableRecord, Code::UncheckedRecord];
/// For those who come from `audit-json --type`.
const NEEDS_CHAIN: &str =
    "`migrate-json` needs a chain: set `type` under `[package.metadata.safe.chains.NAME]`";

#[derive(clap::Args)]
pub struct MigrateRun {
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
    #[arg(long, hide = true, value_name = "PATH", value_parser = |_: &str| Err::<String, _>(NEEDS_CHAIN))]
    r#type: Option<String>,
}

/// The fields of the summary line.
#[derive(Default, Serialize)]
struct MigrateSummary {
    files: usize,
    records: usize,
    changed: usize,
    refused: usize,
    /// Records that were left as they are, because they are newer than the version to write.
    newer: usize,
    /// Files that `--in-place` has replaced.
    replaced: usize,
}

/// One segment of a file, as it is to be.
struct RewrittenSegment<'a> {
    segment: &'a Segment,
    new: Vec<u8>,
    changed: bool,
    failed: bool,
}

impl MigrateRun {
    /// An error keeps its file from being replaced. A record that is left out of the output is one, whatever
    /// the settings and the flags say.
    pub fn report_lints(&self, chosen: &Lints) -> Result<Lints> {
        let mut lints: Lints = Lints::default();
        for code in LOSS_CODES {
            // Printing a record takes nothing from its file.
            let is_harmless: bool = code == Code::DroppedField && !self.in_place;
            let level: Level = if is_harmless { Level::Warning } else { code.default_level() };
            lints.set(code.name(), chosen.apply(code, level)).map_err(anyhow::Error::msg)?;
        }
        Ok(lints)
    }

    pub fn run(
        self,
        declared: DeclaredChains,
        cargo: Cargo,
        (reporter, lints): (Reporter, &Lints),
        silent_if_clean: bool,
        shell: &Shell,
    ) -> Result<Outcome> {
        let chain: ChainId =
            declared.chain_set.choose_one(&declared.named(self.chain.as_slice(), shell)?)?;
        let mut chain_set: ChainSet = declared.chain_set;
        let had_type: bool = chain_set.chains[chain].rust_type.is_some();
        if let Some(version) = &self.to {
            chain_set.set_readers(&[chain], version)?;
        }
        let inputs: TiVec<InputId, InputFile> = InputFile::named(&self.files)?;
        if self.in_place && inputs.contains(&InputFile::Stdin) {
            bail!("`--in-place` needs files: standard input cannot be replaced");
        }
        let mut builder = TypeReaderBuilder::new(cargo);
        builder
            .build_or_fail(&mut chain_set, &[(chain, inputs.iter().map(InputFile::size).sum())])?;
        if chain_set.chains[chain].is_migrated_by_type() {
            chain_set.chains[chain]
                .rust_type
                .iter()
                .try_for_each(|it| it.need_writing("`migrate-json`"))?;
        }
        let mut session = ChainSession::start(&chain_set, reporter, shell)?;
        let mut summary = MigrateSummary { files: inputs.len(), ..MigrateSummary::default() };
        if !session.report_invalid(&[chain])?.is_empty() {
            return session.reporter.finish("migrated nothing", &summary);
        }
        let rewritten = self.rewrite(chain, &inputs, lints, &mut session, &mut summary);
        session.report_skipped()?;
        session.reporter.flush()?;
        rewritten?;

        let title = VersionRef::reader(&chain_set.chains, chain).title(&chain_set.chains);
        let MigrateSummary { files, records, changed, replaced, newer, .. } = summary;
        if newer > 0 {
            let advice: &str = match chain_set.chains[chain].lists_versions {
                true => "; `--to` takes records down a version",
                false => "",
            };
            let (records, verb) = (count(newer, "record"), if newer == 1 { "is" } else { "are" });
            shell.warn(format!(
                "{records} {verb} newer than {title}, and {verb} not changed{advice}"
            ));
        }
        let done = if self.in_place {
            format!("replaced {replaced} of {} with {title}", count(files, "file"))
        } else {
            format!("rewrote {changed} of {} as {title}", count(records, "record"))
        };
        let findings = [Level::Error, Level::Warning].map(|level| session.reporter.count(level));
        if findings == [0, 0] && silent_if_clean {
            return Ok(Outcome::Clean);
        }
        let basis: Option<&str> = (had_type && chain_set.chains[chain].rust_type.is_none())
            .then_some("the chain's type checks only the current version, and was not run");
        session.reporter.finish_with_basis(&done, basis, &summary)
    }

    fn rewrite(
        &self,
        chain: ChainId,
        inputs: &TiSlice<InputId, InputFile>,
        lints: &Lints,
        session: &mut ChainSession<'_>,
        summary: &mut MigrateSummary,
    ) -> Result<()> {
        let assume =
            self.set_version.as_ref().map(|spelled| session.chain_set.version(chain, spelled));
        let assume = assume.transpose().map_err(anyhow::Error::msg)?;
        let mode = RecordMode::Migrate(MigrateOptions {
            assume,
            strip: self.remove_version,
            in_place: self.in_place,
            may_go_down: self.to.is_some(),
        });
        let mut in_place_files: TiVec<InputId, InPlaceFile> = TiVec::new();
        if self.in_place {
            in_place_files = InPlaceFile::plan(inputs, !self.no_backup)?;
        }
        let (mut splicer, mut printer) = (Splicer::default(), StdoutPrinter::default());
        let mut losses = LossCheck::new(lints);
        for answer in session.read(inputs, chain, mode, None)? {
            let ((task, text), mut reply) = answer?;
            losses.take_from(&mut reply);
            session.report_reply(chain, &mut reply)?;
            summary.records += reply.records;
            summary.newer += reply.newer;
            summary.refused += reply.failed;
            let mut new_text: &[u8] = &reply.text;
            for ((segment, old), own) in
                Segment::with_texts(&task.segments, &text).zip(&reply.rewrites)
            {
                let changed =
                    own.iter().filter(|rewrite| matches!(rewrite, Rewrite::Replaced(_))).count();
                summary.changed += changed;
                let failed = own.contains(&Rewrite::Failed);
                let new = splicer.splice(segment, old, own, &mut new_text);
                let rewritten = RewrittenSegment { segment, new, changed: changed > 0, failed };
                let refusal: Option<String> =
                    if segment.last { losses.judge(segment.file, session)? } else { None };
                match in_place_files.get_mut(segment.file) {
                    Some(file) => {
                        summary.replaced +=
                            usize::from(file.add(rewritten, refusal, session.shell)?)
                    }
                    // A closed pipe stops nothing, since a later record may still fail.
                    None => forgive_closed_pipe(printer.print(&rewritten))
                        .context("could not write to standard output")?,
                }
            }
        }
        Ok(())
    }
}

#[derive(Default)]
struct StdoutPrinter {
    within_line: bool,
}

impl StdoutPrinter {
    /// Each file's text ends in a line end, so that the next one starts on a line of its own.
    fn print(&mut self, rewritten: &RewrittenSegment<'_>) -> io::Result<()> {
        let mut out = io::stdout().lock();
        out.write_all(&rewritten.new)?;
        self.within_line = rewritten.new.last().map_or(self.within_line, |&last| last != b'\n');
        if rewritten.segment.last && std::mem::take(&mut self.within_line) {
            out.write_all(b"\n")?;
        }
        out.flush()
    }
}
