//! Compiles all selected members at once, to see whether a failure goes away there.

use std::collections::hash_map::Entry;
use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use anyhow::Result;

use super::attempt::{self, Attempt, Setup};
use super::batch::job_for;
use super::faults;
use crate::project::graph::PackageId;
use crate::project::platform::{TargetSet, VariantId};
use crate::project::scope::{MemberTargets, SelectedId};
use crate::report::Shell;
use crate::targets::check::failure::Failure;
use crate::targets::check::finding::Cause;
use crate::targets::check::siblings;
use crate::targets::compile::{Compiler, JobResult};

pub struct JointCompiles<'a> {
    /// From [`siblings::joint_targets`].
    pub targets: MemberTargets,
    pub compiler: &'a Compiler<'a>,
    pub shell: &'a Shell,
    pub done: HashMap<(VariantId, Vec<SelectedId>), JobResult>,
}

impl JointCompiles<'_> {
    pub fn excuse<'f>(
        &mut self,
        alone: &Attempt,
        failure: Failure<'f>,
    ) -> Result<Vec<Failure<'f>>> {
        let (scope, target) = (alone.scope, alone.target);
        if !matches!(failure.cause, Cause::Compiler(_))
            || !self.targets[alone.member].contains(target)
        {
            return Ok(vec![failure]);
        }
        let (members, setup) = joint_call(alone, &self.targets);
        let Some(own) = members.iter().position(|&it| it == alone.member) else {
            return Ok(vec![failure]);
        };
        let build = Arc::new(attempt::resolve(scope, &members, target));
        let targets = TargetSet::single(target);
        siblings::excuse(failure, &build, &targets, &alone.units, || {
            let everyone: Vec<Attempt> = (members.iter())
                .map(|&id| Attempt::within(scope, id, target, setup.clone(), Arc::clone(&build)))
                .collect();
            let result: &JobResult = match self.done.entry((target, members)) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(place) => {
                    let packages: BTreeSet<PackageId> =
                        everyone.iter().map(|it| it.selected().package).collect();
                    self.shell.status(
                        "Compiling",
                        format!("the members together for {}", alone.spec().name),
                    );
                    place.insert(self.compiler.run(&job_for(
                        &everyone[own],
                        &packages,
                        build.units.len(),
                    ))?)
                }
            };
            Ok(targets.filter(|_| faults::attribute(&everyone, result)[own].is_empty()))
        })
    }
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
