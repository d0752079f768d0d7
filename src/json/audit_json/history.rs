//! `--since`: whatever the chains read at an earlier commit, they must still read, and read alike.

use std::collections::BTreeSet;

use anyhow::Result;

use super::not_compared::{self, old_place};
use super::released::{OldChains, Pair, pair_up};
use super::{Auditor, FixtureFiles};
use crate::json::chain_set::{ChainId, ChainSet, VersionRef};
use crate::json::problem::Problem;
use crate::json::type_reader::{SourceTree, TypeReaderBuilder};
use crate::json::worker::RecordMode;
use crate::report::{Code, Finding, InputError};
use crate::util::git::{Checkout, Gap};

/// Records generated for each old version, unless `--generate` says how many.
const GENERATED: u32 = 200;
/// Different changes that are shown for one chain.
const MAX_CHANGES: usize = 50;
const ADVICE: &str = "leave released versions as they are, and make the change in a new version";

/// The old chains, once they are in today's chain set.
pub struct SinceComparison {
    checkout: Checkout,
    /// An error if the old chains could not be read at all.
    pairs: Result<Vec<Pair>>,
}

/// What the comparison of one chain has met so far.
#[derive(Default)]
struct SeenChanges {
    /// The versions that the released chain writes.
    written: BTreeSet<String>,
    reported: Vec<Problem>,
    /// Whether today's chain refuses a released record.
    is_broken: bool,
}

impl OldChains {
    pub(super) fn merge_into(
        self,
        chain_set: &mut ChainSet,
        audited: &[ChainId],
        builder: &mut TypeReaderBuilder,
    ) -> SinceComparison {
        let OldChains { checkout, projects, is_selected } = self;
        let mut pairs: Result<Vec<Pair>> = projects.map(|projects| pair_up(projects, chain_set));
        if let Ok(pairs) = &mut pairs {
            pairs.retain(|&(old, successor)| match successor {
                Some(new) if audited.contains(&new) => true,
                // The library's test helper alone checks such a chain.
                _ if chain_set.is_test_only(old) => false,
                Some(new) if !chain_set.is_test_only(new) => false,
                _ => is_selected(chain_set.chains[old].package.as_deref()),
            });
        }
        for &(old, successor) in pairs.iter().flatten() {
            not_compared::anchor_patterns(&checkout, &mut chain_set.chains[old]);
            if successor
                .is_some_and(|new| audited.contains(&new) && chain_set.errors[new].is_empty())
            {
                let place = SourceTree::Checkout(&checkout);
                let inputs = FixtureFiles::of(&chain_set.chains[old]).map(|files| files.fixtures);
                if let Err(error) = inputs.and_then(|it| builder.build(chain_set, old, place, &it))
                {
                    let error = InputError::of(error, &chain_set.chains[old].location);
                    chain_set.errors[old].push(error);
                }
            }
        }
        SinceComparison { checkout, pairs }
    }
}

impl SinceComparison {
    pub(super) fn compare(
        &self,
        auditor: &mut Auditor<'_>,
        valid: &[ChainId],
        generate: Option<u32>,
    ) -> Result<()> {
        let (chain_set, checkout) = (auditor.session.chain_set, &self.checkout);
        let (chains, reporter) = (auditor.session.chains(), &mut auditor.session.reporter);
        let pairs: &[Pair] = match &self.pairs {
            Ok(pairs) => pairs,
            Err(error) => {
                let mut findings =
                    valid.iter().map(|&it| not_compared::unusable(checkout, &chains[it], error));
                return findings.try_for_each(|finding| reporter.undone(finding));
            }
        };
        for &chain in valid.iter().filter(|&&it| pairs.iter().all(|pair| pair.1 != Some(it))) {
            reporter.finding(not_compared::new_chain(checkout, &chains[chain]))?;
        }
        let compared: Vec<ChainId> =
            pairs.iter().filter_map(|&(old, new)| new.and(Some(old))).collect();
        for &(old, successor) in pairs {
            let finding: Finding = match successor {
                None => not_compared::gone_chain(checkout, chain_set, old, &compared)?,
                Some(new) if chain_set.is_test_only(old) || chain_set.is_test_only(new) => {
                    let why = "one of the two is `test-only`";
                    not_compared::finding(checkout, &chains[new], "", why)
                }
                Some(new) => {
                    if valid.contains(&new) {
                        let is_nested: bool = chain_set.is_nested_in(old, &compared);
                        self.compare_chain(
                            auditor,
                            [old, new],
                            is_nested,
                            generate.unwrap_or(GENERATED),
                        )?;
                    }
                    continue;
                }
            };
            auditor.session.reporter.finding(finding)?;
        }
        Ok(())
    }

    fn compare_chain(
        &self,
        auditor: &mut Auditor<'_>,
        [old, successor]: [ChainId; 2],
        is_nested: bool,
        records: u32,
    ) -> Result<()> {
        let (chains, checkout) = (auditor.session.chains(), &self.checkout);
        let (then, today) = (&chains[old], &chains[successor]);
        let mut status: String = format!("chain `{}` with `{}`", today.name, checkout.revision);
        status
            .extend((then.name != today.name).then(|| format!(", which calls it `{}`", then.name)));
        auditor.session.shell.status("Comparing", status);
        if let Some((chain, error)) = auditor.session.chain_errors(&[old])?.into_iter().next() {
            let location = error.location.unwrap_or_else(|| chains[chain].location.clone());
            let error: anyhow::Error = InputError::new(error.message, location).into();
            return auditor
                .session
                .reporter
                .undone(not_compared::unusable(checkout, today, &error));
        }
        let mut gaps: Vec<Finding> =
            not_compared::missing_files(checkout, chains, [old, successor])?;
        let (mut seen, generated) = (SeenChanges::default(), auditor.summary.generated);
        self.compare_fixtures(auditor, old, successor, &mut seen)?;
        self.compare_schemas(auditor, old, successor, records, &mut seen)?;
        let has_records: bool = !seen.written.is_empty() || auditor.summary.generated > generated;
        self.try_rollback(auditor, old, successor, records, &mut seen)?;

        let gap = |part: &str, why: &str| not_compared::finding(checkout, today, part, why);
        // The values of a nested chain are compared within the records around them.
        if gaps.is_empty() && !has_records && !is_nested {
            let why =
                "it had no fixture that it could read, and no schema to generate records from";
            gaps.push(gap("", why));
        }
        if gaps.is_empty() && !seen.is_broken && then.lists_versions && today.lists_versions {
            for version in then.readable_versions().map(|version| &then.versions[version]) {
                if today.readable_versions().all(|it| today.versions[it].tag != version.tag) {
                    let why = "it is no longer accepted, and no record of it was there to try";
                    let found: Finding = gap(&format!("the version `{}`", version.tag), why);
                    gaps.push(found.at(old_place(checkout, &version.location)));
                }
            }
        }
        match (&then.rust_type, &today.rust_type) {
            (None, Some(_)) => gaps.push(gap("a rollback", "it had no `type` then")),
            (Some(_), None) => gaps.push(gap("the output", "it has no `type` any more")),
            _ => {}
        }
        gaps.into_iter().try_for_each(|finding| auditor.session.reporter.finding(finding))
    }

    fn compare_fixtures(
        &self,
        auditor: &mut Auditor<'_>,
        old: ChainId,
        successor: ChainId,
        seen: &mut SeenChanges,
    ) -> Result<()> {
        let chains = auditor.session.chains();
        let mut inputs = FixtureFiles::of(&chains[old])?.fixtures;
        inputs.retain(|input| self.checkout.gap_at(input.name()) != Some(Gap::Lfs));
        let mode = RecordMode::Compare(VersionRef::reader(chains, successor));
        for answer in auditor.session.read(&inputs, old, mode, "Comparing")? {
            let (_, reply) = answer?;
            auditor.session.count_skipped(&reply);
            seen.written.extend(reply.tags.into_iter().map(|(version, _)| version));
            for (file, mut problem) in reply.problems {
                problem.set_file(inputs[file].name());
                problem.location = problem.location.map(|it| old_place(&self.checkout, &it));
                self.report(auditor, successor, problem, seen)?;
            }
        }
        Ok(())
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
        let mode = RecordMode::Compare(VersionRef::reader(chains, successor));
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
        seen.is_broken |= problem.code == Code::BreakingChange;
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
