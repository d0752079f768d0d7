//! Sets of a crate's configurations.
//!
//! A configuration is one way to compile a crate: a target, features, and a configuration of each
//! dependency. Where a compiler has a boolean, the walk has such a set, so that one reading of the
//! source answers for every build.

use std::ops::{BitAnd, BitOr, BitOrAssign, Sub, SubAssign};

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::util::index::index_type;

index_type! {
    /// A configuration among those of one crate. Another crate numbers its own differently.
    #[derive(Serialize, Deserialize)]
    pub ConfigId
}

/// A bitset with no empty word at its end.
#[derive(Debug, Default, PartialEq, Eq, Hash)]
pub struct ConfigSet(SmallVec<[u64; 2]>);

impl ConfigSet {
    #[inline]
    pub fn insert(&mut self, ConfigId(config): ConfigId) {
        if self.0.len() <= config / 64 {
            self.0.resize(config / 64 + 1, 0);
        }
        self.0[config / 64] |= 1 << (config % 64);
    }

    #[inline]
    pub fn contains(&self, ConfigId(config): ConfigId) -> bool {
        self.word(config / 64) >> (config % 64) & 1 == 1
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_superset(&self, other: &ConfigSet) -> bool {
        let (ours, theirs) = (self.0.as_slice(), other.0.as_slice());
        theirs.len() <= ours.len() && (0..theirs.len()).all(|at| theirs[at] & !ours[at] == 0)
    }

    pub fn intersects(&self, other: &ConfigSet) -> bool {
        let (ours, theirs) = (self.0.as_slice(), other.0.as_slice());
        (0..ours.len().min(theirs.len())).any(|at| ours[at] & theirs[at] != 0)
    }

    pub fn iter(&self) -> impl Iterator<Item = ConfigId> {
        let (mut next_word, mut rest) = (0, 0_u64);
        std::iter::from_fn(move || {
            while rest == 0 {
                rest = *self.0.get(next_word)?;
                next_word += 1;
            }
            let bit = rest.trailing_zeros() as usize;
            rest &= rest - 1;
            Some(ConfigId((next_word - 1) * 64 + bit))
        })
    }

    fn word(&self, index: usize) -> u64 {
        self.0.get(index).copied().unwrap_or(0)
    }

    /// Changes the words that both sets have. A `zip` is slower here, as it is not inlined without LTO.
    fn update(&mut self, other: &ConfigSet, operation: impl Fn(u64, u64) -> u64) {
        let (ours, theirs) = (self.0.as_mut_slice(), other.0.as_slice());
        for at in 0..ours.len().min(theirs.len()) {
            ours[at] = operation(ours[at], theirs[at]);
        }
    }

    fn trim(&mut self) {
        let length = self.0.iter().rposition(|&word| word != 0).map_or(0, |last| last + 1);
        self.0.truncate(length);
    }
}

/// The derived one would copy word by word.
impl Clone for ConfigSet {
    #[inline]
    fn clone(&self) -> ConfigSet {
        ConfigSet(match *self.0.as_slice() {
            // Most crates have few configurations, and a call to copy a word costs more than the copy.
            [] => SmallVec::new(),
            [only] => SmallVec::from_buf_and_len([only, 0], 1),
            ref words => SmallVec::from_slice(words),
        })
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
        let (shorter, longer) =
            if self.0.len() <= other.0.len() { (self, other) } else { (other, self) };
        let mut both = shorter.clone();
        both.update(longer, |ours, theirs| ours & theirs);
        both.trim();
        both
    }
}

impl BitOr for &ConfigSet {
    type Output = ConfigSet;
    fn bitor(self, other: &ConfigSet) -> ConfigSet {
        let (shorter, longer) =
            if self.0.len() <= other.0.len() { (self, other) } else { (other, self) };
        let mut either = longer.clone();
        either |= shorter;
        either
    }
}

impl Sub for &ConfigSet {
    type Output = ConfigSet;
    fn sub(self, other: &ConfigSet) -> ConfigSet {
        let mut rest = self.clone();
        rest -= other;
        rest
    }
}

impl BitOrAssign<&ConfigSet> for ConfigSet {
    fn bitor_assign(&mut self, other: &ConfigSet) {
        self.update(other, |ours, theirs| ours | theirs);
        if self.0.len() < other.0.len() {
            self.0.extend_from_slice(&other.0[self.0.len()..]);
        }
    }
}

impl SubAssign<&ConfigSet> for ConfigSet {
    fn sub_assign(&mut self, other: &ConfigSet) {
        self.update(other, |ours, theirs| ours & !theirs);
        self.trim();
    }
}
