//! The changes of manifests and flags that might cure a finding, in the order of preference.

use super::change::{Change, EditAction};
use super::edits::{EditPlanner, Extent};
use super::failures::triples;
use super::search::Purpose;
use super::toggles::{self, FeatureEdit, Toggles};
use crate::project::graph::{Dependency, DependencyKind};
use crate::project::platform::parts;
use crate::targets::check::Clues;

/// Each costs a whole check.
const MAX_FEATURE_TRIALS: usize = 5;
const MAX_CFGS: usize = 3;

/// `toggles` are the changes of features for the planner's finding.
pub fn for_finding(planner: &EditPlanner, toggles: Vec<Toggles>, purpose: Purpose) -> Vec<Change> {
    let ways = toggles.into_iter().map(|toggles| ways_to_make(planner, toggles, purpose));
    let features = ways.filter(|ways| !ways.is_empty()).take(MAX_FEATURE_TRIALS).flatten();
    let mut moves: Option<Change> = moves(planner);
    // Where the code has the name of a new dependency, as in `bytes`, it means something else.
    if let (Some(change), Purpose::Addition { added, .. }) = (&mut moves, purpose) {
        change.control.retain(|edit| added.iter().all(|it| it.name != edit.entry.name));
    }
    let all = features.chain(cfgs(planner)).chain(moves);
    match purpose {
        Purpose::Addition { only: Some(kind), .. } => all.filter(|it| it.kind() == kind).collect(),
        _ => all.collect(),
    }
}

/// A change of features for the failing targets alone, and for every target.
fn ways_to_make(planner: &EditPlanner, toggles: Toggles, purpose: Purpose) -> Vec<Change> {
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
    if matches!(purpose, Purpose::Addition { .. }) && !adds_dependency {
        ways.reverse();
    }
    ways
}

/// Each `--cfg` that the crate asks for: alone, and with the feature of the same name.
fn cfgs(planner: &EditPlanner) -> Vec<Change> {
    let EditPlanner { scope, finding, .. } = *planner;
    let culprit = &scope.graph.packages[finding.culprit()];
    let mut changes: Vec<Change> = Vec::new();
    for cfg in Clues::of(&finding.cause).cfgs_of(culprit).into_iter().take(MAX_CFGS) {
        let (key, value) = parts(&cfg);
        let feature = value.unwrap_or(key).to_owned();
        let hop = finding
            .route
            .path
            .hops_from_end()
            .next()
            .filter(|_| culprit.feature(&feature).is_some());
        let with_feature = hop.and_then(|hop| {
            let declaration = Some((hop.package, hop.dependency));
            let toggles = Toggles {
                edits: vec![FeatureEdit { declaration, feature, on: true }],
                removed: None,
            };
            (planner.features(&toggles, Extent::FailingTargets))
                .or_else(|| planner.features(&toggles, Extent::Everywhere))
        });
        let spelled: String = cfg.to_string().replacen(" = ", "=", 1);
        let cfg = Some((spelled, Vec::from_iter(triples(scope, finding.targets()))));
        let ways = [Change::default()].into_iter().chain(with_feature);
        changes.extend(ways.map(|change| Change { cfg: cfg.clone(), ..change }));
    }
    changes
}

/// Moves every dependency by which a way to the culprit leaves the workspace.
/// A member's own fault is no reason to move that member.
fn moves(planner: &EditPlanner) -> Option<Change> {
    let EditPlanner { scope, finding, .. } = *planner;
    if scope.is_member(finding.culprit()) {
        return None;
    }
    let mut declarations = toggles::ways_to_culprit(planner.checked, finding);
    declarations.retain(|&(owner, dependency)| {
        let all = &scope.graph.packages[owner].dependencies;
        let declared: &Dependency = &all[dependency];
        let is_in_program = |it: &Dependency| {
            it.package == declared.package
                && it.kind == DependencyKind::Normal
                && (it.table.is_none() || it.table == declared.table)
                && (!it.optional || declared.kind == it.kind)
        };
        scope.is_member(owner)
            && declared.kind != DependencyKind::Build
            // Where the program itself builds, what it depends on stays.
            && !(finding.is_for_tests && all.iter().any(is_in_program))
            && declared.package.is_some_and(|it| !scope.is_member(it))
    });
    planner.moves(declarations).filter(|change| !change.edits.is_empty())
}
