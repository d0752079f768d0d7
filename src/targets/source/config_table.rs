//! The distinct configurations of one crate, each under a key that is the same in every run.
//!
//! A key goes into the cache, so it is made of names and never of indices. A survey of every target
//! has millions of them, so the names are digested once, and a key only mixes those digests.

use rustc_hash::FxHashMap;
use typed_index_collections::TiVec;

use super::configs::ConfigId;
use super::crates::{CrateConfig, CrateId, CrateToAnalyze, ExternId};
use crate::project::graph::FeatureId;
use crate::util::files::digest;

pub struct ConfigTable {
    /// A digest of what the crate is, in any configuration.
    identity: u64,
    features: TiVec<FeatureId, u64>,
    ids: FxHashMap<u64, ConfigId>,
}

/// What one configuration has turned on.
#[derive(Default)]
pub struct ConfigParts {
    pub features: Vec<FeatureId>,
    /// Each extern once, with its library unless that is not read.
    pub externs: Vec<(ExternId, Option<LibraryConfig>)>,
}

#[derive(Clone, Copy)]
pub struct LibraryConfig {
    pub crate_id: CrateId,
    pub config: ConfigId,
    pub key: u64,
}

impl ConfigTable {
    pub fn new(krate: &CrateToAnalyze, identity: u64) -> ConfigTable {
        let script = krate.script.as_ref().map(|it| (&it.root, it.has_dependencies));
        ConfigTable {
            identity: digest(&(identity, script)),
            features: krate.features.iter().map(|(name, _)| digest(name)).collect(),
            ids: FxHashMap::default(),
        }
    }

    pub fn get(&self, key: u64) -> Option<ConfigId> {
        self.ids.get(&key).copied()
    }

    /// Finds a configuration, or adds it to `krate`. The key of `config` comes in as a digest of
    /// the rest of its fields.
    pub fn intern(
        &mut self,
        krate: &mut CrateToAnalyze,
        config: CrateConfig,
        ConfigParts { features, externs }: &ConfigParts,
    ) -> ConfigId {
        let of_extern = |(id, library): &(ExternId, Option<LibraryConfig>)| {
            mix(krate.externs[*id].name.0, library.map_or(0, |it| it.key))
        };
        // A sum does not depend on the order of its parts.
        let parts =
            features.iter().map(|&it| self.features[it]).chain(externs.iter().map(of_extern));
        let key = mix(mix(self.identity, config.key), parts.fold(0, u64::wrapping_add));
        *self.ids.entry(key).or_insert_with(|| {
            let id = krate.configs.push_and_get_key(CrateConfig { key, ..config });
            features.iter().for_each(|&feature| krate.features[feature].1.insert(id));
            for &(extern_id, library) in externs {
                let dependency = &mut krate.externs[extern_id];
                dependency.configs.resize(krate.configs.len(), None);
                // Of a dependency that is not read, only the presence counts.
                dependency.configs[id] = Some(library.map_or(0.into(), |it| it.config));
                dependency.crate_id = dependency.crate_id.or(library.map(|it| it.crate_id));
            }
            id
        })
    }
}

/// A digest of two numbers, in which every bit of each affects every bit of the result.
pub fn mix(first: u64, second: u64) -> u64 {
    // The finalizer of SplitMix64.
    let scramble = |mut bits: u64| {
        bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        bits ^ bits >> 31
    };
    scramble(scramble(first).wrapping_add(second))
}
