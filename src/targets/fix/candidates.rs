//! The changes of manifests and flags that might cure a finding, in the order of preference.

use std::collections::BTreeSet;
use std::path::PathBuf;

use cargo_platform::{CfgExpr, Platform};

use super::change::{Change, EditAction};
use super::clues::Clues;
use super::edits::{DeclarationId, EditPlanner, Extent};
use super::search::Purpose;
use super::toggles::{self, FeatureEdit, Toggles};
use crate::project::graph::{DependencyKind, FeatureChange, PackageId};
use crate::project::platform::parts;

/// Each costs a whole check.
const MAX_FEATURE_TRIALS: usize = 5;
const MAX_CFGS: usize = 3;

pub struct CandidateChange {
    pub change: Change,
    /// The same change, if it is one of features.
    pub toggles: Option<Toggles>,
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
            toggles: None,
            packages: Vec::new(),
            users: Vec::new(),
            files: BTreeSet::new(),
            control: None,
        }
    }
}

/// `toggles` are the changes of features for the planner's finding.
pub fn for_finding(
    planner: &EditPlanner,
    toggles: Vec<Toggles>,
    purpose: Purpose,
) -> Vec<CandidateChange> {
    let ways = toggles.into_iter().map(|toggles| ways_to_make(planner, toggles, purpose));
    let features = ways.filter(|ways| !ways.is_empty()).take(MAX_FEATURE_TRIALS).flatten();
    features
        .chain(cfgs(planner).into_iter().map(CandidateChange::from))
        .chain(moves(planner))
        .collect()
}

/// A change of features for the failing targets alone, and for every target.
fn ways_to_make(planner: &EditPlanner, toggles: Toggles, purpose: Purpose) -> Vec<CandidateChange> {
    let Some(everywhere) = planner.features(&toggles, Extent::Everywhere) else {
        return Vec::new();
    };
    let graph = &planner.scope.graph;
    // Resolver 1 turns the features of a table on for every target.
    let narrow: Option<Change> = (planner.features(&toggles, Extent::FailingTargets))
        .filter(|narrow| narrow.edits != everywhere.edits && !graph.is_resolver1);
    let adds_dependency =
        everywhere.edits.iter().any(|it| matches!(it.action, EditAction::Add { .. }));
    let mut ways: Vec<Change> = narrow.into_iter().chain([everywhere]).collect();
    // No code uses the features of a new dependency yet.
    if purpose == Purpose::Addition && !adds_dependency {
        ways.reverse();
    }
    let packages = toggles.edits.iter().filter_map(|edit| match edit {
        FeatureEdit::Declaration(it) => {
            graph.packages[it.package].dependencies[it.dependency].package
        }
        FeatureEdit::Own { .. } => None,
    });
    let candidate = |change: Change| CandidateChange {
        toggles: Some(toggles.clone()),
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
        finding.targets().iter().map(|target| scope.universe.variant(target).triple()).collect();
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
            let toggles =
                Toggles { edits: vec![FeatureEdit::Declaration(edit)], ..Toggles::default() };
            (planner.features(&toggles, Extent::FailingTargets))
                .or_else(|| planner.features(&toggles, Extent::Everywhere))
        });
        let cfg = Some((cfg, triples.iter().map(|it| it.to_string()).collect()));
        let ways = [Change::default()].into_iter().chain(with_feature);
        changes.extend(ways.map(|change| Change { cfg: cfg.clone(), ..change }));
    }
    changes
}

/// Moves every dependency by which a way to the culprit leaves the workspace.
/// A member's own fault is no reason to move that member.
fn moves(planner: &EditPlanner) -> Vec<CandidateChange> {
    let EditPlanner { scope, finding, .. } = *planner;
    if scope.is_member(finding.culprit()) {
        return Vec::new();
    }
    let mut declarations =
        toggles::ways_to_culprit(scope, &planner.checked.assignment.targets, finding);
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
