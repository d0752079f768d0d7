//! A set of typed indices. The sets of targets and of configurations lie on the hottest paths.

use std::fmt::Debug;
use std::hash::{Hash, Hasher};
use std::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, Sub, SubAssign};
use std::sync::Arc;

use smallvec::SmallVec;

const WORD: usize = u64::BITS as usize;

pub trait SetIndex: Copy + Debug + Eq + Hash + From<usize> + Into<usize> {
    /// The words that a set holds without allocating.
    type Words: AsRef<[u64]> + AsMut<[u64]> + Copy + Default + Debug + Eq + Hash;
}

/// An operation on `first` has no branch, since their number is fixed. The last of `rest` is never
/// zero, so equal sets are equal values. Most results equal an operand, and share its `rest`.
#[derive(Debug, Eq)]
pub struct BitSet<I: SetIndex> {
    first: I::Words,
    rest: Rest,
}

impl<I: SetIndex> BitSet<I> {
    const FIRST: usize = size_of::<I::Words>() / size_of::<u64>();

    pub fn single(index: I) -> Self {
        std::iter::once(index).collect()
    }

    #[inline]
    pub fn insert(&mut self, index: I) {
        let at: usize = index.into();
        match self.first.as_mut().get_mut(at / WORD) {
            Some(word) => *word |= 1 << (at % WORD),
            None => *self |= &Self::single(index),
        }
    }

    #[inline]
    pub fn contains(&self, index: I) -> bool {
        let index: usize = index.into();
        self.word(index / WORD).is_some_and(|word| word >> (index % WORD) & 1 == 1)
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.rest.is_none() && !self.has_any(self, |ours, _| ours)
    }

    #[inline]
    pub fn intersects(&self, other: &Self) -> bool {
        self.has_any(other, |ours, theirs| ours & theirs)
    }

    #[inline]
    pub fn is_subset(&self, other: &Self) -> bool {
        !self.has_any(other, |ours, theirs| ours & !theirs)
    }

    pub fn iter(&self) -> impl Iterator<Item = I> + Clone {
        let (mut next_word, mut bits) = (0, 0_u64);
        std::iter::from_fn(move || {
            while bits == 0 {
                bits = self.word(next_word)?;
                next_word += 1;
            }
            let bit = bits.trailing_zeros() as usize;
            bits &= bits - 1;
            Some(I::from((next_word - 1) * WORD + bit))
        })
    }

    pub fn filter(&self, mut keep: impl FnMut(I) -> bool) -> Self {
        self.iter().filter(|&index| keep(index)).collect()
    }

    #[inline]
    fn word(&self, at: usize) -> Option<u64> {
        self.first.as_ref().get(at).or_else(|| self.rest.as_ref()?.get(at - Self::FIRST)).copied()
    }

    /// Whether the `operation` leaves a bit in any word.
    #[inline]
    fn has_any(&self, other: &Self, operation: impl Fn(u64, u64) -> u64) -> bool {
        let (ours, theirs, mut bits) = (self.first.as_ref(), other.first.as_ref(), 0);
        for at in 0..Self::FIRST {
            bits |= operation(ours[at], theirs[at]);
        }
        bits != 0
            || ((self.rest.is_some() || other.rest.is_some())
                && pairs(&self.rest, &other.rest)
                    .any(|(ours, theirs)| operation(ours, theirs) != 0))
    }

    #[inline]
    fn combine(&self, other: &Self, operation: impl Fn(u64, u64) -> u64) -> Self {
        let mut first: I::Words = self.first;
        for at in 0..Self::FIRST {
            first.as_mut()[at] = operation(self.first.as_ref()[at], other.first.as_ref()[at]);
        }
        let has_rest: bool = self.rest.is_some() || other.rest.is_some();
        BitSet {
            first,
            rest: if has_rest { combine(&self.rest, &other.rest, operation) } else { None },
        }
    }
}

type Rest = Option<Arc<[u64]>>;

/// The shorter one goes on with zeros.
#[inline]
fn pairs<'a>(ours: &'a Rest, theirs: &'a Rest) -> impl ExactSizeIterator<Item = (u64, u64)> + 'a {
    let (ours, theirs) = (ours.as_deref().unwrap_or(&[]), theirs.as_deref().unwrap_or(&[]));
    let of = |words: &[u64], at: usize| words.get(at).copied().unwrap_or(0);
    (0..ours.len().max(theirs.len())).map(move |at| (of(ours, at), of(theirs, at)))
}

#[inline(never)]
fn combine(ours: &Rest, theirs: &Rest, operation: impl Fn(u64, u64) -> u64) -> Rest {
    let (mut length, mut from_ours, mut from_theirs) = (0, 0, 0);
    for (at, (our, their)) in pairs(ours, theirs).enumerate() {
        let word: u64 = operation(our, their);
        length = if word == 0 { length } else { at + 1 };
        (from_ours, from_theirs) = (from_ours | (word ^ our), from_theirs | (word ^ their));
    }
    match (length, from_ours, from_theirs) {
        (0, ..) => None,
        (_, 0, _) => ours.clone(),
        (.., 0) => theirs.clone(),
        _ => Some(
            pairs(ours, theirs).take(length).map(|(our, their)| operation(our, their)).collect(),
        ),
    }
}

impl<I: SetIndex> Default for BitSet<I> {
    #[inline]
    fn default() -> Self {
        BitSet { first: I::Words::default(), rest: None }
    }
}

impl<I: SetIndex> Clone for BitSet<I> {
    #[inline]
    fn clone(&self) -> Self {
        BitSet { first: self.first, rest: self.rest.clone() }
    }
}

/// The derived one would call `memcmp`.
impl<I: SetIndex> PartialEq for BitSet<I> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        !self.has_any(other, |ours, theirs| ours ^ theirs)
    }
}

impl<I: SetIndex> Hash for BitSet<I> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.first, &self.rest).hash(state);
    }
}

impl<I: SetIndex> FromIterator<I> for BitSet<I> {
    fn from_iter<T: IntoIterator<Item = I>>(indices: T) -> Self {
        let (mut first, mut rest) = (I::Words::default(), SmallVec::<[u64; 16]>::new());
        for index in indices {
            let index: usize = index.into();
            let word: &mut u64 = match (index / WORD).checked_sub(Self::FIRST) {
                None => &mut first.as_mut()[index / WORD],
                Some(at) => {
                    while rest.len() <= at {
                        rest.push(0);
                    }
                    &mut rest[at]
                }
            };
            *word |= 1 << (index % WORD);
        }
        BitSet { first, rest: (!rest.is_empty()).then(|| rest.as_slice().into()) }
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

macro_rules! operator {
    ($operator:ident $method:ident, $assigning:ident $in_place:ident, $operation:expr) => {
        impl<I: SetIndex> $assigning<&BitSet<I>> for BitSet<I> {
            #[inline]
            fn $in_place(&mut self, other: &Self) {
                *self = self.combine(other, $operation);
            }
        }

        impl<I: SetIndex> $operator<&BitSet<I>> for BitSet<I> {
            type Output = BitSet<I>;

            #[inline]
            fn $method(self, other: &BitSet<I>) -> BitSet<I> {
                self.combine(other, $operation)
            }
        }

        impl<I: SetIndex> $operator<&BitSet<I>> for &BitSet<I> {
            type Output = BitSet<I>;

            #[inline]
            fn $method(self, other: &BitSet<I>) -> BitSet<I> {
                self.combine(other, $operation)
            }
        }
    };
}

operator!(BitOr bitor, BitOrAssign bitor_assign, |ours, theirs| ours | theirs);
operator!(BitAnd bitand, BitAndAssign bitand_assign, |ours, theirs| ours & theirs);
operator!(Sub sub, SubAssign sub_assign, |ours, theirs| ours & !theirs);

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
