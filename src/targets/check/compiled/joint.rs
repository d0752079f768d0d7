//! Compiles all selected members at once, to see whether a failure goes away there.

use std::collections::HashMap;
use std::sync::Arc;

use anyhow::Result;

use super::attempt::{self, Attempt, job_for};
use super::faults::{self, AttemptResult};
use crate::project::platform::VariantId;
use crate::project::scope::{MemberTargets, SelectedId};
use crate::targets::check::siblings;
use crate::targets::compile::{Compiler, JobResult, Setup, Tool};

/// What the calls so far gave, by their target and their members.
pub type JointResults = HashMap<(VariantId, Vec<SelectedId>), JobResult>;

/// Gives each error of the compiler the features of other members with which it goes away, if it
/// does. `targets` are from [`siblings::joint_targets`].
pub fn excuse(
    AttemptResult { attempt: alone, failures, .. }: &mut AttemptResult,
    targets: &MemberTargets,
    tool: &Tool,
    compiler: &Compiler,
    done: &mut JointResults,
) -> Result<()> {
    let (scope, target) = (alone.scope, alone.target);
    for failure in failures.iter_mut().filter(|it| it.cause.stops_the_build()) {
        let (members, setup) = joint_call(alone, targets);
        let Some(own) = members.iter().position(|&it| it == alone.member) else { break };
        let build = Arc::new(attempt::resolve(scope, &members, target));
        let Some(features) = siblings::gained(failure, &build, &failure.targets, &alone.units)
        else {
            continue;
        };
        let within = |&id: &SelectedId| {
            Attempt::within(scope, id, target, setup.clone(), Arc::clone(&build))
        };
        let everyone: Vec<Attempt> = members.iter().map(within).collect();
        let (everyone, key) = (Vec::from_iter(&everyone), (target, members));
        if !done.contains_key(&key) {
            let what = format!("the members together for {}", alone.spec().name);
            done.insert(key.clone(), compiler.run(&job_for(&everyone, tool), what)?);
        }
        if faults::attribute(&everyone, &done[&key])[own].failures.is_empty() {
            failure.sibling_features = features;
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
