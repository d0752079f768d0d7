//! What auditing and migrating share: the workers, the check of the chains, and the report.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::Result;

use super::catalog::{At, Catalog, Chain};
use super::fault::{Fault, Stage};
use super::records::{Batch, Input, batches};
use super::worker::{Job, Pool, Purpose, Reply, Task};
use crate::report::text::count;
use crate::report::{Reporter, Shell};

pub struct Session<'a> {
    pub catalog: &'a Catalog,
    pub reporter: Reporter,
    pub shell: &'a Shell,
    pub pool: Pool,
    /// How many records needed each abandoned stage.
    untried: BTreeMap<Stage, usize>,
}

impl<'a> Session<'a> {
    pub fn start(catalog: &'a Catalog, reporter: Reporter, shell: &'a Shell) -> Result<Self> {
        let pool = Pool::new(catalog.chains.clone())?;
        Ok(Session { catalog, reporter, shell, pool, untried: BTreeMap::new() })
    }

    pub fn chains(&self) -> &'a [Chain] {
        &self.catalog.chains
    }

    /// What is wrong with these chains and those nested in them, each flaw with its chain.
    pub fn flaws(&self, chains: &[usize]) -> Result<Vec<(usize, Fault)>> {
        let mut flaws: Vec<(usize, Fault)> = Vec::new();
        let mut stages: Vec<Stage> = Vec::new();
        for chain in self.catalog.with_nested(chains) {
            flaws.extend(
                self.catalog.flaws[chain].iter().map(|flaw| (chain, Fault::of_flaw(flaw.clone()))),
            );
            let versions =
                (0..self.chains()[chain].versions.len()).map(|version| At { chain, version });
            stages.extend(
                versions.flat_map(|at| [Stage::Schema(at), Stage::Migrate(at), Stage::Reverse(at)]),
            );
        }
        stages.retain(|stage| stage.setting(self.chains()).is_some());
        let job = Job { task: Task::Compile(stages.clone()), text: Vec::new() };
        for answer in self.pool.run([Ok(job)].into_iter())? {
            let found = answer?.1.faults.into_iter();
            flaws.extend(
                found.filter_map(|(position, flaw)| Some((stages[position].chain()?, flaw))),
            );
        }
        flaws.sort_by_key(|(chain, _)| *chain);
        Ok(flaws)
    }

    /// The batches of `inputs`, each with what a worker made of it, in order.
    pub fn read(
        &self,
        inputs: &[Input],
        chain: usize,
        purpose: Purpose,
        verb: &'static str,
    ) -> Result<impl Iterator<Item = Result<(Batch, Reply)>> + use<>> {
        let reader = At::reader(self.chains(), chain);
        let progress = self.shell.progress(verb, inputs.iter().map(Input::size).sum());
        let jobs = batches(Arc::from(inputs), self.chains()[chain].list).zip(0..).map(
            move |(batch, number)| {
                let Batch { segments, text } = batch?;
                Ok(Job { task: Task::Records { reader, purpose, number, segments }, text })
            },
        );
        Ok(self.pool.run(jobs)?.map(move |answer| {
            let (Job { task, text }, reply) = answer?;
            progress.advance(text.len() as u64);
            let segments =
                if let Task::Records { segments, .. } = task { segments } else { Vec::new() };
            Ok((Batch { segments, text }, reply))
        }))
    }

    pub fn report(&mut self, chain: usize, fault: Fault) -> Result<()> {
        let finding = fault.into_finding(self.chains(), chain);
        self.reporter.finding(finding)
    }

    /// Reports the faults of a reply about `inputs`, and notes the records that it did not try.
    pub fn report_reply(
        &mut self,
        chain: usize,
        reply: &mut Reply,
        inputs: &[Input],
    ) -> Result<()> {
        self.note_untried(reply);
        reply.faults.drain(..).try_for_each(|(file, mut fault)| {
            fault.name_file(inputs[file].name());
            self.report(chain, fault)
        })
    }

    pub fn note_untried(&mut self, reply: &Reply) {
        for &(stage, records) in &reply.untried {
            *self.untried.entry(stage).or_default() += records;
        }
    }

    /// One finding for each stage that was given up, in place of one for each record that needed it.
    pub fn report_untried(&mut self) -> Result<()> {
        for (stage, records) in std::mem::take(&mut self.untried) {
            let (title, records) = (stage.title(self.chains()), count(records, "more record"));
            let message = format!("{title} ran away so often that it was not tried on {records}");
            let fault = Fault { step: Some(stage), ..Fault::new(stage.code(), message) };
            self.report(stage.chain().unwrap_or_default(), fault)?;
        }
        Ok(())
    }
}
