//! The targets of one run, and where a condition holds among them.

use std::collections::BTreeMap;

use cargo_platform::{Cfg, CfgExpr, Platform};
use itertools::Itertools as _;
use typed_index_collections::TiVec;

use super::cfgs::{is_assertable, parts};
use super::evaluate::evaluate;
use super::{Catalogue, TargetEntry, TargetTruth, TargetVariant, UniverseOptions, flatten};
use crate::util::bit_set::{BitSet, SetIndex};
use crate::util::files::digest;
use crate::util::index::index_type;
use crate::util::truth::Truth;

index_type! {
    /// One variant of a [`TargetUniverse`].
    pub VariantId
}

/// Enough for every target of rustc.
impl SetIndex for VariantId {
    type Words = [u64; 6];
}

pub type TargetSet = BitSet<VariantId>;

/// Who reads a cfg. Only declarations know ranges of versions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum CfgReader {
    Declaration,
    Table,
    Source,
}

/// A triple is here once for each way of building it that the run can tell apart: by version,
/// by the `cfgs` setting, by what an entry asserts, and as a host.
#[derive(Clone, Debug, Default)]
pub struct TargetUniverse {
    pub catalogue: Catalogue,
    pub(super) variants: TiVec<VariantId, TargetVariant>,
    pub(super) all: TargetSet,
    pub(super) plain: TargetSet,
    /// The plain variants of each triple.
    pub(super) by_triple: BTreeMap<String, TargetSet>,
    pub(super) symbolic_targets: TargetSet,
    pub(super) options: UniverseOptions,
}

impl TargetUniverse {
    pub fn variant(&self, index: VariantId) -> &TargetVariant {
        &self.variants[index]
    }

    pub fn all(&self) -> &TargetSet {
        &self.all
    }

    /// Every triple as Cargo builds it when no entry asserts anything.
    pub fn plain(&self) -> &TargetSet {
        &self.plain
    }

    /// The variants that stand for an entry's text and not for a target of rustc's.
    pub fn symbolic_targets(&self) -> &TargetSet {
        &self.symbolic_targets
    }

    /// One cfg as a crate's source sees it from rustc and the rustflags. It is unknown where the
    /// `cfgs` setting names it. Features and build scripts are the caller's concern.
    pub fn atom(&self, key: &str, value: Option<&str>) -> TargetTruth {
        if self.options.optional_cfgs.iter().any(|cfg| parts(cfg) == (key, value)) {
            return Truth::unknown_in(self.all.clone());
        }
        Truth::of(&self.all, |index| match (&self.variants[index], key, value) {
            (target, "debug_assertions", None)
                if target.follows_profile(self.options.overrides_hosts) =>
            {
                self.options.debug_assertions
            }
            (_, "debug_assertions", None) => None,
            (target, ..) => target.holds(key, value, CfgReader::Source),
        })
    }

    /// The names in the `cfgs` setting that a variant has set.
    pub fn optional_cfgs_of(&self, index: VariantId) -> impl Iterator<Item = &Cfg> {
        let is_set =
            move |(key, value): (&str, Option<&str>)| self.variants[index].cfgs.has(key, value);
        self.options.optional_cfgs.iter().filter(move |cfg| is_set(parts(cfg)))
    }

    /// A digest of all that a source can see of a target, for keys of the cache.
    pub fn fingerprint(&self, index: VariantId) -> u64 {
        let TargetVariant { spec, flags, release, cfgs, is_exact, compiler, .. } =
            &self.variants[index];
        let seen = (&spec.name, spec.metadata.std, flags, release, cfgs, is_exact);
        let UniverseOptions { debug_assertions, overrides_hosts, optional_cfgs, .. } =
            &self.options;
        digest(&(seen, compiler.has_hidden_flags, debug_assertions, overrides_hosts, optional_cfgs))
    }

    /// Where Cargo applies a `[target]` table.
    pub fn table(&self, table: &Platform) -> TargetTruth {
        self.condition(table, CfgReader::Table)
    }

    /// The targets that satisfy any entry of a declaration.
    pub fn supported(&self, entries: &[TargetEntry]) -> TargetTruth {
        let entry = |entry: &TargetEntry| self.condition(&entry.platform, CfgReader::Declaration);
        entries.iter().fold(Truth::default(), |any, next| any.or(&entry(next)))
    }

    /// Where a table could apply under any rustflags.
    pub fn table_under_any_flags(&self, table: &Platform) -> TargetSet {
        let Platform::Cfg(expression) = table else { return self.table(table).maybe };
        let atom = |cfg: &Cfg| match parts(cfg) {
            (key, _) if is_assertable(key) || key == "panic" => Truth::unknown_in(self.all.clone()),
            (key, value) => Truth::of(&self.all, |index| {
                self.variants[index].holds(key, value, CfgReader::Table)
            }),
        };
        let real = evaluate(expression, &self.all, &atom).maybe - &self.symbolic_targets;
        real | &self.on_symbolic_targets(table).maybe
    }

    fn condition(&self, condition: &Platform, reader: CfgReader) -> TargetTruth {
        let real = &self.all - &self.symbolic_targets;
        let truth = match condition {
            Platform::Cfg(expression) => self.evaluate(expression, &real, reader),
            Platform::Name(name) if reader == CfgReader::Declaration => self.on_name(name, &real),
            Platform::Name(name) => Truth::of(&real, |at| Some(self.variants[at].triple() == name)),
        };
        truth.or(&self.on_symbolic_targets(condition))
    }

    pub(super) fn evaluate(
        &self,
        cfg: &CfgExpr,
        among: &TargetSet,
        reader: CfgReader,
    ) -> TargetTruth {
        evaluate(cfg, among, &|cfg: &Cfg| {
            let (key, value) = parts(cfg);
            Truth::of(among, |index| self.variants[index].holds(key, value, reader))
        })
    }

    fn on_name(&self, name: &str, among: &TargetSet) -> TargetTruth {
        let Ok(Some(named)) = self.catalogue.resolve(name) else { return Truth::default() };
        Truth::of(among, |index| {
            let target = &self.variants[index];
            match &named.version {
                _ if target.triple() != named.spec.name => Some(false),
                Some((_, wanted)) => target.version().map(|ours| ours.compare(wanted).is_eq()),
                None => Some(true),
            }
        })
    }

    fn on_symbolic_targets(&self, condition: &Platform) -> TargetTruth {
        if self.symbolic_targets.is_empty() {
            return Truth::default();
        }
        let terms = flatten(condition).ok();
        Truth::of(&self.symbolic_targets, |index| {
            let terms = terms.as_ref()?;
            let symbolic_target = self.variants[index].symbolic_target.as_ref()?;
            if self.is_within(symbolic_target, terms) == Some(true) {
                return Some(true);
            }
            terms.iter().all(|term| self.are_exclusive(symbolic_target, term)).then_some(false)
        })
    }

    pub fn with_triple(&self, triple: &str) -> TargetSet {
        self.all.filter(|index| self.variants[index].triple() == triple)
    }

    /// The plain variants that a name, with or without a version, stands for.
    pub fn variants_of(&self, name: &str) -> TargetSet {
        let named = self.catalogue.resolve(name).ok().flatten();
        let variants = named.and_then(|named| self.by_triple.get(&named.spec.name));
        variants.map(|variants| self.on_name(name, variants).surely).unwrap_or_default()
    }

    /// The indices of `set`, the best supported targets first.
    pub fn ranked(&self, set: &TargetSet) -> Vec<VariantId> {
        let mut indices: Vec<VariantId> = set.iter().collect();
        indices.sort_by_cached_key(|&index| self.rank(index));
        indices
    }

    /// The best supported target of `set`.
    pub fn best(&self, set: &TargetSet) -> Option<VariantId> {
        set.iter().min_by_key(|&index| self.rank(index))
    }

    fn rank(&self, index: VariantId) -> impl Ord {
        let target = &self.variants[index];
        let uncommon = !target.triple().starts_with("x86_64-");
        (target.tier().unwrap_or(u8::MAX), !target.named, uncommon, target.triple(), index)
    }

    /// The names of `set`, ranked. A triple that is there in all its versions is named plainly.
    pub fn names(&self, set: &TargetSet) -> Vec<String> {
        let name = |index: VariantId| {
            let target = &self.variants[index];
            if target.version().is_none() {
                return target.triple().to_owned();
            }
            let present = |wanted: VariantId| {
                let wanted = &self.variants[wanted];
                (set.iter().map(|index| &self.variants[index]))
                    .any(|ours| ours.triple() == wanted.triple() && ours.release == wanted.release)
            };
            let whole =
                self.by_triple.get(target.triple()).is_some_and(|all| all.iter().all(present));
            if whole { target.triple().to_owned() } else { target.name() }
        };
        self.ranked(set).into_iter().map(name).unique().collect()
    }
}
