//! Attempts that one call of Cargo can make together.
//!
//! One call keeps all cores busy, where several leave them idle at the end of each. But Cargo
//! unifies features over all members and all targets of a call, which could hide an error or cause
//! one. So attempts share a call only if they agree on the features of every package that they share.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use super::attempt::{Attempt, FeatureMap};
use crate::project::graph::{PackageId, UnitId};
use crate::project::platform::TargetSpec;
use crate::report::text::short_list;
use crate::targets::compile::{Artifact, Compiler, Job, JobResult};

/// Each of its members for each of its triples. It is never empty.
pub struct AttemptBatch<'a> {
    attempts: Vec<Attempt<'a>>,
    features: FeatureMap,
}

/// First joins the members of each triple, and then the triples that have the same members.
pub fn plan<'a>(attempts: Vec<Attempt<'a>>, compiler: &Compiler) -> Vec<AttemptBatch<'a>> {
    let by_triple = join(attempts.into_iter().map(AttemptBatch::of).collect(), |one, other| {
        one.first().spec().name == other.first().spec().name
    });
    join(by_triple, |one, other| {
        let can_share = |batch: &AttemptBatch| {
            batch.attempts.iter().all(|it| compiler.can_share_job(it.spec(), &it.setup.rustflags))
        };
        let is_native = one.first().setup.is_native;
        one.packages() == other.packages() && !is_native && can_share(one) && can_share(other)
    })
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
    fn of(attempt: Attempt<'a>) -> Self {
        AttemptBatch { features: attempt.features(), attempts: vec![attempt] }
    }

    fn first(&self) -> &Attempt<'a> {
        &self.attempts[0]
    }

    fn packages(&self) -> BTreeSet<PackageId> {
        self.attempts.iter().map(|attempt| attempt.selected().package).collect()
    }

    fn targets(&self) -> Vec<Arc<TargetSpec>> {
        let mut specs: Vec<Arc<TargetSpec>> =
            self.attempts.iter().map(|it| Arc::clone(it.spec())).collect();
        specs.sort_by(|one, other| one.name.cmp(&other.name));
        specs.dedup_by(|one, other| one.name == other.name);
        specs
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
            if !is_other_triple || !attempts().all(Attempt::has_configured_rustflags) {
                return false;
            }
            theirs.rustflags.clone_from(&ours.rustflags);
        }
        let agrees = |(key, features)| self.features.get(key).is_none_or(|own| own == features);
        *ours == theirs && other.features.iter().all(agrees)
    }

    fn has_mixed_rustflags(&self) -> bool {
        self.attempts.iter().any(|it| it.setup.rustflags != self.first().setup.rustflags)
    }

    pub fn job(&self) -> Job {
        let crates = |attempt: &'_ Attempt<'a>| -> Vec<_> {
            let key = |&unit: &UnitId| (attempt.build.units[unit].package, attempt.triple_of(unit));
            attempt.units.iter().map(key).collect()
        };
        let expected = self.attempts.iter().flat_map(crates).collect::<HashSet<_>>().len();
        let job = job_for(self.first(), &self.packages(), expected);
        let rustflags = if self.has_mixed_rustflags() { None } else { job.rustflags };
        Job { targets: self.targets(), rustflags, ..job }
    }

    /// Such as "app and cli for wasm32-wasip1".
    pub fn describe(&self) -> String {
        let (scope, setup) = (self.first().scope, &self.first().setup);
        let name = |package: PackageId| scope.graph.packages[package].name.as_str();
        let members: Vec<&str> = self.packages().into_iter().map(name).collect();
        let targets: Vec<String> = self.targets().iter().map(|spec| spec.name.clone()).collect();
        let flags = [setup.features.cargo_arguments(), setup.crates.cargo_arguments()].concat();
        let flags =
            if flags.is_empty() { String::new() } else { format!(" ({})", flags.join(" ")) };
        format!("{} for {}{flags}", short_list(&members, 3), short_list(&targets, 3))
    }

    /// The attempts, if `result` answers for each of them. Otherwise the batches to run in its place.
    pub fn split_for(self, result: &JobResult) -> Result<Vec<Attempt<'a>>, Vec<AttemptBatch<'a>>> {
        let is_exact = || self.attempts.iter().all(|attempt| got_its_features(attempt, result));
        let has_several_targets = self.targets().len() > 1;
        // An error does not say which target it is for.
        if has_several_targets && !(result.succeeded && is_exact()) {
            let batches = self.attempts.into_iter().map(AttemptBatch::of).collect();
            return Err(join(batches, |one, other| {
                one.first().spec().name == other.first().spec().name
            }));
        }
        if !has_several_targets && self.packages().len() > 1 && !is_exact() {
            return Err(self.attempts.into_iter().map(AttemptBatch::of).collect());
        }
        Ok(self.attempts)
    }
}

/// A job for `packages` with the target and the setup of `attempt`.
pub fn job_for(attempt: &Attempt, packages: &BTreeSet<PackageId>, expected_crates: usize) -> Job {
    let (scope, setup) = (attempt.scope, attempt.setup.clone());
    let mut arguments: Vec<String> =
        packages.iter().map(|&it| format!("--package={}", scope.graph.packages[it].id)).collect();
    arguments.extend(setup.features.cargo_arguments());
    arguments.extend(setup.crates.cargo_arguments());
    arguments.extend(scope.profile.iter().map(|profile| format!("--profile={}", profile.name)));
    Job {
        subcommand: "check",
        targets: vec![Arc::clone(attempt.spec())],
        is_native: setup.is_native,
        rustflags: Some(setup.rustflags),
        environment: setup.environment,
        manifest: setup.manifest,
        arguments,
        with_shipped_bindings: Vec::new(),
        expected_crates: expected_crates as u64,
    }
}

/// Whether Cargo's own word confirms that sharing the call changed nothing for an attempt.
fn got_its_features(attempt: &Attempt, result: &JobResult) -> bool {
    let mut built: HashMap<(&str, Option<&str>), Vec<&Artifact>> = HashMap::new();
    for artifact in &result.artifacts {
        built.entry((&artifact.package, artifact.triple.as_deref())).or_default().push(artifact);
    }
    attempt.units.iter().all(|&unit| {
        let package = attempt.build.package(unit);
        let expected = attempt.features_of(unit);
        let names = || expected.iter().map(|&feature| &package.features[feature].name);
        let artifacts = built.get(&(package.id.as_str(), attempt.triple_of(unit)));
        artifacts.is_none_or(|all| all.iter().any(|artifact| artifact.features.iter().eq(names())))
    })
}
