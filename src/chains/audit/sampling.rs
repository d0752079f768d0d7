//! `--generate`: trying records that are made from the schemas.

use anyhow::Result;

use super::Auditor;
use crate::chains::catalog::At;
use crate::chains::fault::Fault;
use crate::chains::worker::{Job, Purpose, Task};
use crate::report::Code;

const SEEDS_PER_JOB: u32 = 250;
/// Different faults that are shown for one version.
const MAX_CAUSES: usize = 5;

impl Auditor<'_> {
    pub(super) fn generate(&mut self, chain: usize, records: u32) -> Result<()> {
        let chains = self.session.chains();
        let mut reported: Vec<Fault> = Vec::new();
        for version in chains[chain].readable(chains[chain].reader) {
            let at = At { chain, version };
            for mut fault in self.sample(at, records, Purpose::Audit)? {
                if fault.step.is_none() {
                    fault.location.get_or_insert_with(|| at.of(chains).place.clone());
                } else if reported.iter().any(|known| known.same_cause(&fault)) {
                    // Records of an older version have met this step already.
                    continue;
                }
                reported.push(fault.clone());
                self.session.report(chain, fault)?;
            }
        }
        Ok(())
    }

    /// Tries up to `records` generated records of a version, and returns one fault for each cause.
    pub(super) fn sample(&mut self, at: At, records: u32, purpose: Purpose) -> Result<Vec<Fault>> {
        let chains = self.session.chains();
        let uncovered = |why: &str, help: &str| {
            let message = format!("no record of {} could be generated: {why}", at.title(chains));
            vec![Fault::new(Code::UncoveredVersion, message).help(help)]
        };
        if at.of(chains).schema.is_none() {
            return Ok(uncovered("it has no schema", "give it a `schema`"));
        }
        let jobs = (0..records).step_by(SEEDS_PER_JOB as usize).map(move |first| {
            let seeds = first..first.saturating_add(SEEDS_PER_JOB).min(records);
            Ok(Job { task: Task::Generate { at, purpose, seeds }, text: Vec::new() })
        });
        let (mut made, mut faults) = (0, Vec::<Fault>::new());
        for answer in self.session.pool.run(jobs)? {
            let (_, reply) = answer?;
            self.session.note_untried(&reply);
            made += reply.records;
            for (_, fault) in reply.faults {
                if faults.len() < MAX_CAUSES && !faults.iter().any(|known| known.same_cause(&fault))
                {
                    faults.push(fault);
                }
            }
        }
        self.totals.generated += made;
        if made == 0 {
            let help = "check that some value fits the schema; if one does, rely on fixtures";
            return Ok(uncovered("every attempt failed its schema", help));
        }
        Ok(faults)
    }
}
