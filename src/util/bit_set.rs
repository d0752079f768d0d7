//! A set of typed indices. The sets of targets and of configurations lie on the hottest paths.

use std::fmt::Debug;
use std::hash::Hash;
use std::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, Sub, SubAssign};

use smallvec::{Array, SmallVec};

const WORD: usize = u64::BITS as usize;

pub trait SetIndex: Copy + Debug + Eq + Hash + From<usize> + Into<usize> {
    /// The words that a set holds without allocating.
    type Words: Array<Item = u64> + Debug + Eq + Hash;
}

/// The last word is never zero, so equal sets are equal values.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct BitSet<I: SetIndex>(SmallVec<I::Words>);

impl<I: SetIndex> BitSet<I> {
    pub fn single(index: I) -> Self {
        std::iter::once(index).collect()
    }

    #[inline]
    pub fn insert(&mut self, index: I) {
        let index: usize = index.into();
        if self.0.len() <= index / WORD {
            self.0.resize(index / WORD + 1, 0);
        }
        self.0[index / WORD] |= 1 << (index % WORD);
    }

    #[inline]
    pub fn contains(&self, index: I) -> bool {
        let index: usize = index.into();
        self.0.get(index / WORD).is_some_and(|word| word >> (index % WORD) & 1 == 1)
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn intersects(&self, other: &Self) -> bool {
        let (ours, theirs) = (self.0.as_slice(), other.0.as_slice());
        (0..ours.len().min(theirs.len())).any(|at| ours[at] & theirs[at] != 0)
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        let (ours, theirs) = (self.0.as_slice(), other.0.as_slice());
        ours.len() <= theirs.len() && (0..ours.len()).all(|at| ours[at] & !theirs[at] == 0)
    }

    pub fn iter(&self) -> impl Iterator<Item = I> + Clone {
        let (words, mut next_word, mut rest) = (self.0.as_slice(), 0, 0_u64);
        std::iter::from_fn(move || {
            while rest == 0 {
                rest = *words.get(next_word)?;
                next_word += 1;
            }
            let bit = rest.trailing_zeros() as usize;
            rest &= rest - 1;
            Some(I::from((next_word - 1) * WORD + bit))
        })
    }

    pub fn filter(&self, mut keep: impl FnMut(I) -> bool) -> Self {
        self.iter().filter(|&index| keep(index)).collect()
    }

    /// Changes the words that both sets have. A `zip` is slower here, as it is not inlined without LTO.
    fn update(&mut self, other: &Self, operation: impl Fn(u64, u64) -> u64) {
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

impl<I: SetIndex> Default for BitSet<I> {
    fn default() -> Self {
        BitSet(SmallVec::new())
    }
}

/// The derived one would copy word by word.
impl<I: SetIndex> Clone for BitSet<I> {
    #[inline]
    fn clone(&self) -> Self {
        let mut copy = SmallVec::new();
        match *self.0.as_slice() {
            // Many sets are this small, and a call to copy a word costs more than the copy.
            [] => {}
            [only] => copy.push(only),
            ref words => copy = SmallVec::from_slice(words),
        }
        BitSet(copy)
    }
}

impl<I: SetIndex> FromIterator<I> for BitSet<I> {
    fn from_iter<T: IntoIterator<Item = I>>(indices: T) -> Self {
        let mut set = Self::default();
        indices.into_iter().for_each(|index| set.insert(index));
        set
    }
}

/// The union of many sets.
impl<'a, I: SetIndex> FromIterator<&'a BitSet<I>> for BitSet<I> {
    fn from_iter<T: IntoIterator<Item = &'a Self>>(sets: T) -> Self {
        let mut union = Self::default();
        sets.into_iter().for_each(|set| union |= set);
        union
    }
}

impl<I: SetIndex> BitOrAssign<&BitSet<I>> for BitSet<I> {
    fn bitor_assign(&mut self, other: &Self) {
        if self.0.len() < other.0.len() {
            self.0.resize(other.0.len(), 0);
        }
        self.update(other, |ours, theirs| ours | theirs);
    }
}

impl<I: SetIndex> BitAndAssign<&BitSet<I>> for BitSet<I> {
    fn bitand_assign(&mut self, other: &Self) {
        self.0.truncate(other.0.len());
        self.update(other, |ours, theirs| ours & theirs);
        self.trim();
    }
}

impl<I: SetIndex> SubAssign<&BitSet<I>> for BitSet<I> {
    fn sub_assign(&mut self, other: &Self) {
        self.update(other, |ours, theirs| ours & !theirs);
        self.trim();
    }
}

macro_rules! binary_operator {
    ($operator:ident $method:ident $in_place:ident) => {
        impl<I: SetIndex> $operator<&BitSet<I>> for BitSet<I> {
            type Output = BitSet<I>;

            fn $method(mut self, other: &BitSet<I>) -> BitSet<I> {
                self.$in_place(other);
                self
            }
        }

        impl<I: SetIndex> $operator<&BitSet<I>> for &BitSet<I> {
            type Output = BitSet<I>;

            fn $method(self, other: &BitSet<I>) -> BitSet<I> {
                self.clone().$method(other)
            }
        }
    };
}

binary_operator!(BitOr bitor bitor_assign);
binary_operator!(BitAnd bitand bitand_assign);
binary_operator!(Sub sub sub_assign);

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    impl SetIndex for usize {
        type Words = [u64; 2];
    }

    #[test]
    fn operations_agree_with_ordinary_sets() {
        let mut random = fastrand::Rng::with_seed(1);
        let bits = |set: &BTreeSet<usize>| set.iter().copied().collect::<BitSet<usize>>();
        for _ in 0..500 {
            let mut some = || -> BTreeSet<usize> {
                let width = random.usize(1..600);
                (0..random.usize(..12)).map(|_| random.usize(..width)).collect()
            };
            let (a, b) = (some(), some());
            assert_eq!(bits(&a).iter().collect::<BTreeSet<_>>(), a);
            assert_eq!(bits(&a) | &bits(&b), bits(&(&a | &b)));
            assert_eq!(bits(&a) & &bits(&b), bits(&(&a & &b)));
            assert_eq!(bits(&a) - &bits(&b), bits(&(&a - &b)));
            assert_eq!(bits(&a).is_subset(&bits(&b)), a.is_subset(&b));
            assert_eq!(bits(&a).intersects(&bits(&b)), !a.is_disjoint(&b));
        }
    }
}
