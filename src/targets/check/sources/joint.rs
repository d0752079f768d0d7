//! Reads the build of all selected members, to see whether a failure goes away in it.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::SourceGoal;
use crate::project::graph::{SureBuild, UnitId};
use crate::project::platform::{TargetSet, VariantId};
use crate::project::scope::SelectedId;
use crate::report::Shell;
use crate::targets::check::builds::{BuildPlanner, HostedBuild};
use crate::targets::check::failure::Failure;
use crate::targets::check::finding::Cause;
use crate::targets::check::{FailingTargets, siblings};

pub struct JointReading<'a> {
    /// For the targets of [`siblings::joint_targets`].
    planner: BuildPlanner<'a>,
    goal: SourceGoal,
    shell: &'a Shell,
    /// Made only once something fails.
    builds: OnceCell<Arc<[HostedBuild<'a>]>>,
    /// What fails in each of those, by its position and the host.
    failing: HashMap<(usize, VariantId), FxHashMap<UnitId, TargetSet>>,
}

impl<'a> JointReading<'a> {
    pub fn new(planner: BuildPlanner<'a>, goal: SourceGoal, shell: &'a Shell) -> Self {
        JointReading { planner, goal, shell, builds: OnceCell::new(), failing: HashMap::new() }
    }

    /// Splits off the part of a failure that goes away there. `failing_alone` is all that fails when
    /// the member is built alone.
    pub fn excuse<'f>(
        &mut self,
        member: SelectedId,
        failure: &mut Failure<'f>,
        failing_alone: &FailingTargets,
    ) -> Option<Failure<'f>> {
        let (planner, scope, alone) = (&self.planner, self.planner.scope, failure.build);
        let targets: TargetSet = &failure.targets & &planner.targets[member];
        let Cause::Source(source) = &failure.cause else { return None };
        if !failure.rules_out() || targets.is_empty() {
            return None;
        }
        let builds = self.builds.get_or_init(|| planner.together(&planner.members()));
        let host =
            failure.hosts.iter().flat_map(TargetSet::iter).next().unwrap_or(alone.request.host);
        let is_alike =
            |it: &HostedBuild| it.hosts.contains(host) && it.build.request.dev == alone.request.dev;
        let position: usize = builds.iter().position(is_alike)?;
        let together: &SureBuild = &builds[position].build;
        let kind = alone.units[failure.unit].compile_kind;
        let culprit: UnitId = together.unit_of(failure.package(), kind)?;
        // Most crates fail there too, and what one member has shown holds for all.
        let known = self.failing.get(&(position, host)).and_then(|it| it.get(&culprit));
        if known.is_some_and(|it| targets.is_subset(it)) {
            return None;
        }
        // The feature may be the culprit's own, or that of the dependency that lacks an item.
        let lacking = source.proof.lacking.iter().flat_map(|root| {
            let has_root =
                move |&it: &UnitId| alone.package(it).library().is_some_and(|it| it.root == *root);
            alone.units.keys().filter(has_root)
        });
        let suspects: Vec<UnitId> = [failure.unit].into_iter().chain(lacking).collect();

        let sibling_features = siblings::gained(failure, together, &targets, &suspects)?;
        let failing = self.failing.entry((position, host)).or_insert_with(|| {
            let mut plan = self.goal.plan(scope);
            let handle = plan.add(together, host);
            let results = plan.analyze(self.shell);
            let mut failing: FxHashMap<UnitId, TargetSet> = FxHashMap::default();
            for failure in results.findings(&handle).failures {
                *failing.entry(failure.unit).or_default() |= &failure.targets;
            }
            failing
        });
        // The culprit must compile there, and nothing new may fail.
        let mut passing: TargetSet = &targets & &together.units[culprit].compiled;
        for (unit, targets) in failing.iter() {
            let mut new: TargetSet = targets & &passing;
            if *unit != culprit
                && let Some(before) = failing_alone.get(&together.units[*unit].package)
            {
                new -= before;
            }
            if !new.is_empty()
                && together.roots_above([*unit]).contains(&scope.selected[member].package)
            {
                passing -= &new;
            }
        }
        failure.targets -= &passing;
        Some(Failure { targets: passing, sibling_features, ..failure.clone() })
    }
}
