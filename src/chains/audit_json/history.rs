//! `--since`: whatever the chains read at an earlier commit, they must still read, and read alike.

use std::collections::BTreeSet;

use anyhow::Result;

use super::{Auditor, FixtureFiles, GitCheckout};
use crate::chains::chain_set::{Chain, ChainId, ChainSet, VersionRef};
use crate::chains::problem::Problem;
use crate::chains::type_reader::{SourceTree, TypeReaderBuilder};
use crate::chains::worker::RecordMode;
use crate::report::text::count;
use crate::report::{Code, InputError};

/// Records generated for each old version, unless `--generate` says how many.
const GENERATED: u32 = 200;
/// Different changes that are shown for one chain.
const MAX_CHANGES: usize = 50;
const ADVICE: &str = "leave released versions as they are, and make the change in a new version";

pub struct OldChains {
    pub checkout: GitCheckout,
    /// The chains as they were.
    pub chain_set: ChainSet,
    /// Whether the whole project is audited. Only then is a chain that is gone reported.
    pub is_whole_project: bool,
}

/// The old chains, once they are in today's chain set.
pub struct SinceComparison {
    checkout: GitCheckout,
    /// Each old chain, with its successor among today's chains.
    pairs: Vec<(ChainId, Option<ChainId>)>,
}

/// What the comparison of one chain has met so far.
#[derive(Default)]
struct SeenChanges {
    /// The versions that the released chain writes.
    written: BTreeSet<String>,
    reported: Vec<Problem>,
    /// How many records the released fixtures have.
    records: usize,
}

impl OldChains {
    pub(super) fn merge_into(
        self,
        chain_set: &mut ChainSet,
        audited: &[ChainId],
        builder: &mut TypeReaderBuilder,
    ) -> Result<SinceComparison> {
        let first = chain_set.append(self.chain_set);
        let today = &chain_set.chains[..first];
        // A chain may have moved to another package, but its own package is preferred.
        let successor = |old: &Chain| {
            let namesakes = today.keys().filter(|&chain| today[chain].name == old.name);
            namesakes.min_by_key(|&chain| today[chain].package != old.package)
        };
        let old = chain_set.chains.iter_enumerated().skip(first.into());
        let mut pairs: Vec<(ChainId, Option<ChainId>)> =
            old.map(|(id, chain)| (id, successor(chain))).collect();
        pairs.retain(|&(old, successor)| {
            successor.map_or(self.is_whole_project, |successor| audited.contains(&successor))
                && !chain_set.is_test_only(old)
        });
        for &(old, successor) in &pairs {
            let chain = &chain_set.chains[old];
            if chain.rust_type.is_some()
                && successor.is_none_or(|it| chain_set.errors[it].is_empty())
            {
                let (inputs, place) = (
                    FixtureFiles::of(chain)?.fixtures,
                    SourceTree::Checkout(self.checkout.folder()),
                );
                (builder.build(chain_set, old, place, &inputs))
                    .map_err(|error| self.checkout.explain(&error))?;
            }
        }
        Ok(SinceComparison { checkout: self.checkout, pairs })
    }
}

impl SinceComparison {
    pub(super) fn compare(
        &self,
        auditor: &mut Auditor<'_>,
        valid: &[ChainId],
        generate: Option<u32>,
    ) -> Result<()> {
        let (chains, shell, revision) =
            (auditor.session.chains(), auditor.session.shell, &self.checkout.revision);
        for &chain in
            valid.iter().filter(|&&chain| !self.pairs.iter().any(|pair| pair.1 == Some(chain)))
        {
            shell.warn(format!(
                "the chain `{}` is new since `{revision}`, so there is nothing to compare it with",
                chains[chain].name
            ));
        }
        for &(old, successor) in self
            .pairs
            .iter()
            .filter(|pair| pair.1.is_none_or(|successor| valid.contains(&successor)))
        {
            shell.status("Comparing", format!("chain `{}` with `{revision}`", chains[old].name));
            if let Some((chain, error)) = auditor.session.chain_errors(&[old])?.into_iter().next() {
                let location = error.location.unwrap_or_else(|| chains[chain].location.clone());
                return Err(self
                    .checkout
                    .explain(&InputError::new(error.message, location).into()));
            }
            let mut seen = SeenChanges::default();
            let lost = self.compare_fixtures(auditor, old, successor, &mut seen)?;
            match successor {
                Some(successor) => {
                    let records = generate.unwrap_or(GENERATED);
                    let generated = auditor.summary.generated;
                    self.compare_schemas(auditor, old, successor, records, &mut seen)?;
                    if seen.records == 0 && auditor.summary.generated == generated {
                        self.warn_of_no_records(auditor, old);
                    }
                    self.try_rollback(auditor, old, successor, records, &mut seen)?;
                }
                None if lost > 0 => self.report_gone(auditor, old, lost)?,
                None => {}
            }
        }
        Ok(())
    }

    /// Fixtures that git ignores are not in the checkout, and the comparison must not pass in silence.
    fn warn_of_no_records(&self, auditor: &Auditor<'_>, old: ChainId) {
        let (chain_set, revision) = (auditor.session.chain_set, &self.checkout.revision);
        let compared = Vec::from_iter(self.pairs.iter().map(|&(old, _)| old));
        // The values of a nested chain are compared within the records around them.
        if !chain_set.is_nested_in(old, &compared) {
            auditor.session.shell.warn(format!(
                "no record of the chain `{}` was compared: at `{revision}` it has no committed \
                 fixture, and no schema to generate records from",
                chain_set.name(old)
            ));
        }
    }

    /// Returns how many of the old fixtures' records are no longer read.
    fn compare_fixtures(
        &self,
        auditor: &mut Auditor<'_>,
        old: ChainId,
        successor: Option<ChainId>,
        seen: &mut SeenChanges,
    ) -> Result<usize> {
        let chains = auditor.session.chains();
        let inputs = FixtureFiles::of(&chains[old])?.fixtures;
        let mode =
            RecordMode::Compare(successor.map(|successor| VersionRef::reader(chains, successor)));
        let mut lost = 0;
        for answer in auditor.session.read(&inputs, old, mode, "Comparing")? {
            let (_, reply) = answer?;
            auditor.session.count_skipped(&reply);
            lost += reply.failed;
            seen.records += reply.records;
            seen.written.extend(reply.tags.into_iter().map(|(version, _)| version));
            for (file, mut problem) in reply.problems {
                problem.set_file(&self.checkout.path_in_work_tree(inputs[file].name()));
                let label = format!("as it was at `{}`", self.checkout.revision);
                problem.location = problem.location.map(|location| location.labelled(label));
                self.report(auditor, successor.unwrap_or(old), problem, seen)?;
            }
        }
        Ok(lost)
    }

    fn compare_schemas(
        &self,
        auditor: &mut Auditor<'_>,
        old: ChainId,
        successor: ChainId,
        records: u32,
        seen: &mut SeenChanges,
    ) -> Result<()> {
        let chains = auditor.session.chains();
        let mode = RecordMode::Compare(Some(VersionRef::reader(chains, successor)));
        for version_ref in
            chains[old].readable_versions().map(|version| VersionRef { chain: old, version })
        {
            if version_ref.get(chains).schema.is_none() {
                continue;
            }
            let today = chains[successor].find_version(&version_ref.get(chains).tag.to_string());
            let location = today.map_or(&chains[successor].location, |version| {
                let version = &chains[successor].versions[version];
                version.schema.as_ref().map_or(&version.location, |(_, setting)| setting)
            });
            for mut problem in auditor.try_generated_records(version_ref, records, mode)? {
                problem.location = problem.step.is_none().then(|| location.clone());
                self.report(auditor, successor, problem, seen)?;
            }
        }
        Ok(())
    }

    /// Checks that the released chain reads what today's writes, unless that is a new version.
    fn try_rollback(
        &self,
        auditor: &mut Auditor<'_>,
        old: ChainId,
        successor: ChainId,
        records: u32,
        seen: &mut SeenChanges,
    ) -> Result<()> {
        let chains = auditor.session.chains();
        let (then, today) =
            (VersionRef::reader(chains, old), VersionRef::reader(chains, successor));
        let has_type = chains[successor].rust_type.is_some();
        let is_released = (chains[old].find_version(&today.get(chains).tag.to_string()))
            .is_some_and(|version| chains[old].readable(then.version).contains(&version));
        // Steps write the reader's version, so a new one is known here. Which version a type writes
        // is only seen record by record. A chain that gained or lost its type is not tried.
        if has_type != chains[old].rust_type.is_some() || !(has_type || is_released) {
            return Ok(());
        }
        let (inputs, mode) =
            (FixtureFiles::of(&chains[successor])?.fixtures, RecordMode::Rollback(then));
        for answer in auditor.session.read(&inputs, successor, mode, "Comparing")? {
            for (version, file, mut problem) in answer?.1.rollbacks {
                if !has_type || seen.written.contains(&version) {
                    problem.set_file(inputs[file].name());
                    self.report(auditor, successor, problem, seen)?;
                }
            }
        }
        if let (Some((_, setting)), true) = (&today.get(chains).schema, is_released) {
            let problems = auditor.try_generated_records(today, records, mode)?.into_iter();
            for problem in problems.filter(|problem| problem.code == Code::ChangedVersion) {
                self.report(
                    auditor,
                    successor,
                    Problem { location: Some(setting.clone()), ..problem },
                    seen,
                )?;
            }
        }
        Ok(())
    }

    /// Of the records that one change affects, only the first is reported.
    fn report(
        &self,
        auditor: &mut Auditor<'_>,
        chain: ChainId,
        problem: Problem,
        seen: &mut SeenChanges,
    ) -> Result<()> {
        if problem.code == Code::ChangedVersion {
            if seen.reported.len() == MAX_CHANGES
                || seen.reported.iter().any(|known| known.same_cause(&problem))
            {
                return Ok(());
            }
            seen.reported.push(problem.clone());
        }
        auditor.session.report(chain, self.mention_revision(problem))
    }

    fn report_gone(&self, auditor: &mut Auditor<'_>, old: ChainId, records: usize) -> Result<()> {
        let (chain, revision) = (&auditor.session.chains()[old], &self.checkout.revision);
        let records = count(records, "record");
        let message =
            format!("the chain `{}`, which read {records} at `{revision}`, is gone", chain.name);
        let mut location = chain.location.clone().labelled(format!("as it was at `{revision}`"));
        location.file = self.checkout.path_in_work_tree(&location.file);
        let help =
            "if it was renamed or retired on purpose, name the chains to compare with `--chain`";
        auditor
            .session
            .reporter
            .finding(chain.finding(Code::BreakingChange, message).at(location).help(help))
    }

    fn mention_revision(&self, mut problem: Problem) -> Problem {
        let revision = &self.checkout.revision;
        if problem.code == Code::ChangedVersion {
            problem.notes.push(format!("\"released\" means as it was at `{revision}`"));
            return problem.help(ADVICE);
        }
        if problem.code != Code::BreakingChange {
            return Problem { message: format!("at `{revision}`, {}", problem.message), ..problem };
        }
        let message = format!(
            "a record that could be read at `{revision}` is refused now: {}",
            problem.message
        );
        Problem { message, ..problem }.help(ADVICE)
    }
}
