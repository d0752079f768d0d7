//! Members that fail alone, and compile with the features that the other selected members turn on.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use anyhow::Result;

use super::AttemptResult;
use super::attempt::{self, Attempt, Setup};
use super::batch::job_for;
use super::faults;
use crate::project::graph::{PackageId, UnitId};
use crate::project::platform::VariantId;
use crate::project::scope::{MemberTargets, SelectedId, SureScope};
use crate::report::Shell;
use crate::targets::check::finding::{Cause, CompilerFailure, SiblingFeature};
use crate::targets::check::sources::{first_builds, keep_if_any};
use crate::targets::compile::{Compiler, JobResult};

/// Names those features in the faults of each such member.
pub fn excuse(
    scope: &SureScope,
    targets: &MemberTargets,
    results: &mut [AttemptResult],
    compiler: &Compiler,
    shell: &Shell,
) -> Result<()> {
    let first = first_builds(scope, targets);
    let mut done: HashMap<(VariantId, Vec<SelectedId>), JobResult> = HashMap::new();
    for AttemptResult { attempt: alone, faults, .. } in results {
        let is_refused = faults.iter().any(|fault| matches!(fault.cause, Cause::Compiler(_)));
        if !is_refused || !scope.unifies_features() || !first[alone.member].contains(alone.target) {
            continue;
        }
        let (members, setup) = joint_call(alone, &first);
        let build = Arc::new(attempt::resolve(scope, &members, alone.target));
        let everyone: Vec<Attempt> = (members.iter())
            .map(|&id| Attempt::within(scope, id, alone.target, setup.clone(), Arc::clone(&build)))
            .collect();
        let Some(own) = everyone.iter().position(|it| it.member == alone.member) else { continue };
        let gained = gained_features(alone, &everyone[own]);
        if gained.is_empty() {
            continue;
        }
        let key = (alone.target, members);
        if !done.contains_key(&key) {
            let packages: BTreeSet<PackageId> =
                everyone.iter().map(|it| it.selected().package).collect();
            shell.status("Compiling", format!("the members together for {}", alone.spec().name));
            let job = job_for(&everyone[own], &packages, build.units.len());
            done.insert(key.clone(), compiler.run(&job)?);
        }
        if !faults::attribute(&everyone, &done[&key])[own].is_empty() {
            continue;
        }
        for fault in faults {
            if let Cause::Compiler(failure) = &mut fault.cause {
                failure.sibling_features = likeliest(alone, fault.unit, failure, gained.clone());
            }
        }
    }
    Ok(())
}

/// The members that one command can build beside the attempt's own, and how.
fn joint_call(alone: &Attempt, first: &MemberTargets) -> (Vec<SelectedId>, Setup) {
    let (scope, own) = (alone.scope, &alone.selected().flags);
    let fits = |&id: &SelectedId| {
        let (member, flags) = (&scope.selected[id], &scope.selected[id].flags);
        first[id].contains(alone.target)
            && !member.crates.is_empty()
            && (flags.features.all, flags.features.no_default, &flags.crates)
                == (own.features.all, own.features.no_default, &own.crates)
    };
    let members: Vec<SelectedId> = scope.selected.keys().filter(fits).collect();
    let mut setup = alone.setup.clone();
    for member in members.iter().filter(|&&id| id != alone.member).map(|&id| &scope.selected[id]) {
        let name = &scope.package(member).name;
        let addressed = member.flags.features.features.iter().map(|feature| {
            if feature.contains('/') { feature.clone() } else { format!("{name}/{feature}") }
        });
        setup.features.features.extend(addressed);
    }
    (members, setup)
}

fn gained_features(alone: &Attempt, together: &Attempt) -> Vec<SiblingFeature> {
    let (build, mut gained) = (&together.build, Vec::<SiblingFeature>::new());
    for ((package, compile_kind), before) in alone.features() {
        let Some(unit) = build.unit_of(package, compile_kind) else { continue };
        for feature in together.features_of(unit).into_iter().filter(|it| !before.contains(it)) {
            let enabled_by = build.feature_chain(build.why_feature(unit, feature, alone.target));
            gained.push(SiblingFeature { package, feature, enabled_by });
        }
    }
    gained
}

/// rustc points at an item that is configured out, and often names the feature that it needs.
fn likeliest(
    alone: &Attempt,
    failing: UnitId,
    failure: &CompilerFailure,
    mut features: Vec<SiblingFeature>,
) -> Vec<SiblingFeature> {
    let packages = &alone.scope.graph.packages;
    let error = &failure.error;
    keep_if_any(&mut features, |it| {
        it.package == alone.build.units[failing].package
            || error.files.iter().any(|file| packages[it.package].contains(file))
    });
    keep_if_any(&mut features, |it| {
        let name = &packages[it.package].features[it.feature].name;
        [format!("`{name}` feature"), format!("feature = \"{name}\"")]
            .iter()
            .any(|words| error.rendered.contains(words))
    });
    keep_if_any(&mut features, |it| packages[it.package].features[it.feature].name != "default");
    features
}
