//! The conditions under which the parts of one crate are compiled.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::configs::{ConfigId, ConfigSet};
use crate::util::truth::Truth;

/// A proof needs a use that surely happens and no definition that may.
pub type CfgTruth = Truth<ConfigId>;

/// A [`CfgTruth`] by its number in a crate's [`Conditions`]. The default is [`Condition::NEVER`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Condition(u32);

impl Condition {
    pub const NEVER: Condition = Condition(0);
    pub const ALWAYS: Condition = Condition(1);
    pub const UNKNOWN: Condition = Condition(2);
}

/// A crate has many items and few distinct conditions, so each is stored once.
#[derive(Debug, Default)]
pub struct Conditions(IndexSet<CfgTruth, FxBuildHasher>);

impl Conditions {
    /// There must be at least one configuration.
    pub fn new(all: ConfigSet) -> Conditions {
        let known =
            [CfgTruth::default(), CfgTruth::exactly(all.clone()), CfgTruth::unknown_in(all)];
        Conditions(known.into_iter().collect())
    }

    pub fn iter(&self) -> impl Iterator<Item = &CfgTruth> {
        self.0.iter()
    }

    pub fn intern(&mut self, truth: CfgTruth) -> Condition {
        Condition(self.0.insert_full(truth).0 as u32)
    }

    #[inline]
    pub fn and(&mut self, one: Condition, other: Condition) -> Condition {
        match (one, other) {
            (Condition::ALWAYS, either) | (either, Condition::ALWAYS) => either,
            _ if one == other => one,
            _ => self.intern(self[one].and(&self[other])),
        }
    }

    #[inline]
    pub fn or(&mut self, one: Condition, other: Condition) -> Condition {
        match (one, other) {
            (Condition::NEVER, either) | (either, Condition::NEVER) => either,
            _ if one == other => one,
            _ => self.intern(self[one].or(&self[other])),
        }
    }

    #[inline]
    pub fn and_not(&mut self, one: Condition, other: Condition) -> Condition {
        if other == Condition::NEVER { one } else { self.intern(self[one].and_not(&self[other])) }
    }

    #[inline]
    pub fn within(&mut self, condition: Condition, configs: &ConfigSet) -> Condition {
        if self[condition].maybe.is_subset(configs) {
            return condition;
        }
        self.intern(self[condition].and(&CfgTruth::exactly(configs.clone())))
    }
}

impl std::ops::Index<Condition> for Conditions {
    type Output = CfgTruth;
    #[inline]
    fn index(&self, condition: Condition) -> &CfgTruth {
        &self.0[condition.0 as usize]
    }
}
