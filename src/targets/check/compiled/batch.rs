//! Attempts that one call of Cargo can make together.
//!
//! One call keeps all cores busy, where several leave them idle at the end of each. But Cargo
//! unifies features over all members and all targets of a call, which could hide an error or cause
//! one. So attempts share a call only if they agree on the features of every package that they share.

use std::collections::{BTreeSet, VecDeque};

use anyhow::Result;
use itertools::Itertools as _;

use super::attempt::{Attempt, FeatureMap, job_for};
use super::bindings;
use super::faults::{self, AttemptResult};
use crate::project::graph::PackageId;
use crate::project::scope::SureScope;
use crate::report::text::short_list;
use crate::targets::compile::{Compiler, Job, JobResult, Tool};

/// Each of its members for each of its triples. It is never empty.
struct AttemptBatch<'a> {
    attempts: Vec<&'a Attempt<'a>>,
    features: FeatureMap,
}

/// First joins the members of each triple, and then the triples that have the same members. A call
/// that does not answer for each of its attempts is split. What did compile is then fresh.
pub fn run<'a>(
    attempts: Vec<&'a Attempt>,
    tool: &Tool,
    compiler: &Compiler,
) -> Result<Vec<AttemptResult<'a>>> {
    let can_share = |batch: &AttemptBatch| {
        batch
            .attempts
            .iter()
            .all(|it| !it.setup.is_native && compiler.can_share_job(it.spec(), &it.setup.rustflags))
    };
    let mut pending: VecDeque<AttemptBatch> = join(by_triple(attempts), |one, other| {
        one.packages() == other.packages() && can_share(one) && can_share(other)
    })
    .into();
    let mut results: Vec<AttemptResult> = Vec::new();
    while let Some(AttemptBatch { attempts, .. }) = pending.pop_front() {
        let job: Job = job_for(&attempts, tool);
        let result: JobResult = compiler.run(&job, describe(attempts[0].scope, &job))?;
        let is_exact = || attempts.iter().all(|attempt| got_its_features(attempt, &result));
        // An error does not say which target it is for.
        if job.targets.len() > 1 && !(result.succeeded && is_exact()) {
            pending.extend(by_triple(attempts));
        } else if job.packages.len() > 1 && !is_exact() {
            pending.extend(attempts.into_iter().map(AttemptBatch::of));
        } else {
            results.extend(faults::attribute(&attempts, &result));
        }
    }
    results.iter_mut().try_for_each(|result| bindings::retry(result, tool, compiler))?;
    Ok(results)
}

/// Runs another tool on the attempts that have passed so far. `amend` sees each new result first.
pub fn go_on(
    results: &mut [AttemptResult],
    tool: &Tool,
    compiler: &Compiler,
    amend: impl Fn(&mut AttemptResult),
) -> Result<()> {
    let passed = results.iter().filter(|it| it.failures.is_empty()).map(|it| it.attempt);
    for mut next in run(passed.collect(), tool, compiler)? {
        amend(&mut next);
        if let Some(own) = results.iter_mut().find(|it| std::ptr::eq(it.attempt, next.attempt)) {
            (own.failures, own.linked) = (next.failures, next.linked);
            own.warnings.extend(next.warnings);
        }
    }
    Ok(())
}

fn by_triple<'a>(attempts: impl IntoIterator<Item = &'a Attempt<'a>>) -> Vec<AttemptBatch<'a>> {
    let singles: Vec<AttemptBatch> = attempts.into_iter().map(AttemptBatch::of).collect();
    join(singles, |one, other| one.first().spec().name == other.first().spec().name)
}

fn join<'a>(
    batches: Vec<AttemptBatch<'a>>,
    fit: impl Fn(&AttemptBatch, &AttemptBatch) -> bool,
) -> Vec<AttemptBatch<'a>> {
    let mut joined: Vec<AttemptBatch> = Vec::new();
    for batch in batches {
        match joined.iter_mut().find(|known| fit(known, &batch) && known.agrees_with(&batch)) {
            Some(known) => {
                known.features.extend(batch.features);
                known.attempts.extend(batch.attempts);
            }
            None => joined.push(batch),
        }
    }
    joined
}

impl<'a> AttemptBatch<'a> {
    fn of(attempt: &'a Attempt<'a>) -> Self {
        AttemptBatch { features: attempt.features(), attempts: vec![attempt] }
    }

    fn first(&self) -> &Attempt<'a> {
        self.attempts[0]
    }

    fn packages(&self) -> BTreeSet<PackageId> {
        self.attempts.iter().map(|attempt| attempt.selected().package).collect()
    }

    fn agrees_with(&self, other: &AttemptBatch) -> bool {
        let (ours, theirs) = (&self.first().setup, &other.first().setup);
        // Without feature flags, it makes no difference which of the members is the current one.
        let mut theirs = theirs.clone();
        if ours.manifest.is_some() && theirs.manifest.is_some() && ours.features.is_default() {
            theirs.manifest.clone_from(&ours.manifest);
        }
        // One call can give its triples different flags only by leaving them to Cargo's config.
        let attempts = || self.attempts.iter().chain(&other.attempts);
        if attempts().any(|it| it.setup.rustflags != ours.rustflags) {
            let is_other_triple = self.first().spec().name != other.first().spec().name;
            if !is_other_triple || !attempts().all(|it| it.has_configured_rustflags()) {
                return false;
            }
            theirs.rustflags.clone_from(&ours.rustflags);
        }
        let agrees = |(key, features)| self.features.get(key).is_none_or(|own| own == features);
        *ours == theirs && other.features.iter().all(agrees)
    }
}

/// Such as "app and cli for wasm32-wasip1".
fn describe(scope: &SureScope, Job { packages, targets, setup, tool, .. }: &Job) -> String {
    let members: Vec<&String> = packages.iter().map(|&it| &scope.graph.packages[it].name).collect();
    let targets: Vec<&String> = targets.iter().map(|spec| &spec.name).collect();
    let flags = [setup.features.cargo_arguments(), setup.crates.cargo_arguments()].concat();
    let flags = if flags.is_empty() { String::new() } else { format!(" ({})", flags.join(" ")) };
    let docs: &str = if *tool == Tool::Doc { "the documentation of " } else { "" };
    format!("{docs}{} for {}{flags}", short_list(&members, 3), short_list(&targets, 3))
}

/// Whether Cargo's own word confirms that sharing the call changed nothing for an attempt.
fn got_its_features(attempt: &Attempt, result: &JobResult) -> bool {
    attempt.units.iter().all(|&unit| {
        let package = attempt.build.package(unit);
        let expected = attempt.features_of(unit);
        let names = || expected.iter().map(|&feature| &package.features[feature].name);
        let artifacts = result.artifacts.get(&attempt.name_of(unit));
        artifacts.is_none_or(|all| all.iter().any(|it| it.features.iter().sorted().eq(names())))
    })
}
