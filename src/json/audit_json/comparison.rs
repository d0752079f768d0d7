//! `--since` for one chain: the released fixtures, the records of its schemas and of its type, and a rollback.

use std::collections::BTreeSet;

use anyhow::Result;

use super::not_compared::{self, old_place};
use super::{Auditor, FixtureFiles};
use crate::json::chain_set::{Break, Chain, ChainId, VersionRef};
use crate::json::problem::Problem;
use crate::json::worker::{MakeGoal, RecordMode, WorkerReply};
use crate::report::{Code, Finding, InputError, Level};
use crate::util::git::{Checkout, Gap};

/// Different changes that are shown for one chain.
const MAX_CHANGES: usize = 50;
const ADVICE: &str = "leave released versions as they are, and make the change in a new version";
const ROLLBACK_ADVICE: &str = "release code that reads the new form before code that writes it, or make the change in a \
    new version; if you never roll back, pass `--allow breaks-rollback`";

pub(super) struct ChainComparison<'c, 'a> {
    pub auditor: &'c mut Auditor<'a>,
    pub checkout: &'c Checkout,
    pub old: ChainId,
    pub successor: ChainId,
    /// How many to generate from each schema.
    pub records: u32,
    pub seen: Seen,
}

#[derive(Default)]
pub struct Seen {
    /// The versions that the released chain writes.
    written: BTreeSet<String>,
    /// The changes and rollbacks that were reported, and the breaks that have a cause.
    reported: Vec<Problem>,
    /// Whether today's chain refuses a released record.
    is_broken: bool,
    gaps: Vec<Finding>,
}

impl ChainComparison<'_, '_> {
    /// A chain that has gained its type is compared twice, and then neither comparison `is_alone`.
    pub fn run(mut self, is_nested: bool, is_alone: bool) -> Result<()> {
        let (chains, checkout) = (self.auditor.session.chains(), self.checkout);
        let (then, today) = (&chains[self.old], &chains[self.successor]);
        let mut status: String = format!("chain `{}` with `{}`", today.name, checkout.revision);
        let old_name: Option<&String> = match (&then.rust_type, &today.rust_type) {
            _ if then.name != today.name => Some(&then.name),
            (Some(old), Some(new)) if old.path != new.path => Some(&old.path),
            _ => None,
        };
        status.extend(old_name.map(|name| format!(", which calls it `{name}`")));
        let session = &mut self.auditor.session;
        session.shell.status("Comparing", status);
        if let Some((chain, error)) = session.chain_errors(&[self.old])?.into_iter().next() {
            let location = error.location.unwrap_or_else(|| chains[chain].location.clone());
            let error: anyhow::Error = InputError::new(error.message, location).into();
            return session.reporter.undone(not_compared::unusable(checkout, today, &error));
        }
        if then.is_declared {
            self.seen.gaps =
                not_compared::missing_files(checkout, chains, [self.old, self.successor])?;
        }
        let generated: usize = self.auditor.summary.generated;
        self.compare_fixtures()?;
        self.compare_schemas()?;
        let rollback: Option<Problem> = self.compare_types()?;
        let has_records: bool =
            !self.seen.written.is_empty() || self.auditor.summary.generated > generated;
        self.try_rollback()?;
        rollback.into_iter().try_for_each(|problem| self.report(problem))?;

        let gap = |part: &str, why: &str| not_compared::finding(checkout, today, part, why);
        let (mut gaps, reporter) = (self.seen.gaps, &mut self.auditor.session.reporter);
        if !has_records && then.rust_type.is_some() && today.fixtures.is_empty() {
            let finding: Finding =
                gap("", "no record could be made from its type, and it has no fixture");
            return reporter.undone(Finding { level: Level::Error, ..finding });
        }
        // The values of a nested chain are compared within the records around them.
        if gaps.is_empty() && !has_records && !is_nested {
            gaps.push(gap(
                "",
                "it had no fixture that it could read, and no schema to generate records from",
            ));
        }
        if gaps.is_empty() && !self.seen.is_broken && then.lists_versions && today.lists_versions {
            for version in then.readable_versions().map(|version| &then.versions[version]) {
                if today.readable_versions().all(|it| today.versions[it].tag != version.tag) {
                    let why = "it is no longer accepted, and no record of it was there to try";
                    let found: Finding = gap(&format!("the version `{}`", version.tag), why);
                    gaps.push(found.at(old_place(checkout, &version.location)));
                }
            }
        }
        match (&then.rust_type, &today.rust_type) {
            (None, Some(_)) if is_alone => gaps.push(gap("a rollback", "it had no `type` then")),
            (Some(_), None) => gaps.push(gap("the output", "it has no `type` any more")),
            _ => {}
        }
        gaps.into_iter().try_for_each(|finding| reporter.finding(finding))
    }

    fn compare_fixtures(&mut self) -> Result<()> {
        let chains = self.auditor.session.chains();
        let mut inputs = FixtureFiles::of(&chains[self.old])?.fixtures;
        inputs.retain(|input| self.checkout.gap_at(input.name()) != Some(Gap::Lfs));
        let mode = RecordMode::Compare(VersionRef::reader(chains, self.successor));
        for answer in self.auditor.session.read(&inputs, self.old, mode, None)? {
            let (_, reply) = answer?;
            self.auditor.session.count_skipped(&reply);
            self.seen.written.extend(reply.tags.into_keys());
            for (_, mut problem) in reply.problems {
                problem.location = problem.location.map(|it| old_place(self.checkout, &it));
                self.report(problem)?;
            }
        }
        Ok(())
    }

    fn compare_schemas(&mut self) -> Result<()> {
        let chains = self.auditor.session.chains();
        let (old, today) = (self.old, &chains[self.successor]);
        let mode = RecordMode::Compare(VersionRef::reader(chains, self.successor));
        for version_ref in
            chains[old].readable_versions().map(|version| VersionRef { chain: old, version })
        {
            if version_ref.get(chains).schema.is_none() {
                continue;
            }
            let same = today.find_version(&version_ref.get(chains).tag.to_string());
            let location = same.map_or(&today.location, |version| {
                let version = &today.versions[version];
                version.schema.as_ref().map_or(&version.location, |(_, setting)| setting)
            });
            for mut problem in
                self.auditor.try_generated_records(version_ref, self.records, mode)?
            {
                problem.location = problem.step.is_none().then(|| location.clone());
                self.report(problem)?;
            }
        }
        Ok(())
    }

    /// Has the released type make records. Returns what they say of a rollback, which a fixture shows better.
    fn compare_types(&mut self) -> Result<Option<Problem>> {
        let chains = self.auditor.session.chains();
        let today: &Chain = &chains[self.successor];
        let (Some(then), Some(now)) = (&chains[self.old].rust_type, &today.rust_type) else {
            return Ok(None);
        };
        self.auditor.summary.read_only.extend((!then.can_write()).then(|| then.path.clone()));
        let lacking = [now, then].into_iter().find(|it| !it.can_dump());
        self.auditor.summary.without_debug.extend(lacking.map(|it| it.path.clone()));
        let reply: WorkerReply = self.auditor.make(self.old, MakeGoal::Compare(self.successor))?;
        self.seen.written.extend(reply.tags.into_keys());
        let why: &str = "today's code panics, hangs or fails on too many of them";
        self.seen.gaps.extend(reply.made.is_cut_short.then(|| {
            not_compared::finding(self.checkout, today, "a part of the made records", why)
        }));
        let mut rollback: Option<Problem> = None;
        for mut problem in reply.generated_problems {
            if problem.code == Code::UncoveredField {
                problem.location = problem.location.map(|it| old_place(self.checkout, &it));
            }
            problem.location.get_or_insert_with(|| today.location.clone());
            let is_shown: bool = problem.elsewhere.is_empty()
                && problem.cause.as_ref().is_some_and(|new| {
                    self.seen.reported.iter().flat_map(|it| &it.cause).any(|it| new.covers(it))
                });
            if problem.code == Code::BreaksRollback {
                rollback = Some(problem);
            } else if !is_shown {
                self.report(problem)?;
            }
        }
        Ok(rollback)
    }

    /// Checks that the released chain reads what today's writes, unless that is a new version.
    fn try_rollback(&mut self) -> Result<()> {
        let (chains, old, successor) = (self.auditor.session.chains(), self.old, self.successor);
        let (then, today) =
            (VersionRef::reader(chains, old), VersionRef::reader(chains, successor));
        let has_type = chains[successor].rust_type.is_some();
        let is_released = (chains[old].find_version(&today.get(chains).tag.to_string()))
            .is_some_and(|version| chains[old].readable(then.version).contains(&version));
        let writes: bool = chains[successor].rust_type.as_ref().is_none_or(|it| it.can_write());
        // Steps write the reader's version, so a new one is known here. Which version a type writes
        // is only seen record by record. A chain that gained or lost its type is not tried.
        if has_type != chains[old].rust_type.is_some() || !(has_type || is_released) || !writes {
            return Ok(());
        }
        let (inputs, mode) =
            (FixtureFiles::of(&chains[successor])?.fixtures, RecordMode::Rollback(then));
        for answer in self.auditor.session.read(&inputs, successor, mode, None)? {
            for (version, _, problem) in answer?.1.rollbacks {
                if !has_type || self.seen.written.contains(&version) {
                    self.report(problem)?;
                }
            }
        }
        if let (Some((_, setting)), true) = (&today.get(chains).schema, is_released) {
            let problems =
                self.auditor.try_generated_records(today, self.records, mode)?.into_iter();
            for problem in problems.filter(|problem| problem.code == Code::BreaksRollback) {
                self.report(Problem { location: Some(setting.clone()), ..problem })?;
            }
        }
        Ok(())
    }

    /// Each record that is refused is reported. Of those that another change affects, only the first is.
    fn report(&mut self, mut problem: Problem) -> Result<()> {
        let today: &Chain = &self.auditor.session.chains()[self.successor];
        let revision: &str = &self.checkout.revision;
        self.seen.is_broken |= problem.code == Code::BreakingChange;
        let mut alike = self.seen.reported.iter().filter(|known| known.code == problem.code);
        let is_said: bool = match (problem.code, &problem.cause) {
            (Code::BreaksRollback, _) => alike.next().is_some(),
            (Code::ChangedVersion, _) => {
                alike.clone().count() == MAX_CHANGES || alike.any(|it| it.same_cause(&problem))
            }
            (_, Some(cause)) if cause.what == Break::DROPPED => {
                problem.elsewhere.is_empty() && alike.any(|it| it.cause == problem.cause)
            }
            (_, Some(cause)) => today.rust_type.as_ref().is_some_and(|it| it.accepts(cause)),
            _ => false,
        };
        if is_said {
            return Ok(());
        }
        if problem.code != Code::BreakingChange
            || !self.seen.reported.iter().any(|known| known.cause == problem.cause)
        {
            self.seen.reported.push(problem.clone());
        }
        let advice: Option<&str> = match problem.code {
            Code::BreakingChange | Code::ChangedVersion => Some(ADVICE),
            Code::BreaksRollback => Some(ROLLBACK_ADVICE),
            _ => None,
        };
        if let Some(advice) = advice {
            let has_cure: bool = problem.cause.is_some() || problem.code == Code::ChangedVersion;
            problem.help = problem.help.filter(|_| has_cure).or(Some(advice.to_owned()));
        }
        if advice.is_some() || problem.code == Code::UnstableRecord {
            problem.notes.push(format!("\"released\" means as it was at `{revision}`"));
        } else {
            problem.message = format!("at `{revision}`, {}", problem.message);
        }
        self.auditor.session.report(self.successor, problem)
    }
}
