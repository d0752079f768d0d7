//! `--generate`: trying records that are made from the schemas.

use anyhow::Result;

use super::Auditor;
use crate::json::chain_set::{ChainId, VersionRef};
use crate::json::problem::Problem;
use crate::json::worker::{Job, RecordMode, Task};
use crate::report::Code;

const SEEDS_PER_JOB: u32 = 250;
/// Different problems that are shown for one version.
const MAX_CAUSES: usize = 5;

impl Auditor<'_> {
    pub(super) fn generate(&mut self, chain: ChainId, records: u32) -> Result<()> {
        let chains = self.session.chains();
        let own_schema: Option<ChainId> = chains[chain].own_schema;
        let mut reported: Vec<Problem> = Vec::new();
        if let Some((_, error)) = self.session.chain_errors(own_schema.as_slice())?.pop() {
            return self.session.report(chain, error);
        }
        for version in chains[chain].readable_versions() {
            let version_ref = match own_schema {
                Some(own_schema) if version == chains[chain].reader => {
                    VersionRef::reader(chains, own_schema)
                }
                _ => VersionRef { chain, version },
            };
            for mut problem in
                self.try_generated_records(version_ref, records, RecordMode::Audit)?
            {
                if problem.step.is_none() {
                    problem
                        .location
                        .get_or_insert_with(|| version_ref.get(chains).location.clone());
                } else if reported.iter().any(|known| known.same_cause(&problem)) {
                    // Records of an older version have met this step already.
                    continue;
                }
                reported.push(problem.clone());
                self.session.report(chain, problem)?;
            }
        }
        Ok(())
    }

    /// Tries up to `records` generated records of a version, and returns one problem for each cause.
    pub(super) fn try_generated_records(
        &mut self,
        version_ref: VersionRef,
        records: u32,
        mode: RecordMode,
    ) -> Result<Vec<Problem>> {
        let chains = self.session.chains();
        let uncovered = |why: &str, help: &str| {
            let message =
                format!("no record of {} could be generated: {why}", version_ref.title(chains));
            vec![Problem::new(Code::UncoveredVersion, message).help(help)]
        };
        if version_ref.get(chains).schema.is_none() {
            let help = match chains[version_ref.chain].lists_versions {
                true => "give this version a `schema`",
                false => {
                    "derive schemars' `JsonSchema` for the type, or list `versions` that have a `schema`"
                }
            };
            return Ok(uncovered("it has no schema", help));
        }
        let jobs = (0..records).step_by(SEEDS_PER_JOB as usize).map(move |first| {
            let seeds = first..first.saturating_add(SEEDS_PER_JOB).min(records);
            Ok(Job { task: Task::Generate { version_ref, mode, seeds }, text: Vec::new() })
        });
        let (mut made, mut problems) = (0, Vec::<Problem>::new());
        for answer in self.session.pool.run(jobs)? {
            let (_, reply) = answer?;
            self.session.count_skipped(&reply);
            made += reply.records;
            reply.generated_usages.into_iter().for_each(|usage| self.dropped_fields.add(usage));
            for problem in reply.generated_problems {
                if problems.len() < MAX_CAUSES
                    && !problems.iter().any(|known| known.same_cause(&problem))
                {
                    problems.push(problem);
                }
            }
        }
        self.summary.generated += made;
        if made == 0 {
            let help = "check that the schema allows any value at all; if it does, the generator \
                        cannot handle it, so test this version with fixtures";
            return Ok(uncovered("none of the attempts fits its schema", help));
        }
        Ok(problems)
    }
}
