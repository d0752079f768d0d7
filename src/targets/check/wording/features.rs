//! A change of features in words: what to type, and where.

use std::collections::{BTreeMap, BTreeSet};

use super::Wording;
use crate::project::graph::{
    Dependency, DependencyId, FeatureChange, FeatureValue, Package, PackageId,
};
use crate::project::scope::BuildOrigin;
use crate::report::text::short_list;
use crate::targets::check::advice::{FeatureEdit, Removed, Trial};
use crate::targets::check::manifest::entry_of;

/// The features that go on and off in one place.
#[derive(Default)]
struct Toggles<'a> {
    on: Vec<&'a str>,
    off: Vec<&'a str>,
}

impl Wording<'_> {
    pub fn feature_change(&self, trial: &Trial) -> String {
        let packages = &self.scope.graph.packages;
        let member = self.finding.route.path.start();
        // The key is a package's declaration of a dependency, or else the command line.
        let mut places: BTreeMap<Option<(PackageId, DependencyId)>, Toggles> = BTreeMap::new();
        for edit in &trial.edits {
            let (place, feature) = match edit {
                FeatureEdit::Declaration(it) => (Some((it.package, it.dependency)), &it.feature),
                FeatureEdit::Own { feature, .. } => {
                    (None, &packages[member].features[*feature].name)
                }
            };
            let toggles = places.entry(place).or_default();
            if edit.is_on() { &mut toggles.on } else { &mut toggles.off }.push(feature);
        }
        let steps = places.iter().map(|(place, toggles)| match *place {
            Some((owner, dependency)) => {
                let owner = &packages[owner];
                self.on_declaration(owner, &owner.dependencies[dependency], toggles)
            }
            None => self.on_command_line(toggles),
        });
        let steps = format!("try {}", steps.collect::<Vec<String>>().join(", and "));
        let removed = match trial.removes {
            Some(Removed::Feature { package, feature, .. }) => {
                &packages[package].features[feature].name
            }
            Some(Removed::OptionalDependency { package, dependency }) => {
                &packages[package].dependencies[dependency].name
            }
            None => return steps,
        };
        let owner = |edit: &FeatureEdit| match edit {
            FeatureEdit::Declaration(FeatureChange { package, on: false, .. }) => Some(*package),
            FeatureEdit::Own { on: false, .. } => Some(member),
            _ => None,
        };
        let owners: BTreeSet<PackageId> = trial.edits.iter().filter_map(owner).collect();
        format!("`{removed}` comes from {}; {steps}", short_list(&self.quoted_names(&owners), 3))
    }

    fn on_command_line(&self, Toggles { on, off }: &Toggles) -> String {
        let selected = &self.scope.selected[self.finding.member];
        let is_asked_for = |name: &str| {
            let feature = self.scope.package(selected).feature(name);
            feature.is_some_and(|it| selected.features.contains(&FeatureValue::Feature(it)))
        };
        if let BuildOrigin::Declared(_) = selected.origin {
            let quoted: Vec<String> = on.iter().map(|name| format!("\"{name}\"")).collect();
            let removed = off.iter().filter(|name| **name != "default" && is_asked_for(name));
            let steps = (off
                .contains(&"default")
                .then(|| "`default-features = false`".to_owned())
                .into_iter())
            .chain(removed.map(|name| format!("removing the feature `{name}`")))
            .chain(
                (!on.is_empty()).then(|| format!("adding `features = [{}]`", quoted.join(", "))),
            );
            return format!("{} in that build", steps.collect::<Vec<String>>().join(" and "));
        }
        let mut flags: Vec<String> = Vec::new();
        // Alone, the feature flags would reach every selected member.
        if self.scope.selected.iter().any(|other| other.id != selected.id) {
            flags.push(format!("-p {}", self.member));
        }
        flags.extend(off.contains(&"default").then(|| "--no-default-features".to_owned()));
        flags.extend((!on.is_empty()).then(|| format!("--features {}", on.join(","))));
        let left_out = off.iter().filter(|name| **name != "default" && is_asked_for(name));
        let left_out = left_out.map(|name| format!("leaving out the feature `{name}`"));
        let flags = (!flags.is_empty()).then(|| format!("`{}`", flags.join(" ")));
        flags.into_iter().chain(left_out).collect::<Vec<String>>().join(" and ")
    }

    fn on_declaration(&self, owner: &Package, declared: &Dependency, toggles: &Toggles) -> String {
        let is_listed = |name: &str| declared.features.iter().any(|listed| listed == name);
        let new = toggles.on.iter().filter(|name| !is_listed(name));
        let new: Vec<String> = new.map(|name| format!("\"{name}\"")).collect();
        let added = format!("features = [{}]", new.join(", "));
        // Features unify, so the member can turn one on for a crate that it does not use itself.
        if let Some(used) = declared.package.map(|it| &self.scope.graph.packages[it])
            && used.is_published()
            && owner.source.is_some()
            && toggles.off.is_empty()
        {
            let (name, version, member) = (&used.name, &used.version, self.member);
            // Without its registry, that line would fetch another crate of the same name.
            let from = if declared.is_from_crates_io() {
                ""
            } else {
                ", with the `registry` that it comes from"
            };
            return format!(
                "adding `{name} = {{ version = \"{version}\", default-features = false, {added} }}` to `{member}`{from}"
            );
        }
        let removed = toggles.off.iter().filter(|name| is_listed(name));
        let removed: Vec<String> = removed.map(|name| format!("`{name}`")).collect();
        let mut steps: Vec<String> = match removed.as_slice() {
            [] => Vec::new(),
            [one] => vec![format!("removing the feature {one}")],
            several => vec![format!("removing the features {}", short_list(several, usize::MAX))],
        };
        let mut preposition = "from";
        if toggles.off.contains(&"default") && declared.default_features {
            let verb = if steps.is_empty() { "" } else { "setting " };
            steps.push(format!("{verb}`default-features = false`"));
            preposition = "on";
        }
        if !new.is_empty() {
            steps.push(format!("adding `{added}`"));
            preposition = "on";
        }
        let place = self.declaration_to_edit(owner, declared, &toggles.off);
        format!("{} {preposition} {place}", steps.join(" and "))
    }

    /// What a member inherits cannot be turned off in its own manifest.
    fn declaration_to_edit(&self, owner: &Package, declared: &Dependency, off: &[&str]) -> String {
        let own = format!("`{}`'s dependency on `{}`", owner.name, declared.name);
        if owner.source.is_some() {
            return format!("{own} (this needs a `[patch]`, or a change upstream)");
        }
        let member = self.scope.workspace.members.iter().find(|member| member.id == owner.id);
        let entry = member.and_then(|it| entry_of(&it.manifest, declared, &self.scope.graph));
        let Some(entry) = entry.filter(|entry| entry.get("workspace").is_some()) else {
            return own;
        };
        let listed = entry.get("features").map(|list| list.one_or_many()).unwrap_or_default();
        let is_own =
            |name: &str| listed.iter().any(|node| node.string().is_ok_and(|it| it == name));
        let inherited = format!("`{}` in `[workspace.dependencies]`", declared.name);
        match off.iter().filter(|name| is_own(name)).count() {
            all if all == off.len() => own,
            0 => format!("{inherited}, which `{}` inherits", owner.name),
            _ => format!("{own} and {inherited}"),
        }
    }
}
