//! Changes of features that might let a culprit compile. None is advice until it has been tried.

use super::causes::{Culprit, Example};
use crate::evidence::Proof;
use crate::files::read_text;
use crate::graph::{
    self, Build, BuildRequest, EnabledBy, FeatureChange, FeatureValue, Package, PathStep, UnitId,
};

/// Features that are tried on, and features that are tried off, for one finding.
const MAX_FEATURES: usize = 6;

/// A feature that the message names ranks as if it stood this near.
const NEARBY_LINES: usize = 12;

/// A feature that is turned on in more ways than this is beyond simple advice.
const MAX_REMOVALS: usize = 8;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Edit {
    Declaration(FeatureChange),
    /// One of the member's own features, on the command line.
    Own {
        feature: usize,
        on: bool,
    },
}

impl Edit {
    pub fn is_on(&self) -> bool {
        matches!(
            self,
            Edit::Own { on: true, .. } | Edit::Declaration(FeatureChange { on: true, .. })
        )
    }

    fn flipped(&self) -> Edit {
        match self.clone() {
            Edit::Declaration(change) => {
                Edit::Declaration(FeatureChange { on: !change.on, ..change })
            }
            Edit::Own { feature, on } => Edit::Own { feature, on: !on },
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Trial {
    pub edits: Vec<Edit>,
    /// The feature or optional dependency that goes.
    pub removes: Option<String>,
    /// Who turned that feature on.
    pub note: Option<String>,
    /// It needs packages that the lock does not have.
    pub leaves_the_lock: bool,
}

/// Something that features turn on.
#[derive(Clone, Copy)]
enum Switch {
    Feature(UnitId, usize),
    Optional(PathStep),
}

/// The likeliest first.
pub fn candidates(culprit: &Culprit) -> Vec<Trial> {
    let Example { build, unit, target, proof, .. } = culprit.example;
    let package = build.package(unit);
    let (on, off): (Vec<usize>, Vec<usize>) = features_near(package, proof)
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
    let mut edits: Vec<Edit> = Vec::new();
    let mut trials: Vec<Trial> = Vec::new();
    for (_, single) in features {
        let before = edits.len();
        let fresh: Vec<Edit> =
            single.edits.iter().filter(|it| !edits.contains(it)).cloned().collect();
        edits.extend(fresh);
        if before > 0 && edits.len() > before {
            trials.push(Trial { edits: edits.clone(), ..Trial::default() });
        }
    }
    trials
}

/// The build for the culprit's targets, after these edits.
pub fn rebuild<'a>(culprit: &Culprit<'a>, edits: &[Edit]) -> Build<'a> {
    let mut request: BuildRequest<'a> = culprit.example.build.request.clone();
    for root in &mut request.roots {
        root.targets = culprit.broken.clone();
        for edit in edits {
            if let Edit::Own { feature, on } = *edit {
                root.features.retain(|value| *value != FeatureValue::Feature(feature));
                root.features.extend(on.then_some(FeatureValue::Feature(feature)));
            }
        }
    }
    request.changes.extend(edits.iter().filter_map(|edit| match edit {
        Edit::Declaration(change) => Some(change.clone()),
        Edit::Own { .. } => None,
    }));
    graph::resolve(request)
}

/// The features that the proof's files or its message name, nearest first.
fn features_near(package: &Package, proof: &Proof) -> Vec<usize> {
    let named = (0..package.features.len())
        .filter(|&it| suggestion(proof, &package.features[it].name).is_some());
    let mut near: Vec<(usize, usize)> = named.map(|feature| (NEARBY_LINES, feature)).collect();
    let roots = package.crates.iter().take(1).map(|it| (&it.root, usize::MAX / 2));
    let places = std::iter::once(&proof.place).chain(&proof.related).map(|it| (&it.file, it.line));
    for (file, line) in places.chain(roots) {
        for (number, text) in (1_usize..).zip(read_text(file).unwrap_or_default().lines()) {
            let is_test = text.contains("feature") && !text.trim_start().starts_with("//");
            let quoted = text.split('"').skip(1).step_by(2).filter(|_| is_test);
            near.extend(
                quoted.filter_map(|name| Some((1 + number.abs_diff(line), package.feature(name)?))),
            );
        }
    }
    near.sort_unstable();
    let mut seen = vec![false; package.features.len()];
    let features = near.into_iter().map(|(_, feature)| feature);
    features.filter(|&feature| !std::mem::replace(&mut seen[feature], true)).collect()
}

/// Where the crate's own message names this feature. It tends to name the usual one first.
fn suggestion(proof: &Proof, feature: &str) -> Option<usize> {
    let message = proof.reason.split_once('"').map_or("", |(_, message)| message);
    let mut words = message.split(|it: char| !it.is_alphanumeric() && it != '_' && it != '-');
    let asks = ["feature", "enable"].iter().any(|word| message.to_lowercase().contains(word));
    words.position(|word| word == feature).filter(|_| feature != "default" && asks)
}

/// Turns a feature on. Also tells where the crate itself suggests that.
fn addition(
    example: &Example,
    last_step: Option<PathStep>,
    feature: usize,
) -> Option<(Option<usize>, Trial)> {
    let (build, package) = (example.build, example.build.package(example.unit));
    let name = &package.features[feature].name;
    let edit = last_step.map_or(Edit::Own { feature, on: true }, |step| {
        let package = build.units[step.from].package;
        Edit::Declaration(FeatureChange {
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

fn leaves_the_lock(package: &Package, feature: usize) -> bool {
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
    let Example { build: original, target, .. } = culprit.example;
    let mut trial = Trial::default();
    let mut rebuilt: Option<Build> = None;
    for _ in 0..=MAX_REMOVALS {
        let build = rebuilt.as_ref().unwrap_or(original);
        let (causes, own) = causes(original, build, switch, target)?;
        if causes.is_empty() {
            return (!trial.edits.is_empty()).then_some(trial);
        }
        if trial.edits.is_empty() {
            let (name, note) = match switch {
                Switch::Optional(step) => (&original.dependency(step).name, None),
                Switch::Feature(unit, feature) => {
                    let package = original.package(unit);
                    let (name, why) =
                        (&package.features[feature].name, original.describe_causes(&causes));
                    (name, Some(format!("the feature `{name}` of `{}` {why}", package.name)))
                }
            };
            (trial.removes, trial.note) = (Some(name.clone()), note);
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
    original: &Build,
    build: &Build,
    switch: Switch,
    target: usize,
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
    build: &Build,
    causes: &[EnabledBy],
    own: Option<EnabledBy>,
    keeps: bool,
) -> Option<Vec<Edit>> {
    let (origin, earlier) = causes.split_last()?;
    let features = earlier.iter().rev().chain(&own).filter_map(|cause| match *cause {
        EnabledBy::Feature((package, _), feature) => Some((package, feature)),
        _ => None,
    });
    let (owner, first) = features.clone().next()?;
    let chain: Vec<usize> = features.take_while(|it| it.0 == owner).map(|it| it.1).collect();
    let declared = &build.request.graph.packages[owner].features;
    let parts = chain.iter().rev().skip(1).flat_map(|&feature| &declared[feature].enables);
    let kept = parts.filter_map(|value| match value {
        FeatureValue::Feature(part) if keeps && !chain.contains(part) => Some((*part, true)),
        _ => None,
    });
    let edit = |(feature, on): (usize, bool)| match *origin {
        EnabledBy::Declaration((package, _), dependency) => {
            let feature = declared[feature].name.clone();
            Some(Edit::Declaration(FeatureChange { package, dependency, feature, on }))
        }
        _ => build
            .request
            .roots
            .iter()
            .any(|it| it.package == owner)
            .then_some(Edit::Own { feature, on }),
    };
    std::iter::once((first, false)).chain(kept).map(edit).collect()
}
