//! Changes of features that might let a culprit compile. None is advice until it has been tried.

use std::collections::BTreeSet;

use itertools::Itertools as _;

use super::change::Removed;
use super::checked::Checked;
use super::edits::DeclarationId;
use super::reading;
use crate::project::graph::{
    self, BuildRequest, CompileKind, EnabledBy, FeatureChange, FeatureId, FeatureValue, PathStep,
    SureBuild, Unit, UnitId,
};
use crate::project::platform::VariantId;
use crate::report::text::short_list;
use crate::targets::check::{Cause, Clues, MemberFinding, is_private};
use crate::targets::source::ProofKind;
use crate::util::reachable::reachable;

/// Features that are tried on, and features that are tried off, for one finding.
const MAX_FEATURES: usize = 6;

/// A feature that is turned on in more ways than this is beyond simple advice.
const MAX_REMOVALS: usize = 8;

/// Features that go on and off together.
#[derive(Clone, Debug, Default)]
pub struct Toggles {
    pub edits: Vec<FeatureEdit>,
    /// What the edits are meant to take out of the build.
    pub removed: Option<Removed>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct FeatureEdit {
    /// `None` for one of the member's own features, on the command line.
    pub declaration: Option<DeclarationId>,
    pub feature: String,
    pub on: bool,
}

/// A unit that fails in a build, whatever showed that.
pub struct FailureSite<'a> {
    pub build: &'a SureBuild<'a>,
    pub finding: &'a MemberFinding,
    pub unit: UnitId,
    /// The best supported of the finding's targets.
    pub target: VariantId,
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
    let (scope, member) = (&checked.scope, checked.builds_of(finding.member, true));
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
            Some(FailureSite { build, finding, unit, target, clues: Clues::of(&finding.cause) })
        });
    let Some(site) = site else { return Vec::new() };
    // No feature changes what a package declares, so it can only be left out.
    let mut all: Vec<Toggles> = candidates(&site, !matches!(finding.cause, Cause::Declaration(_)));
    match finding.cause {
        Cause::Source(_) if !all.is_empty() => all = reading::rank(checked, &site, all),
        // What only the compiler sees in the user's own code is a slip, and the cure is to mend it.
        Cause::Compiler(_) | Cause::Symbols(_) if scope.is_member(finding.culprit()) => {
            all.retain(|it| it.edits.iter().all(|edit| edit.on))
        }
        _ => {}
    }
    all
}

/// Each declaration that lies on a way from the member to the culprit, on a target that fails.
pub fn ways_to_culprit(checked: &Checked, finding: &MemberFinding) -> BTreeSet<DeclarationId> {
    let mut ways: BTreeSet<DeclarationId> = BTreeSet::new();
    for hosted in checked.builds_of(finding.member, finding.is_for_tests).builds.iter() {
        let units = &hosted.build.units;
        let edges = units.keys().flat_map(|id| units[id].edges.iter().map(move |edge| (id, edge)));
        let failing = edges.filter(|(_, edge)| edge.targets.intersects(finding.targets()));
        let by_end = failing.into_group_map_by(|(_, edge)| edge.unit);
        let into = |unit: UnitId| by_end.get(&unit).into_iter().flatten();
        let culprits = units.keys().filter(|&unit| units[unit].package == finding.culprit());
        let leading = reachable(culprits, |unit| into(unit).map(|(from, _)| *from));
        let on_a_way = leading.into_iter().flat_map(into);
        ways.extend(on_a_way.map(|(from, edge)| (units[*from].package, edge.dependency)));
    }
    ways
}

/// The likeliest first.
fn candidates(site: &FailureSite, features_matter: bool) -> Vec<Toggles> {
    let FailureSite { build, unit, target, .. } = *site;
    let features_of = |unit: UnitId, is_on: bool| {
        let mut features = site.clues.features_of(build.package(unit));
        features
            .retain(|&it, _| features_matter && build.feature(unit, it).contains(target) == is_on);
        features.into_keys().map(move |feature| (unit, feature))
    };
    // An item that is missing from a dependency may lie behind one of that dependency's features.
    let mut lacking = Vec::from_iter(build.units_below(unit, target));
    lacking.retain(|&it| it != unit && site.clues.point_into(build.package(it)));
    let off = lacking.into_iter().chain([unit]).flat_map(|unit| features_of(unit, false));
    let mut additions: Vec<FeatureEdit> = off
        .filter_map(|(unit, feature)| addition(site, unit, feature))
        .take(MAX_FEATURES)
        .collect();
    let is_suggested = |it: &mut FeatureEdit| site.clues.suggestion(&it.feature).is_some();
    let mut suggested: Vec<FeatureEdit> = additions.extract_if(.., is_suggested).collect();
    suggested.sort_by_key(|it| site.clues.suggestion(&it.feature));

    let on = features_of(unit, true).take(MAX_FEATURES);
    let features: Vec<Switch> = on.map(|(unit, feature)| Switch::Feature(unit, feature)).collect();
    let optionals = build.path(unit, target).into_iter().rev().map(Switch::Optional);
    let singles: Vec<Switch> = features.iter().copied().chain(optionals).collect();
    // The gentle changes, which keep every feature that they can, come before the blunt ones.
    let removing = |sets: Vec<&[Switch]>| -> Vec<Toggles> {
        let ways = [true, false].into_iter().cartesian_product(sets);
        ways.filter_map(|(keeps, switches)| removal(site, switches, keeps)).collect()
    };
    let removals = removing(singles.chunks(1).collect());
    // One line may refuse several features: take off the two nearest, then three, and so on.
    let together = removing((2..=features.len()).map(|count| &features[..count]).collect());
    let with_each = |base: &Toggles, added: &[FeatureEdit]| -> Vec<Toggles> {
        let edits = |edit| base.edits.iter().chain([edit]).cloned().collect();
        added.iter().map(|edit| Toggles { edits: edits(edit), ..base.clone() }).collect()
    };
    // A crate without `std` often wants another feature in its place.
    let swaps = removals.first().map(|removal| with_each(removal, &additions)).unwrap_or_default();
    let [suggested, others] = [suggested, additions].map(|it| with_each(&Toggles::default(), &it));
    let mut all = [suggested, removals, others, swaps, together];
    // To supply an item that the user's own code lacks is better than to turn that code off.
    if matches!(&site.finding.cause, Cause::Source(it) if it.proof.kind == ProofKind::ConfiguredOut)
        && build.package(unit).source.is_none()
    {
        all.swap(1, 2);
    }
    let all = all.into_iter().flatten();
    all.unique_by(|toggles| toggles.edits.clone()).collect()
}

impl<'a> FailureSite<'a> {
    /// The build after these edits, for the targets on which the unit fails.
    pub fn rebuild(&self, edits: &[FeatureEdit]) -> SureBuild<'a> {
        let mut request: BuildRequest<_> = self.build.request.clone();
        request.roots.iter_mut().for_each(|root| root.targets &= self.finding.targets());
        for FeatureEdit { declaration, feature, on } in edits.iter().cloned() {
            if let Some((package, dependency)) = declaration {
                request.changes.push(FeatureChange { package, dependency, feature, on });
                continue;
            }
            for root in request.roots.iter_mut().filter(|root| root.is_built()) {
                let own = request.graph.packages[root.package]
                    .feature(&feature)
                    .map(FeatureValue::Feature);
                root.features.retain(|value| Some(value) != own.as_ref());
                root.features.extend(own.filter(|_| on));
            }
        }
        graph::resolve(request)
    }
}

fn addition(site: &FailureSite, unit: UnitId, feature: FeatureId) -> Option<FeatureEdit> {
    let FailureSite { build, target, .. } = *site;
    let feature: String = build.package(unit).features[feature].name.clone();
    let declaration =
        build.path(unit, target).last().map(|it| (build.units[it.from].package, it.dependency));
    (!is_private(&feature)).then_some(FeatureEdit { declaration, feature, on: true })
}

/// Turns these off, at the start of every chain of features that leads to one. With `keeps`, the
/// other parts of a feature that goes are turned on in its place.
fn removal(site: &FailureSite, switches: &[Switch], keeps: bool) -> Option<Toggles> {
    let FailureSite { build: original, target, .. } = *site;
    let mut edits: Vec<FeatureEdit> = Vec::new();
    let mut rebuilt: Option<SureBuild> = None;
    for _ in 0..MAX_REMOVALS + switches.len() {
        let build = rebuilt.as_ref().unwrap_or(original);
        let all: Vec<_> = switches
            .iter()
            .map(|&it| causes(original, build, it, target))
            .collect::<Option<_>>()?;
        let Some((causes, own)) = all.into_iter().find(|it| !it.0.is_empty()) else {
            let removed = switches.iter().exactly_one().ok().map(|&it| describe(site, it, &edits));
            return (!edits.is_empty()).then_some(Toggles { edits, removed });
        };
        for edit in edits_at_start(build, &causes, own, keeps)? {
            // What was kept may turn out to lead there too.
            match edits
                .iter_mut()
                .find(|it| (it.declaration, &it.feature) == (edit.declaration, &edit.feature))
            {
                Some(known) => known.on &= edit.on,
                None => edits.push(edit),
            }
        }
        rebuilt = Some(site.rebuild(&edits));
    }
    None
}

/// Who turns on the `switch` that `edits` take away.
fn describe(site: &FailureSite, switch: Switch, edits: &[FeatureEdit]) -> Removed {
    let (build, graph) = (site.build, site.build.request.graph);
    let (name, note) = match switch {
        Switch::Optional(it) => (&build.package(it.from).dependencies[it.dependency].name, None),
        Switch::Feature(unit, feature) => {
            let (package, links) =
                (build.package(unit), build.why_feature(unit, feature, site.target));
            let (name, why) = (
                &package.features[feature].name,
                graph.describe_chain(&build.feature_chain(links)),
            );
            (name, Some(format!("the feature `{name}` of `{}` {why}", package.name)))
        }
    };
    let owners = edits
        .iter()
        .filter(|it| !it.on)
        .map(|it| it.declaration.map_or(site.finding.route.path.start(), |it| it.0));
    let owners: BTreeSet<String> =
        owners.map(|it| format!("`{}`", graph.packages[it].name)).collect();
    Removed {
        origin: format!("`{name}` comes from {}", short_list(&Vec::from_iter(owners), 3)),
        note,
    }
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
    let declaration: Option<DeclarationId> = match *origin {
        EnabledBy::Declaration((package, _), dependency) => Some((package, dependency)),
        _ if build.request.roots.iter().any(|it| it.package == owner && it.is_built()) => None,
        _ => return None,
    };
    let edit = |(feature, on): (FeatureId, bool)| FeatureEdit {
        declaration,
        feature: declared[feature].name.clone(),
        on,
    };
    Some(std::iter::once((first, false)).chain(kept).map(edit).collect())
}
