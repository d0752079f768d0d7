//! Packages whose declarations rule out what they are compiled for.

use std::collections::BTreeMap;

use super::{Case, Verdict, sketch, trail};
use crate::graph::{Build, DependencyKind, PackageId, Side, Unit, UnitId};
use crate::report::text::a_few;
use crate::report::{Code, Finding, Level, Location};
use crate::scope::{Scope, Support};
use crate::targets::{Relations, TargetSet};
use crate::workspace::{Declaration, Origin};

/// One cause, gathered over all of a member's builds.
struct Mismatch<'a> {
    /// The first build that shows it, with a target that does.
    example: (&'a Build<'a>, UnitId, usize),
    /// What the package is compiled for and does not support: targets, or hosts.
    unsupported: TargetSet,
    /// The member's targets whose builds that breaks.
    broken: TargetSet,
}

pub fn examine(case: &Case) -> Vec<Verdict> {
    let mut mismatches: BTreeMap<(Side, PackageId, Level), Mismatch> = BTreeMap::new();
    for (build, hosts) in case.builds.iter() {
        for (id, unit) in build.units.iter().enumerate() {
            let Some(support) = case.scope.support.get(&unit.package) else { continue };
            for (level, unsupported) in unsupported(case, build, id, hosts, support) {
                let broken = if unit.side == Side::Target { &unsupported } else { &unit.compiled };
                if unsupported.is_empty() {
                    continue;
                }
                let target = case.scope.space.ranked(broken)[0];
                // In a build of several members, the nearest one answers for it.
                let start = build.path(id, target).first().map_or(id, |step| step.from);
                if build.units[start].package != case.subject.package {
                    continue;
                }
                let key = (unit.side, unit.package, level);
                let mismatch = mismatches.entry(key).or_insert_with(|| Mismatch {
                    example: (build, id, target),
                    unsupported: TargetSet::default(),
                    broken: TargetSet::default(),
                });
                mismatch.unsupported |= &unsupported;
                mismatch.broken |= broken;
            }
        }
    }
    let verdict = |((side, package, level), mismatch): ((Side, PackageId, Level), Mismatch)| {
        let declaration = &case.scope.support[&package].declaration;
        Verdict {
            subject: case.position,
            finding: finding(case, side, level, &mismatch, declaration),
            rules_out: if level == Level::Error { mismatch.broken } else { TargetSet::default() },
        }
    };
    mismatches.into_iter().map(verdict).collect()
}

/// The units that are not sure to support all that they are compiled for.
pub fn suspects(scope: &Scope, build: &Build, hosts: &TargetSet) -> Vec<UnitId> {
    let is_suspect = |&id: &UnitId| {
        let unit = &build.units[id];
        let support = scope.support.get(&unit.package);
        support.is_some_and(|support| {
            !compiled_for(unit, hosts, support).is_subset(&support.truth.yes)
        })
    };
    (0..build.units.len()).filter(is_suspect).collect()
}

/// What a unit's declaration is held against.
fn compiled_for(unit: &Unit, hosts: &TargetSet, support: &Support) -> TargetSet {
    match unit.side {
        Side::Target => unit.compiled.clone(),
        // A workspace's default names what it ships to, not where its build tools run.
        Side::Host if support.declaration.origin == Origin::WorkspaceDefault => {
            TargetSet::default()
        }
        Side::Host => hosts.clone(),
        Side::Artifact(target) => TargetSet::single(target),
    }
}

/// What a unit surely does not support, and what it supports only in versions.
fn unsupported(
    case: &Case,
    build: &Build,
    id: UnitId,
    hosts: &TargetSet,
    support: &Support,
) -> Vec<(Level, TargetSet)> {
    let (scope, unit) = (case.scope, &build.units[id]);
    // The member's own targets were settled when they were assigned.
    let is_settled = unit.package == case.subject.package || scope.relations == Relations::Rfc;
    if unit.side == Side::Target && is_settled {
        return Vec::new();
    }
    let compiled_for = compiled_for(unit, hosts, support);
    let sketched = (&compiled_for & scope.space.sketches()) - &support.truth.yes;
    let mut sure = (&compiled_for & &support.truth.no) - scope.space.sketches();
    sure |= &sketched.filter(|target| match unit.side {
        Side::Target => sketch::is_unsupported(scope, build, id, target, &support.declaration),
        Side::Host | Side::Artifact(_) => support.truth.no.contains(target),
    });
    vec![
        (Level::Error, sure),
        (Level::Warning, scope.needing_a_version(unit.package, &compiled_for)),
    ]
}

fn finding(
    case: &Case,
    side: Side,
    level: Level,
    mismatch: &Mismatch,
    declaration: &Declaration,
) -> Finding {
    let (build, unit, target) = mismatch.example;
    let (member, name) = (case.name(), &build.package(unit).name);
    let targets = case.scope.space.names(&mismatch.unsupported);
    let listed = a_few(&targets, 3);
    let lacks =
        if level == Level::Error { "does not support" } else { "supports only some versions of" };
    let (code, message) = match side {
        Side::Host => (
            Code::UnsupportedHost,
            format!("`{name}` runs at build time and {lacks} the host {listed}"),
        ),
        _ => (
            Code::UnsupportedDependency,
            format!("`{member}` depends on `{name}`, which {lacks} {listed}"),
        ),
    };
    let mut finding =
        trail::attach(case, build, unit, (target, &mismatch.broken), Finding::new(code, message));
    let declared = declared_at(name, declaration);
    match finding.location {
        Some(_) => finding.related.push(declared),
        None => finding.location = Some(declared),
    }
    let help = match (level, side) {
        (Level::Error, Side::Host) => case.host_remedy(),
        (Level::Error, Side::Artifact(_)) => {
            format!("give the artifact a `target` that `{name}` supports")
        }
        (Level::Error, Side::Target) => remedy(case, mismatch, &finding.path, declaration),
        (_, Side::Host) => {
            "a host's version is not known here: make sure that yours fits".to_owned()
        }
        _ => "name the version in `--target`, or in the `aliases` setting".to_owned(),
    };
    Finding { level, targets, ..finding.help(help) }
}

/// The place of a declaration, labelled with whose word it is.
pub fn declared_at(name: &str, declaration: &Declaration) -> Location {
    declaration.location.clone().labelled(match &declaration.origin {
        Origin::Package | Origin::WorkspaceDefault => format!("`{name}` supports these"),
        Origin::Override { reason: None } => {
            format!("the workspace says that `{name}` supports these")
        }
        Origin::Override { reason: Some(reason) } => format!("the workspace's reason: {reason}"),
    })
}

fn remedy(case: &Case, mismatch: &Mismatch, path: &[String], declaration: &Declaration) -> String {
    let (build, unit, target) = mismatch.example;
    let (member, direct) = (case.name(), path.get(1).map_or("it", String::as_str));
    let supported = &case.scope.support[&build.units[unit].package].truth.yes;
    if !supported.intersects(&case.subject.claim.sure) {
        let name = &build.package(unit).name;
        return format!("change the `supported-targets` of `{member}`, or do without `{name}`");
    }
    let list = match build.path(unit, target).first().map(|&step| build.dependency(step).kind) {
        Some(DependencyKind::Development) => "dev-dependencies",
        _ => "dependencies",
    };
    // Cargo matches no table that has a version in its name.
    let is_plain = |name: &str| case.scope.space.catalogue.get(name).is_some();
    let table = match declaration.entries.as_slice() {
        [only] if only.name().is_some_and(|name| is_plain(name) && !name.contains('.')) => {
            format!("`[target.{only}.{list}]`")
        }
        [only] if only.name().is_none_or(is_plain) && !only.has_version() => {
            format!("`[target.'{only}'.{list}]`")
        }
        _ => "a `[target]` table".to_owned(),
    };
    format!("narrow the `supported-targets` of `{member}`, or move `{direct}` under {table}")
}
