//! What is known of a type besides its own answers: sample records, and its source. Each hint is tried before it counts.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::json::type_reader::{CrateSource, Definition, Member};
use crate::json::value::{ANY, Value};
use crate::report::Location;

/// Limits on what is kept of the samples: names of places, and the values and the keys at each.
const MAX_NAMES: usize = 20_000;
const MAX_VALUES: usize = 16;
const MAX_KEYS: usize = 200;

pub struct Hints<'a> {
    /// The type's own crate is the first. Each is read when it is needed.
    crates: Vec<(&'a Path, OnceCell<CrateSource>)>,
    /// By the name of their place: the last key on the way there, and a `*` for each element or entry after it.
    values: BTreeMap<String, Vec<Value>>,
    keys: BTreeMap<String, BTreeSet<String>>,
}

/// Where the source has a type, or a field or a variant of it.
pub struct Site {
    pub location: Location,
    /// What Rust code calls the member that was asked for, if it was found.
    pub name: Option<String>,
}

impl<'a> Hints<'a> {
    pub fn new(crate_roots: &'a [PathBuf]) -> Hints<'a> {
        let crates = crate_roots.iter().map(|root| (root.as_path(), OnceCell::new())).collect();
        Hints { crates, values: BTreeMap::new(), keys: BTreeMap::new() }
    }

    pub fn add_sample(&mut self, name: &str, value: &Value) {
        if !self.values.contains_key(name) && self.values.len() >= MAX_NAMES {
            return;
        }
        self.add_value(name, value);
        let inner: String = format!("{name}{ANY}");
        let Some(object) = value.as_object() else {
            return value.children().for_each(|element| self.add_sample(&inner, element));
        };
        for (key, member) in object.members() {
            let keys: &mut BTreeSet<String> = self.keys.entry(name.to_owned()).or_default();
            keys.extend((keys.len() < MAX_KEYS).then(|| key.to_string()));
            // It may be a field, or an entry of a map.
            self.add_value(&inner, member);
            self.add_sample(key, member);
        }
    }

    fn add_value(&mut self, name: &str, value: &Value) {
        let known: &mut Vec<Value> = self.values.entry(name.to_owned()).or_default();
        if known.len() < MAX_VALUES && !value.is_null() && !known.contains(value) {
            known.push(value.clone());
        }
    }

    pub fn values_at(&self, name: &str) -> &[Value] {
        self.values.get(name).map_or(&[], Vec::as_slice)
    }

    pub fn keys_at(&self, name: &str) -> impl Iterator<Item = &String> {
        self.keys.get(name).into_iter().flatten()
    }

    /// Those that can have a type with serde's traits.
    fn sources(&self) -> impl Iterator<Item = &CrateSource> {
        let read = |position: usize, root: &Path| {
            let manifest =
                root.ancestors().find_map(|it| std::fs::read_to_string(it.join("Cargo.toml")).ok());
            let uses_serde: bool =
                position == 0 || manifest.is_some_and(|text| text.contains("serde"));
            if uses_serde { CrateSource::read(root) } else { CrateSource::default() }
        };
        self.crates
            .iter()
            .enumerate()
            .map(move |(position, (root, cell))| cell.get_or_init(|| read(position, root)))
    }

    /// The types of this name in the first crate that has one. `Store::Disk` stands for `Store`.
    fn types_named(&self, name: &str) -> Vec<(&CrateSource, &Definition)> {
        let name: &str = name.split("::").next().unwrap_or_default();
        let mut found = self
            .sources()
            .take_while(|_| !name.is_empty())
            .map(|it| Vec::from_iter(it.types_named(name).map(|one| (it, one))));
        found.find(|types| !types.is_empty()).unwrap_or_default()
    }

    /// The keys that an object of this type may have, in the variants that `tags` name. With no name, any
    /// key of the crate.
    pub fn fields_of(&self, owner: &str, tags: &[&str]) -> Vec<String> {
        let (mut keys, mut seen) = (Vec::<String>::new(), BTreeSet::<&str>::new());
        let mut waiting: Vec<&[Member]> =
            self.types_named(owner).iter().map(|it| &it.1.members[..]).collect();
        if owner.is_empty() {
            waiting.extend(
                self.sources().take(1).flat_map(|it| &it.definitions).map(|it| &it.members[..]),
            );
        }
        while let Some(members) = waiting.pop() {
            let is_chosen = |member: &&Member| {
                member.is_variant && member.names.iter().any(|it| tags.contains(&it.as_str()))
            };
            let has_choice: bool = members.iter().any(|it| is_chosen(&it));
            for member in members.iter().filter(|it| !has_choice || is_chosen(it)) {
                keys.extend(member.names.iter().filter(|_| !member.is_variant).cloned());
                waiting.push(&member.inner);
                // Looking for these would read the source of every dependency.
                let is_own = |name: &&String| {
                    !["Option", "Box", "String", "Vec", "Value", "Map", "HashMap", "BTreeMap"]
                        .contains(&name.as_str())
                };
                let spread = member.spreads.iter().filter(is_own).filter(|name| seen.insert(name));
                waiting.extend(
                    spread.flat_map(|name| self.types_named(name)).map(|it| &it.1.members[..]),
                );
            }
        }
        keys
    }

    /// The variants of an enum. With no name, those of the crate's enums that have `#[serde(other)]`.
    pub fn variants_of(&self, name: &str) -> Vec<String> {
        let mut enums: Vec<&Definition> =
            self.types_named(name).into_iter().map(|it| it.1).collect();
        let is_open = |it: &&Definition| {
            it.members.iter().any(|member| member.is_variant && member.takes_others)
        };
        if name.is_empty() {
            let mut open = self
                .sources()
                .map(|source| Vec::from_iter(source.definitions.iter().filter(is_open)));
            enums = open.find(|found| !found.is_empty()).unwrap_or_default();
        }
        let variants =
            enums.into_iter().flat_map(|it| &it.members).filter(|member| member.is_variant);
        variants.filter_map(|it| it.json_name().cloned()).collect()
    }

    /// Where a type is written, or the last of `members` that it has, each inside the one before.
    pub fn site_of(&self, owner: &str, members: &[&str], module: &[String]) -> Option<Site> {
        let types: Vec<(&CrateSource, &Definition)> = self.types_named(owner);
        let nearness =
            |it: &Definition| it.module.iter().zip(module).take_while(|(a, b)| a == b).count();
        let nearest: usize = types.iter().map(|it| nearness(it.1)).max()?;
        let within = |&(source, definition): &(&CrateSource, &Definition)| {
            let (mut at, mut depth, mut inner) = (definition.at, 0, &definition.members);
            let mut last: Option<&Member> = None;
            for name in owner.split("::").skip(1).chain(members.iter().copied()) {
                // One member's name in JSON may be another's in Rust.
                last = (inner.iter().find(|it| it.json_name().is_some_and(|it| it == name)))
                    .or_else(|| inner.iter().find(|it| it.names.iter().any(|it| it == name)));
                if let Some(member) = last {
                    (at, depth, inner) = (member.at, depth + 1, &member.inner);
                }
            }
            // A namesake of the type further away is good enough to point at, but not to take a name from.
            let name = last
                .filter(|_| nearness(definition) == nearest)
                .and_then(|it| it.names.first().cloned());
            (
                (depth, nearness(definition)),
                Site { location: source.place(definition.file, at), name },
            )
        };
        types.iter().map(within).max_by_key(|(fit, _)| *fit).map(|(_, site)| site)
    }
}
