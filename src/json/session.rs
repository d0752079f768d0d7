//! What auditing and migrating share: the workers, the check of the chains, and the report.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use typed_index_collections::TiSlice;

use super::chain_set::{ChainId, ChainSet, Chains, VersionRef};
use super::expected::{ExpectedReader, ExpectedValues};
use super::problem::{Problem, Stage};
use super::records::{Batch, InputFile, InputId, batches};
use super::worker::{ExpectedBatch, Job, RecordMode, Task, WorkerPool, WorkerReply};
use crate::report::text::count;
use crate::report::{Code, Reporter, Shell};

pub struct ChainSession<'a> {
    pub chain_set: &'a ChainSet,
    pub reporter: Reporter,
    pub shell: &'a Shell,
    pub pool: WorkerPool,
    /// How many records needed each disabled stage.
    skipped: BTreeMap<Stage, usize>,
    /// The steps and types that have had their one `unchecked-record`.
    unchecked: BTreeSet<Option<Stage>>,
}

impl<'a> ChainSession<'a> {
    pub fn start(chain_set: &'a ChainSet, reporter: Reporter, shell: &'a Shell) -> Result<Self> {
        let pool = WorkerPool::new(chain_set.chains.clone())?;
        Ok(ChainSession {
            chain_set,
            reporter,
            shell,
            pool,
            skipped: BTreeMap::new(),
            unchecked: BTreeSet::new(),
        })
    }

    pub fn chains(&self) -> &'a Chains {
        &self.chain_set.chains
    }

    /// What is wrong with these chains and those nested in them, each error with its chain.
    pub fn chain_errors(&self, chains: &[ChainId]) -> Result<Vec<(ChainId, Problem)>> {
        let mut chain_errors: Vec<(ChainId, Problem)> = Vec::new();
        let mut stages: Vec<Stage> = Vec::new();
        for chain in self.chain_set.with_nested(chains) {
            chain_errors.extend(
                self.chain_set.errors[chain]
                    .iter()
                    .map(|error| (chain, Problem::from_input_error(error.clone()))),
            );
            let versions =
                self.chains()[chain].versions.keys().map(|version| VersionRef { chain, version });
            stages.extend(versions.flat_map(|version_ref| {
                [
                    Stage::Schema(version_ref),
                    Stage::Migrate(version_ref),
                    Stage::Reverse(version_ref),
                ]
            }));
        }
        stages.retain(|stage| stage.setting(self.chains()).is_some());
        let job = Job { task: Task::Compile(stages), text: Vec::new() };
        for answer in self.pool.run([Ok(job)].into_iter())? {
            let found = answer?.1.compile_errors.into_iter();
            chain_errors.extend(found.filter_map(|(stage, error)| Some((stage.chain()?, error))));
        }
        chain_errors.sort_by_key(|(chain, _)| *chain);
        Ok(chain_errors)
    }

    /// The batches of `inputs`, each with what a worker made of it, in order.
    pub fn read(
        &self,
        inputs: &TiSlice<InputId, InputFile>,
        chain: ChainId,
        mode: RecordMode,
        verb: &'static str,
    ) -> Result<impl Iterator<Item = Result<(Batch, WorkerReply)>> + use<>> {
        let answers = self.read_against(inputs, chain, mode, None, verb)?;
        Ok(answers.map(|answer| answer.map(|(batch, _, reply)| (batch, reply))))
    }

    /// The same, with the values that are expected of each segment. `expected` holds their files, and
    /// whether `--bless` is given.
    pub fn read_against(
        &self,
        inputs: &TiSlice<InputId, InputFile>,
        chain: ChainId,
        mode: RecordMode,
        mut expected: Option<(ExpectedReader, bool)>,
        verb: &'static str,
    ) -> Result<impl Iterator<Item = Result<(Batch, Vec<ExpectedValues>, WorkerReply)>> + use<>>
    {
        let reader = VersionRef::reader(self.chains(), chain);
        let progress = self.shell.progress(verb, inputs.iter().map(InputFile::size).sum());
        let settings = &self.chains()[chain];
        let jobs = batches(inputs.to_owned(), settings.list, mode.takes_any_text(settings)).map(
            move |batch| {
                let Batch { segments, text } = batch?;
                let expected = expected.as_mut().map(|(files, bless)| ExpectedBatch {
                    values: segments.iter().map(|segment| files.values_for(segment)).collect(),
                    bless: *bless,
                });
                Ok(Job { task: Task::Records { reader, mode, segments, expected }, text })
            },
        );
        Ok(self.pool.run(jobs)?.map(move |answer| {
            let (Job { task, text }, reply) = answer?;
            progress.advance(text.len() as u64);
            let Task::Records { segments, expected, .. } = task else {
                return Ok((Batch::default(), Vec::new(), reply));
            };
            let values = expected.map(|expected| expected.values).unwrap_or_default();
            Ok((Batch { segments, text }, values, reply))
        }))
    }

    pub fn report(&mut self, chain: ChainId, problem: Problem) -> Result<()> {
        if problem.code == Code::UncheckedRecord && !self.unchecked.insert(problem.step) {
            return Ok(());
        }
        let finding = problem.into_finding(self.chains(), chain);
        self.reporter.finding(finding)
    }

    /// Reports the problems of a reply about `inputs`, and notes the records that it did not try.
    pub fn report_reply(
        &mut self,
        chain: ChainId,
        reply: &mut WorkerReply,
        inputs: &TiSlice<InputId, InputFile>,
    ) -> Result<()> {
        self.count_skipped(reply);
        reply.problems.drain(..).try_for_each(|(file, mut problem)| {
            problem.set_file(inputs[file].name());
            self.report(chain, problem)
        })
    }

    pub fn count_skipped(&mut self, reply: &WorkerReply) {
        for &(stage, records) in &reply.skipped {
            *self.skipped.entry(stage).or_default() += records;
        }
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
