//! The changes of manifests and flags that might cure a finding, in the order of preference.

use std::collections::BTreeSet;
use std::path::PathBuf;

use cargo_platform::{CfgExpr, Platform};

use super::change::{Change, EditAction};
use super::edits::{DeclarationId, EditPlanner, Extent};
use crate::check_targets::{self, Clues, FeatureEdit, MemberFinding, Trial};
use crate::graph::{DependencyKind, FeatureChange, PackageId};
use crate::platform::parts;
use crate::scope::{MemberTargets, SureScope};

/// Each costs a whole check.
const MAX_FEATURE_TRIALS: usize = 5;
const MAX_CFGS: usize = 3;

pub struct CandidateChange {
    pub change: Change,
    /// The same change, if `check_targets` has the words for it.
    pub trial: Option<Trial>,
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
            users: Vec::new(),
            files: BTreeSet::new(),
            control: None,
        }
    }
}

pub fn for_finding(
    scope: &SureScope,
    targets: &MemberTargets,
    finding: &MemberFinding,
) -> Vec<CandidateChange> {
    let planner = EditPlanner { scope, finding, checked: &targets[finding.member] };
    let trials = check_targets::feature_trials(scope, targets, finding);
    let ways = trials.into_iter().map(|trial| ways_to_make(&planner, trial));
    let features = ways.filter(|ways| !ways.is_empty()).take(MAX_FEATURE_TRIALS).flatten();
    features
        .chain(cfgs(&planner).into_iter().map(CandidateChange::from))
        .chain(moves(&planner, targets))
        .collect()
}

/// A change of features for every target, and for the failing ones alone.
fn ways_to_make(planner: &EditPlanner, trial: Trial) -> Vec<CandidateChange> {
    let Some(everywhere) = planner.features(&trial, Extent::Everywhere) else { return Vec::new() };
    let narrow = planner.features(&trial, Extent::FailingTargets);
    let narrow =
        narrow.filter(|change| change.edits != everywhere.edits).map(CandidateChange::from);
    // Reading misses some uses of a feature, such as a call of a method. So no feature is taken
    // from a target that builds today, if the code there uses the dependency at all.
    let may_be_missed = trial.edits.iter().any(|edit| match edit {
        &FeatureEdit::Declaration(FeatureChange { package, dependency, on: false, .. }) => {
            !planner.passing((package, dependency)).is_empty()
                && planner.is_used((package, dependency))
        }
        _ => false,
    });
    let adds_dependency =
        everywhere.edits.iter().any(|it| matches!(it.action, EditAction::Add { .. }));
    let trial = Some(trial).filter(|_| !adds_dependency);
    let everywhere = CandidateChange { trial, ..everywhere.into() };
    match narrow {
        // Resolver 1 turns the features of a table on for every target.
        Some(_) if planner.scope.graph.is_resolver1 => vec![everywhere],
        Some(narrow) if may_be_missed => vec![narrow],
        Some(narrow) if adds_dependency => vec![narrow, everywhere],
        narrow => [everywhere].into_iter().chain(narrow).collect(),
    }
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
    let mut declarations = check_targets::ways_to_culprit(scope, targets, finding);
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
