//! Sets of a crate's configurations.
//!
//! A configuration is one way to compile a crate: a target, features, and a configuration of each
//! dependency. Where a compiler has a boolean, the walk has such a set, so that one reading of the
//! source answers for every build.

use std::ops::{BitAnd, BitOr, BitOrAssign, Sub, SubAssign};

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::index::index_type;

index_type! {
    /// A configuration among those of one crate. Another crate numbers its own differently.
    #[derive(Serialize, Deserialize)]
    pub ConfigId
}

/// A bitset with no empty word at its end.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct ConfigSet(SmallVec<[u64; 2]>);

impl ConfigSet {
    pub fn insert(&mut self, ConfigId(config): ConfigId) {
        if self.0.len() <= config / 64 {
            self.0.resize(config / 64 + 1, 0);
        }
        self.0[config / 64] |= 1 << (config % 64);
    }

    pub fn contains(&self, ConfigId(config): ConfigId) -> bool {
        self.word(config / 64) >> (config % 64) & 1 == 1
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_superset(&self, other: &ConfigSet) -> bool {
        other.0.iter().enumerate().all(|(index, word)| word & !self.word(index) == 0)
    }

    pub fn intersects(&self, other: &ConfigSet) -> bool {
        self.0.iter().zip(&other.0).any(|(one, other)| one & other != 0)
    }

    pub fn iter(&self) -> impl Iterator<Item = ConfigId> {
        (0..self.0.len() * 64).map(ConfigId).filter(|&config| self.contains(config))
    }

    fn word(&self, index: usize) -> u64 {
        self.0.get(index).copied().unwrap_or(0)
    }

    fn combine(
        &self,
        other: &ConfigSet,
        words: usize,
        operation: impl Fn(u64, u64) -> u64,
    ) -> ConfigSet {
        let mut result = SmallVec::new();
        for index in 0..words {
            result.push(operation(self.word(index), other.word(index)));
        }
        while result.last() == Some(&0) {
            result.pop();
        }
        ConfigSet(result)
    }
}

impl FromIterator<ConfigId> for ConfigSet {
    fn from_iter<I: IntoIterator<Item = ConfigId>>(configs: I) -> ConfigSet {
        let mut set = ConfigSet::default();
        configs.into_iter().for_each(|config| set.insert(config));
        set
    }
}

impl BitAnd for &ConfigSet {
    type Output = ConfigSet;
    fn bitand(self, other: &ConfigSet) -> ConfigSet {
        self.combine(other, self.0.len().min(other.0.len()), |one, other| one & other)
    }
}

impl BitOr for &ConfigSet {
    type Output = ConfigSet;
    fn bitor(self, other: &ConfigSet) -> ConfigSet {
        self.combine(other, self.0.len().max(other.0.len()), |one, other| one | other)
    }
}

impl Sub for &ConfigSet {
    type Output = ConfigSet;
    fn sub(self, other: &ConfigSet) -> ConfigSet {
        self.combine(other, self.0.len(), |one, other| one & !other)
    }
}

impl BitOrAssign<&ConfigSet> for ConfigSet {
    fn bitor_assign(&mut self, other: &ConfigSet) {
        *self = &*self | other;
    }
}

impl SubAssign<&ConfigSet> for ConfigSet {
    fn sub_assign(&mut self, other: &ConfigSet) {
        *self = &*self - other;
    }
}
