//! Lays out the [`TargetUniverse`] of a run, and turns entries into the targets that they claim.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use anyhow::{Result, bail};
use cargo_platform::{Cfg, CfgExpr, Platform};
use itertools::Itertools as _;
use rayon::prelude::*;

use super::cfgs::{Cfgs, atoms, parts};
use super::releases::VERSION_KEYS;
use super::rustflags::cfg_changing_flags;
use super::universe::CfgReader;
use super::variant::{CompilerTraits, VariantVersion};
use super::version::VersionRange;
use super::{
    Catalogue, Rustc, Rustflags, SystemVersion, TargetSet, TargetSpec, TargetTruth, TargetUniverse,
    TargetVariant, Term, VariantId,
};

mod claim;

/// Each cfg that is tried both ways doubles the universe, and each version adds to it.
const MAX_OPTIONAL_CFGS: usize = 6;
const MAX_VARIANTS: usize = 100_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Relations {
    /// An entry means the targets of your rustc that satisfy it
    #[default]
    Rustc,
    /// Only what the supported-targets RFC's own rules prove
    Rfc,
}

#[derive(Clone, Debug, Default)]
pub struct UniverseOptions {
    pub relations: Relations,
    /// The worst tier that a `cfg(…)` entry covers.
    pub tier: Option<u8>,
    /// Cfgs that a build may or may not set.
    pub optional_cfgs: Vec<Cfg>,
    /// The versioned name that a plain triple stands for.
    pub aliases: BTreeMap<String, String>,
    pub rustflags: Rustflags,
    /// Whether Cargo may give single crates flags beyond those.
    pub has_hidden_flags: bool,
    /// Known only if a profile was asked for.
    pub debug_assertions: Option<bool>,
    /// Whether those may be different on a host.
    pub overrides_hosts: bool,
}

pub struct UniverseBuilder<'a> {
    rustc: &'a Rustc,
    compiler: CompilerTraits,
    /// Every table and entry that the run will evaluate.
    conditions: Vec<&'a Platform>,
    universe: TargetUniverse,
    known: HashMap<(String, VariantVersion, Vec<String>), VariantId>,
    /// The rustflags in force for each triple in each of its versions.
    configured: HashMap<(String, VariantVersion), Vec<String>>,
}

impl<'a> UniverseBuilder<'a> {
    pub fn new(
        rustc: &'a Rustc,
        catalogue: Catalogue,
        options: &UniverseOptions,
        conditions: Vec<&'a Platform>,
    ) -> Result<Self> {
        let versions = mentioned_versions(&catalogue, &conditions, options);
        let choices = cfg_choices(&options.optional_cfgs, &conditions)?;
        let specs: Vec<Arc<TargetSpec>> = catalogue.specs().cloned().collect();
        let universe =
            TargetUniverse { catalogue, options: options.clone(), ..TargetUniverse::default() };
        let compiler = CompilerTraits {
            is_nightly: rustc.is_nightly(),
            prints_extra_cfgs: rustc.cfg_adder.is_some(),
            has_hidden_flags: rustc.cfg_adder.is_some() || options.has_hidden_flags,
        };
        let flags_of = |spec: &Arc<TargetSpec>| -> Vec<(VariantVersion, Vec<String>)> {
            let with_flags = |release: VariantVersion| {
                let variant =
                    |flags| TargetVariant::new(spec.clone(), release.clone(), flags, compiler);
                let flags = configured_flags(&options.rustflags, rustc, &spec.name, variant);
                (release, flags)
            };
            releases(spec, &versions).into_iter().map(with_flags).collect()
        };
        // A table of the config may take a call to rustc for each target.
        let all_flags: Vec<_> = specs.par_iter().map(flags_of).collect();
        let (known, configured) = (HashMap::new(), HashMap::new());
        let mut builder =
            UniverseBuilder { rustc, compiler, conditions, universe, known, configured };
        for (spec, releases) in specs.into_iter().zip(all_flags) {
            let mut variants = TargetSet::default();
            for (release, flags) in releases {
                for choice in &choices {
                    variants.insert(builder.variant(
                        &spec,
                        release.clone(),
                        [&flags[..], choice].concat(),
                    ));
                }
                builder.configured.insert((spec.name.clone(), release), flags);
            }
            if builder.universe.variants.len() > MAX_VARIANTS {
                bail!(
                    "the versions and `cfgs` in use give over {MAX_VARIANTS} builds to tell apart"
                );
            }
            builder.universe.plain |= &variants;
            builder.universe.by_triple.insert(spec.name.clone(), variants);
        }
        Ok(builder)
    }

    pub fn universe(&self) -> &TargetUniverse {
        &self.universe
    }

    /// The triples of `set` as Cargo builds them on a machine whose version nobody stated.
    /// Cargo gives build scripts the rustflags only when there is no `--target`.
    pub fn with_unknown_version(&mut self, set: &TargetSet, with_rustflags: bool) -> TargetSet {
        let unversioned = |index: VariantId| {
            let TargetVariant { spec, release, flags, .. } = &self.universe.variants[index];
            let dropped = if with_rustflags { 0 } else { self.rustflags(spec, release).len() };
            self.derived(index, VariantVersion::Unknown, flags[dropped..].to_vec())
        };
        set.iter().map(unversioned).collect()
    }

    /// The same build with these flags after its own.
    pub fn with_more_flags(&mut self, index: VariantId, more: &[String]) -> VariantId {
        let TargetVariant { release, flags, .. } = &self.universe.variants[index];
        self.derived(index, release.clone(), [flags, more].concat())
    }

    /// Another way to build the triple of `base`. A symbolic variant has none.
    fn derived(
        &mut self,
        base: VariantId,
        release: VariantVersion,
        flags: Vec<String>,
    ) -> VariantId {
        if self.universe.symbolic_targets.contains(base) {
            return base;
        }
        let index = self.variant(&self.universe.variants[base].spec.clone(), release, flags);
        self.universe.variants[index].named |= self.universe.variants[base].named;
        index
    }

    /// The triples of `set`, in their versions, under the rustflags in force and no others.
    pub fn as_configured(&self, set: &TargetSet) -> TargetSet {
        set.filter(|index| {
            let target = &self.universe.variants[index];
            target.flags == self.rustflags(&target.spec, &target.release)
        })
    }

    /// Asks rustc about the variants that are `wanted`.
    pub fn finish(mut self, mut wanted: TargetSet) -> TargetUniverse {
        let mut by_name = TargetSet::default();
        if !self.universe.symbolic_targets.is_empty()
            || self.universe.options.relations == Relations::Rfc
        {
            // The RFC's rules look at the cfgs of any triple that a condition names.
            for condition in &self.conditions {
                if let Platform::Name(name) = condition {
                    by_name |= &self.universe.variants_of(name);
                }
            }
        }
        for condition in &self.conditions {
            wanted |= &self.undecided(condition, &by_name);
        }
        self.ask_rustc(&wanted);
        self.universe
    }

    /// Those of `among` for which only rustc can decide `condition`.
    pub fn undecided(&self, condition: &Platform, among: &TargetSet) -> TargetSet {
        let Platform::Cfg(expression) = condition else { return TargetSet::default() };
        let cfgs: Vec<(&str, Option<&str>)> =
            atoms(condition).into_iter().map(|(cfg, _)| parts(cfg)).collect();
        let needing_rustc = among.filter(|index| {
            cfgs.iter().any(|&(key, value)| self.universe.variants[index].needs_rustc(key, value))
        });
        self.universe.evaluate(expression, &needing_rustc, CfgReader::Declaration).unknown()
    }

    fn evaluate_exactly(&mut self, expression: &CfgExpr, among: &TargetSet) -> TargetTruth {
        self.ask_rustc(&self.undecided(&Platform::Cfg(expression.clone()), among));
        self.universe.evaluate(expression, among, CfgReader::Declaration)
    }

    /// One call serves the variants that differ only in version and `--cfg` flags.
    fn ask_rustc(&mut self, set: &TargetSet) {
        let variants = &self.universe.variants;
        let is_open =
            |it: &TargetVariant| !(it.is_exact || it.asked || it.symbolic_target.is_some());
        let groups = (set.iter().filter(|&at| is_open(&variants[at]))).into_group_map_by(|&at| {
            (variants[at].triple(), cfg_changing_flags(&variants[at].flags))
        });
        let answers: Vec<(Option<Cfgs>, Vec<VariantId>)> = (groups.into_par_iter())
            .map(|((_, flags), group)| (self.rustc.cfgs(&variants[group[0]].spec, &flags), group))
            .collect();
        for (cfgs, group) in answers {
            group.into_iter().for_each(|at| self.universe.variants[at].learn(cfgs.as_ref()));
        }
    }

    fn rustflags(&self, spec: &TargetSpec, release: &VariantVersion) -> &[String] {
        self.configured.get(&(spec.name.clone(), release.clone())).map_or(&[], Vec::as_slice)
    }

    fn variant(
        &mut self,
        spec: &Arc<TargetSpec>,
        release: VariantVersion,
        flags: Vec<String>,
    ) -> VariantId {
        let key = (spec.name.clone(), release.clone(), flags.clone());
        *self.known.entry(key).or_insert_with(|| {
            let variant = TargetVariant::new(spec.clone(), release, flags, self.compiler);
            let index = self.universe.variants.push_and_get_key(variant);
            self.universe.all.insert(index);
            index
        })
    }

    fn symbolic_target(&mut self, name: String, term: Term) -> VariantId {
        let spec = TargetSpec::new(name, Cfgs::default());
        let index = self.variant(&Arc::new(spec), VariantVersion::Any, Vec::new());
        self.universe.variants[index].symbolic_target = Some(term);
        self.universe.symbolic_targets.insert(index);
        index
    }
}

/// The rustflags of a `triple`, whose `variant` for some flags tells which tables match.
///
/// Cargo takes two turns. It asks rustc for the cfgs under the flags that need none, and then adds
/// the flags of the `cfg(…)` tables that match those. What these flags set matches no further table.
fn configured_flags(
    rustflags: &Rustflags,
    rustc: &Rustc,
    triple: &str,
    variant: impl Fn(Vec<String>) -> TargetVariant,
) -> Vec<String> {
    let mut first_turn: TargetVariant = variant(rustflags.for_target(triple, |_| false));
    rustflags.for_target(triple, |condition: &CfgExpr| {
        if first_turn.matches(condition).is_none() && !first_turn.asked {
            let flags: Vec<String> = cfg_changing_flags(&first_turn.flags);
            first_turn.learn(rustc.cfgs(&first_turn.spec, &flags).as_ref());
        }
        first_turn.matches(condition) == Some(true)
    })
}

/// The versions that a run must tell apart: those in cfgs under the name of their key, and those in
/// names under their triple.
type MentionedVersions = HashMap<String, Vec<SystemVersion>>;

fn mentioned_versions(
    all: &Catalogue,
    conditions: &[&Platform],
    options: &UniverseOptions,
) -> MentionedVersions {
    let mut mentioned = MentionedVersions::new();
    let mut names: BTreeSet<&String> = options.aliases.values().collect();
    for condition in conditions {
        if let Platform::Name(name) = condition {
            names.insert(name);
        }
        for (cfg, _) in atoms(condition) {
            if let (key, Some(value)) = parts(cfg)
                && VERSION_KEYS.contains(&key)
                && let Ok(range) = VersionRange::parse(value)
            {
                mentioned.entry(key.to_owned()).or_default().extend(range.bounds().cloned());
            }
        }
    }
    for named in names.into_iter().filter_map(|name| all.resolve(name).ok().flatten()) {
        let versions = mentioned.entry(named.spec.name.clone()).or_default();
        versions.extend(named.version.map(|(_, version)| version));
    }
    mentioned
}

fn releases(spec: &TargetSpec, mentioned: &MentionedVersions) -> Vec<VariantVersion> {
    let Some(scheme) = spec.scheme else { return vec![VariantVersion::Any] };
    let lists = [scheme.key, &spec.name].into_iter().filter_map(|it| mentioned.get(it));
    scheme.representatives(lists.flatten())
}

/// The flags for every way of setting those optional cfgs that some condition mentions.
fn cfg_choices(optional: &[Cfg], conditions: &[&Platform]) -> Result<Vec<Vec<String>>> {
    let mentioned = conditions.iter().flat_map(|condition| atoms(condition)).map(|(cfg, _)| cfg);
    let deciding: BTreeSet<&Cfg> = mentioned.filter(|cfg| optional.contains(cfg)).collect();
    if deciding.len() > MAX_OPTIONAL_CFGS {
        bail!(
            "{} names in `cfgs` decide tables or declarations, and the limit is \
             {MAX_OPTIONAL_CFGS}: set those that never vary in the rustflags instead",
            deciding.len()
        );
    }
    Ok(deciding.into_iter().map(claim::flag_for).powerset().collect())
}
