//! A member's dependencies in `[target]` tables that can never apply.

use cargo_platform::{Cfg, Platform};

use super::manifest::declared_in;
use crate::project::graph::{Dependency, DependencyKind};
use crate::project::platform::{
    ResolvedName, TargetSet, VERSION_KEYS, atoms, is_custom, on_one_target, parts,
};
use crate::project::scope::{SelectedId, SelectedMember, SureScope};
use crate::project::workspace::DeclarationOrigin;
use crate::report::{Code, Finding};

/// `builds` are those of one member.
pub fn unreachable(scope: &SureScope, builds: &[SelectedId]) -> Vec<Finding> {
    let member = &scope.selected[builds[0]];
    let claimed: TargetSet = builds.iter().map(|&id| &scope.selected[id].claim.maybe).collect();
    let package = scope.package(member);
    let finding = |dependency: &Dependency| {
        let table = scope.table(dependency.table).filter(|table| !is_deliberate(table))?;
        let (why, help) = versioned_name(scope, table)
            .or_else(|| out_of_reach(scope, member, &claimed, dependency, table))?;
        let name = dependency.package.map_or(&dependency.name, |id| &scope.graph.packages[id].name);
        let message = format!("`{name}` is never built: `{table}` {why}");
        let finding = Finding::new(Code::UnreachableTable, message)
            .at(declared_in(&scope.member(member).manifest, dependency, &scope.graph))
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
    let never = on_one_target(expression, |_: &Cfg| None) == Some(false);
    never || atoms(table).iter().any(|(cfg, _)| is_custom(parts(cfg).0))
}

fn versioned_name(scope: &SureScope, table: &Platform) -> Option<(String, String)> {
    let Platform::Name(name) = table else { return None };
    let ResolvedName { spec, version } = scope.universe.catalogue.resolve(name).ok()??;
    let (key, version) = version?;
    let mut keys = vec!["target_arch", "target_os"];
    keys.extend(
        ["target_env", "target_abi"].into_iter().filter(|key| !spec.cfgs.value(key).is_empty()),
    );
    let fixed: String =
        keys.iter().map(|key| format!("{key} = \"{}\", ", spec.cfgs.value(key))).collect();
    Some((
        format!("names a version, and Cargo matches tables against `{}`", spec.name),
        format!("write `[target.'cfg(all({fixed}{} = \"{version}\"))'.dependencies]`", key),
    ))
}

fn out_of_reach(
    scope: &SureScope,
    member: &SelectedMember,
    claimed: &TargetSet,
    dependency: &Dependency,
    table: &Platform,
) -> Option<(String, String)> {
    let universe = &scope.universe;
    let applying = universe.table_under_any_flags(table);
    let on_host = dependency.kind == DependencyKind::Build || scope.package(member).is_proc_macro();
    let support = scope.support.get(&member.package);
    let hosts = || match scope.settings.hosts.as_slice() {
        [] => universe.plain().clone(),
        stated => universe.supported(stated).maybe & universe.plain(),
    };
    // `cargo test` needs the features that such a table adds, on machines that are no target.
    let adds_features = scope.package(member).declarations(&dependency.name).any(|(_, other)| {
        let applies = |table: &Platform| universe.table_under_any_flags(table).intersects(claimed);
        other.kind == dependency.kind && scope.table(other.table).is_none_or(applies)
    });
    let (reach, whom) = match support {
        _ if on_host && !scope.settings.hosts.is_empty() => {
            (hosts(), "none of the `hosts`".to_owned())
        }
        Some(support) if !on_host && !adds_features => {
            let reach = (&support.truth.maybe & universe.plain()) | claimed;
            (reach, format!("no target that `{}` supports", scope.package(member).name))
        }
        _ => (universe.plain().clone(), "no known target".to_owned()),
    };
    // A workspace's default names what it ships to, not where its build tools run.
    let has_default =
        support.is_some_and(|it| it.declaration.origin == DeclarationOrigin::WorkspaceDefault);
    if applying.intersects(&reach)
        || (has_default && applying.intersects(&hosts()) && scope.is_a_build_tool(member.package))
    {
        return None;
    }
    let is_range = |(cfg, _): &(&Cfg, bool)| matches!(parts(cfg), (key, Some(value)) if VERSION_KEYS.contains(&key) && value.contains(['<', '>']));
    let help = match universe.catalogue.unknown_parts(table).into_iter().next() {
        Some(complaint) => complaint,
        None if atoms(table).iter().any(is_range) => {
            "Cargo compares versions as text: list each with `any(…)`, in place of the range"
                .to_owned()
        }
        None => "remove the dependency, or declare the targets that it is for".to_owned(),
    };
    Some((format!("matches {whom}"), help))
}
