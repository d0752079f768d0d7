//! What auditing and migrating share: the workers, the check of the chains, and the report.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use itertools::Itertools as _;
use typed_index_collections::TiSlice;

use super::acceptance::Acceptances;
use super::chain_set::{ChainId, ChainSet, Chains, VersionRef};
use super::expected::ExpectedReader;
use super::problem::{Problem, Stage};
use super::records::{Batch, InputFile, InputId, batches};
use super::worker::{Job, RecordMode, RecordsTask, Task, WorkerPool, WorkerReply};
use crate::report::text::count;
use crate::report::{Code, Reporter, Shell};

/// A task, and the text of its segments.
type SentBatch = (RecordsTask, Vec<u8>);

pub struct ChainSession<'a> {
    pub chain_set: &'a ChainSet,
    pub reporter: Reporter,
    pub shell: &'a Shell,
    pub pool: WorkerPool,
    /// How many records needed each disabled stage.
    skipped: BTreeMap<Stage, usize>,
    /// The steps and types that have had their one `unchecked-record`.
    unchecked: BTreeSet<Option<Stage>>,
    acceptances: Acceptances,
}

impl<'a> ChainSession<'a> {
    pub fn start(chain_set: &'a ChainSet, reporter: Reporter, shell: &'a Shell) -> Result<Self> {
        let pool = WorkerPool::new(chain_set.chains.clone())?;
        let (skipped, unchecked, acceptances) = Default::default();
        Ok(ChainSession { chain_set, reporter, shell, pool, skipped, unchecked, acceptances })
    }

    pub fn chains(&self) -> &'a Chains {
        &self.chain_set.chains
    }

    /// What is wrong with these chains and those nested in them, each error with its chain.
    pub fn chain_errors(&self, chains: &[ChainId]) -> Result<Vec<(ChainId, Problem)>> {
        let chains: BTreeSet<ChainId> = self.chain_set.with_nested(chains);
        let job = |chain: ChainId| Ok(Job { task: Task::Compile(chain), text: Vec::new() });
        let mut chain_errors: Vec<(ChainId, Problem)> = Vec::new();
        for (chain, answer) in
            chains.iter().zip(self.pool.run(chains.clone().into_iter().map(job))?)
        {
            let own = self.chains()[*chain].errors.iter().cloned().map(Problem::from_input_error);
            chain_errors.extend(own.chain(answer?.1.generated_problems).map(|it| (*chain, it)));
        }
        Ok(chain_errors)
    }

    /// Reports those errors, and returns the chains that have any.
    pub fn report_invalid(&mut self, chains: &[ChainId]) -> Result<BTreeSet<ChainId>> {
        let errors = self.chain_errors(chains)?.into_iter();
        errors.map(|(chain, error)| self.report(chain, error).map(|()| chain)).collect()
    }

    /// The batches of `inputs`, each with its text and with what a worker made of it, in order.
    pub fn read(
        &self,
        inputs: &TiSlice<InputId, InputFile>,
        chain: ChainId,
        mode: RecordMode,
        mut expected: Option<ExpectedReader>,
    ) -> Result<impl Iterator<Item = Result<(SentBatch, WorkerReply)>> + use<>> {
        let verb: &str = match mode {
            RecordMode::Audit | RecordMode::Reject => "Auditing",
            RecordMode::Compare(_) | RecordMode::Rollback(_) => "Comparing",
            RecordMode::Migrate(_) => "Migrating",
        };
        let progress = self.shell.progress(verb, inputs.iter().map(InputFile::size).sum());
        let (reader, settings) = (VersionRef::reader(self.chains(), chain), &self.chains()[chain]);
        let batches = batches(inputs.to_owned(), settings.list, mode.takes_any_text(settings));
        let jobs = batches.map_ok(move |Batch { segments, text }| {
            let expected = segments.iter().filter_map(|it| Some(expected.as_mut()?(it))).collect();
            Job { task: Task::Records(RecordsTask { reader, mode, segments, expected }), text }
        });
        let inputs = inputs.to_owned();
        Ok(self.pool.run(jobs)?.filter_map_ok(move |(Job { task, text }, mut reply)| {
            reply.name_files(&inputs);
            progress.advance(text.len() as u64);
            let Task::Records(task) = task else { return None };
            Some(((task, text), reply))
        }))
    }

    pub fn report(&mut self, chain: ChainId, mut problem: Problem) -> Result<()> {
        if problem.code == Code::UncheckedRecord && !self.unchecked.insert(problem.step) {
            return Ok(());
        }
        self.acceptances.offer(self.chains(), chain, &mut problem);
        let finding = problem.into_finding(self.chains(), chain);
        self.reporter.finding(finding)
    }

    /// Reports the problems of a reply, and notes the records that it did not try.
    pub fn report_reply(&mut self, chain: ChainId, reply: &mut WorkerReply) -> Result<()> {
        self.count_skipped(reply);
        reply.problems.drain(..).try_for_each(|(_, problem)| self.report(chain, problem))
    }

    pub fn count_skipped(&mut self, reply: &WorkerReply) {
        reply.skipped.iter().for_each(|&stage| *self.skipped.entry(stage).or_default() += 1);
    }

    /// One finding for each stage that was disabled, in place of one for each record that needed it.
    pub fn report_skipped(&mut self) -> Result<()> {
        for (stage, records) in std::mem::take(&mut self.skipped) {
            let (title, records) = (stage.title(self.chains()), count(records, "more record"));
            let message =
                format!("{title} crashed or timed out so often that it was not tried on {records}");
            let problem = Problem { step: Some(stage), ..Problem::new(stage.code(), message) };
            self.report(stage.chain().unwrap_or(0.into()), problem)?;
        }
        Ok(())
    }
}
