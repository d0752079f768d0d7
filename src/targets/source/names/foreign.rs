//! Other crates' definitions, seen from the configurations of the crate being analyzed.

use std::cell::OnceCell;
use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use typed_index_collections::{TiSlice, TiVec, ti_vec};

use super::DefMap;
use crate::targets::source::conditions::{CfgTruth, Condition};
use crate::targets::source::configs::{ConfigId, ConfigSet};
use crate::targets::source::crates::{CrateId, CrateToAnalyze, ExternCrate};

/// Gives the definitions of a dependency, analyzing it first if need be.
pub trait DefMapProvider {
    fn crates(&self) -> &TiSlice<CrateId, CrateToAnalyze>;
    fn def_map(&self, crate_id: CrateId) -> Arc<DefMap>;
}

/// For each of our configurations, that of another crate, if we depend on it there.
type ConfigMap = TiVec<ConfigId, Option<ConfigId>>;

pub struct ForeignDefMap {
    configs: Rc<ConfigMap>,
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
    config_maps: FxHashMap<CrateId, Rc<ConfigMap>>,
    /// For each crate below ours, the externs that lead to it, the nearest to ours first.
    users: OnceCell<FxHashMap<CrateId, Vec<(CrateId, &'a ExternCrate)>>>,
}

impl<'a> ForeignDefMaps<'a> {
    pub fn new(provider: &'a dyn DefMapProvider, own: CrateId) -> Self {
        ForeignDefMaps {
            provider,
            own,
            def_maps: FxHashMap::default(),
            conditions: FxHashMap::default(),
            config_maps: FxHashMap::default(),
            users: OnceCell::new(),
        }
    }

    /// `None` for the crate being analyzed.
    pub fn of(&mut self, other: CrateId) -> Option<Rc<ForeignDefMap>> {
        if other == self.own {
            return None;
        }
        if let Some(known) = self.def_maps.get(&other) {
            return Some(Rc::clone(known));
        }
        let (configs, def_map) = (self.config_map(other), self.provider.def_map(other));
        let foreign = Rc::new(ForeignDefMap { configs, def_map });
        self.def_maps.insert(other, Rc::clone(&foreign));
        Some(foreign)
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
        self.users().keys().copied().collect()
    }

    /// One build has one configuration of a crate, so any way to it gives the same answer.
    fn config_map(&mut self, wanted: CrateId) -> Rc<ConfigMap> {
        if let Some(known) = self.config_maps.get(&wanted) {
            return Rc::clone(known);
        }
        let count = self.provider.crates()[self.own].configs.len();
        let mut map: ConfigMap = ti_vec![None; count];
        // Most lookups are of a direct dependency, which needs no search of the crates below.
        self.fill(
            &mut map,
            self.own,
            self.externs_of(self.own).filter(|it| it.crate_id == Some(wanted)),
        );
        if map.contains(&None) {
            for (user, dependency) in self.users().get(&wanted).cloned().unwrap_or_default() {
                if user != self.own && map.contains(&None) {
                    self.fill(&mut map, user, [dependency]);
                }
            }
        }
        Rc::clone(self.config_maps.entry(wanted).or_insert(Rc::new(map)))
    }

    /// Fills the gaps in `map` with the configurations that these externs of `user` have.
    fn fill(
        &mut self,
        map: &mut ConfigMap,
        user: CrateId,
        externs: impl IntoIterator<Item = &'a ExternCrate>,
    ) {
        let users_map = (user != self.own).then(|| self.config_map(user));
        for dependency in externs {
            for (ours, theirs) in map.iter_mut_enumerated().filter(|(_, it)| it.is_none()) {
                let users = users_map.as_ref().map_or(Some(ours), |it| it[ours]);
                *theirs = users.and_then(|config| dependency.config(config));
            }
        }
    }

    fn externs_of(&self, user: CrateId) -> std::slice::Iter<'a, ExternCrate> {
        self.provider.crates()[user].externs.iter()
    }

    fn users(&self) -> &FxHashMap<CrateId, Vec<(CrateId, &'a ExternCrate)>> {
        self.users.get_or_init(|| {
            let mut users: FxHashMap<CrateId, Vec<(CrateId, &ExternCrate)>> = FxHashMap::default();
            let mut waiting = VecDeque::from([self.own]);
            while let Some(user) = waiting.pop_front() {
                for dependency in self.externs_of(user) {
                    let Some(used) = dependency.crate_id else { continue };
                    let known = users.entry(used).or_default();
                    waiting.extend(known.is_empty().then_some(used));
                    known.push((user, dependency));
                }
            }
            users
        })
    }
}
