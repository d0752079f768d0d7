//! An object whose members stay in order.

use std::cell::OnceCell;
use std::collections::HashMap;

use super::{Text, Value};

/// Up to this many members, a scan beats a hash table.
const MAX_SCANNED: usize = 24;

#[derive(Clone, Debug, Default)]
pub struct Object {
    members: Vec<(Text, Value)>,
    /// Built by the first lookup in a large object.
    index: OnceCell<Box<KeyIndex>>,
}

#[derive(Clone, Debug)]
struct KeyIndex(HashMap<Text, usize>);

impl Object {
    pub fn with_capacity(capacity: usize) -> Self {
        Object { members: Vec::with_capacity(capacity), index: OnceCell::new() }
    }

    pub fn len(&self) -> usize {
        self.members.len()
    }

    pub fn members(&self) -> &[(Text, Value)] {
        &self.members
    }

    pub fn into_members(self) -> Vec<(Text, Value)> {
        self.members
    }

    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.members.iter().map(|(key, _)| key.as_str())
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = (&str, &mut Value)> {
        self.members.iter_mut().map(|(key, value)| (key.as_str(), value))
    }

    #[inline]
    pub fn position(&self, key: &str) -> Option<usize> {
        if self.members.len() <= MAX_SCANNED {
            return self.keys().position(|name| name == key);
        }
        let build = || self.members.iter().map(|(key, _)| key.clone()).zip(0..).collect();
        self.index.get_or_init(|| Box::new(KeyIndex(build()))).0.get(key).copied()
    }

    #[inline]
    pub fn get(&self, key: &str) -> Option<&Value> {
        self.position(key).map(|at| &self.members[at].1)
    }

    pub fn get_mut(&mut self, key: &str) -> Option<&mut Value> {
        self.position(key).map(|at| &mut self.members[at].1)
    }

    /// Replaces a member where it stands, or adds it at the end.
    pub fn insert(&mut self, key: Text, value: Value) {
        match self.get_mut(&key) {
            Some(existing) => *existing = value,
            None => self.push(key, value),
        }
    }

    /// Inserts every member of `other`.
    pub fn append(&mut self, other: Object) {
        other.members.into_iter().for_each(|(key, value)| self.insert(key, value));
    }

    /// Adds a key that the caller knows to be new.
    pub fn push(&mut self, key: Text, value: Value) {
        if let Some(index) = self.index.get_mut() {
            index.0.insert(key.clone(), self.members.len());
        }
        self.members.push((key, value));
    }

    /// Adds a key that the caller knows to be new, at `position` or else at the end.
    pub fn push_at(&mut self, position: usize, key: Text, value: Value) {
        self.index.take();
        self.members.insert(position.min(self.members.len()), (key, value));
    }

    #[inline]
    pub fn remove(&mut self, key: &str) -> Option<Value> {
        let at = self.position(key)?;
        self.index.take();
        Some(self.members.remove(at).1)
    }

    pub fn retain(&mut self, mut keep: impl FnMut(&str) -> bool) {
        self.index.take();
        self.members.retain(|(key, _)| keep(key));
    }

    /// Whether both have the same keys, in any order, with values that are `equal`.
    pub fn matches(&self, other: &Object, equal: impl Fn(&Value, &Value) -> bool) -> bool {
        self.len() == other.len()
            && self.members.iter().zip(&other.members).all(|((key, value), (twin, beside))| {
                let theirs = if key == twin { Some(beside) } else { other.get(key) };
                theirs.is_some_and(|theirs| equal(value, theirs))
            })
    }
}

impl FromIterator<(Text, Value)> for Object {
    fn from_iter<I: IntoIterator<Item = (Text, Value)>>(members: I) -> Self {
        let mut object = Object::default();
        members.into_iter().for_each(|(key, value)| object.insert(key, value));
        object
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_object_agrees_with_a_list_of_pairs() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut object, mut model) = (Object::default(), Vec::<(String, isize)>::new());
        for turn in 0..3000 {
            let key = random.usize(..60).to_string();
            let known = model.iter().position(|(name, _)| *name == key);
            assert_eq!(object.position(&key), known);
            match (random.usize(..3), known) {
                (0, Some(at)) => assert_eq!(object.remove(&key), Some(model.remove(at).1.into())),
                (_, Some(at)) => {
                    model[at].1 = turn;
                    object.insert(key.into(), turn.into());
                }
                (_, None) => {
                    model.push((key.clone(), turn));
                    object.insert(key.into(), turn.into());
                }
            }
        }
    }
}
