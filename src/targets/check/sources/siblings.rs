//! Members that fail alone, and build with the features that the other selected members turn on.
//!
//! `cargo check --workspace` passes for those, so the target is not at fault.

use std::cell::OnceCell;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::rc::Rc;
use std::sync::Arc;

use typed_index_collections::TiVec;

use super::culprits::Culprit;
use crate::project::graph::{PackageId, SureBuild, UnitId};
use crate::project::platform::{TargetSet, VariantId};
use crate::project::scope::{BuildOrigin, MemberTargets, SelectedId, SureScope};
use crate::report::{Level, Shell};
use crate::targets::check::advice::{Advice, FeatureEdit};
use crate::targets::check::builds::{BuildPlanner, HostedBuild};
use crate::targets::check::finding::{Cause, FindingId, MemberFinding, SiblingFeature};
use crate::targets::check::{CheckOptions, FailingTargets};
use crate::targets::source::{AnalysisPlan, AnalysisResults, BuildFindings, BuildHandle};

pub struct SiblingSearch<'a> {
    planner: BuildPlanner<'a>,
    /// The targets with which each build takes part in the joint build.
    targets: &'a MemberTargets,
    /// Made only once something fails.
    joint: OnceCell<Arc<[HostedBuild<'a>]>>,
    suspects: Vec<Suspect>,
}

/// A culprit that has more features in the joint build.
struct Suspect {
    finding: FindingId,
    /// The joint build, by its position, and the host.
    build: (usize, VariantId),
    unit: UnitId,
    targets: TargetSet,
    /// What fails when the member is built alone.
    failing_alone: Rc<FailingTargets>,
    features: Vec<SiblingFeature>,
}

/// One `cargo check` has each member once: in its first build for each target.
pub fn first_builds(scope: &SureScope, targets: &MemberTargets) -> MemberTargets {
    let mut first: MemberTargets = targets.clone();
    for builds in scope.builds_by_member() {
        let mut taken = TargetSet::default();
        for id in builds {
            first[id] -= &taken;
            taken |= &targets[id];
            if scope.selected[id].origin == BuildOrigin::EachFeature {
                first[id] = TargetSet::default();
            }
        }
    }
    first
}

impl<'a> SiblingSearch<'a> {
    /// `targets` come from [`first_builds`].
    pub fn new(scope: &'a SureScope, targets: &'a MemberTargets) -> Self {
        let planner = BuildPlanner::new(scope, targets, CheckOptions { dev: false });
        SiblingSearch { planner, targets, joint: OnceCell::new(), suspects: Vec::new() }
    }

    pub fn consider(&mut self, finding: FindingId, member: SelectedId, culprit: &Culprit) {
        let (scope, example) = (self.planner.scope, &culprit.example);
        let targets = &culprit.broken & &self.targets[member];
        let has_sibling = scope.selected.iter().any(|it| it.id != scope.selected[member].id);
        if targets.is_empty()
            || !has_sibling
            || !scope.unifies_features()
            || example.build.request.tests_are_implied
        {
            return;
        }
        let joint = self.joint.get_or_init(|| self.planner.together(&self.planner.members()));
        let is_alike = |it: &HostedBuild| {
            it.hosts.contains(example.host) && it.build.request.dev == example.build.request.dev
        };
        let Some(position) = joint.iter().position(is_alike) else { return };
        let (alone, together) = (example.build, &joint[position].build);
        let counterpart = |unit: UnitId| {
            together.unit_of(alone.units[unit].package, alone.units[unit].compile_kind)
        };
        // The feature may be the culprit's own, or that of the dependency that lacks an item.
        let lacking = example.proof.lacking.iter().flat_map(|root| {
            alone.units.keys().filter(move |&unit| {
                alone.package(unit).library().is_some_and(|it| it.root == *root)
            })
        });
        let mut features: Vec<SiblingFeature> = Vec::new();
        for own in std::iter::once(example.unit).chain(lacking) {
            let Some(unit) = counterpart(own) else { continue };
            for feature in alone.package(own).features.keys() {
                let gained =
                    (together.feature(unit, feature) & &targets) - alone.feature(own, feature);
                let Some(target) = gained.iter().next() else { continue };
                let enabled_by =
                    together.feature_chain(together.why_feature(unit, feature, target));
                features.push(SiblingFeature {
                    package: alone.units[own].package,
                    feature,
                    enabled_by,
                });
            }
        }
        if let Some(unit) = counterpart(example.unit)
            && !features.is_empty()
        {
            let (build, failing_alone) = ((position, example.host), Rc::clone(&example.failing));
            self.suspects.push(Suspect { finding, build, unit, targets, failing_alone, features });
        }
    }

    /// Reads the joint build, and turns what passes there into warnings. Call it after the advisor,
    /// whose trials tell which of the features is the one that counts.
    pub fn excuse(
        self,
        findings: &mut TiVec<FindingId, MemberFinding>,
        earlier: Option<&AnalysisResults>,
        shell: &Shell,
    ) {
        let (scope, Some(joint)) = (self.planner.scope, self.joint.get()) else { return };
        let mut plan = AnalysisPlan::new(&scope.universe);
        let builds: BTreeSet<(usize, VariantId)> =
            self.suspects.iter().map(|it| it.build).collect();
        let add = |(position, host): (usize, VariantId)| {
            ((position, host), plan.add(&joint[position].build, host))
        };
        let handles: HashMap<(usize, VariantId), BuildHandle> =
            builds.into_iter().map(add).collect();
        let results = plan.analyze(earlier, shell);
        let found: HashMap<_, BuildFindings> =
            handles.iter().map(|(&key, it)| (key, results.findings(it))).collect();
        for suspect in self.suspects {
            let (build, handle) = (&joint[suspect.build.0].build, &handles[&suspect.build]);
            let member = scope.selected[findings[suspect.finding].member].package;
            let passing = suspect.passing(build, member, &found[&suspect.build]);
            if passing.is_empty() {
                continue;
            }
            let tested: HashSet<(PackageId, &str)> = results.tested_features(handle).collect();
            let original = &mut findings[suspect.finding];
            let name = |it: &SiblingFeature| {
                scope.graph.packages[it.package].features[it.feature].name.as_str()
            };
            let mut features = suspect.features;
            keep_if_any(&mut features, |it| tested.contains(&(it.package, name(it))));
            keep_if_any(&mut features, |it| is_advised(scope, &original.advice, it));
            let warning = split_off(scope, original, &passing, features);
            findings.push(warning);
        }
        findings.retain(|finding| !finding.unsupported.is_empty());
    }
}

impl Suspect {
    /// The targets on which the culprit compiles in the joint build, and nothing new fails there.
    fn passing(&self, build: &SureBuild, member: PackageId, found: &BuildFindings) -> TargetSet {
        let mut passing = &self.targets & &build.units[self.unit].compiled;
        for failure in &found.failures {
            let mut failing = &failure.targets & &passing;
            if failure.unit != self.unit
                && let Some(before) = self.failing_alone.get(&build.units[failure.unit].package)
            {
                failing -= before;
            }
            if !failing.is_empty() && build.roots_above([failure.unit]).contains(&member) {
                passing -= &failing;
            }
        }
        passing
    }
}

/// Takes the `passing` targets out of a finding, and returns the warning about them.
fn split_off(
    scope: &SureScope,
    original: &mut MemberFinding,
    passing: &TargetSet,
    features: Vec<SiblingFeature>,
) -> MemberFinding {
    let mut warning = original.clone();
    original.rules_out -= passing;
    warning.rules_out = TargetSet::default();
    warning.level = warning.level.min(Level::Warning);
    if !matches!(warning.advice, Advice::ChangeFeatures { .. }) {
        warning.advice = Advice::AskForSiblingFeature;
    }
    let Cause::Source(failure) = &mut warning.cause else { return warning };
    failure.sibling_features = features;
    // A finding about a build tool lists hosts, which the split leaves as they are.
    if !failure.is_on_host {
        warning.unsupported &= passing;
    }
    if !failure.is_on_host || original.rules_out.is_empty() {
        original.unsupported -= &warning.unsupported;
    }
    for (finding, targets) in
        [(&mut warning.route, passing), (&mut original.route, &original.rules_out)]
    {
        if finding.target.is_some_and(|target| !targets.contains(target)) {
            finding.target = scope.universe.best(targets);
        }
    }
    warning
}

fn is_advised(scope: &SureScope, advice: &Advice, sibling: &SiblingFeature) -> bool {
    let Advice::ChangeFeatures { trial, .. } = advice else { return false };
    let name = &scope.graph.packages[sibling.package].features[sibling.feature].name;
    trial.edits.iter().any(|edit| match edit {
        FeatureEdit::Declaration(change) => change.on && change.feature == *name,
        FeatureEdit::Own { feature, on } => *on && *feature == sibling.feature,
    })
}

pub fn keep_if_any<T>(items: &mut Vec<T>, wanted: impl Fn(&T) -> bool) {
    if items.iter().any(&wanted) {
        items.retain(wanted);
    }
}
