//! A set of targets, as a bitset over the variants of a [`super::TargetUniverse`].

use std::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, Sub, SubAssign};

use smallvec::SmallVec;

use crate::util::index::index_type;

index_type! {
    /// One variant of a [`super::TargetUniverse`].
    pub VariantId
}

const WORD: usize = u64::BITS as usize;

/// The last word is never zero, so equal sets are equal values.
#[derive(Default, PartialEq, Eq, Hash)]
pub struct TargetSet(SmallVec<[u64; 6]>);

impl TargetSet {
    pub fn single(index: VariantId) -> Self {
        std::iter::once(index).collect()
    }

    #[inline]
    pub fn insert(&mut self, VariantId(index): VariantId) {
        if self.0.len() <= index / WORD {
            self.0.resize(index / WORD + 1, 0);
        }
        self.0[index / WORD] |= 1 << (index % WORD);
    }

    #[inline]
    pub fn contains(&self, VariantId(index): VariantId) -> bool {
        self.0.get(index / WORD).is_some_and(|word| word >> (index % WORD) & 1 == 1)
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn intersects(&self, other: &TargetSet) -> bool {
        let (ours, theirs) = (self.0.as_slice(), other.0.as_slice());
        (0..ours.len().min(theirs.len())).any(|at| ours[at] & theirs[at] != 0)
    }

    pub fn is_subset(&self, other: &TargetSet) -> bool {
        let (ours, theirs) = (self.0.as_slice(), other.0.as_slice());
        ours.len() <= theirs.len() && (0..ours.len()).all(|at| ours[at] & !theirs[at] == 0)
    }

    pub fn iter(&self) -> impl Iterator<Item = VariantId> + '_ {
        self.0.iter().enumerate().flat_map(|(position, &word)| {
            std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)))
                .take_while(|&rest| rest != 0)
                .map(move |rest| VariantId(position * WORD + rest.trailing_zeros() as usize))
        })
    }

    pub fn filter(&self, mut keep: impl FnMut(VariantId) -> bool) -> TargetSet {
        self.iter().filter(|&index| keep(index)).collect()
    }

    /// Changes the words that both sets have. A `zip` is slower here, as it is not inlined without LTO.
    fn update(&mut self, other: &TargetSet, operation: impl Fn(u64, u64) -> u64) {
        let (ours, theirs) = (self.0.as_mut_slice(), other.0.as_slice());
        for at in 0..ours.len().min(theirs.len()) {
            ours[at] = operation(ours[at], theirs[at]);
        }
    }

    fn trim(&mut self) {
        while self.0.last() == Some(&0) {
            self.0.pop();
        }
    }
}

/// The derived one would copy word by word.
impl Clone for TargetSet {
    fn clone(&self) -> TargetSet {
        TargetSet(SmallVec::from_slice(&self.0))
    }
}

impl std::fmt::Debug for TargetSet {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}

impl FromIterator<VariantId> for TargetSet {
    fn from_iter<I: IntoIterator<Item = VariantId>>(indices: I) -> Self {
        let mut set = TargetSet::default();
        indices.into_iter().for_each(|index| set.insert(index));
        set
    }
}

/// The union of many sets.
impl<'a> FromIterator<&'a TargetSet> for TargetSet {
    fn from_iter<I: IntoIterator<Item = &'a TargetSet>>(sets: I) -> Self {
        let mut union = TargetSet::default();
        sets.into_iter().for_each(|set| union |= set);
        union
    }
}

impl BitOrAssign<&TargetSet> for TargetSet {
    fn bitor_assign(&mut self, other: &TargetSet) {
        if self.0.len() < other.0.len() {
            self.0.resize(other.0.len(), 0);
        }
        self.update(other, |ours, theirs| ours | theirs);
    }
}

impl BitAndAssign<&TargetSet> for TargetSet {
    fn bitand_assign(&mut self, other: &TargetSet) {
        self.0.truncate(other.0.len());
        self.update(other, |ours, theirs| ours & theirs);
        self.trim();
    }
}

impl SubAssign<&TargetSet> for TargetSet {
    fn sub_assign(&mut self, other: &TargetSet) {
        self.update(other, |ours, theirs| ours & !theirs);
        self.trim();
    }
}

macro_rules! binary_operator {
    ($operator:ident $method:ident $in_place:ident) => {
        impl $operator<&TargetSet> for TargetSet {
            type Output = TargetSet;

            fn $method(mut self, other: &TargetSet) -> TargetSet {
                self.$in_place(other);
                self
            }
        }

        impl $operator<&TargetSet> for &TargetSet {
            type Output = TargetSet;

            fn $method(self, other: &TargetSet) -> TargetSet {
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

    #[test]
    fn operations_agree_with_ordinary_sets() {
        let mut random = fastrand::Rng::with_seed(1);
        let bits =
            |set: &BTreeSet<usize>| set.iter().copied().map(VariantId).collect::<TargetSet>();
        for _ in 0..500 {
            let mut some = || -> BTreeSet<usize> {
                let width = random.usize(1..600);
                (0..random.usize(..12)).map(|_| random.usize(..width)).collect()
            };
            let (a, b) = (some(), some());
            assert_eq!(bits(&a).iter().map(usize::from).collect::<BTreeSet<_>>(), a);
            assert_eq!(bits(&a) | &bits(&b), bits(&(&a | &b)));
            assert_eq!(bits(&a) & &bits(&b), bits(&(&a & &b)));
            assert_eq!(bits(&a) - &bits(&b), bits(&(&a - &b)));
            assert_eq!(bits(&a).is_subset(&bits(&b)), a.is_subset(&b));
            assert_eq!(bits(&a).intersects(&bits(&b)), !a.is_disjoint(&b));
        }
    }
}
