//! Changes of features that might let a culprit compile. None is advice until it has been tried.

use std::collections::BTreeSet;

use super::checked::Checked;
use super::clues::{Clues, is_private};
use super::reading;
use crate::project::graph::{
    self, BuildRequest, CompileKind, DependencyId, EnabledBy, FeatureChain, FeatureChange,
    FeatureId, FeatureValue, PackageId, PathStep, SureBuild, Unit, UnitId,
};
use crate::project::platform::{TargetSet, VariantId};
use crate::project::scope::{MemberTargets, SureScope};
use crate::targets::check::{BuildPlanner, Cause, CheckOptions, MemberFinding};

/// Features that are tried on, and features that are tried off, for one finding.
const MAX_FEATURES: usize = 6;

/// A feature that is turned on in more ways than this is beyond simple advice.
const MAX_REMOVALS: usize = 8;

/// Features that go on and off together.
#[derive(Clone, Debug, Default)]
pub struct Toggles {
    pub edits: Vec<FeatureEdit>,
    /// What the edits are meant to take out of the build.
    pub removes: Option<Removed>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FeatureEdit {
    /// In some package's declaration of a dependency.
    Declaration(FeatureChange),
    /// One of the member's own features, on the command line.
    Own { feature: FeatureId, on: bool },
}

#[derive(Clone, Debug)]
pub enum Removed {
    Feature { package: PackageId, feature: FeatureId, enabled_by: FeatureChain },
    OptionalDependency { package: PackageId, dependency: DependencyId },
}

impl FeatureEdit {
    pub fn is_on(&self) -> bool {
        match self {
            FeatureEdit::Declaration(FeatureChange { on, .. }) | FeatureEdit::Own { on, .. } => *on,
        }
    }

    fn flipped(&self) -> FeatureEdit {
        match self.clone() {
            FeatureEdit::Declaration(change) => {
                FeatureEdit::Declaration(FeatureChange { on: !change.on, ..change })
            }
            FeatureEdit::Own { feature, on } => FeatureEdit::Own { feature, on: !on },
        }
    }
}

/// A unit that fails in a build, whatever showed that.
pub struct FailureSite<'a> {
    pub build: &'a SureBuild<'a>,
    pub unit: UnitId,
    /// The best supported of `broken`.
    pub target: VariantId,
    pub broken: &'a TargetSet,
    pub clues: Clues,
}

/// Something that features turn on.
#[derive(Clone, Copy)]
enum Switch {
    Feature(UnitId, FeatureId),
    Optional(PathStep),
}

/// The changes that are worth a trial for a finding, the likeliest first.
pub fn for_finding(checked: &Checked, finding: &MemberFinding) -> Vec<Toggles> {
    let (scope, targets) = (&checked.scope, &checked.assignment.targets);
    let member =
        BuildPlanner::new(scope, targets, CheckOptions { dev: true }).alone(finding.member);
    let builds = member.builds.iter().map(|hosted| &hosted.build);
    let site = builds
        .skip_while(|it| finding.is_for_tests && !it.request.tests_are_implied)
        .find_map(|build| {
            let target: VariantId = finding.route.target?;
            let is_culprit =
                |it: &Unit| it.package == finding.culprit() && it.compiled.contains(target);
            let on_its_side = |it: &Unit| {
                is_culprit(it) && (it.compile_kind == CompileKind::Host) == finding.is_on_host
            };
            let unit: UnitId =
                build.units.position(on_its_side).or(build.units.position(is_culprit))?;
            Some(FailureSite {
                build,
                unit,
                target,
                broken: finding.targets(),
                clues: Clues::of(&finding.cause),
            })
        });
    let Some(site) = site else { return Vec::new() };
    let mut all: Vec<Toggles> = candidates(&site);
    match finding.cause {
        // No feature changes what a package declares, so it can only be left out.
        Cause::Declaration(_) => {
            all.retain(|it| matches!(it.removes, Some(Removed::OptionalDependency { .. })))
        }
        Cause::Source(_) if !all.is_empty() => all = reading::rank(checked, finding, &site, all),
        // What only the compiler sees in the user's own code is a slip, and the cure is to mend it.
        Cause::Compiler(_) if scope.is_member(finding.culprit()) => {
            all.retain(|it| it.edits.iter().all(FeatureEdit::is_on))
        }
        _ => {}
    }
    all
}

/// Each declaration that lies on a way from the member to the culprit, on a target that fails.
pub fn ways_to_culprit(
    scope: &SureScope,
    targets: &MemberTargets,
    finding: &MemberFinding,
) -> Vec<(PackageId, DependencyId)> {
    let member = BuildPlanner::new(scope, targets, CheckOptions { dev: finding.is_for_tests })
        .alone(finding.member);
    let mut ways: Vec<(PackageId, DependencyId)> = Vec::new();
    for build in member.builds.iter().map(|hosted| &hosted.build) {
        let edges = || {
            let all = build
                .units
                .iter_enumerated()
                .flat_map(|(id, it)| it.edges.iter().map(move |edge| (id, edge)));
            all.filter(|(_, edge)| edge.targets.intersects(finding.targets()))
        };
        let mut leading: BTreeSet<UnitId> = build.units.keys().collect();
        leading.retain(|&unit| build.units[unit].package == finding.culprit());
        let mut has_grown = true;
        while has_grown {
            has_grown = false;
            for (from, edge) in edges() {
                has_grown |= leading.contains(&edge.unit) && leading.insert(from);
            }
        }
        let on_a_way = edges().filter(|(_, edge)| leading.contains(&edge.unit));
        ways.extend(on_a_way.map(|(from, edge)| (build.units[from].package, edge.dependency)));
    }
    ways.sort();
    ways.dedup();
    ways
}

/// The likeliest first.
fn candidates(site: &FailureSite) -> Vec<Toggles> {
    let FailureSite { build, unit, target, .. } = *site;
    let features_of = |unit: UnitId, is_on: bool| {
        let mut features = site.clues.features_of(build.package(unit));
        features.retain(|&it| build.feature(unit, it).contains(target) == is_on);
        features.into_iter().map(move |feature| (unit, feature))
    };
    // An item that is missing from a dependency may lie behind one of that dependency's features.
    let mut lacking = Vec::from_iter(build.units_below(unit, target));
    lacking.retain(|&it| it != unit && site.clues.point_into(build.package(it)));
    let off = lacking.into_iter().chain([unit]).flat_map(|unit| features_of(unit, false));
    let additions = off.filter_map(|(unit, feature)| addition(site, unit, feature));
    let (mut suggested, others): (Vec<_>, Vec<_>) =
        additions.take(MAX_FEATURES).partition(|(rank, _)| rank.is_some());
    suggested.sort_by_key(|(rank, _)| *rank);

    let on = features_of(unit, true).take(MAX_FEATURES);
    let features: Vec<Switch> = on.map(|(unit, feature)| Switch::Feature(unit, feature)).collect();
    let optionals = build.path(unit, target).into_iter().rev().map(Switch::Optional);
    let singles: Vec<Switch> = features.iter().copied().chain(optionals).collect();
    // The gentle changes, which keep every feature that they can, come before the blunt ones.
    let removing = |sets: Vec<&[Switch]>| {
        let ways =
            [true, false].into_iter().flat_map(|keeps| sets.iter().map(move |it| (it, keeps)));
        let mut removals: Vec<Toggles> = Vec::new();
        for toggles in ways.filter_map(|(switches, keeps)| removal(site, switches, keeps)) {
            if removals.iter().all(|known| known.edits != toggles.edits) {
                removals.push(toggles);
            }
        }
        removals
    };
    let removals = removing(singles.chunks(1).collect());
    // One line may refuse several features: take off the two nearest, then three, and so on.
    let mut together = removing((2..=features.len()).map(|count| &features[..count]).collect());
    together.retain(|toggles| removals.iter().all(|single| single.edits != toggles.edits));
    // A crate without `std` often wants another feature in its place.
    let swaps = removals.first().into_iter().flat_map(|removal| {
        others.iter().map(|(_, it)| Toggles {
            edits: [removal.edits.clone(), it.edits.clone()].concat(),
            ..removal.clone()
        })
    });
    let swaps: Vec<Toggles> = swaps.collect();
    let plain = |additions: Vec<(Option<usize>, Toggles)>| {
        additions.into_iter().map(|(_, toggles)| toggles)
    };
    plain(suggested).chain(removals).chain(plain(others)).chain(swaps).chain(together).collect()
}

impl<'a> FailureSite<'a> {
    /// The build after these edits, for the targets on which the unit fails.
    pub fn rebuild(&self, edits: &[FeatureEdit]) -> SureBuild<'a> {
        let mut request: BuildRequest<_> = self.build.request.clone();
        request.roots.iter_mut().for_each(|root| root.targets &= self.broken);
        for root in request.roots.iter_mut().filter(|root| root.is_built()) {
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
}

/// Turns a feature on. Also tells where the crate itself suggests that.
fn addition(
    site: &FailureSite,
    unit: UnitId,
    feature: FeatureId,
) -> Option<(Option<usize>, Toggles)> {
    let (build, package) = (site.build, site.build.package(unit));
    let name = &package.features[feature].name;
    if is_private(name) {
        return None;
    }
    let last_step = build.path(unit, site.target).last().copied();
    let edit = last_step.map_or(FeatureEdit::Own { feature, on: true }, |step| {
        let package = build.units[step.from].package;
        FeatureEdit::Declaration(FeatureChange {
            package,
            dependency: step.dependency,
            feature: name.clone(),
            on: true,
        })
    });
    Some((site.clues.suggestion(name), Toggles { edits: vec![edit], removes: None }))
}

/// Turns these off, at the start of every chain of features that leads to one. With `keeps`, the
/// other parts of a feature that goes are turned on in its place.
fn removal(site: &FailureSite, switches: &[Switch], keeps: bool) -> Option<Toggles> {
    let FailureSite { build: original, target, .. } = *site;
    let mut toggles = Toggles::default();
    let mut rebuilt: Option<SureBuild> = None;
    for _ in 0..MAX_REMOVALS + switches.len() {
        let build = rebuilt.as_ref().unwrap_or(original);
        let with_causes =
            |&switch: &Switch| Some((switch, causes(original, build, switch, target)?));
        let all: Vec<_> = switches.iter().map(with_causes).collect::<Option<_>>()?;
        let Some((switch, (causes, own))) = all.into_iter().find(|(_, it)| !it.0.is_empty()) else {
            return (!toggles.edits.is_empty()).then_some(toggles);
        };
        if toggles.edits.is_empty() && switches.len() == 1 {
            toggles.removes = Some(match switch {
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
            match toggles.edits.iter().position(|known| known.flipped() == edit) {
                Some(_) if edit.is_on() => {}
                Some(kept) => toggles.edits[kept] = edit,
                None if toggles.edits.contains(&edit) => {}
                None => toggles.edits.push(edit),
            }
        }
        rebuilt = Some(site.rebuild(&toggles.edits));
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
        FeatureValue::Feature(part) if keeps && !chain.contains(part) => {
            (!is_private(&declared[*part].name)).then_some((*part, true))
        }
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
