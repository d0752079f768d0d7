//! Records that are made from a chain's type, the command's half: `--record`, and the note on what fixtures lack.

use std::ffi::OsString;
use std::io::Write as _;
use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result, bail};

use super::{Auditor, FixtureFiles};
use crate::json::chain_set::ChainId;
use crate::json::files::holds_lines;
use crate::json::worker::{Job, MakeGoal, MakeTask, Task, WorkerReply};
use crate::report::text::count;
use crate::report::{Finding, Level};

impl Auditor<'_> {
    /// The fixtures of `chain`, and of the chain that it is compared with, serve as samples.
    pub(super) fn make(&mut self, chain: ChainId, goal: MakeGoal) -> Result<WorkerReply> {
        let today: ChainId = goal.today(chain);
        let mut fixtures: Vec<OsString> = Vec::new();
        for id in itertools::Itertools::dedup([chain, today].into_iter()) {
            let files: FixtureFiles<'_> = FixtureFiles::of(&self.session.chains()[id])?;
            fixtures.extend(files.fixtures.iter().map(|file| file.name().into()));
        }
        let task = MakeTask { chain, goal, fixtures };
        let mut replies = self
            .session
            .pool
            .run([Ok(Job { task: Task::Make(task), text: Vec::new() })].into_iter())?;
        let (_, reply) = replies.next().context("a worker stopped without answering")??;
        if goal != MakeGoal::Coverage {
            self.summary.add_made(&reply.made);
            self.made.insert(today);
        }
        Ok(reply)
    }

    /// Names the fields and variants that no fixture has.
    pub(super) fn note_unsampled(&mut self, chain: ChainId) -> Result<()> {
        for problem in self.make(chain, MakeGoal::Coverage)?.generated_problems {
            let (chains, reporter) = (self.session.chains(), &mut self.session.reporter);
            let finding: Finding =
                problem.into_finding(chains, chain).at(chains[chain].location.clone());
            reporter.finding(Finding { level: Level::Note, ..finding })?;
        }
        Ok(())
    }

    pub(super) fn record(&mut self, chain: ChainId, file: &Path) -> Result<()> {
        let settings = &self.session.chains()[chain];
        let reply: WorkerReply = self.make(chain, MakeGoal::Record)?;
        for mut problem in reply.generated_problems {
            problem.location.get_or_insert_with(|| settings.location.clone());
            self.session.report(chain, problem)?;
        }
        if reply.text.is_empty() {
            self.session.reporter.flush()?;
            bail!(
                "`--record` wrote nothing, because no record could be made (see `uncovered-field`)"
            );
        }
        let lines: String = String::from_utf8(reply.text)?;
        let text: String = match settings.list && !holds_lines(file) {
            true => format!("[\n{}\n]\n", lines.replace('\n', ",\n")),
            false => lines + "\n",
        };
        write_new(file, &text).with_context(|| format!("could not write `{}`", file.display()))?;
        self.session.shell.status(
            "Recorded",
            format!("{} in `{}`", count(reply.made.records, "record"), file.display()),
        );
        Ok(())
    }
}

/// The file appears whole, and never in the place of another.
fn write_new(file: &Path, text: &str) -> Result<()> {
    let folder: PathBuf = std::path::absolute(file)?.with_file_name("");
    fs_err::create_dir_all(&folder)?;
    let mut new =
        tempfile::Builder::new().make_in(folder, |path| std::fs::File::create_new(path))?;
    new.write_all(text.as_bytes())?;
    new.as_file().sync_all()?;
    new.persist_noclobber(file).map_err(|failure| failure.error)?;
    Ok(())
}
