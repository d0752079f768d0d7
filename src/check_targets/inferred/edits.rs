//! A change of features in words: what to type, and where.

use std::collections::{BTreeMap, BTreeSet};

use super::trials::{Edit, Trial};
use crate::check_targets::{MemberBuilds, trail};
use crate::graph::{Dependency, FeatureChange, FeatureValue, Package, PackageId};
use crate::report::text::short_list;

pub fn help(case: &MemberBuilds, trial: &Trial) -> String {
    /// A package's declaration of a dependency, or else the command line.
    type Place = Option<(PackageId, usize)>;
    let mut places: BTreeMap<Place, Vec<(&str, bool)>> = BTreeMap::new();
    for edit in &trial.edits {
        let (place, feature) = match edit {
            Edit::Declaration(it) => (Some((it.package, it.dependency)), &it.feature),
            Edit::Own { feature, .. } => {
                (None, &case.scope.package(case.member).features[*feature].name)
            }
        };
        places.entry(place).or_default().push((feature, edit.is_on()));
    }
    let step = |(place, features): (&Place, &Vec<(&str, bool)>)| match *place {
        Some(declaration) => on_declaration(case, declaration, features),
        None => on_command_line(case, features),
    };
    let steps: Vec<String> = places.iter().map(step).collect();
    let steps = format!("try {}", steps.join(", and "));
    let Some(removed) = &trial.removes else { return steps };
    let owner = |edit: &Edit| match edit {
        Edit::Declaration(FeatureChange { package, on: false, .. }) => Some(*package),
        Edit::Own { on: false, .. } => Some(case.member.package),
        _ => None,
    };
    let owners = trial.edits.iter().filter_map(owner);
    let owners: BTreeSet<String> =
        owners.map(|it| format!("`{}`", case.scope.graph.packages[it].name)).collect();
    format!("`{removed}` comes from {}; {steps}", short_list(&Vec::from_iter(owners), 3))
}

fn on_command_line(case: &MemberBuilds, features: &[(&str, bool)]) -> String {
    let member = case.scope.package(case.member);
    let is_asked_for = |name: &str| {
        member
            .feature(name)
            .is_some_and(|it| case.member.features.contains(&FeatureValue::Feature(it)))
    };
    let on: Vec<&str> = features.iter().filter(|it| it.1).map(|it| it.0).collect();
    let mut flags: Vec<String> = Vec::new();
    flags
        .extend(features.contains(&("default", false)).then(|| "--no-default-features".to_owned()));
    flags.extend((!on.is_empty()).then(|| format!("--features {}", on.join(","))));
    let off = features.iter().filter(|(name, on)| !on && *name != "default" && is_asked_for(name));
    let off = off.map(|(name, _)| format!("leaving out the feature `{name}`"));
    let flags = (!flags.is_empty()).then(|| format!("`{}`", flags.join(" ")));
    flags.into_iter().chain(off).collect::<Vec<String>>().join(" and ")
}

fn on_declaration(
    case: &MemberBuilds,
    (package, position): (PackageId, usize),
    features: &[(&str, bool)],
) -> String {
    let packages = &case.scope.graph.packages;
    let (owner, declared) = (&packages[package], &packages[package].dependencies[position]);
    let is_listed = |name: &str| declared.features.iter().any(|listed| listed == name);
    let quoted: Vec<String> = features
        .iter()
        .filter(|it| it.1 && !is_listed(it.0))
        .map(|it| format!("\"{}\"", it.0))
        .collect();
    let added = format!("features = [{}]", quoted.join(", "));
    // Features unify, so the member can turn one on for a crate that it does not use itself.
    let used = declared.package.map(|it| &packages[it]).filter(|it| it.is_published());
    if let Some(used) = used.filter(|_| owner.source.is_some() && features.iter().all(|it| it.1)) {
        let (name, version, member) = (&used.name, &used.version, case.name());
        return format!(
            "adding `{name} = {{ version = \"{version}\", default-features = false, {added} }}` to `{member}`"
        );
    }
    let removed = features.iter().filter(|(name, on)| !on && is_listed(name));
    let mut steps: Vec<String> =
        match removed.map(|(name, _)| format!("`{name}`")).collect::<Vec<String>>().as_slice() {
            [] => Vec::new(),
            [one] => vec![format!("removing the feature {one}")],
            several => vec![format!("removing the features {}", short_list(several, usize::MAX))],
        };
    let mut link = "from";
    if features.contains(&("default", false)) && declared.default_features {
        let verb = if steps.is_empty() { "" } else { "setting " };
        steps.push(format!("{verb}`default-features = false`"));
        link = "on";
    }
    if !quoted.is_empty() {
        steps.push(format!("adding `{added}`"));
        link = "on";
    }
    format!("{} {link} {}", steps.join(" and "), place_of(case, owner, declared, features))
}

/// Where a declaration is written. What a member inherits cannot be turned off in its own manifest.
fn place_of(
    case: &MemberBuilds,
    owner: &Package,
    declared: &Dependency,
    features: &[(&str, bool)],
) -> String {
    let own = format!("`{}`'s dependency on `{}`", owner.name, declared.name);
    if owner.source.is_some() {
        return format!("{own} (that takes a `[patch]`, or a change upstream)");
    }
    let member = case.scope.workspace.members.iter().find(|member| member.id == owner.id);
    let entry = member.and_then(|it| trail::entry_of(&it.manifest, declared, &case.scope.graph));
    let Some(entry) = entry.filter(|entry| entry.get("workspace").is_some()) else { return own };
    let listed = entry.get("features").map(|list| list.one_or_many()).unwrap_or_default();
    let is_own = |name: &str| listed.iter().any(|node| node.string().is_ok_and(|it| it == name));
    let removed: Vec<&str> = features.iter().filter(|it| !it.1).map(|it| it.0).collect();
    let inherited = format!("`{}` in `[workspace.dependencies]`", declared.name);
    match removed.iter().filter(|name| is_own(name)).count() {
        all if all == removed.len() => own,
        0 => format!("{inherited}, which `{}` inherits", owner.name),
        _ => format!("{own} and {inherited}"),
    }
}
