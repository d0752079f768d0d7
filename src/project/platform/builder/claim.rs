//! The targets that an entry claims.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use cargo_platform::{Cfg, CfgExpr, Platform};

use super::{Relations, UniverseBuilder};
use crate::project::platform::catalogue::CRT_STATIC;
use crate::project::platform::cfgs::{TARGET_FEATURE, atoms, is_assertable, parts};
use crate::project::platform::flatten::{Conjunction, Literal, conjunctions, expression_of};
use crate::project::platform::universe::CfgReader;
use crate::project::platform::{
    TargetEntry, TargetSet, TargetTruth, Term, VERSION_KEYS, VariantId,
};
use crate::util::truth::Truth;

impl UniverseBuilder<'_> {
    /// Never the empty set: an entry that matches no known target stands for itself.
    pub fn claim(&mut self, entry: &TargetEntry) -> Result<TargetTruth> {
        match (&entry.platform, self.universe.options.relations) {
            (Platform::Cfg(expression), Relations::Rfc) => {
                Ok(self.symbolic_targets(flattened(entry, expression)?))
            }
            _ => self.claim_real(entry),
        }
    }

    /// [`UniverseBuilder::claim`] among rustc's targets, whatever the relations.
    pub fn claim_real(&mut self, entry: &TargetEntry) -> Result<TargetTruth> {
        match &entry.platform {
            Platform::Name(name) => self.claim_name(entry, name),
            Platform::Cfg(expression) => self.claim_cfg(entry, expression),
        }
    }

    /// Whether an entry with this `claim` matches no known target.
    pub fn is_unmatched(&self, entry: &TargetEntry, claim: &TargetTruth) -> bool {
        match (&entry.platform, self.universe.options.relations) {
            (Platform::Cfg(it), Relations::Rfc) => {
                flattened(entry, it).is_ok_and(|all| all.is_empty())
            }
            _ => claim.surely.is_subset(&self.universe.symbolic_targets),
        }
    }

    /// By the RFC's rules, what two cfgs both cover is a term of its own.
    pub fn add_overlaps<'e>(
        &mut self,
        entries: impl Iterator<Item = &'e TargetEntry>,
        others: &[TargetEntry],
    ) -> Result<()> {
        for (entry, other) in entries.flat_map(|entry| others.iter().map(move |it| (entry, it))) {
            let (Platform::Cfg(a), Platform::Cfg(b)) = (&entry.platform, &other.platform) else {
                continue;
            };
            for conjunction in flattened(entry, &CfgExpr::All(vec![a.clone(), b.clone()]))? {
                let term = Term::All(conjunction);
                if !self.universe.are_exclusive(&term, &term) {
                    self.symbolic_target(term.to_string(), term);
                }
            }
        }
        Ok(())
    }

    /// Whether an entry names a version, or has an alias that does.
    pub fn picks_a_version(&self, entry: &TargetEntry) -> bool {
        entry.name().is_some_and(|name| {
            let named = self.universe.catalogue.resolve(name).ok().flatten();
            self.universe.options.aliases.contains_key(name)
                || named.is_some_and(|one| one.version.is_some())
        })
    }

    fn claim_name(&mut self, entry: &TargetEntry, name: &str) -> Result<TargetTruth> {
        let name: String =
            self.universe.options.aliases.get(name).map_or(name, String::as_str).to_owned();
        if self.universe.catalogue.resolve(&name).map_err(|cause| entry.error(cause))?.is_none() {
            let term = Term::Triple(name.clone());
            return Ok(Truth::exactly(TargetSet::single(self.symbolic_target(name, term))));
        }
        let mut variants = self.universe.variants_of(&name);
        // `10.12` is within `10.12.0`, but a build that was asked for one is not made as the other.
        let spelled = variants.filter(|index| self.universe.variants[index].name() == name);
        if !spelled.is_empty() {
            variants = spelled;
        }
        variants.iter().for_each(|index| self.universe.variants[index].named = true);
        Ok(Truth::exactly(variants))
    }

    fn claim_cfg(&mut self, entry: &TargetEntry, expression: &CfgExpr) -> Result<TargetTruth> {
        let positive: Vec<&Cfg> =
            atoms(&entry.platform).into_iter().filter(|atom| !atom.1).map(|atom| atom.0).collect();
        let mut claim = Truth::default();
        if positive.iter().any(|cfg| self.is_asserted(cfg)) {
            for conjunction in flattened(entry, expression)? {
                claim = claim.or(&self.claim_asserting(&conjunction));
            }
        } else {
            let plain = self.universe.plain.clone();
            claim = self.evaluate_exactly(expression, &plain);
        }
        if claim.surely.is_empty() {
            let all = flattened(entry, expression)?;
            all.iter().try_for_each(|conjunction| self.refuse_stray_version(entry, conjunction))?;
            return Ok(claim.or(&self.symbolic_targets(all)));
        }
        self.limit_to_tier(&mut claim);
        // In `any(unix, target_os = "homebrew")` the second half must not get lost.
        let catalogue = &self.universe.catalogue;
        let unknown_cfgs: Vec<&Cfg> = (positive.into_iter())
            .filter(|cfg| !self.is_asserted(cfg) && catalogue.unknown_cfg(cfg).is_some())
            .collect();
        if !unknown_cfgs.is_empty() {
            let mut all = flattened(entry, expression)?;
            all.retain(|one| {
                one.iter().any(|part| !part.negated && unknown_cfgs.contains(&&part.cfg))
            });
            if !all.is_empty() {
                claim = claim.or(&self.symbolic_targets(all));
            }
        }
        Ok(claim)
    }

    /// The targets that satisfy `conjunction` once its features and custom cfgs are switched on.
    fn claim_asserting(&mut self, conjunction: &Conjunction) -> TargetTruth {
        let (asserted, rest): (Conjunction, Conjunction) = (conjunction.iter().cloned())
            .partition(|literal| !literal.negated && self.is_asserted(&literal.cfg));
        let flags: Vec<String> = asserted.iter().map(|literal| flag_for(&literal.cfg)).collect();
        let plain = self.universe.plain.clone();
        let fitting = self.universe.evaluate(&expression_of(&rest), &plain, CfgReader::Declaration);
        let mut by_arch: BTreeMap<String, Vec<VariantId>> = BTreeMap::new();
        for index in fitting.maybe.iter() {
            let base = self.universe.variants[index].clone();
            let arch = base.value("target_arch").to_owned();
            let variant =
                self.variant(&base.spec, base.release, [base.flags, flags.clone()].concat());
            by_arch.entry(arch).or_default().push(variant);
        }
        // An instruction set belongs to an architecture, so one target of each tells whether the
        // others are worth a call to rustc.
        let is_instructions = |literal: &Literal| matches!(parts(&literal.cfg), (TARGET_FEATURE, Some(f)) if f != CRT_STATIC);
        let instructions: Conjunction = asserted.into_iter().filter(is_instructions).collect();
        let firsts: TargetSet = by_arch.values().map(|variants| variants[0]).collect();
        let capable = self.evaluate_exactly(&expression_of(&instructions), &firsts).maybe;
        let candidates: TargetSet = by_arch
            .into_values()
            .filter(|variants| capable.contains(variants[0]))
            .flatten()
            .collect();
        self.evaluate_exactly(&expression_of(conjunction), &candidates)
    }

    fn is_asserted(&self, cfg: &Cfg) -> bool {
        is_assertable(parts(cfg).0) && !self.universe.options.optional_cfgs.contains(cfg)
    }

    /// The limit is ignored for an entry that matches only targets outside it, which would be empty.
    fn limit_to_tier(&self, claim: &mut TargetTruth) {
        let Some(worst) = self.universe.options.tier else { return };
        let within = |index: VariantId| self.universe.variants[index].is_within_tier(worst);
        if claim.surely.iter().any(within) {
            claim.surely = claim.surely.filter(within);
            claim.maybe = claim.maybe.filter(within);
        }
    }

    fn refuse_stray_version(&self, entry: &TargetEntry, conjunction: &Conjunction) -> Result<()> {
        let asks_for_version = |it: &Literal| {
            let (key, value) = parts(&it.cfg);
            !it.negated && VERSION_KEYS.contains(&key) && value.is_some_and(|it| !it.is_empty())
        };
        let (versions, rest): (Conjunction, Conjunction) =
            conjunction.iter().cloned().partition(asks_for_version);
        let universe = &self.universe;
        let systems = universe
            .evaluate(&expression_of(&rest), &universe.plain, CfgReader::Declaration)
            .surely;
        for (key, _) in versions.iter().map(|it| parts(&it.cfg)) {
            let has_it =
                |at: VariantId| universe.variants[at].spec.scheme.is_some_and(|s| s.key == key);
            if !systems.is_empty() && !systems.iter().any(has_it) {
                let example = &universe.names(&systems)[0];
                return Err(entry.error(format!("targets such as {example} have no `{key}`")));
            }
        }
        Ok(())
    }

    /// `cfg(false)` flattens to nothing; it stands for a target of which nothing is known.
    fn symbolic_targets(&mut self, all: BTreeSet<Conjunction>) -> TargetTruth {
        if all.is_empty() {
            let symbolic_target = self.symbolic_target("cfg(false)".to_owned(), Term::everything());
            return Truth::exactly(TargetSet::single(symbolic_target));
        }
        let terms = all.into_iter().map(Term::All);
        Truth::exactly(terms.map(|term| self.symbolic_target(term.to_string(), term)).collect())
    }
}

fn flattened(entry: &TargetEntry, expression: &CfgExpr) -> Result<BTreeSet<Conjunction>> {
    conjunctions(expression, false).map_err(|cause| entry.error(cause))
}

/// The rustc flag that sets `cfg`.
pub(super) fn flag_for(cfg: &Cfg) -> String {
    match parts(cfg) {
        (TARGET_FEATURE, Some(feature)) => format!("-Ctarget-feature=+{feature}"),
        (key, Some(value)) => format!("--cfg={key}=\"{value}\""),
        (name, None) => format!("--cfg={name}"),
    }
}
