//! The targets of one run, and where a condition holds among them.

use std::collections::{BTreeMap, HashSet};
use std::hash::{BuildHasher as _, BuildHasherDefault, DefaultHasher};

use cargo_platform::{Cfg, CfgExpr, Platform};

use super::cfgs::{is_assertable, parts};
use super::{Catalogue, Entry, Target, TargetSet, Truth, flatten};

/// Who reads a cfg. Only declarations know ranges of versions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reading {
    Declaration,
    Table,
    Source,
}

/// A triple is here once for each way of building it that the run can tell apart: by version,
/// by the `cfgs` setting, by what an entry asserts, and as a host.
#[derive(Debug, Default)]
pub struct Space {
    pub catalogue: Catalogue,
    pub(super) targets: Vec<Target>,
    pub(super) all: TargetSet,
    pub(super) plain: TargetSet,
    /// The plain points of each triple.
    pub(super) by_triple: BTreeMap<String, TargetSet>,
    pub(super) sketches: TargetSet,
    /// The `cfgs` setting.
    pub(super) optional_cfgs: Vec<Cfg>,
}

impl Space {
    pub fn target(&self, index: usize) -> &Target {
        &self.targets[index]
    }

    pub fn all(&self) -> &TargetSet {
        &self.all
    }

    /// Every triple as Cargo builds it when no entry asserts anything.
    pub fn plain(&self) -> &TargetSet {
        &self.plain
    }

    /// The points that stand for an entry's text and not for a target of rustc's.
    pub fn sketches(&self) -> &TargetSet {
        &self.sketches
    }

    /// One cfg as a crate's source sees it from rustc and the rustflags. It is unknown where the
    /// `cfgs` setting names it. Features, profiles and build scripts are the caller's concern.
    pub fn atom(&self, key: &str, value: Option<&str>) -> Truth {
        if self.optional_cfgs.iter().any(|cfg| parts(cfg) == (key, value)) {
            return Truth::default();
        }
        Truth::of(&self.all, |index| self.targets[index].holds(key, value, Reading::Source))
    }

    /// The names in the `cfgs` setting that a point has set.
    pub fn optional_cfgs_of(&self, index: usize) -> impl Iterator<Item = &Cfg> {
        let is_set =
            move |(key, value): (&str, Option<&str>)| self.targets[index].cfgs.has(key, value);
        self.optional_cfgs.iter().filter(move |cfg| is_set(parts(cfg)))
    }

    /// A digest of all that a source can see of a target, for keys of the cache.
    pub fn fingerprint(&self, index: usize) -> u64 {
        let Target { spec, flags, release, cfgs, knowledge, .. } = &self.targets[index];
        let seen = (&spec.name, spec.facts.std, flags, release, cfgs, *knowledge as u8);
        BuildHasherDefault::<DefaultHasher>::new().hash_one((seen, &self.optional_cfgs))
    }

    /// Where Cargo applies a `[target]` table.
    pub fn table(&self, table: &Platform) -> Truth {
        self.condition(table, Reading::Table)
    }

    /// The targets that satisfy any entry of a declaration.
    pub fn supported(&self, entries: &[Entry]) -> Truth {
        let entry = |entry: &Entry| self.condition(&entry.platform, Reading::Declaration);
        entries.iter().fold(Truth::never(&self.all), |any, next| any.or(&entry(next)))
    }

    /// Where a table could apply under any rustflags.
    pub fn table_under_any_flags(&self, table: &Platform) -> TargetSet {
        let Platform::Cfg(expression) = table else { return self.table(table).possible(&self.all) };
        let atom = |cfg: &Cfg| match parts(cfg) {
            (key, _) if is_assertable(key) || key == "panic" => Truth::default(),
            (key, value) => {
                Truth::of(&self.all, |index| self.targets[index].holds(key, value, Reading::Table))
            }
        };
        let real = Truth::evaluate(expression, &self.all, &atom).possible(&self.all);
        (real - &self.sketches) | &self.on_sketches(table).possible(&self.sketches)
    }

    fn condition(&self, condition: &Platform, reading: Reading) -> Truth {
        let real = &self.all - &self.sketches;
        let truth = match condition {
            Platform::Cfg(expression) => self.evaluate(expression, &real, reading),
            Platform::Name(name) if reading == Reading::Declaration => self.on_name(name, &real),
            Platform::Name(name) => Truth::of(&real, |at| Some(self.targets[at].triple() == name)),
        };
        let sketched = self.on_sketches(condition);
        Truth { yes: truth.yes | &sketched.yes, no: truth.no | &sketched.no }
    }

    pub(super) fn evaluate(&self, cfg: &CfgExpr, among: &TargetSet, reading: Reading) -> Truth {
        Truth::evaluate(cfg, among, &|cfg: &Cfg| {
            let (key, value) = parts(cfg);
            Truth::of(among, |index| self.targets[index].holds(key, value, reading))
        })
    }

    fn on_name(&self, name: &str, among: &TargetSet) -> Truth {
        let Ok(Some(named)) = self.catalogue.resolve(name) else { return Truth::never(among) };
        Truth::of(among, |index| {
            let target = &self.targets[index];
            match &named.version {
                _ if target.triple() != named.spec.name => Some(false),
                Some((_, wanted)) => target.version().map(|ours| ours.compare(wanted).is_eq()),
                None => Some(true),
            }
        })
    }

    fn on_sketches(&self, condition: &Platform) -> Truth {
        if self.sketches.is_empty() {
            return Truth::default();
        }
        let Ok(terms) = flatten(condition) else { return Truth::default() };
        Truth::of(&self.sketches, |index| {
            let sketch = self.targets[index].sketch.as_ref()?;
            if self.is_within(sketch, &terms) == Some(true) {
                return Some(true);
            }
            terms.iter().all(|term| self.are_exclusive(sketch, term)).then_some(false)
        })
    }

    /// The plain points that a name, with or without a version, stands for.
    pub fn points_of(&self, name: &str) -> TargetSet {
        let named = self.catalogue.resolve(name).ok().flatten();
        let points = named.and_then(|named| self.by_triple.get(&named.spec.name));
        points.map(|points| self.on_name(name, points).yes).unwrap_or_default()
    }

    /// The indices of `set`, the best supported targets first.
    pub fn ranked(&self, set: &TargetSet) -> Vec<usize> {
        let mut indices: Vec<usize> = set.iter().collect();
        indices.sort_by_cached_key(|&index| {
            let target = &self.targets[index];
            let uncommon = !target.triple().starts_with("x86_64-");
            (target.tier().unwrap_or(u8::MAX), !target.named, uncommon, target.triple(), index)
        });
        indices
    }

    /// The names of `set`, ranked. A triple that is there in all its versions is named plainly.
    pub fn names(&self, set: &TargetSet) -> Vec<String> {
        let name = |index: usize| {
            let target = &self.targets[index];
            if target.version().is_none() {
                return target.triple().to_owned();
            }
            let present = |wanted: usize| {
                let wanted = &self.targets[wanted];
                (set.iter().map(|index| &self.targets[index]))
                    .any(|ours| ours.triple() == wanted.triple() && ours.release == wanted.release)
            };
            let whole =
                self.by_triple.get(target.triple()).is_some_and(|all| all.iter().all(present));
            if whole { target.triple().to_owned() } else { target.name() }
        };
        let mut seen: HashSet<String> = HashSet::new();
        self.ranked(set).into_iter().map(name).filter(|name| seen.insert(name.clone())).collect()
    }
}
