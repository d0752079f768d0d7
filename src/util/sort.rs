//! One sort for all types of item.
//!
//! The standard library's is compiled anew for each closure, and takes the optimiser long each time.

use std::cmp::Ordering;

pub trait OrderByKey<T> {
    /// As `sort_by_cached_key`: it is stable, and calls `key` once for each item.
    fn order_by_key<K: Ord>(&mut self, key: impl FnMut(&T) -> K);
}

impl<T> OrderByKey<T> for [T] {
    fn order_by_key<K: Ord>(&mut self, key: impl FnMut(&T) -> K) {
        if self.len() > 1 {
            let keys: Vec<K> = self.iter().map(key).collect();
            sort(keys.len(), &|one, other| keys[one].cmp(&keys[other]), &mut |one, other| {
                self.swap(one, other)
            });
        }
    }
}

/// `compare` takes the positions that the items had at the start.
fn sort(
    length: usize,
    compare: &dyn Fn(usize, usize) -> Ordering,
    swap: &mut dyn FnMut(usize, usize),
) {
    let mut sources: Vec<usize> = (0..length).collect();
    sources.sort_by(|&one, &other| compare(one, other));
    for position in 0..length {
        // An item from an earlier position has been swapped away, perhaps several times.
        let mut source = sources[position];
        while source < position {
            source = sources[source];
        }
        sources[position] = source;
        swap(position, source);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_the_standard_sort_on_ties_too() {
        let mut random = fastrand::Rng::with_seed(1);
        for length in 0..100 {
            let mut ours: Vec<(u8, usize)> = (0..length).map(|at| (random.u8(..10), at)).collect();
            let mut standard = ours.clone();
            ours.order_by_key(|item| item.0);
            standard.sort_by_key(|item| item.0);
            assert_eq!(ours, standard);
        }
    }
}
