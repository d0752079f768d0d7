//! `audit-json`: each chain, then each of its records.
//!
//! 1. Compile every schema and migration, and set aside the chains that are invalid.
//! 2. Read each chain's fixtures and rejects, and the generated records if `--generate` is given.
//! 3. With `--since`, check that what the old chains read is still read.
//! 4. Report what needs all the records: dropped fields, versions without a fixture, and the counts.

mod checkout;
mod history;
mod profile;
mod sampling;

use std::collections::{BTreeMap, BTreeSet, HashSet};

use anyhow::{Result, bail};
use serde::Serialize;
use typed_index_collections::{TiSlice, TiVec};

pub use checkout::GitCheckout;
pub use history::OldChains;

use super::chain_set::{ChainId, ChainSet, VersionRef};
use super::guards::DroppedFields;
use super::problem::Stage;
use super::records::{InputFile, InputId, expand};
use super::session::ChainSession;
use super::worker::RecordMode;
use crate::report::text::count;
use crate::report::{Code, Level, Location, Outcome, Reporter, Shell};

pub struct AuditRun {
    pub chain_set: ChainSet,
    /// The chains to audit.
    pub chains: Vec<ChainId>,
    /// Read in place of the fixtures and the rejects, if there are any.
    pub files: TiVec<InputId, InputFile>,
    /// How many records to generate for each version.
    pub generate: Option<u32>,
    pub history: Option<OldChains>,
}

/// The fields of the summary line.
#[derive(Default, Serialize)]
struct AuditSummary {
    chains: usize,
    files: usize,
    /// Of the fixtures, or of the files that stand in for them.
    records: usize,
    refused: usize,
    rejects: usize,
    generated: usize,
}

struct Auditor<'a> {
    session: ChainSession<'a>,
    summary: AuditSummary,
    /// How many records and nested values came with each version.
    found: BTreeMap<VersionRef, usize>,
    dropped_fields: DroppedFields,
}

impl AuditRun {
    pub fn run(mut self, reporter: Reporter, shell: &Shell) -> Result<Outcome> {
        let all_chains = self.chain_set.in_packages(|_| true);
        let comparison =
            self.history.map(|history| history.merge_into(&mut self.chain_set, &self.chains));
        let session = ChainSession::start(&self.chain_set, reporter, shell)?;
        let mut auditor = Auditor {
            session,
            summary: AuditSummary::default(),
            found: BTreeMap::new(),
            dropped_fields: DroppedFields::default(),
        };

        let valid = auditor.valid_chains(&self.chains)?;
        let mut covered: BTreeSet<ChainId> = BTreeSet::new();
        for &chain in &valid {
            shell.status("Auditing", format!("chain `{}`", self.chain_set.chains[chain].name));
            if !self.files.is_empty() {
                auditor.read(chain, &self.files, RecordMode::Audit)?;
            } else if self.chain_set.has_fixtures(chain) {
                covered.extend(auditor.audit_fixtures(chain)?.then_some(chain));
            } else if self.chain_set.is_nested_in(chain, &valid) {
                covered.insert(chain);
            } else if !self.chain_set.is_nested_in(chain, &all_chains) || self.chains == [chain] {
                auditor.report_no_fixtures(chain)?;
            }
            if let Some(records) = self.generate {
                auditor.generate(chain, records)?;
            }
        }
        // Chains that are only nested in each other have no record between them.
        if auditor.summary.files == 0 && !covered.is_empty() {
            std::mem::take(&mut covered)
                .into_iter()
                .try_for_each(|chain| auditor.report_no_fixtures(chain))?;
        }
        if let Some(comparison) = comparison {
            comparison.compare(&mut auditor, &valid, self.generate)?;
        }
        auditor.finish(&valid, &covered)
    }
}

impl Auditor<'_> {
    /// Reports the errors of `chains`, and returns those that can be used.
    fn valid_chains(&mut self, chains: &[ChainId]) -> Result<Vec<ChainId>> {
        let chain_errors = self.session.chain_errors(chains)?;
        let invalid: BTreeSet<ChainId> = chain_errors.iter().map(|(chain, _)| *chain).collect();
        chain_errors
            .into_iter()
            .try_for_each(|(chain, error)| self.session.report(chain, error))?;
        let mut valid = chains.to_vec();
        valid.retain(|&chain| self.session.chain_set.with_nested(&[chain]).is_disjoint(&invalid));
        if valid.is_empty() && self.session.reporter.count(Level::Error) == 0 {
            self.session.reporter.flush()?;
            bail!("nothing was audited: every chain is invalid (see `invalid-chain`)");
        }
        self.summary.chains = valid.len();
        Ok(valid)
    }

    fn report_no_fixtures(&mut self, chain: ChainId) -> Result<()> {
        let chain = &self.session.chains()[chain];
        let finding = chain
            .finding(Code::NoFixtures, format!("the chain `{}` has no `fixtures`", chain.name));
        let help =
            "add `fixtures = [\"fixtures/*.json\"]` to it, or name files on the command line";
        self.session.reporter.finding(finding.at(chain.location.clone()).help(help))
    }

    /// Reads a chain's fixtures and rejects, and says whether there were any.
    fn audit_fixtures(&mut self, chain: ChainId) -> Result<bool> {
        let settings = &self.session.chains()[chain];
        let files = FixtureFiles::of(&settings.fixtures, &settings.rejects)?;
        for ((pattern, location), has_rejects) in files.unmatched {
            let folder = location.file.with_file_name("").join(pattern);
            let mut message = format!("`{pattern}` matches no file");
            let help = match folder.is_dir() {
                _ if has_rejects => {
                    message += " that is not among the `rejects`";
                    "a file that matches both is a reject".to_owned()
                }
                true => format!("it is a folder: try `{}/*.json`", pattern.trim_end_matches('/')),
                false => {
                    "a pattern starts from the folder of the file that it is written in".to_owned()
                }
            };
            let finding = settings.finding(Code::NoFixtures, message);
            self.session.reporter.finding(finding.at(location.clone()).help(help))?;
        }
        self.read(chain, &files.fixtures, RecordMode::Audit)?;
        self.read(chain, &files.rejects, RecordMode::Reject)?;
        Ok(!(files.fixtures.is_empty() && files.rejects.is_empty()))
    }

    fn read(
        &mut self,
        chain: ChainId,
        inputs: &TiSlice<InputId, InputFile>,
        mode: RecordMode,
    ) -> Result<()> {
        self.summary.files += inputs.len();
        inputs
            .iter()
            .for_each(|input| self.session.shell.detail("Reading", input.name().to_string_lossy()));
        for answer in self.session.read(inputs, chain, mode, "Auditing")? {
            let (_, mut reply) = answer?;
            self.session.report_reply(chain, &mut reply, inputs)?;
            if let RecordMode::Reject = mode {
                self.summary.rejects += reply.records;
            } else {
                self.summary.records += reply.records;
                self.summary.refused += reply.failed;
            }
            reply
                .found
                .into_iter()
                .for_each(|(version, records)| *self.found.entry(version).or_default() += records);
            for (file, mut usage) in reply.usages {
                usage
                    .if_dropped
                    .iter_mut()
                    .for_each(|problem| problem.set_file(inputs[file].name()));
                self.dropped_fields.add(usage);
            }
        }
        Ok(())
    }

    /// `covered` are the chains whose fixtures should have every readable version.
    fn finish(mut self, audited: &[ChainId], covered: &BTreeSet<ChainId>) -> Result<Outcome> {
        let session = &mut self.session;
        session.report_skipped()?;
        if session.pool.is_disabled(Stage::Probe) {
            session
                .shell
                .warn("migrations ran away on altered or generated records; no more were tried");
        }
        for (chain, problem) in self.dropped_fields.problems(session.chains()) {
            session.report(chain, problem)?;
        }
        covered
            .iter()
            .try_for_each(|&chain| profile::report_uncovered(session, chain, &self.found))?;
        for chain in session.chain_set.with_nested(audited) {
            profile::show(session, chain, &self.found)?;
        }
        let AuditSummary { chains, files, records, rejects, generated, .. } = self.summary;
        let mut done = format!("audited {}, {}", count(chains, "chain"), count(records, "record"));
        if rejects > 0 {
            done += &format!(" and {}", count(rejects, "reject"));
        }
        done += &format!(" in {}", count(files, "file"));
        if generated > 0 {
            done += &format!(", {}", count(generated, "generated record"));
        }
        self.session.reporter.finish(&done, &self.summary)
    }
}

type GlobPatterns = [(String, Location)];

/// The files of one chain. One that is among both the fixtures and the rejects is a reject.
struct FixtureFiles<'a> {
    fixtures: TiVec<InputId, InputFile>,
    rejects: TiVec<InputId, InputFile>,
    /// The patterns that give no file, and whether that is because all their matches are rejects.
    unmatched: Vec<(&'a (String, Location), bool)>,
}

impl<'a> FixtureFiles<'a> {
    fn of(fixtures: &'a GlobPatterns, rejects: &'a GlobPatterns) -> Result<Self> {
        let mut taken: HashSet<InputFile> = HashSet::new();
        let mut unmatched = Vec::new();
        let mut gather =
            |patterns: &'a GlobPatterns, except: &HashSet<&InputFile>| -> Result<Vec<InputFile>> {
                let mut inputs: Vec<InputFile> = Vec::new();
                for entry @ (pattern, location) in patterns {
                    let mut files: Vec<InputFile> =
                        expand(pattern, location)?.into_iter().map(InputFile::File).collect();
                    let matched = !files.is_empty();
                    files.retain(|file| !except.contains(file));
                    unmatched.extend(files.is_empty().then_some((entry, matched)));
                    inputs.extend(files.into_iter().filter(|file| taken.insert(file.clone())));
                }
                Ok(inputs)
            };
        let rejects = gather(rejects, &HashSet::new())?;
        let fixtures = gather(fixtures, &rejects.iter().collect())?;
        Ok(FixtureFiles { fixtures: fixtures.into(), rejects: rejects.into(), unmatched })
    }
}
