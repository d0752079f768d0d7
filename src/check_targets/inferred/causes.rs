//! From the failures in a member's builds to the few causes that are worth a finding.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::Entry;
use crate::check_targets::{MemberBuilds, MemberFinding};
use crate::evidence::{Cause, Failure, Proof, Results};
use crate::graph::{Build, CompileKind, CrateKind, PackageId, UnitId};
use crate::platform::TargetSet;
use crate::report::Level;
use crate::workspace::DeclarationOrigin;

/// Beside a member that needs `std` itself, more dependencies than this are only counted.
const MAX_BESIDE_A_MEMBER: usize = 3;

#[derive(Clone, Copy)]
pub struct View {
    pub is_survey: bool,
    pub shows_everything: bool,
}

/// One package that fails for one kind of reason, over all of a member's builds.
pub struct Culprit<'a> {
    pub level: Level,
    pub example: Example<'a>,
    /// What it is compiled for and fails on: targets, or hosts.
    pub unsupported: TargetSet,
    /// The member's targets whose builds that breaks.
    pub broken: TargetSet,
    /// How many different lines prove it.
    pub proofs: usize,
}

/// The build and the best supported target that show it.
pub struct Example<'a> {
    pub build: &'a Build<'a>,
    pub host: usize,
    pub unit: UnitId,
    pub kind: CrateKind,
    pub target: usize,
    pub proof: &'a Proof,
    pub is_on_host: bool,
    /// The packages below it that fail too, and get no finding of their own.
    pub folded: BTreeSet<&'a str>,
    /// Every package that fails in this build, and where.
    pub failing: Vec<(PackageId, TargetSet)>,
}

/// The member's own first, and errors before the rest.
type Key = (Reverse<Level>, bool, bool, PackageId, bool, Cause);

pub fn gather<'a>(
    case: &'a MemberBuilds<'a>,
    entries: &[Entry],
    results: &'a Results,
    declared: &[MemberFinding],
    view: View,
) -> Vec<Culprit<'a>> {
    let mut culprits: BTreeMap<Key, Culprit<'a>> = BTreeMap::new();
    let mut without_tests: BTreeMap<PackageId, TargetSet> = BTreeMap::new();
    let mut unclaimed = TargetSet::default();
    for entry in entries {
        let build = &case.builds[entry.build].0;
        let mut failures = root_failures(case, build, results.failures(&entry.ticket));
        if !view.is_survey && !build.request.dev {
            unclaimed |= &drop_unclaimed(case, build, &mut failures);
        }
        let failing: Vec<(PackageId, TargetSet)> =
            failures.iter().map(|it| (build.units[it.unit].package, it.targets.clone())).collect();
        for failure in &mut failures {
            let known = without_tests.entry(build.units[failure.unit].package).or_default();
            if build.request.dev || !is_members_std(build, failure) {
                failure.targets -= &unclaimed;
            }
            if !build.request.dev {
                *known |= &failure.targets;
            }
        }
        let exposed = exposed(build, &failures, view);
        for failure in &failures {
            let package = build.units[failure.unit].package;
            let mut targets = &failure.targets & &exposed[failure.unit];
            targets -= &already_declared(case, &build.package(failure.unit).name, declared);
            if build.request.dev {
                targets -= &without_tests[&package];
                // Tests of a member that cannot build there are beside the point.
                targets -= without_tests.get(&case.member.package).unwrap_or(&TargetSet::default());
            }
            for (level, broken) in by_level(case, (build, entry.host), failure, &targets) {
                let target = case.scope.universe.ranked(&broken)[0];
                let is_on_host = is_on_host(build, failure);
                let example = Example {
                    build,
                    host: entry.host,
                    unit: failure.unit,
                    kind: failure.kind,
                    target,
                    proof: failure.proof,
                    is_on_host,
                    folded: folded(build, failure.unit, target, &failures, &exposed),
                    failing: failing.clone(),
                };
                let unsupported = match build.units[failure.unit].compile_kind {
                    _ if is_on_host => TargetSet::single(entry.host),
                    CompileKind::Artifact(target) => TargetSet::single(target),
                    _ => broken.clone(),
                };
                let is_other = package != case.member.package;
                let key = (
                    Reverse(level),
                    is_other,
                    build.request.dev,
                    package,
                    is_on_host,
                    failure.proof.cause,
                );
                merge(
                    case,
                    &mut culprits,
                    key,
                    Culprit { level, example, unsupported, broken, proofs: 1 },
                );
            }
        }
    }
    culprits.into_values().collect()
}

fn merge<'a>(
    case: &MemberBuilds,
    culprits: &mut BTreeMap<Key, Culprit<'a>>,
    key: Key,
    new: Culprit<'a>,
) {
    let Some(known) = culprits.get_mut(&key) else {
        culprits.insert(key, new);
        return;
    };
    known.unsupported |= &new.unsupported;
    known.broken |= &new.broken;
    known.proofs += usize::from(known.example.proof != new.example.proof);
    let both: TargetSet = [known.example.target, new.example.target].into_iter().collect();
    if case.scope.universe.ranked(&both)[0] != known.example.target {
        known.example = new.example;
    }
}

fn is_on_host(build: &Build, failure: &Failure) -> bool {
    failure.kind == CrateKind::BuildScript
        || build.units[failure.unit].compile_kind == CompileKind::Host
}

/// The failures that no override replaces, and that do not merely follow from another.
pub fn root_failures<'a>(
    case: &MemberBuilds,
    build: &Build,
    mut failures: Vec<Failure<'a>>,
) -> Vec<Failure<'a>> {
    failures.retain(|failure| {
        let declaration = case.scope.declaration(build.units[failure.unit].package);
        !declaration.is_some_and(|it| matches!(it.origin, DeclarationOrigin::Override { .. }))
    });
    let causes = failures.clone();
    for failure in &mut failures {
        for cause in &causes {
            let library = build.package(cause.unit).crate_of(CrateKind::Library);
            let is_lacking =
                library.is_some_and(|it| failure.proof.lacking.as_ref() == Some(&it.root));
            let is_own_library = cause.unit == failure.unit && failure.kind == CrateKind::Binary;
            let is_alike = is_on_host(build, cause) == is_on_host(build, failure);
            if cause.kind == CrateKind::Library && is_alike && (is_lacking || is_own_library) {
                failure.targets -= &cause.targets;
            }
        }
    }
    failures
}

/// A member that needs `std` does not claim the targets without it that a `cfg(…)` covers. Gives
/// the targets on which none of it is meant to be built. Where that leaves nothing to check, the
/// member's own failure stays.
fn drop_unclaimed(case: &MemberBuilds, build: &Build, failures: &mut [Failure]) -> TargetSet {
    let mut unclaimed = TargetSet::default();
    for failure in failures.iter_mut().filter(|it| is_members_std(build, it)) {
        let mut covered =
            failure.targets.filter(|target| !case.scope.universe.variant(target).named);
        let has_library = build.package(failure.unit).crate_of(CrateKind::Library).is_some();
        if failure.kind == CrateKind::Library || !has_library {
            // rustc does not say of every bare target that it lacks `std`, which proves nothing
            // against the member, but is no reason to let it pass.
            let compiled = build.units[failure.unit].compiled.filter(|at| {
                let target = case.scope.universe.variant(at);
                target.spec.metadata.std.is_some() || target.value("target_os") != "none"
            });
            for requested in &case.scope.requested {
                let asked = &requested.claim.sure & &compiled;
                if asked.is_subset(&failure.targets) {
                    covered -= &asked;
                }
            }
            unclaimed |= &covered;
            if compiled.is_subset(&covered) {
                continue;
            }
        }
        failure.targets -= &covered;
    }
    unclaimed
}

fn is_members_std(build: &Build, failure: &Failure) -> bool {
    failure.proof.cause == Cause::NeedsStd && build.roots.contains(&failure.unit)
}

fn already_declared(case: &MemberBuilds, name: &str, declared: &[MemberFinding]) -> TargetSet {
    let own = declared.iter().filter(|verdict| verdict.member == case.position);
    own.filter(|it| it.finding.dependency.as_deref() == Some(name))
        .map(|it| &it.rules_out)
        .collect()
}

/// For each unit, the targets on which it is reached other than through a dependency that needs
/// `std`. Whatever lies below one of those is built on `std` as a matter of course.
fn exposed(build: &Build, failures: &[Failure], view: View) -> Vec<TargetSet> {
    if view.shows_everything {
        return build.units.iter().map(|unit| unit.compiled.clone()).collect();
    }
    let mut blocked = vec![TargetSet::default(); build.units.len()];
    for failure in
        failures.iter().filter(|it| it.proof.cause == Cause::NeedsStd && !is_members_std(build, it))
    {
        blocked[failure.unit] |= &failure.targets;
    }
    let mut exposed = vec![TargetSet::default(); build.units.len()];
    let mut waiting: Vec<(UnitId, TargetSet)> =
        build.roots.iter().map(|&root| (root, build.units[root].compiled.clone())).collect();
    while let Some((unit, targets)) = waiting.pop() {
        let fresh = targets - &exposed[unit];
        exposed[unit] |= &fresh;
        let onward = fresh - &blocked[unit];
        let edges = build.units[unit].edges.iter().filter(|edge| edge.targets.intersects(&onward));
        waiting.extend(edges.map(|edge| (edge.unit, &edge.targets & &onward)));
    }
    let needing: TargetSet =
        failures.iter().filter(|it| is_members_std(build, it)).map(|it| &it.targets).collect();
    let crowded = needing.filter(|target| {
        let shown = failures
            .iter()
            .filter(|it| it.targets.contains(target) && exposed[it.unit].contains(target));
        shown.filter(|it| !build.roots.contains(&it.unit)).count() > MAX_BESIDE_A_MEMBER
    });
    for unit in (0..exposed.len()).filter(|unit| !build.roots.contains(unit)) {
        exposed[unit] -= &crowded;
    }
    exposed
}

fn folded<'a>(
    build: &Build<'a>,
    top: UnitId,
    target: usize,
    failures: &[Failure],
    exposed: &[TargetSet],
) -> BTreeSet<&'a str> {
    let below = below(build, top, target);
    let hidden = failures
        .iter()
        .filter(|it| it.targets.contains(target) && !exposed[it.unit].contains(target));
    hidden
        .filter(|it| below.contains(&it.unit))
        .map(|it| build.package(it.unit).name.as_str())
        .collect()
}

/// The units that `top` depends on for `target`, at any depth.
pub fn below(build: &Build, top: UnitId, target: usize) -> BTreeSet<UnitId> {
    let (mut found, mut waiting) = (BTreeSet::new(), vec![top]);
    while let Some(unit) = waiting.pop() {
        let edges = build.units[unit].edges.iter().filter(|edge| edge.targets.contains(target));
        waiting.extend(edges.map(|edge| edge.unit).filter(|&unit| found.insert(unit)));
    }
    found
}

/// Evidence is an error for named triples and the first two tiers, a note for the rest, and at
/// most a warning where only tests are affected, or where the member does not claim the targets.
fn by_level(
    case: &MemberBuilds,
    (build, host): (&Build, usize),
    failure: &Failure,
    targets: &TargetSet,
) -> Vec<(Level, TargetSet)> {
    let is_major = |target: usize| {
        let target = case.scope.universe.variant(target);
        target.named || target.tier().is_some_and(|tier| tier <= 2)
    };
    let major =
        targets.filter(|target| is_major(if is_on_host(build, failure) { host } else { target }));
    let is_unclaimed = is_members_std(build, failure)
        && case.scope.requested.is_empty()
        && !targets.iter().any(|target| case.scope.universe.variant(target).named);
    let level = if build.request.dev || is_unclaimed { Level::Warning } else { Level::Error };
    let mut levels = vec![(Level::Note, targets - &major), (level, major)];
    levels.retain(|(_, targets)| !targets.is_empty());
    levels
}
