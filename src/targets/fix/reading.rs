//! Questions about one member's build that reading answers in memory, with no copy of the workspace.

use std::collections::BTreeMap;

use super::checked::Checked;
use super::toggles::{FailureSite, Toggles};
use crate::project::graph::PackageId;
use crate::project::platform::{TargetSet, VariantId};
use crate::project::scope::MemberTargets;
use crate::targets::check::{BuildPlanner, MemberBuilds, MemberFinding};
use crate::targets::source::{AnalysisPlan, AnalysisResults, BuildHandle};

type Failing = BTreeMap<PackageId, TargetSet>;

/// Leaves out the candidates that reading refutes, since each trial costs a whole check. Those come
/// first that also clear the dependencies on the way to the culprit, and that take little away.
pub fn rank(checked: &Checked, site: &FailureSite, candidates: Vec<Toggles>) -> Vec<Toggles> {
    let finding: &MemberFinding = site.finding;
    let hosts = finding.unsupported.iter().filter(|_| finding.is_on_host);
    let host: VariantId = hosts.chain([site.build.request.host]).next().unwrap_or(site.target);
    let mut plan = AnalysisPlan::new(&checked.scope.universe);
    let unchanged: BuildHandle = plan.add(&site.rebuild(&[]), host);
    let handles: Vec<BuildHandle> =
        candidates.iter().map(|it| plan.add(&site.rebuild(&it.edits), host)).collect();
    let results = plan.analyze(&checked.options.cargo.shell);
    let before: Failing = failing(checked, &results, &unchanged);

    let mut ranked: Vec<((bool, usize), Toggles)> = Vec::new();
    for (toggles, handle) in candidates.into_iter().zip(&handles) {
        let after: Failing = failing(checked, &results, handle);
        let is_new = |(package, targets): (&PackageId, &TargetSet)| {
            *package == finding.culprit()
                || before.get(package).is_none_or(|it| !targets.is_subset(it))
        };
        // A culprit that compiles to nothing only moves the error to its user.
        let is_emptied =
            results.findings(handle).emptied.iter().any(|it| it.owner.0 == finding.culprit());
        if !is_emptied && !after.iter().any(is_new) {
            let mut above = finding.route.path.packages().skip(1);
            // The first feature that goes costs no more than one that is turned on.
            let cost: usize = toggles.edits.iter().filter(|edit| !edit.on).count().max(1);
            ranked.push(((above.any(|it| after.contains_key(&it)), cost), toggles));
        }
    }
    ranked.sort_by_key(|(rank, _)| *rank);
    ranked.into_iter().map(|(_, toggles)| toggles).collect()
}

/// The targets on which the culprit is known to fail. Beside those of the finding, that may be
/// others of the same systems, which the check did not ask about.
pub fn failing_targets(checked: &Checked, finding: &MemberFinding) -> TargetSet {
    let (scope, universe) = (&checked.scope, &checked.scope.universe);
    let system = |target: VariantId| universe.variant(target).value("target_os");
    let related: TargetSet = (universe.plain() - &checked.assignment.targets[finding.member])
        .filter(|target| finding.targets().iter().any(|it| system(it) == system(target)));
    let mut all: TargetSet = finding.targets().clone();
    if let Some(support) = scope.support.get(&finding.culprit()) {
        all |= &(universe.all() - &support.truth.maybe);
    }
    if checked.checker.reads_sources && !related.is_empty() {
        let targets: MemberTargets = scope.selected.iter().map(|_| related.clone()).collect();
        let member = BuildPlanner::new(scope, &targets, finding.is_for_tests).alone(finding.member);
        all |= &ask(checked, member, |results, build| {
            failing(checked, results, build).remove(&finding.culprit()).unwrap_or_default()
        });
    }
    all
}

/// Reads a member's builds, and gives the targets that `question` finds in any of them.
pub fn ask(
    checked: &Checked,
    member: MemberBuilds,
    question: impl Fn(&AnalysisResults, &BuildHandle) -> TargetSet,
) -> TargetSet {
    let mut plan = AnalysisPlan::new(&checked.scope.universe);
    let handles: Vec<BuildHandle> =
        member.builds.iter().map(|it| plan.add(&it.build, it.build.request.host)).collect();
    let results = plan.analyze(&checked.options.cargo.shell);
    handles.iter().fold(TargetSet::default(), |all, handle| all | &question(&results, handle))
}

fn failing(checked: &Checked, results: &AnalysisResults, handle: &BuildHandle) -> Failing {
    let mut failing = Failing::new();
    for failure in results.findings(handle).failures {
        *failing.entry(failure.owner.0).or_default() |= &failure.targets;
    }
    failing.retain(|&package, _| !checked.scope.is_overridden(package));
    failing
}
