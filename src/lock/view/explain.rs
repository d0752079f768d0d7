//! Why a package stays in a view, or goes.

use std::collections::{BTreeSet, VecDeque};

use super::LockPlan;
use crate::project::graph::{CompileKind, CrateKind, Dependency, DependencyKind, PackageId};
use crate::project::platform::TargetSet;
use crate::project::workspace::LockedId;
use crate::report::text::short_list;

/// One line that says why a package goes, if it does.
pub fn why_pruned(plan: &LockPlan, at: LockedId) -> Option<String> {
    if plan.kept.contains(&at) {
        return None;
    }
    let users = plan.lock.packages[at].users.iter();
    let names: BTreeSet<&str> = users.map(|&user| plan.lock.packages[user].name.as_str()).collect();
    Some(match direct_reasons(plan, at).as_slice() {
        [] => format!("only pruned packages use it: {}", short_list(&Vec::from_iter(names), 3)),
        [only] => only.clone(),
        [first, rest @ ..] => format!("{first} (and {} more)", rest.len()),
    })
}

/// Every place where the way to a pruned package is cut.
pub fn trace(plan: &LockPlan, start: LockedId) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    let mut seen = BTreeSet::from([start]);
    let mut pending: VecDeque<(LockedId, Vec<&str>)> = VecDeque::from([(start, Vec::new())]);
    while let Some((at, below)) = pending.pop_front() {
        let path: Vec<&str> = [vec![plan.lock.packages[at].name.as_str()], below].concat();
        let through = |reason: String| match at == start {
            true => reason,
            false => format!("{}: {reason}", path.join(" -> ")),
        };
        lines.extend(direct_reasons(plan, at).into_iter().map(through));
        let users = plan.lock.packages[at].users.iter();
        let pruned = users.filter(|&&user| !plan.kept.contains(&user) && seen.insert(user));
        pending.extend(pruned.map(|&user| (user, path.clone())));
    }
    lines
}

/// Why it is no root, and why no kept package brings it in.
fn direct_reasons(plan: &LockPlan, at: LockedId) -> Vec<String> {
    let scope = plan.scope;
    let mut reasons: Vec<String> = Vec::new();
    let id = plan.in_graph[at];
    if let Some(id) = id
        && scope.is_member(id)
    {
        let reason: &str = match scope.selected.iter().find(|member| member.package == id) {
            None => "a member that is not selected",
            Some(it) if it.crates.is_empty() && !it.flags.crates.named.is_empty() => {
                "a member that has no such binary"
            }
            Some(_) => "a member for other targets",
        };
        reasons.push(reason.into());
    }
    let users = plan.lock.packages[at].users.iter().filter(|&&user| plan.kept.contains(&user));
    for owner in users.filter_map(|&user| plan.in_graph[user]) {
        let package = &scope.graph.packages[owner];
        let unread = scope.unread.iter().flat_map(|it| &it.dependencies);
        let unread = unread.filter(|it| (it.0, it.2) == (owner, at));
        let declarations = (package.dependencies.iter())
            .filter(|one| id.is_some() && one.package == id)
            .chain(unread.map(|it| &package.dependencies[it.1]));
        let causes: BTreeSet<String> =
            declarations.map(|one| why_unused(plan, owner, one)).collect();
        reasons.push(match Vec::from_iter(causes).as_slice() {
            [] => format!("`{}` names it, but no build compiles it", package.name),
            causes => format!("`{}` needs it only {}", package.name, causes.join(", or ")),
        });
    }
    reasons
}

fn why_unused(plan: &LockPlan, owner: PackageId, dependency: &Dependency) -> String {
    let scope = plan.scope;
    let applies: bool = plan.builds.iter().any(|(build, _)| {
        [CompileKind::Target, CompileKind::Host].into_iter().any(|kind| {
            let compiled = build.unit_of(owner, kind).map(|unit| &build.units[unit].compiled);
            compiled.is_some_and(|it| !build.request.applying(kind, dependency, it).is_empty())
        })
    });
    let has_script = scope.graph.packages[owner].crate_of(CrateKind::BuildScript).is_some();
    match (if applies { None } else { dependency.table }, dependency.kind) {
        (Some(table), DependencyKind::Build) => {
            format!("on a host with {}", scope.graph.tables[table])
        }
        (Some(table), _) => {
            let elsewhere = why_not_built_for(plan, owner, &scope.platforms.tables[table]);
            format!("for {}{}", scope.graph.tables[table], elsewhere.unwrap_or_default())
        }
        (None, DependencyKind::Development) => "for its own tests".to_owned(),
        (None, DependencyKind::Build) if !has_script => {
            "for a build script, and it has none".to_owned()
        }
        (None, DependencyKind::Build)
            if scope.platforms.replaced_scripts.contains_key(&owner) && !dependency.optional =>
        {
            "for a build script that Cargo's config replaces".to_owned()
        }
        (None, _) => "with a feature that is off".to_owned(),
    }
}

/// If one of the targets is among `wanted`, the end of a sentence that says why `package` is not
/// compiled for it.
fn why_not_built_for(plan: &LockPlan, package: PackageId, wanted: &TargetSet) -> Option<String> {
    let (graph, universe) = (&plan.scope.graph, &plan.scope.universe);
    let missed = universe.best(&(plan.targets.iter().collect::<TargetSet>() & wanted))?;
    let name: &str = &graph.packages[package].name;
    let mut builds = plan.builds.iter().map(|it| &it.0);
    let Some((build, unit)) =
        builds.find_map(|it| Some((it, it.unit_of(package, CompileKind::Target)?)))
    else {
        return Some(format!(", and `{name}` is built only for the host"));
    };
    let path = build.dependency_path(unit, universe.best(&build.units[unit].compiled)?);
    let cut = path.hops().find_map(|hop| {
        let (owner, used) = (&graph.packages[hop.package].name, graph.dependency(hop));
        let table = used.table.filter(|&it| !plan.scope.platforms.tables[it].contains(missed))?;
        Some(format!(", but `{owner}` needs `{}` only for {}", used.name, graph.tables[table]))
    });
    cut.or_else(|| {
        Some(format!(", and `{name}` is not built for {}", universe.variant(missed).name()))
    })
}

pub fn why_kept(plan: &LockPlan, at: LockedId) -> Vec<String> {
    let universe = &plan.scope.universe;
    let example = plan.builds.iter().find_map(|(build, _)| {
        let unit = build.units.position(|unit| Some(unit.package) == plan.in_graph[at])?;
        Some((build, unit))
    });
    let Some((build, unit)) = example else {
        let why = match plan.scope.config.unmodelled.first() {
            _ if plan.lock.packages[at].replacement.is_some() => {
                "`[replace]` puts a kept package in its place".to_owned()
            }
            Some(name) => {
                format!("cargo-safe cannot predict the effect of `{name}`, which may bring it in")
            }
            None => "it is locked for a package that `paths` overrides".to_owned(),
        };
        return vec![why];
    };
    let target = universe.ranked(&build.units[unit].compiled)[0];
    let path = build.dependency_path(unit, target);
    if path.depth == 0 {
        return vec!["it is a selected member".to_owned()];
    }
    let mut built =
        format!("built for {}", short_list(&universe.names(&build.units[unit].compiled), 3));
    if build.units[unit].compile_kind == CompileKind::Host {
        built +=
            &format!(", to run on a host such as {}", universe.variant(build.request.host).name());
    }
    let mut lines = vec![plan.scope.graph.describe_whole_path(&path), built];
    lines.extend(plan.scope.graph.describe_optional_hops(&path));
    lines
}
