//! Packages whose declarations rule out what they are compiled for.

use std::collections::BTreeMap;

use super::{MemberBuilds, MemberFinding, symbolic, trail};
use crate::graph::{Build, CompileKind, DependencyKind, PackageId, Unit, UnitId};
use crate::platform::{Relations, TargetSet};
use crate::report::text::short_list;
use crate::report::{Code, Finding, Level, Location};
use crate::scope::{DeclaredSupport, Scope};
use crate::workspace::{Declaration, DeclarationOrigin};

/// One cause, gathered over all of a member's builds.
struct Mismatch<'a> {
    /// The first build that shows it, with a target that does.
    example: (&'a Build<'a>, UnitId, usize),
    /// What the package is compiled for and does not support: targets, or hosts.
    unsupported: TargetSet,
    /// The member's targets whose builds that breaks.
    broken: TargetSet,
}

pub fn examine(case: &MemberBuilds) -> Vec<MemberFinding> {
    let mut mismatches: BTreeMap<(CompileKind, PackageId, Level), Mismatch> = BTreeMap::new();
    for (build, hosts) in case.builds.iter() {
        for (id, unit) in build.units.iter().enumerate() {
            let Some(support) = case.scope.support.get(&unit.package) else { continue };
            for (level, unsupported) in unsupported(case, build, id, hosts, support) {
                let broken = if unit.compile_kind == CompileKind::Target {
                    &unsupported
                } else {
                    &unit.compiled
                };
                if unsupported.is_empty() {
                    continue;
                }
                let target = case.scope.universe.ranked(broken)[0];
                // In a build of several members, the nearest one answers for it.
                let start = build.path(id, target).first().map_or(id, |step| step.from);
                if build.units[start].package != case.member.package {
                    continue;
                }
                let key = (unit.compile_kind, unit.package, level);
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
    let verdict = |((compile_kind, package, level), mismatch): (
        (CompileKind, PackageId, Level),
        Mismatch,
    )| {
        let declaration = &case.scope.support[&package].declaration;
        MemberFinding {
            member: case.position,
            finding: finding(case, compile_kind, level, &mismatch, declaration),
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
fn compiled_for(unit: &Unit, hosts: &TargetSet, support: &DeclaredSupport) -> TargetSet {
    match unit.compile_kind {
        CompileKind::Target => unit.compiled.clone(),
        // A workspace's default names what it ships to, not where its build tools run.
        CompileKind::Host if support.declaration.origin == DeclarationOrigin::WorkspaceDefault => {
            TargetSet::default()
        }
        CompileKind::Host => hosts.clone(),
        CompileKind::Artifact(target) => TargetSet::single(target),
    }
}

/// What a unit surely does not support, and what it supports only in versions.
fn unsupported(
    case: &MemberBuilds,
    build: &Build,
    id: UnitId,
    hosts: &TargetSet,
    support: &DeclaredSupport,
) -> Vec<(Level, TargetSet)> {
    let (scope, unit) = (case.scope, &build.units[id]);
    // The member's own targets were settled when they were assigned.
    let is_settled = unit.package == case.member.package || scope.relations == Relations::Rfc;
    if unit.compile_kind == CompileKind::Target && is_settled {
        return Vec::new();
    }
    let compiled_for = compiled_for(unit, hosts, support);
    let symbolic = (&compiled_for & scope.universe.symbolic_targets()) - &support.truth.yes;
    let mut sure = (&compiled_for & &support.truth.no) - scope.universe.symbolic_targets();
    sure |= &symbolic.filter(|target| match unit.compile_kind {
        CompileKind::Target => {
            symbolic::is_unsupported(scope, build, id, target, &support.declaration)
        }
        CompileKind::Host | CompileKind::Artifact(_) => support.truth.no.contains(target),
    });
    vec![
        (Level::Error, sure),
        (Level::Warning, scope.needing_a_version(unit.package, &compiled_for)),
    ]
}

fn finding(
    case: &MemberBuilds,
    compile_kind: CompileKind,
    level: Level,
    mismatch: &Mismatch,
    declaration: &Declaration,
) -> Finding {
    let (build, unit, target) = mismatch.example;
    let (member, name) = (case.name(), &build.package(unit).name);
    let targets = case.scope.universe.names(&mismatch.unsupported);
    let listed = short_list(&targets, 3);
    let lacks =
        if level == Level::Error { "does not support" } else { "supports only some versions of" };
    let (code, message) = match compile_kind {
        CompileKind::Host => (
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
    let help = match (level, compile_kind) {
        (Level::Error, CompileKind::Host) => case.host_remedy(),
        (Level::Error, CompileKind::Artifact(_)) => {
            format!("give the artifact a `target` that `{name}` supports")
        }
        (Level::Error, CompileKind::Target) => remedy(case, mismatch, &finding.path, declaration),
        (_, CompileKind::Host) => {
            "a host's version is not known here: make sure that yours fits".to_owned()
        }
        _ => "name the version in `--target`, or in the `aliases` setting".to_owned(),
    };
    Finding { level, targets, ..finding.help(help) }
}

/// The place of a declaration, labelled with whose word it is.
pub fn declared_at(name: &str, declaration: &Declaration) -> Location {
    declaration.location.clone().labelled(match &declaration.origin {
        DeclarationOrigin::Package | DeclarationOrigin::WorkspaceDefault => {
            format!("`{name}` supports these")
        }
        DeclarationOrigin::Override { reason: None } => {
            format!("the workspace says that `{name}` supports these")
        }
        DeclarationOrigin::Override { reason: Some(reason) } => {
            format!("the workspace's reason: {reason}")
        }
    })
}

fn remedy(
    case: &MemberBuilds,
    mismatch: &Mismatch,
    path: &[String],
    declaration: &Declaration,
) -> String {
    let (build, unit, target) = mismatch.example;
    let (member, direct) = (case.name(), path.get(1).map_or("it", String::as_str));
    let supported = &case.scope.support[&build.units[unit].package].truth.yes;
    if !supported.intersects(&case.member.claim.sure) {
        let name = &build.package(unit).name;
        return format!("change the `supported-targets` of `{member}`, or do without `{name}`");
    }
    let list = match build.path(unit, target).first().map(|&step| build.dependency(step).kind) {
        Some(DependencyKind::Development) => "dev-dependencies",
        _ => "dependencies",
    };
    // Cargo matches no table that has a version in its name.
    let is_plain = |name: &str| case.scope.universe.catalogue.get(name).is_some();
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
