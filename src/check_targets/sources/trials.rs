//! Changes of features that might let a culprit compile. None is advice until it has been tried.

use std::collections::BTreeSet;

use super::culprits::{Culprit, FailingBuild};
use crate::check_targets::advice::{FeatureEdit, Removed, Trial};
use crate::evidence::Proof;
use crate::files::read_text;
use crate::graph::{
    self, BuildRequest, EnabledBy, FeatureChange, FeatureId, FeatureValue, Package, PathStep,
    SureBuild, Surely, UnitId,
};
use crate::platform::VariantId;

/// Features that are tried on, and features that are tried off, for one finding.
const MAX_FEATURES: usize = 6;

/// A feature that the message names ranks as if it stood this near.
const NEARBY_LINES: usize = 12;

/// A feature that is turned on in more ways than this is beyond simple advice.
const MAX_REMOVALS: usize = 8;

/// Something that features turn on.
#[derive(Clone, Copy)]
enum Switch {
    Feature(UnitId, FeatureId),
    Optional(PathStep),
}

/// The likeliest first.
pub fn candidates(culprit: &Culprit) -> Vec<Trial> {
    let FailingBuild { build, unit, target, proof, .. } = culprit.example;
    let package = build.package(unit);
    let (on, off): (Vec<FeatureId>, Vec<FeatureId>) = features_near(package, proof)
        .into_iter()
        .partition(|&it| build.feature(unit, it).contains(target));
    let last_step = build.path(unit, target).last().copied();
    let additions =
        off.iter().filter_map(|&it| addition(&culprit.example, last_step, it)).take(MAX_FEATURES);
    let (mut suggested, others): (Vec<_>, Vec<_>) = additions.partition(|(rank, _)| rank.is_some());
    suggested.sort_by_key(|(rank, _)| *rank);

    let features = on.into_iter().take(MAX_FEATURES).map(|feature| Switch::Feature(unit, feature));
    let optionals = build.path(unit, target).into_iter().rev().map(Switch::Optional);
    let mut removals: Vec<Trial> = Vec::new();
    let switches = features.chain(optionals);
    let blunt: Vec<(Switch, Trial)> =
        switches.clone().filter_map(|it| Some((it, removal(culprit, it, false)?))).collect();
    let together = several_at_once(&blunt);
    // The gentle changes, which keep every feature that they can, come before the blunt ones.
    let gentle = switches.filter_map(|switch| removal(culprit, switch, true));
    for trial in gentle.chain(blunt.into_iter().map(|(_, trial)| trial)) {
        if removals.iter().all(|known| known.edits != trial.edits) {
            removals.push(trial);
        }
    }
    // A crate without `std` often wants another feature in its place.
    let swaps = removals.first().into_iter().flat_map(|removal| {
        others.iter().map(|(_, it)| Trial {
            edits: [removal.edits.clone(), it.edits.clone()].concat(),
            ..removal.clone()
        })
    });
    let swaps: Vec<Trial> = swaps.collect();
    let trials =
        |additions: Vec<(Option<usize>, Trial)>| additions.into_iter().map(|(_, trial)| trial);
    trials(suggested).chain(removals).chain(trials(others)).chain(swaps).chain(together).collect()
}

/// One line may refuse several features: takes off the two nearest, then three, and so on.
fn several_at_once(singles: &[(Switch, Trial)]) -> Vec<Trial> {
    let features = singles.iter().filter(|(switch, _)| matches!(switch, Switch::Feature(..)));
    let mut edits: Vec<FeatureEdit> = Vec::new();
    let mut trials: Vec<Trial> = Vec::new();
    for (_, single) in features {
        let before = edits.len();
        let fresh: Vec<FeatureEdit> =
            single.edits.iter().filter(|it| !edits.contains(it)).cloned().collect();
        edits.extend(fresh);
        if before > 0 && edits.len() > before {
            trials.push(Trial { edits: edits.clone(), ..Trial::default() });
        }
    }
    trials
}

/// The build for the culprit's targets, after these edits.
pub fn rebuild<'a>(culprit: &Culprit<'a>, edits: &[FeatureEdit]) -> SureBuild<'a> {
    let mut request: BuildRequest<'a, Surely> = culprit.example.build.request.clone();
    for root in &mut request.roots {
        root.targets = culprit.broken.clone();
        if !root.is_built() {
            continue;
        }
        for edit in edits {
            if let FeatureEdit::Own { feature, on } = *edit {
                root.features.retain(|value| *value != FeatureValue::Feature(feature));
                root.features.extend(on.then_some(FeatureValue::Feature(feature)));
            }
        }
    }
    request.changes.extend(edits.iter().filter_map(|edit| match edit {
        FeatureEdit::Declaration(change) => Some(change.clone()),
        FeatureEdit::Own { .. } => None,
    }));
    graph::resolve(request)
}

/// The features that the proof's files or its message name, nearest first.
fn features_near(package: &Package, proof: &Proof) -> Vec<FeatureId> {
    let named = package
        .features
        .keys()
        .filter(|&it| suggestion(proof, &package.features[it].name).is_some());
    let mut near: Vec<(usize, FeatureId)> = named.map(|feature| (NEARBY_LINES, feature)).collect();
    let roots = package.crates.iter().take(1).map(|it| (&it.root, usize::MAX / 2));
    let places = std::iter::once(&proof.place).chain(&proof.related).map(|it| (&it.file, it.line));
    for (file, line) in places.chain(roots) {
        for (number, text) in (1_usize..).zip(read_text(file).unwrap_or_default().lines()) {
            if !text.contains("feature") || text.trim_start().starts_with("//") {
                continue;
            }
            let quoted = text.split('"').skip(1).step_by(2);
            near.extend(
                quoted.filter_map(|name| Some((1 + number.abs_diff(line), package.feature(name)?))),
            );
        }
    }
    near.sort_unstable();
    let mut seen: BTreeSet<FeatureId> = BTreeSet::new();
    let features = near.into_iter().map(|(_, feature)| feature);
    features.filter(|&feature| seen.insert(feature)).collect()
}

/// Where the crate's own message names this feature. It tends to name the usual one first.
fn suggestion(proof: &Proof, feature: &str) -> Option<usize> {
    let message = proof.message.as_deref()?;
    let mut words = message.split(|it: char| !it.is_alphanumeric() && it != '_' && it != '-');
    let asks = ["feature", "enable"].iter().any(|word| message.to_lowercase().contains(word));
    if asks && feature != "default" { words.position(|word| word == feature) } else { None }
}

/// Turns a feature on. Also tells where the crate itself suggests that.
fn addition(
    example: &FailingBuild,
    last_step: Option<PathStep>,
    feature: FeatureId,
) -> Option<(Option<usize>, Trial)> {
    let (build, package) = (example.build, example.build.package(example.unit));
    let name = &package.features[feature].name;
    let edit = last_step.map_or(FeatureEdit::Own { feature, on: true }, |step| {
        let package = build.units[step.from].package;
        FeatureEdit::Declaration(FeatureChange {
            package,
            dependency: step.dependency,
            feature: name.clone(),
            on: true,
        })
    });
    let (rank, leaves_the_lock) =
        (suggestion(example.proof, name), leaves_the_lock(package, feature));
    let trial = Trial { edits: vec![edit], leaves_the_lock, ..Trial::default() };
    // What cannot be tried in full is offered only on the crate's own word.
    (rank.is_some() || !leaves_the_lock).then_some((rank, trial))
}

fn leaves_the_lock(package: &Package, feature: FeatureId) -> bool {
    let (mut seen, mut waiting) = (vec![feature], vec![feature]);
    while let Some(feature) = waiting.pop() {
        for value in &package.features[feature].enables {
            match value {
                FeatureValue::Feature(next) if !seen.contains(next) => {
                    seen.push(*next);
                    waiting.push(*next);
                }
                FeatureValue::Dependency(name)
                | FeatureValue::DependencyFeature { dependency: name, weak: false, .. }
                    if package.declarations(name).all(|(_, it)| it.package.is_none()) =>
                {
                    return true;
                }
                _ => {}
            }
        }
    }
    false
}

/// Turns something off, at the start of every chain of features that leads to it. With
/// `keeps`, the other parts of a feature that goes are turned on in its place.
fn removal(culprit: &Culprit, switch: Switch, keeps: bool) -> Option<Trial> {
    let FailingBuild { build: original, target, .. } = culprit.example;
    let mut trial = Trial::default();
    let mut rebuilt: Option<SureBuild> = None;
    for _ in 0..=MAX_REMOVALS {
        let build = rebuilt.as_ref().unwrap_or(original);
        let (causes, own) = causes(original, build, switch, target)?;
        if causes.is_empty() {
            return (!trial.edits.is_empty()).then_some(trial);
        }
        if trial.edits.is_empty() {
            trial.removes = Some(match switch {
                Switch::Optional(PathStep { from, dependency }) => Removed::OptionalDependency {
                    package: original.units[from].package,
                    dependency,
                },
                Switch::Feature(unit, feature) => Removed::Feature {
                    package: original.units[unit].package,
                    feature,
                    enabled_by: original.feature_chain(causes.clone()),
                },
            });
        }
        for edit in edits_at_start(build, &causes, own, keeps)? {
            // What was kept may turn out to lead there too.
            match trial.edits.iter().position(|known| known.flipped() == edit) {
                Some(_) if edit.is_on() => {}
                Some(kept) => trial.edits[kept] = edit,
                None if trial.edits.contains(&edit) => {}
                None => trial.edits.push(edit),
            }
        }
        rebuilt = Some(rebuild(culprit, &trial.edits));
    }
    None
}

/// Why a switch of the `original` build is on in `build`, and the switch itself as a cause. `None`
/// where a feature has gone only with its whole crate.
fn causes(
    original: &SureBuild,
    build: &SureBuild,
    switch: Switch,
    target: VariantId,
) -> Option<(Vec<EnabledBy>, Option<EnabledBy>)> {
    let (Switch::Feature(unit, _) | Switch::Optional(PathStep { from: unit, .. })) = switch;
    let node = (original.units[unit].package, original.units[unit].compile_kind);
    match (build.unit_of(node.0, node.1), switch) {
        (None, Switch::Feature(..)) => None,
        (None, Switch::Optional(_)) => Some((Vec::new(), None)),
        (Some(unit), Switch::Feature(_, feature)) => Some((
            build.why_feature(unit, feature, target),
            Some(EnabledBy::Feature(node, feature)),
        )),
        (Some(from), Switch::Optional(step)) => {
            Some((build.why_enabled(PathStep { from, ..step }, target), None))
        }
    }
}

/// The edits that take away the feature with which a chain of causes begins.
fn edits_at_start(
    build: &SureBuild,
    causes: &[EnabledBy],
    own: Option<EnabledBy>,
    keeps: bool,
) -> Option<Vec<FeatureEdit>> {
    let (origin, earlier) = causes.split_last()?;
    let features = earlier.iter().rev().chain(&own).filter_map(|cause| match *cause {
        EnabledBy::Feature((package, _), feature) => Some((package, feature)),
        _ => None,
    });
    let (owner, first) = features.clone().next()?;
    let chain: Vec<FeatureId> = features.take_while(|it| it.0 == owner).map(|it| it.1).collect();
    let declared = &build.request.graph.packages[owner].features;
    let parts = chain.iter().rev().skip(1).flat_map(|&feature| &declared[feature].enables);
    let kept = parts.filter_map(|value| match value {
        FeatureValue::Feature(part) if keeps && !chain.contains(part) => Some((*part, true)),
        _ => None,
    });
    let edit = |(feature, on): (FeatureId, bool)| match *origin {
        EnabledBy::Declaration((package, _), dependency) => {
            let feature = declared[feature].name.clone();
            Some(FeatureEdit::Declaration(FeatureChange { package, dependency, feature, on }))
        }
        _ => build
            .request
            .roots
            .iter()
            .any(|it| it.package == owner && it.is_built())
            .then_some(FeatureEdit::Own { feature, on }),
    };
    std::iter::once((first, false)).chain(kept).map(edit).collect()
}
