//! The changes of manifests and flags that might cure a finding, in the order of preference.

use std::collections::BTreeSet;
use std::path::PathBuf;

use cargo_platform::{CfgExpr, Platform};

use super::change::{Change, EditAction};
use super::checked::Checked;
use super::edits::{DeclarationId, EditPlanner, Extent};
use super::failures::Triples;
use super::search::Purpose;
use crate::project::graph::{DependencyKind, FeatureChange, PackageId};
use crate::project::platform::parts;
use crate::project::scope::MemberTargets;
use crate::report::Evidence;
use crate::targets::check::{self, Clues, FeatureEdit, MemberFinding, Trial};

/// Each costs a whole check.
const MAX_FEATURE_TRIALS: usize = 5;
const MAX_CFGS: usize = 3;

pub struct CandidateChange {
    pub change: Change,
    /// The same change, if `check_targets` has the words for it.
    pub trial: Option<Trial>,
    /// The packages whose features it changes.
    pub packages: Vec<PackageId>,
    /// The members that name a dependency which it moves. They must compile afterwards.
    pub users: Vec<PackageId>,
    /// The files in which they name it.
    pub files: BTreeSet<PathBuf>,
    /// A change that takes that dependency from every target, and so must break its users. If reading
    /// does not notice, it is blind to those uses, and its pass of the real change proves nothing.
    pub control: Option<Change>,
}

impl From<Change> for CandidateChange {
    fn from(change: Change) -> CandidateChange {
        CandidateChange {
            change,
            trial: None,
            packages: Vec::new(),
            users: Vec::new(),
            files: BTreeSet::new(),
            control: None,
        }
    }
}

pub fn for_finding(
    checked: &Checked,
    finding: &MemberFinding,
    building_with: &dyn Fn(PackageId) -> Triples,
    purpose: Purpose,
) -> Vec<CandidateChange> {
    let (scope, targets, config) =
        (&checked.scope, &checked.assignment.targets, &checked.options.config);
    let planner =
        EditPlanner { scope, finding, checked: &targets[finding.member], config, building_with };
    let mut trials = check::feature_trials(scope, targets, finding);
    // What only the compiler sees in the user's own code is a slip, and the cure is to mend it.
    if scope.is_member(finding.culprit()) && finding.cause.evidence() == Evidence::Compiler {
        trials.retain(|trial| trial.edits.iter().all(FeatureEdit::is_on));
    }
    let ways = trials.into_iter().map(|trial| ways_to_make(&planner, trial, purpose));
    let features = ways.filter(|ways| !ways.is_empty()).take(MAX_FEATURE_TRIALS).flatten();
    features
        .chain(cfgs(&planner).into_iter().map(CandidateChange::from))
        .chain(moves(&planner, targets))
        .collect()
}

/// A change of features for the failing targets alone, and for every target.
fn ways_to_make(planner: &EditPlanner, trial: Trial, purpose: Purpose) -> Vec<CandidateChange> {
    let Some(everywhere) = planner.features(&trial, Extent::Everywhere) else { return Vec::new() };
    let graph = &planner.scope.graph;
    // Resolver 1 turns the features of a table on for every target.
    let narrow: Option<Change> = (planner.features(&trial, Extent::FailingTargets))
        .filter(|narrow| narrow.edits != everywhere.edits && !graph.is_resolver1);
    let adds_dependency =
        everywhere.edits.iter().any(|it| matches!(it.action, EditAction::Add { .. }));
    let mut ways: Vec<Change> = narrow.into_iter().chain([everywhere]).collect();
    // No code uses the features of a new dependency yet.
    if purpose == Purpose::Addition && !adds_dependency {
        ways.reverse();
    }
    let packages = trial.edits.iter().filter_map(|edit| match edit {
        FeatureEdit::Declaration(it) => {
            graph.packages[it.package].dependencies[it.dependency].package
        }
        FeatureEdit::Own { .. } => None,
    });
    let candidate = |change: Change| CandidateChange {
        trial: (!adds_dependency).then(|| trial.clone()),
        packages: packages.clone().collect(),
        ..change.into()
    };
    ways.into_iter().map(candidate).collect()
}

/// Each `--cfg` that the crate asks for: alone, and with the feature of the same name.
fn cfgs(planner: &EditPlanner) -> Vec<Change> {
    let EditPlanner { scope, finding, .. } = *planner;
    let culprit = &scope.graph.packages[finding.culprit()];
    let triples: BTreeSet<&str> =
        finding.rules_out.iter().map(|target| scope.universe.variant(target).triple()).collect();
    let mut changes: Vec<Change> = Vec::new();
    for cfg in Clues::of(&finding.cause).cfgs_of(culprit).into_iter().take(MAX_CFGS) {
        let (key, value) = parts(&cfg);
        let feature = value.unwrap_or(key).to_owned();
        let hop = finding.route.path.hops.last().filter(|_| culprit.feature(&feature).is_some());
        let with_feature = hop.and_then(|hop| {
            let edit = FeatureChange {
                package: hop.package,
                dependency: hop.dependency,
                feature,
                on: true,
            };
            let trial = Trial { edits: vec![FeatureEdit::Declaration(edit)], ..Trial::default() };
            (planner.features(&trial, Extent::FailingTargets))
                .or_else(|| planner.features(&trial, Extent::Everywhere))
        });
        let cfg = Some((cfg, triples.iter().map(|it| it.to_string()).collect()));
        let ways = [Change::default()].into_iter().chain(with_feature);
        changes.extend(ways.map(|change| Change { cfg: cfg.clone(), ..change }));
    }
    changes
}

/// Moves every dependency by which a way to the culprit leaves the workspace.
/// A member's own fault is no reason to move that member.
fn moves(planner: &EditPlanner, targets: &MemberTargets) -> Vec<CandidateChange> {
    let EditPlanner { scope, finding, .. } = *planner;
    if scope.is_member(finding.culprit()) {
        return Vec::new();
    }
    let mut declarations = check::ways_to_culprit(scope, targets, finding);
    declarations.retain(|&(owner, dependency)| {
        let declared = &scope.graph.packages[owner].dependencies[dependency];
        scope.is_member(owner)
            && declared.kind != DependencyKind::Build
            && declared.package.is_some_and(|it| !scope.is_member(it))
    });
    if declarations.is_empty() {
        return Vec::new();
    }
    let used: Vec<DeclarationId> =
        declarations.iter().copied().filter(|&it| planner.is_used(it)).collect();
    let nowhere = |_| Some(Platform::Cfg(CfgExpr::Any(Vec::new())));
    let candidate = planner.moves(&declarations).map(|change| CandidateChange {
        users: used.iter().map(|&(owner, _)| owner).collect(),
        files: used.iter().flat_map(|&it| planner.files_using(it)).collect(),
        control: planner.moves_under(&used, nowhere).filter(|_| !used.is_empty()),
        ..change.into()
    });
    Vec::from_iter(candidate)
}
