//! `audit-json`: each chain, then each of its records.
//!
//! 1. Build every type, compile every schema and migration, and set aside the chains that are invalid.
//! 2. Read each chain's fixtures and rejects, and the generated records if `--generate` is given.
//! 3. With `--since`, check that what the old chains read, and what their types can write, is still read.
//! 4. Report what needs all the records: dropped fields, versions without a fixture, and the counts.
//! 5. With `--bless`, write the expected values of the fixtures that passed.

mod comparison;
mod expectations;
mod fixtures;
mod history;
mod making;
mod not_compared;
mod profile;
mod released;
mod sampling;
mod summary;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use anyhow::{Result, bail};
use typed_index_collections::{TiSlice, TiVec};

use fixtures::FixtureFiles;
use released::OldChains;
use summary::AuditSummary;

use super::chain_set::{ChainId, ChainSet, VersionRef};
use super::declarations::DeclaredChains;
use super::expected::Blessing;
use super::guards::DroppedFields;
use super::problem::Stage;
use super::records::{InputFile, InputId};
use super::session::ChainSession;
use super::type_reader::TypeReaderBuilder;
use super::worker::{RecordMode, WorkerReply};
use crate::project::workspace::Cargo;
use crate::report::{Code, Level, Outcome, Reporter, Shell};

const WAYS_TO_RECORDS: &str = "make some with `--record FILE`, or use no `fixtures` and pass `--since REV`, so that this release makes the records";

pub struct AuditOptions {
    /// Read in place of the fixtures and the rejects, if there are any.
    pub files: Vec<PathBuf>,
    /// Of the chains to audit, or none for all.
    pub names: Vec<String>,
    /// The version of `--as`.
    pub reader: Option<String>,
    pub since: Option<String>,
    /// How many records to generate for each version.
    pub generate: Option<u32>,
    /// The new file for the records that are made from the type.
    pub record: Option<PathBuf>,
    /// Whether to write the expected values, in place of checking them.
    pub bless: bool,
    /// Builds the chains' types.
    pub cargo: Cargo,
}

struct AuditRun {
    options: AuditOptions,
    chain_set: ChainSet,
    /// The chains to audit.
    chains: Vec<ChainId>,
    files: TiVec<InputId, InputFile>,
}

struct Auditor<'a> {
    session: ChainSession<'a>,
    summary: AuditSummary,
    /// How many records and nested values came with each version.
    found: BTreeMap<VersionRef, usize>,
    /// The same by the text of their tags, for chains that list no versions.
    tags: BTreeMap<ChainId, profile::TagCounts>,
    dropped_fields: DroppedFields,
    blessing: Option<Blessing>,
    /// For each chain whose type gives a schema of itself, the chain that holds that.
    own_schemas: BTreeMap<ChainId, ChainId>,
    /// The chains for which records were made from a type.
    made: BTreeSet<ChainId>,
}

impl AuditOptions {
    pub fn run(
        self,
        declared: DeclaredChains,
        reporter: Reporter,
        shell: &Shell,
    ) -> Result<Outcome> {
        let mut chains: Vec<ChainId> = declared.named(&self.names, shell)?;
        let DeclaredChains { mut chain_set, mut is_selected, files: manifests, .. } = declared;
        let files: TiVec<InputId, InputFile> = InputFile::named(&self.files)?;
        if !files.is_empty() {
            chains = vec![chain_set.choose_one(&chains)?];
        }
        if let Some(file) = &self.record {
            chains = vec![chain_set.choose_one(&chains)?];
            if chain_set.chains[chains[0]].rust_type.is_none() {
                bail!(
                    "`--record` makes records from a Rust type, and the chain `{}` has no `type`",
                    chain_set.name(chains[0])
                );
            } else if file.symlink_metadata().is_ok() {
                bail!(
                    "`{}` is there already, and `--record` replaces no file\ngive each release a file of its own",
                    file.display()
                );
            }
        }
        if let Some(reader) = &self.reader {
            chain_set.set_readers(&chains, reader)?;
        }
        // Only an audit of all of a package's chains misses one that is gone.
        if !(self.names.is_empty() && files.is_empty()) {
            is_selected = Box::new(|_| false);
        }
        let load = |revision: &str| OldChains::load(revision, &manifests, is_selected, shell);
        let mut history: Option<OldChains> = self.since.as_deref().map(load).transpose()?;
        if let Some((history, reader)) = history.as_mut().zip(self.reader.as_ref()) {
            history.set_readers(reader);
        }
        AuditRun { options: self, chain_set, chains, files }.run(history, reporter, shell)
    }
}

impl AuditRun {
    fn run(
        mut self,
        history: Option<OldChains>,
        reporter: Reporter,
        shell: &Shell,
    ) -> Result<Outcome> {
        // Taken before the chains of `--since` join them.
        let declared = self.chain_set.in_packages(|_| true);
        let has_expected = |&chain: &ChainId| self.chain_set.chains[chain].expected.is_some();
        if self.options.bless && !self.chains.iter().any(has_expected) {
            bail!(
                "`--bless` has nothing to write: no audited chain has an `expected` folder\n\
                 add `expected = \"FOLDER\"` to a chain"
            );
        }
        let mut builder = TypeReaderBuilder::new(self.options.cargo.clone());
        self.build_types(&mut builder)?;
        let comparison = history
            .map(|history| history.merge_into(&mut self.chain_set, &self.chains, &mut builder));
        let own_schemas: BTreeMap<ChainId, ChainId> = (self.chains.iter())
            .filter_map(|&chain| Some((chain, self.chain_set.add_own_schema(chain)?)))
            .collect();
        let session = ChainSession::start(&self.chain_set, reporter, shell)?;
        let mut auditor = Auditor {
            session,
            summary: AuditSummary::default(),
            found: BTreeMap::new(),
            tags: BTreeMap::new(),
            dropped_fields: DroppedFields::default(),
            blessing: self.options.bless.then(Blessing::new).transpose()?,
            own_schemas,
            made: BTreeSet::new(),
        };

        let valid = auditor.valid_chains(&self.chains)?;
        let covered = self.audit_each(&mut auditor, &valid, &declared)?;
        if let Some(comparison) = comparison {
            comparison.compare(&mut auditor, &valid, self.options.generate)?;
        }
        for &chain in &valid {
            let has_type: bool = self.chain_set.chains[chain].rust_type.is_some();
            if let Some(file) = &self.options.record {
                auditor.record(chain, file)?;
            } else if has_type && covered.contains(&chain) && !auditor.made.contains(&chain) {
                auditor.note_unsampled(chain)?;
            }
        }
        auditor.finish(&valid, &covered)
    }

    fn build_types(&mut self, builder: &mut TypeReaderBuilder) -> Result<()> {
        let mut wanted: Vec<(ChainId, u64)> = Vec::new();
        for &chain in
            self.chains.iter().filter(|&&it| self.chain_set.chains[it].rust_type.is_some())
        {
            let settings = &self.chain_set.chains[chain];
            let inputs = if self.files.is_empty() {
                &FixtureFiles::of(settings)?.fixtures
            } else {
                &self.files
            };
            wanted.push((chain, inputs.iter().map(InputFile::size).sum()));
        }
        builder.build_or_fail(&mut self.chain_set, &wanted)?;
        let chains = self.chains.iter().map(|&chain| &self.chain_set.chains[chain]);
        chains
            .filter(|it| it.expected.is_some())
            .flat_map(|it| &it.rust_type)
            .try_for_each(|it| it.need_writing("`expected`"))
    }

    /// Reads the records of each `valid` chain. Returns the chains whose fixtures, or those of a chain
    /// around them, should have every version.
    fn audit_each(
        &self,
        auditor: &mut Auditor<'_>,
        valid: &[ChainId],
        declared: &[ChainId],
    ) -> Result<BTreeSet<ChainId>> {
        let shell = auditor.session.shell;
        let mut covered: BTreeSet<ChainId> = BTreeSet::new();
        for &chain in valid {
            shell.status("Auditing", format!("chain `{}`", self.chain_set.chains[chain].name));
            if !self.files.is_empty() {
                auditor.read(chain, &self.files, RecordMode::Audit)?;
            } else if self.chain_set.has_fixtures(chain) {
                let has_some: bool =
                    auditor.audit_fixtures(chain, self.options.record.is_none())?;
                covered.extend(has_some.then_some(chain));
            } else if self.chain_set.chains[chain].rust_type.is_some()
                && (self.options.since.is_some() || self.options.record.is_some())
            {
                // Its records are made from the type.
            } else if self.chain_set.is_nested_in(chain, valid) {
                covered.insert(chain);
            } else if !self.chain_set.is_nested_in(chain, declared) || self.chains == [chain] {
                // A nested chain needs no fixtures of its own, unless it is the only one audited.
                auditor.report_no_fixtures(chain)?;
            }
            if let Some(records) = self.options.generate {
                auditor.generate(chain, records)?;
            }
        }
        // Chains that are only nested in each other have no record between them.
        if auditor.summary.files == 0 && !covered.is_empty() {
            std::mem::take(&mut covered)
                .into_iter()
                .try_for_each(|chain| auditor.report_no_fixtures(chain))?;
        }
        Ok(covered)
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
        let chains = self.session.chains();
        let types = valid.iter().filter_map(|&chain| chains[chain].rust_type.as_ref());
        self.summary
            .read_only
            .extend(types.clone().filter(|it| !it.can_write()).map(|it| it.path.clone()));
        self.summary.types = Vec::from_iter(BTreeSet::from_iter(types.map(|it| it.path.clone())));
        Ok(valid)
    }

    fn report_no_fixtures(&mut self, chain: ChainId) -> Result<()> {
        let chain = &self.session.chains()[chain];
        let finding = chain
            .finding(Code::NoFixtures, format!("the chain `{}` has no `fixtures`", chain.name));
        let help: &str = match chain.rust_type {
            Some(_) => WAYS_TO_RECORDS,
            None => {
                "add `fixtures = [\"fixtures/*.json\"]` to it, or name files on the command line"
            }
        };
        self.session.reporter.finding(finding.at(chain.location.clone()).help(help))
    }

    /// Reads a chain's fixtures and rejects, and says whether there were any. `--record` is about to write some.
    fn audit_fixtures(&mut self, chain: ChainId, needs_files: bool) -> Result<bool> {
        let settings = &self.session.chains()[chain];
        let files = FixtureFiles::of(settings)?;
        let are_all_found = files.unmatched.is_empty();
        for ((pattern, location), has_rejects) in
            files.unmatched.into_iter().filter(|_| needs_files)
        {
            let folder = location.file.with_file_name("").join(pattern);
            let mut message = format!("`{pattern}` matches no file");
            let help = match folder.is_dir() {
                _ if has_rejects => {
                    message += " that is not among the `rejects`";
                    "a file that matches both `fixtures` and `rejects` counts as a reject"
                        .to_owned()
                }
                true => format!("it is a folder: try `{}/*.json`", pattern.trim_end_matches('/')),
                false if settings.rust_type.is_some() && files.fixtures.is_empty() => {
                    format!(
                        "the pattern is relative to the folder of this file. If you have no fixtures, {WAYS_TO_RECORDS}"
                    )
                }
                false => "the pattern is relative to the folder of this file".to_owned(),
            };
            let finding = settings.finding(Code::NoFixtures, message);
            self.session.reporter.finding(finding.at(location.clone()).help(help))?;
        }
        match &settings.expected {
            None => self.read(chain, &files.fixtures, RecordMode::Audit)?,
            Some(folder) => {
                self.read_against(chain, &files.fixtures, folder)?;
                // A mistyped pattern must not cost the expected values of its files.
                if are_all_found {
                    self.handle_orphans(chain, &files.fixtures, folder)?;
                }
            }
        }
        self.read(chain, &files.rejects, RecordMode::Reject)?;
        Ok(!(files.fixtures.is_empty() && files.rejects.is_empty()))
    }

    fn read(
        &mut self,
        chain: ChainId,
        inputs: &TiSlice<InputId, InputFile>,
        mode: RecordMode,
    ) -> Result<()> {
        self.announce(inputs);
        for answer in self.session.read(inputs, chain, mode, "Auditing")? {
            self.take_reply(chain, answer?.1, inputs, mode)?;
        }
        Ok(())
    }

    fn announce(&mut self, inputs: &TiSlice<InputId, InputFile>) {
        self.summary.files += inputs.len();
        inputs
            .iter()
            .for_each(|input| self.session.shell.detail("Reading", input.name().to_string_lossy()));
    }

    /// Reports the problems of one batch, and keeps what is needed at the end.
    fn take_reply(
        &mut self,
        chain: ChainId,
        mut reply: WorkerReply,
        inputs: &TiSlice<InputId, InputFile>,
        mode: RecordMode,
    ) -> Result<()> {
        self.session.report_reply(chain, &mut reply, inputs)?;
        if let RecordMode::Reject = mode {
            self.summary.rejects += reply.records;
        } else {
            self.summary.records += reply.records;
            self.summary.refused += reply.failed;
            self.summary.opaque += reply.opaque;
        }
        reply
            .found
            .into_iter()
            .for_each(|(version, records)| *self.found.entry(version).or_default() += records);
        self.tags.entry(chain).or_default().add(reply.tags);
        for (file, mut usage) in reply.usages {
            usage.if_dropped.iter_mut().for_each(|problem| problem.set_file(inputs[file].name()));
            self.dropped_fields.add(usage);
        }
        Ok(())
    }

    /// `covered` are the chains whose fixtures should have every readable version.
    fn finish(mut self, audited: &[ChainId], covered: &BTreeSet<ChainId>) -> Result<Outcome> {
        let session = &mut self.session;
        session.report_skipped()?;
        if session.pool.is_disabled(Stage::Probe) {
            session.shell.warn(
                "the migrations crashed or timed out on too many altered or generated records, \
                 so the checks that use such records are incomplete",
            );
        }
        let errors = session.reporter.count(Level::Error);
        for (chain, problem) in self.dropped_fields.problems(session.chains()) {
            session.report(chain, problem)?;
        }
        // A loss is reported for one record only, so it is not known which files are free of it.
        if self.blessing.is_some() && session.reporter.count(Level::Error) > errors {
            session
                .shell
                .warn("`--bless` wrote nothing, because `dropped-field` reported an error");
            self.summary.blessed = Some(0);
        } else if let Some(blessing) = self.blessing {
            self.summary.blessed = Some(blessing.commit(session.shell)?);
        }
        covered
            .iter()
            .try_for_each(|&chain| profile::report_uncovered(session, chain, &self.found))?;
        for chain in session.chain_set.with_nested(audited) {
            match session.chains()[chain].lists_versions {
                true => profile::show(session, chain, &self.found)?,
                false => self.tags.remove(&chain).unwrap_or_default().show(session, chain)?,
            }
        }
        self.session.reporter.finish_with_basis(
            &self.summary.sentence(),
            self.summary.basis().as_deref(),
            &self.summary,
        )
    }
}
