//! A member's dependencies in `[target]` tables that can never apply.

use cargo_platform::{Cfg, Platform};

use super::trail::declared_in;
use crate::graph::{Dependency, DependencyKind};
use crate::report::{Code, Finding};
use crate::scope::{Scope, Subject};
use crate::targets::{Named, TargetSet, Truth, VersionKey, atoms, is_custom, parts};
use crate::workspace::Origin;

pub fn unreachable(scope: &Scope, subject: &Subject) -> Vec<Finding> {
    let package = scope.package(subject);
    let finding = |dependency: &Dependency| {
        let table = scope.table(dependency.table).filter(|table| !is_deliberate(table))?;
        let (why, help) = versioned_name(scope, table)
            .or_else(|| out_of_reach(scope, subject, dependency, table))?;
        let name = dependency.package.map_or(&dependency.name, |id| &scope.graph.packages[id].name);
        let message = format!("`{name}` is never built: `{table}` {why}");
        let finding = Finding::new(Code::UnreachableTable, message)
            .at(declared_in(&scope.member(subject).manifest, dependency, &scope.graph))
            .help(help);
        Some(Finding {
            package: Some(package.name.clone()),
            dependency: Some(name.clone()),
            ..finding
        })
    };
    package.dependencies.iter().filter_map(finding).collect()
}

/// `cfg(any())` pins a version, and a custom cfg is for the user to set.
fn is_deliberate(table: &Platform) -> bool {
    let Platform::Cfg(expression) = table else { return false };
    let anywhere = TargetSet::single(0);
    let never = !Truth::evaluate(expression, &anywhere, &|_: &Cfg| Truth::default()).no.is_empty();
    never || atoms(table).iter().any(|(cfg, _)| is_custom(parts(cfg).0))
}

fn versioned_name(scope: &Scope, table: &Platform) -> Option<(String, String)> {
    let Platform::Name(name) = table else { return None };
    let Named { spec, version } = scope.space.catalogue.resolve(name).ok()??;
    let (key, version) = version?;
    let mut keys = vec!["target_arch", "target_os"];
    keys.extend(
        ["target_env", "target_abi"].into_iter().filter(|key| !spec.cfgs.value(key).is_empty()),
    );
    let fixed: String =
        keys.iter().map(|key| format!("{key} = \"{}\", ", spec.cfgs.value(key))).collect();
    Some((
        format!("names a version, and Cargo matches tables against `{}`", spec.name),
        format!("write `[target.'cfg(all({fixed}{} = \"{version}\"))'.dependencies]`", key.name()),
    ))
}

fn out_of_reach(
    scope: &Scope,
    subject: &Subject,
    dependency: &Dependency,
    table: &Platform,
) -> Option<(String, String)> {
    let space = &scope.space;
    let applying = space.table_under_any_flags(table);
    let on_host =
        dependency.kind == DependencyKind::Build || scope.package(subject).is_proc_macro();
    let support = scope.support.get(&subject.package);
    let hosts = || match scope.settings.hosts.as_slice() {
        [] => space.plain().clone(),
        stated => space.supported(stated).possible(space.plain()),
    };
    let (reach, whom) = match support {
        _ if on_host && !scope.settings.hosts.is_empty() => {
            (hosts(), "none of the `hosts`".to_owned())
        }
        Some(support) if !on_host => {
            let reach = support.truth.possible(space.plain()) | &subject.claim.possible;
            (reach, format!("no target that `{}` supports", scope.package(subject).name))
        }
        _ => (space.plain().clone(), "no known target".to_owned()),
    };
    // A workspace's default names what it ships to, not where its build tools run.
    let has_default = support.is_some_and(|it| it.declaration.origin == Origin::WorkspaceDefault);
    if applying.intersects(&reach)
        || (has_default && applying.intersects(&hosts()) && scope.is_a_build_tool(subject.package))
    {
        return None;
    }
    let is_range = |(cfg, _): &(&Cfg, bool)| matches!(parts(cfg), (key, Some(value)) if VersionKey::named(key).is_some() && value.contains(['<', '>']));
    let help = match space.catalogue.unknown_parts(table).into_iter().next() {
        Some(complaint) => complaint,
        None if atoms(table).iter().any(is_range) => {
            "Cargo compares versions as text: list each with `any(…)`, in place of the range"
                .to_owned()
        }
        None => "remove the dependency, or declare the targets that it is for".to_owned(),
    };
    Some((format!("matches {whom}"), help))
}
