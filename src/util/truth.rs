//! Three-valued logic, for many cases at once: in each, something is true, false or unknown.

use super::bit_set::{BitSet, SetIndex};

/// Where something surely holds, and where it may. Everywhere else it is false.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Truth<I: SetIndex> {
    pub surely: BitSet<I>,
    /// Includes `surely`.
    pub maybe: BitSet<I>,
}

impl<I: SetIndex> Truth<I> {
    /// True in these cases, and false in the others.
    pub fn exactly(cases: BitSet<I>) -> Self {
        Truth { surely: cases.clone(), maybe: cases }
    }

    /// Unknown in these cases, and false in the others.
    pub fn unknown_in(cases: BitSet<I>) -> Self {
        Truth { surely: BitSet::default(), maybe: cases }
    }

    /// Asks about each of `cases`. `None` is unknown.
    pub fn of(cases: &BitSet<I>, mut holds: impl FnMut(I) -> Option<bool>) -> Self {
        let mut unknown: Vec<I> = Vec::new();
        let surely: BitSet<I> = cases.filter(|case| {
            holds(case).unwrap_or_else(|| {
                unknown.push(case);
                false
            })
        });
        Truth { maybe: BitSet::from_iter(unknown) | &surely, surely }
    }

    /// Its value in one case. `None` is unknown.
    pub fn at(&self, case: I) -> Option<bool> {
        let is_sure = self.surely.contains(case);
        (is_sure || !self.maybe.contains(case)).then_some(is_sure)
    }

    pub fn unknown(&self) -> BitSet<I> {
        &self.maybe - &self.surely
    }

    pub fn and(&self, other: &Self) -> Self {
        Truth { surely: &self.surely & &other.surely, maybe: &self.maybe & &other.maybe }
    }

    pub fn or(&self, other: &Self) -> Self {
        Truth { surely: &self.surely | &other.surely, maybe: &self.maybe | &other.maybe }
    }

    /// Negation swaps the bounds: `other` is surely false only where it cannot be true.
    pub fn and_not(&self, other: &Self) -> Self {
        Truth { surely: &self.surely - &other.maybe, maybe: &self.maybe - &other.surely }
    }
}

/// False everywhere.
impl<I: SetIndex> Default for Truth<I> {
    fn default() -> Self {
        Truth::unknown_in(BitSet::default())
    }
}
