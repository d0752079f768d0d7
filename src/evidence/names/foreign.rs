//! Other crates' definitions, seen from the configurations of the crate being analyzed.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use typed_index_collections::{TiSlice, TiVec};

use super::DefMap;
use crate::evidence::conditions::{CfgTruth, Condition};
use crate::evidence::configs::{ConfigId, ConfigSet};
use crate::evidence::crates::{CrateId, CrateToAnalyze};

/// Gives the definitions of a dependency, analyzing it first if need be.
pub trait DefMapProvider {
    fn crates(&self) -> &TiSlice<CrateId, CrateToAnalyze>;
    fn def_map(&self, crate_id: CrateId) -> Arc<DefMap>;
}

pub struct ForeignDefMap {
    /// For each of our configurations, the other crate's.
    configs: TiVec<ConfigId, Option<ConfigId>>,
    pub def_map: Arc<DefMap>,
}

impl ForeignDefMap {
    pub fn to_local(&self, theirs: &ConfigSet) -> ConfigSet {
        if theirs.is_empty() {
            return ConfigSet::default();
        }
        self.local_where(|config| theirs.contains(config))
    }

    pub fn local_where(&self, wanted: impl Fn(ConfigId) -> bool) -> ConfigSet {
        self.configs.keys().filter(|&config| self.configs[config].is_some_and(&wanted)).collect()
    }
}

/// The definitions of the crate being analyzed, or of another.
pub enum DefMapRef<'t> {
    Own(&'t DefMap),
    Other(Rc<ForeignDefMap>),
}

impl DefMapRef<'_> {
    /// Configurations of that crate, as ours.
    pub fn to_local(&self, theirs: &ConfigSet) -> ConfigSet {
        match self {
            DefMapRef::Own(_) => theirs.clone(),
            DefMapRef::Other(foreign) => foreign.to_local(theirs),
        }
    }
}

impl std::ops::Deref for DefMapRef<'_> {
    type Target = DefMap;

    fn deref(&self) -> &DefMap {
        match self {
            DefMapRef::Own(def_map) => def_map,
            DefMapRef::Other(foreign) => &foreign.def_map,
        }
    }
}

pub struct ForeignDefMaps<'a> {
    pub provider: &'a dyn DefMapProvider,
    pub own: CrateId,
    def_maps: FxHashMap<CrateId, Rc<ForeignDefMap>>,
    conditions: FxHashMap<(CrateId, Condition), CfgTruth>,
}

impl<'a> ForeignDefMaps<'a> {
    pub fn new(provider: &'a dyn DefMapProvider, own: CrateId) -> Self {
        ForeignDefMaps {
            provider,
            own,
            def_maps: FxHashMap::default(),
            conditions: FxHashMap::default(),
        }
    }

    /// `None` for the crate being analyzed.
    pub fn of(&mut self, other: CrateId) -> Option<Rc<ForeignDefMap>> {
        let (provider, own) = (self.provider, self.own);
        let translate = || {
            let crates = provider.crates();
            let configs =
                crates[own].configs.keys().map(|config| locate(crates, own, config, other));
            Rc::new(ForeignDefMap { configs: configs.collect(), def_map: provider.def_map(other) })
        };
        (other != own).then(|| Rc::clone(self.def_maps.entry(other).or_insert_with(translate)))
    }

    pub fn def_map<'t>(&mut self, own: &'t DefMap, crate_id: CrateId) -> DefMapRef<'t> {
        self.of(crate_id).map_or(DefMapRef::Own(own), DefMapRef::Other)
    }

    /// A condition of any crate, in our configurations.
    pub fn truth(&mut self, own: &DefMap, crate_id: CrateId, condition: Condition) -> CfgTruth {
        if let Some(known) = self.conditions.get(&(crate_id, condition)) {
            return known.clone();
        }
        let Some(foreign) = self.of(crate_id) else { return own.conditions[condition].clone() };
        let theirs = &foreign.def_map.conditions[condition];
        let truth = CfgTruth {
            surely: foreign.to_local(&theirs.surely),
            maybe: foreign.to_local(&theirs.maybe),
        };
        self.conditions.entry((crate_id, condition)).or_insert(truth).clone()
    }

    /// Every crate that some configuration depends on, at any depth.
    pub fn below(&self) -> Vec<CrateId> {
        let crates = self.provider.crates();
        let (mut found, mut waiting) = (FxHashSet::default(), vec![self.own]);
        while let Some(next) = waiting.pop() {
            let direct = crates[next].dependencies();
            waiting.extend(direct.filter(|&crate_id| found.insert(crate_id)));
        }
        found.into_iter().collect()
    }
}

/// The configuration of `wanted` that this configuration of `start` depends on.
fn locate(
    crates: &TiSlice<CrateId, CrateToAnalyze>,
    start: CrateId,
    config: ConfigId,
    wanted: CrateId,
) -> Option<ConfigId> {
    let mut seen: FxHashSet<CrateId> = FxHashSet::default();
    let mut waiting = vec![(start, config)];
    while let Some((user, users_config)) = waiting.pop() {
        for dependency in &crates[user].externs {
            match dependency.crate_id.zip(dependency.config(users_config)) {
                Some((crate_id, config)) if crate_id == wanted => return Some(config),
                Some((crate_id, config)) if seen.insert(crate_id) => {
                    waiting.push((crate_id, config))
                }
                _ => {}
            }
        }
    }
    None
}
