//! Other crates' definitions, seen from the configurations of the crate being analyzed.

use std::cell::OnceCell;
use std::collections::VecDeque;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use typed_index_collections::{TiSlice, TiVec};

use super::{DefMap, Resolver};
use crate::project::graph::DependencyId;
use crate::targets::source::conditions::{CfgTruth, Condition};
use crate::targets::source::configs::{ConfigId, ConfigSet};
use crate::targets::source::crates::{CrateId, CrateToAnalyze};

/// Gives the definitions of a dependency, analyzing it first if need be.
pub trait DefMapProvider {
    fn crates(&self) -> &TiSlice<CrateId, CrateToAnalyze>;
    fn def_map(&self, crate_id: CrateId) -> &DefMap;
}

/// For each of our configurations, that of another crate, if we depend on it there.
type ConfigMap = TiVec<ConfigId, Option<ConfigId>>;

/// For each crate below ours, the externs that lead to it, the nearest to ours first.
type Users = FxHashMap<CrateId, Vec<(CrateId, DependencyId)>>;

#[derive(Default)]
pub struct ForeignCache {
    conditions: FxHashMap<(CrateId, Condition), CfgTruth>,
    sets: FxHashMap<(CrateId, ConfigSet), ConfigSet>,
    config_maps: FxHashMap<CrateId, Rc<ConfigMap>>,
    users: OnceCell<Users>,
}

impl<'r> Resolver<'r> {
    #[inline]
    pub fn def_map(&self, crate_id: CrateId) -> &'r DefMap {
        if crate_id == self.id { self.own } else { self.provider.def_map(crate_id) }
    }

    /// Configurations of any crate, as ours.
    pub(super) fn ours(&mut self, crate_id: CrateId, theirs: &ConfigSet) -> ConfigSet {
        if crate_id == self.id || theirs.is_empty() {
            return theirs.clone();
        }
        let key: (CrateId, ConfigSet) = (crate_id, theirs.clone());
        if let Some(known) = self.foreign.sets.get(&key) {
            return known.clone();
        }
        let map: Rc<ConfigMap> = self.config_map(crate_id);
        let ours = map.keys().filter(|&config| map[config].is_some_and(|it| theirs.contains(it)));
        self.foreign.sets.entry(key).or_insert(ours.collect()).clone()
    }

    /// A condition of any crate, in our configurations.
    pub(super) fn truth(&mut self, crate_id: CrateId, condition: Condition) -> CfgTruth {
        if crate_id == self.id {
            return self.own.conditions[condition].clone();
        }
        if let Some(known) = self.foreign.conditions.get(&(crate_id, condition)) {
            return known.clone();
        }
        let theirs = &self.def_map(crate_id).conditions[condition];
        let (surely, maybe) =
            (self.ours(crate_id, &theirs.surely), self.ours(crate_id, &theirs.maybe));
        let place = self.foreign.conditions.entry((crate_id, condition));
        place.or_insert(CfgTruth { surely, maybe }).clone()
    }

    /// Where something holds of this crate, or of any crate below it.
    pub fn here_or_below(&mut self, holds: impl Fn(&DefMap) -> Option<&ConfigSet>) -> ConfigSet {
        let crates: Vec<CrateId> = self.users().keys().copied().chain([self.id]).collect();
        let in_crate = |id: CrateId| Some(self.ours(id, holds(self.def_map(id))?));
        crates.into_iter().filter_map(in_crate).fold(ConfigSet::default(), |all, it| all | &it)
    }

    /// One build has one configuration of a crate, so any way to it gives the same answer.
    fn config_map(&mut self, wanted: CrateId) -> Rc<ConfigMap> {
        if let Some(known) = self.foreign.config_maps.get(&wanted) {
            return Rc::clone(known);
        }
        let (crates, own) = (self.provider.crates(), self.crate_cfgs.krate);
        let direct = || own.externs.iter().filter(|it| it.crate_id == Some(wanted));
        let directly = |ours: ConfigId| match wanted == self.id {
            true => Some(ours),
            false => direct().find_map(|it| it.config(ours)),
        };
        let mut map: ConfigMap = own.configs.keys().map(directly).collect();
        // Most lookups are of a direct dependency, which needs no search of the crates below.
        let users = if map.contains(&None) { self.users().get(&wanted).cloned() } else { None };
        for (user, dependency) in users.unwrap_or_default() {
            if map.contains(&None) {
                let (users_map, link) = (self.config_map(user), &crates[user].externs[dependency]);
                for (theirs, users) in map.iter_mut().zip(users_map.iter()) {
                    *theirs = theirs.or_else(|| link.config((*users)?));
                }
            }
        }
        Rc::clone(self.foreign.config_maps.entry(wanted).or_insert(Rc::new(map)))
    }

    fn users(&self) -> &Users {
        self.foreign.users.get_or_init(|| {
            let (mut users, mut waiting) = (Users::default(), VecDeque::from([self.id]));
            while let Some(user) = waiting.pop_front() {
                for (id, dependency) in self.provider.crates()[user].externs.iter_enumerated() {
                    let Some(used) = dependency.crate_id else { continue };
                    let known = users.entry(used).or_default();
                    waiting.extend(known.is_empty().then_some(used));
                    known.push((user, id));
                }
            }
            users
        })
    }
}
