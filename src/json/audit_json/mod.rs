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
const DESPITE_BREAKS: &str = "`breaks` excuses no stored record; if this break is intended, correct the record, or move it from the `fixtures` to the `rejects`";

#[derive(clap::Args)]
pub struct AuditOptions {
    /// Check these files instead of the chain's fixtures; `-` is standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Check only the chain with this name; may be repeated
    #[arg(long, value_name = "NAME")]
    chain: Vec<String>,
    /// Read the records as a program on this version would; it may be `untagged` [default: the
    /// chain's `current`]
    #[arg(long = "as", value_name = "VERSION", allow_negative_numbers = true)]
    reader: Option<String>,
    /// Also check that what the code at this git revision could store is still read, with nothing lost
    #[arg(long, value_name = "REV")]
    since: Option<String>,
    /// Also test this many records for each version, generated from its schema
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    generate: Option<u32>,
    /// Write records that reach every field and variant of the type to this new file, to keep as fixtures
    #[arg(long, value_name = "FILE", conflicts_with_all = ["files", "reader"])]
    record: Option<PathBuf>,
    /// Save what each fixture is read as in the chain's `expected` folder, for later runs to compare
    #[arg(long, conflicts_with_all = ["files", "reader"])]
    bless: bool,
}

struct Auditor<'a> {
    session: ChainSession<'a>,
    summary: AuditSummary,
    /// How many records and nested values came with each version.
    found: BTreeMap<VersionRef, usize>,
    /// The same by the text of their tags, for chains that list no versions.
    tags: BTreeMap<ChainId, BTreeMap<String, usize>>,
    dropped_fields: DroppedFields,
    blessing: Option<Blessing>,
    /// The chains for which records were made from a type.
    made: BTreeSet<ChainId>,
}

impl AuditOptions {
    pub fn run(
        self,
        declared: DeclaredChains,
        cargo: Cargo,
        reporter: Reporter,
        shell: &Shell,
    ) -> Result<Outcome> {
        let mut chains: Vec<ChainId> = declared.named(&self.chain, shell)?;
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
        if !(self.chain.is_empty() && files.is_empty()) {
            is_selected = Box::new(|_| false);
        }
        let reader: Option<&str> = self.reader.as_deref();
        let load = |since: &str| OldChains::load(since, &manifests, reader, is_selected, shell);
        let history: Option<OldChains> = self.since.as_deref().map(load).transpose()?;
        // Taken before the chains of `--since` join them.
        let declared = chain_set.in_packages(|_| true);
        let has_expected = |&chain: &ChainId| chain_set.chains[chain].expected.is_some();
        if self.bless && !chains.iter().any(has_expected) {
            bail!(
                "`--bless` has nothing to write: no audited chain has an `expected` folder\n\
                 add `expected = \"FOLDER\"` to a chain"
            );
        }
        let mut builder = TypeReaderBuilder::new(cargo);
        build_types(&mut chain_set, &chains, &files, &mut builder)?;
        let comparison =
            history.map(|history| history.merge_into(&mut chain_set, &chains, &mut builder));
        chains.iter().for_each(|&chain| chain_set.add_own_schema(chain));
        let session = ChainSession::start(&chain_set, reporter, shell)?;
        let mut auditor = Auditor {
            session,
            summary: AuditSummary::default(),
            found: BTreeMap::new(),
            tags: BTreeMap::new(),
            dropped_fields: DroppedFields::default(),
            blessing: self.bless.then(Blessing::new).transpose()?,
            made: BTreeSet::new(),
        };

        let valid = auditor.valid_chains(&chains)?;
        let covered = self.audit_each(&mut auditor, &files, [&valid, &chains, &declared])?;
        if let Some(comparison) = &comparison {
            comparison.compare(&mut auditor, &valid, self.generate)?;
        }
        for &chain in &valid {
            let has_type: bool = chain_set.chains[chain].rust_type.is_some();
            if let Some(file) = &self.record {
                auditor.record(chain, file)?;
            } else if has_type && covered.contains(&chain) && !auditor.made.contains(&chain) {
                auditor.note_unsampled(chain)?;
            }
        }
        comparison.iter().try_for_each(|it| it.report_new(&mut auditor, &valid))?;
        auditor.finish(&valid, &covered)
    }

    /// Reads the records of each `valid` chain. Returns the chains whose fixtures, or those of a chain
    /// around them, should have every version.
    fn audit_each(
        &self,
        auditor: &mut Auditor<'_>,
        files: &TiSlice<InputId, InputFile>,
        [valid, chosen, declared]: [&[ChainId]; 3],
    ) -> Result<BTreeSet<ChainId>> {
        let ChainSession { shell, chain_set, .. } = auditor.session;
        let mut covered: BTreeSet<ChainId> = BTreeSet::new();
        for &chain in valid {
            shell.status("Auditing", format!("chain `{}`", chain_set.chains[chain].name));
            if !files.is_empty() {
                auditor.read(chain, files, RecordMode::Audit)?;
            } else if chain_set.has_fixtures(chain) {
                let has_some: bool = auditor.audit_fixtures(chain, self.record.is_none())?;
                covered.extend(has_some.then_some(chain));
            } else if chain_set.chains[chain].rust_type.is_some()
                && (self.since.is_some() || self.record.is_some())
            {
                // Its records are made from the type.
            } else if chain_set.is_nested_in(chain, valid) {
                covered.insert(chain);
            } else if !chain_set.is_nested_in(chain, declared) || chosen == [chain] {
                // A nested chain needs no fixtures of its own, unless it is the only one audited.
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
        Ok(covered)
    }
}

/// The size of a chain's records decides how its type is built. `files` stand in for its fixtures.
fn build_types(
    chain_set: &mut ChainSet,
    chains: &[ChainId],
    files: &TiVec<InputId, InputFile>,
    builder: &mut TypeReaderBuilder,
) -> Result<()> {
    let mut wanted: Vec<(ChainId, u64)> = Vec::new();
    for &chain in chains.iter().filter(|&&it| chain_set.chains[it].rust_type.is_some()) {
        let settings = &chain_set.chains[chain];
        let inputs = if files.is_empty() { &FixtureFiles::of(settings)?.fixtures } else { files };
        wanted.push((chain, inputs.iter().map(InputFile::size).sum()));
    }
    builder.build_or_fail(chain_set, &wanted)?;
    let writers = chains.iter().map(|&it| &chain_set.chains[it]).filter(|it| it.expected.is_some());
    writers.flat_map(|it| &it.rust_type).try_for_each(|it| it.need_writing("`expected`"))
}

impl Auditor<'_> {
    /// Reports the errors of `chains`, and returns those that can be used.
    fn valid_chains(&mut self, chains: &[ChainId]) -> Result<Vec<ChainId>> {
        let invalid: BTreeSet<ChainId> = self.session.report_invalid(chains)?;
        let mut valid = chains.to_vec();
        valid.retain(|&chain| self.session.chain_set.with_nested(&[chain]).is_disjoint(&invalid));
        if valid.is_empty() && self.session.reporter.count(Level::Error) == 0 {
            self.session.reporter.flush()?;
            bail!("nothing was audited: every chain is invalid (see `invalid-chain`)");
        }
        self.summary.chains = valid.len();
        let chains = self.session.chains();
        for rust_type in valid.iter().flat_map(|&chain| &chains[chain].rust_type) {
            self.summary.types.insert(rust_type.path.clone());
            self.summary.read_only.extend((!rust_type.can_write()).then(|| rust_type.path.clone()));
        }
        Ok(valid)
    }

    fn report_no_fixtures(&mut self, chain: ChainId) -> Result<()> {
        let chain = &self.session.chains()[chain];
        let finding = chain
            .finding(Code::NoFixtures, format!("the chain `{}` has no `fixtures`", chain.name));
        let help: &str = match chain.rust_type {
            Some(_) => WAYS_TO_RECORDS,
            None => {
                "set `fixtures = [\"fixtures/*.json\"]` in it, or name files on the command line"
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
        for answer in self.session.read(inputs, chain, mode, None)? {
            self.take_reply(chain, &mut answer?.1, mode)?;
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
        reply: &mut WorkerReply,
        mode: RecordMode,
    ) -> Result<()> {
        if self.session.chains()[chain].rust_type.as_ref().is_some_and(|it| !it.breaks.is_empty()) {
            // A crash has no pointer, and is no break.
            for (_, problem) in &mut reply.problems {
                if problem.code == Code::RejectedByType && problem.pointer.is_some() {
                    problem.help.get_or_insert_with(|| DESPITE_BREAKS.to_owned());
                }
            }
        }
        self.session.report_reply(chain, reply)?;
        if let RecordMode::Reject = mode {
            self.summary.rejects += reply.records;
        } else {
            self.summary.records += reply.records;
            self.summary.refused += reply.failed;
            self.summary.opaque += reply.opaque;
        }
        reply
            .found
            .iter()
            .for_each(|(version, count)| *self.found.entry(*version).or_default() += count);
        profile::add_tags(self.tags.entry(chain).or_default(), std::mem::take(&mut reply.tags));
        reply.usages.drain(..).for_each(|(_, usage)| self.dropped_fields.add(usage));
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
            profile::show(
                session,
                chain,
                &self.found,
                self.tags.remove(&chain).unwrap_or_default(),
            )?;
        }
        self.session.reporter.finish_with_basis(
            &self.summary.sentence(),
            self.summary.basis().as_deref(),
            &self.summary,
        )
    }
}
