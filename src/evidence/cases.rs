//! Sets of a crate's cases, and three-valued logic over them.
//!
//! A case is one way to compile a crate: a target, features, and a case of each dependency. One
//! walk of the source answers for every case that any member's build needs.

use std::ops::{BitAnd, BitOr, BitOrAssign, Sub, SubAssign};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// A bitset with no empty word at its end.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Cases(SmallVec<[u64; 2]>);

impl Cases {
    pub fn insert(&mut self, case: usize) {
        if self.0.len() <= case / 64 {
            self.0.resize(case / 64 + 1, 0);
        }
        self.0[case / 64] |= 1 << (case % 64);
    }

    pub fn contains(&self, case: usize) -> bool {
        self.word(case / 64) >> (case % 64) & 1 == 1
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn covers(&self, other: &Cases) -> bool {
        other.0.iter().enumerate().all(|(index, word)| word & !self.word(index) == 0)
    }

    pub fn meets(&self, other: &Cases) -> bool {
        self.0.iter().zip(&other.0).any(|(one, other)| one & other != 0)
    }

    pub fn iter(&self) -> impl Iterator<Item = usize> {
        (0..self.0.len() * 64).filter(|&case| self.contains(case))
    }

    fn word(&self, index: usize) -> u64 {
        self.0.get(index).copied().unwrap_or(0)
    }

    fn combine(&self, other: &Cases, words: usize, operation: impl Fn(u64, u64) -> u64) -> Cases {
        let mut result = SmallVec::new();
        for index in 0..words {
            result.push(operation(self.word(index), other.word(index)));
        }
        while result.last() == Some(&0) {
            result.pop();
        }
        Cases(result)
    }
}

impl FromIterator<usize> for Cases {
    fn from_iter<I: IntoIterator<Item = usize>>(cases: I) -> Cases {
        let mut set = Cases::default();
        cases.into_iter().for_each(|case| set.insert(case));
        set
    }
}

impl BitAnd for &Cases {
    type Output = Cases;
    fn bitand(self, other: &Cases) -> Cases {
        self.combine(other, self.0.len().min(other.0.len()), |one, other| one & other)
    }
}

impl BitOr for &Cases {
    type Output = Cases;
    fn bitor(self, other: &Cases) -> Cases {
        self.combine(other, self.0.len().max(other.0.len()), |one, other| one | other)
    }
}

impl Sub for &Cases {
    type Output = Cases;
    fn sub(self, other: &Cases) -> Cases {
        self.combine(other, self.0.len(), |one, other| one & !other)
    }
}

impl BitOrAssign<&Cases> for Cases {
    fn bitor_assign(&mut self, other: &Cases) {
        *self = &*self | other;
    }
}

impl SubAssign<&Cases> for Cases {
    fn sub_assign(&mut self, other: &Cases) {
        *self = &*self - other;
    }
}

/// Where something surely holds, and where it may. Proof needs a use that surely happens and no
/// definition that may.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Holds {
    pub surely: Cases,
    pub maybe: Cases,
}

impl Holds {
    pub fn exactly(cases: Cases) -> Holds {
        Holds { surely: cases.clone(), maybe: cases }
    }

    pub fn perhaps(cases: Cases) -> Holds {
        Holds { surely: Cases::default(), maybe: cases }
    }

    pub fn and(&self, other: &Holds) -> Holds {
        Holds { surely: &self.surely & &other.surely, maybe: &self.maybe & &other.maybe }
    }

    pub fn or(&self, other: &Holds) -> Holds {
        Holds { surely: &self.surely | &other.surely, maybe: &self.maybe | &other.maybe }
    }

    pub fn and_not(&self, other: &Holds) -> Holds {
        Holds { surely: &self.surely - &other.maybe, maybe: &self.maybe - &other.surely }
    }
}

/// A [`Holds`] by its number in a crate's [`Conditions`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Condition(u32);

impl Condition {
    pub const ALWAYS: Condition = Condition(0);
    pub const NEVER: Condition = Condition(1);
    pub const UNKNOWN: Condition = Condition(2);
}

#[derive(Debug)]
pub struct Conditions {
    list: Vec<Holds>,
    numbers: FxHashMap<Holds, Condition>,
}

impl Conditions {
    /// There must be at least one case.
    pub fn new(all: Cases) -> Conditions {
        let list = vec![Holds::exactly(all.clone()), Holds::default(), Holds::perhaps(all)];
        let numbers = list.iter().cloned().zip((0..).map(Condition)).collect();
        Conditions { list, numbers }
    }

    pub fn intern(&mut self, holds: Holds) -> Condition {
        *self.numbers.entry(holds).or_insert_with_key(|holds| {
            self.list.push(holds.clone());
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

    pub fn within(&mut self, condition: Condition, cases: &Cases) -> Condition {
        if cases.covers(&self[condition].maybe) {
            return condition;
        }
        self.intern(self[condition].and(&Holds::exactly(cases.clone())))
    }
}

impl std::ops::Index<Condition> for Conditions {
    type Output = Holds;
    fn index(&self, condition: Condition) -> &Holds {
        &self.list[condition.0 as usize]
    }
}
