//! Work that is waiting: things that have gained targets.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;
use std::hash::Hash;

use rustc_hash::FxHashMap;

use crate::project::platform::TargetSet;

/// First in, first out. What a key gains while it waits is handled with it, so that targets which
/// arrive by different paths travel on together.
pub(super) struct WorkQueue<K> {
    order: VecDeque<K>,
    gained: FxHashMap<K, TargetSet>,
}

impl<K: Copy + Eq + Hash> WorkQueue<K> {
    pub fn new() -> Self {
        WorkQueue { order: VecDeque::new(), gained: FxHashMap::default() }
    }

    pub fn push(&mut self, key: K, targets: TargetSet) {
        match self.gained.entry(key) {
            Entry::Occupied(mut waiting) => *waiting.get_mut() |= &targets,
            Entry::Vacant(place) => {
                place.insert(targets);
                self.order.push_back(key);
            }
        }
    }

    pub fn pop(&mut self) -> Option<(K, TargetSet)> {
        self.gained.remove_entry(&self.order.pop_front()?)
    }
}
