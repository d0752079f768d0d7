//! Lays out the [`Space`] of a run, and turns entries into the targets that they claim.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use anyhow::{Result, bail};
use cargo_platform::{Cfg, CfgExpr, Platform};
use rayon::prelude::*;

use super::catalogue::{Facts, Knowledge};
use super::cfgs::{Cfgs, atoms, parts};
use super::releases::VersionKey;
use super::space::Reading;
use super::target::Release;
use super::version::VersionRange;
use super::{Catalogue, Rustc, Rustflags, Space, Spec, Target, TargetSet, Term, Version};

mod claim;
pub use claim::Claim;

/// Each cfg that is tried both ways doubles the space, and each version adds to it.
const MOST_OPTIONAL_CFGS: usize = 6;
const MOST_POINTS: usize = 100_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Relations {
    /// An entry means the targets of your rustc that satisfy it
    #[default]
    Rustc,
    /// Only what the supported-targets RFC's own rules prove
    Rfc,
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub relations: Relations,
    /// The worst tier that a `cfg(…)` entry covers.
    pub tier: Option<u8>,
    /// Cfgs that a build may or may not set.
    pub optional_cfgs: Vec<Cfg>,
    /// The versioned name that a plain triple stands for.
    pub aliases: BTreeMap<String, String>,
    pub rustflags: Rustflags,
}

pub struct SpaceBuilder<'a> {
    rustc: &'a Rustc,
    options: &'a Options,
    /// Every table and entry that the run will evaluate.
    conditions: Vec<&'a Platform>,
    space: Space,
    known: HashMap<(String, Release, Vec<String>), usize>,
}

impl<'a> SpaceBuilder<'a> {
    pub fn new(
        rustc: &'a Rustc,
        catalogue: Catalogue,
        options: &'a Options,
        conditions: Vec<&'a Platform>,
    ) -> Result<Self> {
        if options.tier.is_some() && catalogue.specs().iter().all(|spec| spec.facts.tier.is_none())
        {
            bail!("a tier was asked for, but {} does not tell its targets' tiers", rustc.version());
        }
        let versions = mentioned_versions(&catalogue, &conditions, options);
        let choices = cfg_choices(&options.optional_cfgs, &conditions)?;
        let specs: Vec<Arc<Spec>> = catalogue.specs().iter().cloned().map(Arc::new).collect();
        let optional_cfgs = options.optional_cfgs.clone();
        let space = Space { catalogue, optional_cfgs, ..Space::default() };
        let mut builder = SpaceBuilder { rustc, options, conditions, space, known: HashMap::new() };
        for spec in specs {
            let mut points = TargetSet::default();
            for release in releases(&spec, &versions) {
                let flags = builder.rustflags(&spec, &release);
                for choice in &choices {
                    points.insert(builder.point(
                        &spec,
                        release.clone(),
                        [&flags[..], choice].concat(),
                    ));
                }
            }
            if builder.space.targets.len() > MOST_POINTS {
                bail!(
                    "the versions and `cfgs` in use give over {MOST_POINTS} builds to tell apart"
                );
            }
            builder.space.plain |= &points;
            builder.space.by_triple.insert(spec.name.clone(), points);
        }
        Ok(builder)
    }

    pub fn space(&self) -> &Space {
        &self.space
    }

    /// The triples of `set` as Cargo builds them on a machine whose version nobody stated.
    /// Cargo gives build scripts the rustflags only when there is no `--target`.
    pub fn as_machines(&mut self, set: &TargetSet, with_rustflags: bool) -> TargetSet {
        let machine = |index: usize| {
            let Target { spec, named, sketch, release, mut flags, .. } =
                self.space.targets[index].clone();
            if sketch.is_some() {
                return index;
            }
            if !with_rustflags {
                flags.drain(..self.rustflags(&spec, &release).len());
            }
            let machine = self.point(&spec, Release::Unknown, flags);
            self.space.targets[machine].named |= named;
            machine
        };
        set.iter().map(machine).collect()
    }

    /// The triples of `set`, in their versions, under the rustflags in force and no others.
    pub fn as_configured(&self, set: &TargetSet) -> TargetSet {
        set.filter(|index| {
            let target = &self.space.targets[index];
            target.flags == self.rustflags(&target.spec, &target.release)
        })
    }

    /// Asks rustc whatever the conditions need to know about `relevant`, and everything about
    /// `exact`. A condition in `meeting` matters for those targets alone.
    pub fn finish(
        mut self,
        relevant: &TargetSet,
        exact: &TargetSet,
        meeting: &HashMap<&Platform, TargetSet>,
    ) -> Space {
        let mut by_name = TargetSet::default();
        if !self.space.sketches.is_empty() || self.options.relations == Relations::Rfc {
            // The RFC's rules look at the cfgs of any triple that a condition names.
            for condition in &self.conditions {
                if let Platform::Name(name) = condition {
                    by_name |= &self.space.points_of(name);
                }
            }
        }
        let mut wanted = exact.clone();
        for condition in &self.conditions {
            wanted |= &self
                .undecided(condition, &(meeting.get(condition).unwrap_or(relevant) | &by_name));
        }
        self.ask_rustc(&wanted);
        self.space
    }

    /// Those of `among` for which only rustc can decide `condition`.
    fn undecided(&self, condition: &Platform, among: &TargetSet) -> TargetSet {
        let Platform::Cfg(expression) = condition else { return TargetSet::default() };
        let cfgs: Vec<(&str, Option<&str>)> =
            atoms(condition).into_iter().map(|(cfg, _)| parts(cfg)).collect();
        let learners = among.filter(|index| {
            cfgs.iter().any(|&(key, value)| self.space.targets[index].would_learn(key, value))
        });
        self.space.evaluate(expression, &learners, Reading::Declaration).unknown(&learners)
    }

    fn evaluate_exactly(&mut self, expression: &CfgExpr, among: &TargetSet) -> super::Truth {
        self.ask_rustc(&self.undecided(&Platform::Cfg(expression.clone()), among));
        self.space.evaluate(expression, among, Reading::Declaration)
    }

    /// One call serves the points that differ only in version and `--cfg` flags.
    fn ask_rustc(&mut self, set: &TargetSet) {
        let mut groups: BTreeMap<(&str, Vec<String>), Vec<usize>> = BTreeMap::new();
        for index in set.iter() {
            let target = &self.space.targets[index];
            if target.knowledge == Knowledge::Derived && !target.asked {
                let tuning = super::rustflags::tuning(&target.flags);
                groups.entry((target.triple(), tuning)).or_default().push(index);
            }
        }
        let ask = |((_, tuning), indices): ((&str, Vec<String>), Vec<usize>)| {
            (self.rustc.cfgs(&self.space.targets[indices[0]].spec, &tuning), indices)
        };
        let answers: Vec<(Option<Cfgs>, Vec<usize>)> = groups.into_par_iter().map(ask).collect();
        for (cfgs, indices) in answers {
            for index in indices {
                self.space.targets[index].learn(cfgs.as_ref());
            }
        }
    }

    fn rustflags(&self, spec: &Spec, release: &Release) -> Vec<String> {
        match (spec.scheme, release) {
            (Some(scheme), Release::Exact(version)) => {
                let cfgs = spec.versioned_cfgs(scheme.key, version);
                self.options.rustflags.for_target(&spec.name, &cfgs)
            }
            _ => self.options.rustflags.for_target(&spec.name, &spec.cfgs),
        }
    }

    fn point(&mut self, spec: &Arc<Spec>, release: Release, flags: Vec<String>) -> usize {
        let key = (spec.name.clone(), release.clone(), flags.clone());
        *self.known.entry(key).or_insert_with(|| {
            let index = self.space.targets.len();
            self.space.targets.push(Target::new(
                spec.clone(),
                release,
                flags,
                self.rustc.is_nightly(),
            ));
            self.space.all.insert(index);
            index
        })
    }

    fn sketch(&mut self, name: String, term: Term) -> usize {
        let spec = Spec::new(name, Facts::default(), Cfgs::default(), Knowledge::Missing);
        let index = self.point(&Arc::new(spec), Release::Any, Vec::new());
        self.space.targets[index].sketch = Some(term);
        self.space.sketches.insert(index);
        index
    }
}

/// The versions that a run must tell apart: those in cfgs for every triple with that key, and
/// those in names for one triple.
#[derive(Default)]
struct Mentioned {
    by_key: HashMap<VersionKey, Vec<Version>>,
    by_triple: HashMap<String, Vec<Version>>,
}

fn mentioned_versions(all: &Catalogue, conditions: &[&Platform], options: &Options) -> Mentioned {
    let mut mentioned = Mentioned::default();
    let mut names: BTreeSet<&String> = options.aliases.values().collect();
    for condition in conditions {
        if let Platform::Name(name) = condition {
            names.insert(name);
        }
        for (cfg, _) in atoms(condition) {
            if let (key, Some(value)) = parts(cfg)
                && let Some(key) = VersionKey::named(key)
                && let Ok(range) = VersionRange::parse(value)
            {
                mentioned.by_key.entry(key).or_default().extend(range.bounds().cloned());
            }
        }
    }
    for named in names.into_iter().filter_map(|name| all.resolve(name).ok().flatten()) {
        let versions = mentioned.by_triple.entry(named.spec.name.clone()).or_default();
        versions.extend(named.version.map(|(_, version)| version));
    }
    mentioned
}

fn releases(spec: &Spec, mentioned: &Mentioned) -> Vec<Release> {
    let Some(scheme) = spec.scheme else { return vec![Release::Any] };
    let lists =
        mentioned.by_key.get(&scheme.key).into_iter().chain(mentioned.by_triple.get(&spec.name));
    let versions: Vec<Version> = lists.flatten().cloned().collect();
    if versions.is_empty() {
        return vec![Release::Any];
    }
    let release = |(version, exact): (Version, bool)| {
        if exact { Release::Exact(version) } else { Release::Sample(version) }
    };
    scheme.representatives(&versions).into_iter().map(release).collect()
}

/// The flags for every way of setting those optional cfgs that some condition mentions.
fn cfg_choices(optional: &[Cfg], conditions: &[&Platform]) -> Result<Vec<Vec<String>>> {
    let mentioned = conditions.iter().flat_map(|condition| atoms(condition)).map(|(cfg, _)| cfg);
    let deciding: BTreeSet<&Cfg> = mentioned.filter(|cfg| optional.contains(cfg)).collect();
    if deciding.len() > MOST_OPTIONAL_CFGS {
        bail!(
            "{} names in `cfgs` decide tables or declarations, and the limit is \
             {MOST_OPTIONAL_CFGS}: set those that never vary in the rustflags instead",
            deciding.len()
        );
    }
    let mut choices: Vec<Vec<String>> = vec![Vec::new()];
    for cfg in deciding {
        let with_it = |choice: &Vec<String>| [choice.clone(), vec![claim::flag_for(cfg)]].concat();
        choices.extend(choices.iter().map(with_it).collect::<Vec<Vec<String>>>());
    }
    Ok(choices)
}
