//! The conditions under which the parts of one crate are compiled.

use rustc_hash::FxHashMap;

use super::configs::{ConfigId, ConfigSet};
use crate::util::truth::Truth;

/// A proof needs a use that surely happens and no definition that may.
pub type CfgTruth = Truth<ConfigId>;

/// A [`CfgTruth`] by its number in a crate's [`Conditions`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Condition(u32);

impl Condition {
    pub const ALWAYS: Condition = Condition(0);
    pub const NEVER: Condition = Condition(1);
    pub const UNKNOWN: Condition = Condition(2);
}

/// A crate has many items and few distinct conditions, so each is stored once.
#[derive(Debug)]
pub struct Conditions {
    list: Vec<CfgTruth>,
    numbers: FxHashMap<CfgTruth, Condition>,
}

impl Conditions {
    /// There must be at least one configuration.
    pub fn new(all: ConfigSet) -> Conditions {
        let list =
            vec![CfgTruth::exactly(all.clone()), CfgTruth::default(), CfgTruth::unknown_in(all)];
        let numbers = list.iter().cloned().zip((0..).map(Condition)).collect();
        Conditions { list, numbers }
    }

    pub fn iter(&self) -> impl Iterator<Item = &CfgTruth> {
        self.list.iter()
    }

    pub fn intern(&mut self, truth: CfgTruth) -> Condition {
        *self.numbers.entry(truth).or_insert_with_key(|truth| {
            self.list.push(truth.clone());
            Condition(self.list.len() as u32 - 1)
        })
    }

    pub fn and(&mut self, one: Condition, other: Condition) -> Condition {
        match (one, other) {
            (Condition::ALWAYS, either) | (either, Condition::ALWAYS) => either,
            _ if one == other => one,
            _ => self.intern(self[one].and(&self[other])),
        }
    }

    pub fn or(&mut self, one: Condition, other: Condition) -> Condition {
        match (one, other) {
            (Condition::NEVER, either) | (either, Condition::NEVER) => either,
            _ if one == other => one,
            _ => self.intern(self[one].or(&self[other])),
        }
    }

    pub fn and_not(&mut self, one: Condition, other: Condition) -> Condition {
        if other == Condition::NEVER { one } else { self.intern(self[one].and_not(&self[other])) }
    }

    pub fn within(&mut self, condition: Condition, configs: &ConfigSet) -> Condition {
        if self[condition].maybe.is_subset(configs) {
            return condition;
        }
        self.intern(self[condition].and(&CfgTruth::exactly(configs.clone())))
    }
}

impl std::ops::Index<Condition> for Conditions {
    type Output = CfgTruth;
    fn index(&self, condition: Condition) -> &CfgTruth {
        &self.list[condition.0 as usize]
    }
}
