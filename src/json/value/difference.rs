//! Where two values differ, leaving aside what a type writes in another way each time.

use std::collections::BTreeSet;
use std::fmt;
use std::rc::Rc;

use super::{ANY, Pointer, Value, brief};

/// A place at which two values differ. `None` is a key or an element that is missing.
#[derive(Debug)]
pub struct Difference {
    pub pointer: Pointer,
    pub left: Option<Value>,
    pub right: Option<Value>,
}

/// One side of a difference, for a message.
pub struct Side<'a>(pub &'a Option<Value>);

impl fmt::Display for Side<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.as_ref().map_or("missing".to_owned(), brief))
    }
}

impl Difference {
    /// The first difference that `counts`. The order of keys and the spelling of numbers never do.
    pub fn find(
        left: &Value,
        right: &Value,
        counts: &mut impl FnMut(&Difference) -> bool,
    ) -> Option<Difference> {
        find_at(Some(left), Some(right), &mut Vec::new(), counts)
    }
}

fn find_at(
    left: Option<&Value>,
    right: Option<&Value>,
    path: &mut Vec<String>,
    counts: &mut impl FnMut(&Difference) -> bool,
) -> Option<Difference> {
    let mut within = |name: String, left: Option<&Value>, right: Option<&Value>| {
        path.push(name);
        let found = find_at(left, right, path, counts);
        path.pop();
        found
    };
    match (left, right) {
        (Some(left), Some(right)) if left.identical(right) => None,
        (Some(Value::Object(left)), Some(Value::Object(right))) => {
            let added = right.keys().filter(|key| left.get(key).is_none());
            (left.keys().chain(added))
                .find_map(|key| within(key.to_owned(), left.get(key), right.get(key)))
        }
        (Some(Value::Array(left)), Some(Value::Array(right))) => (0..left.len().max(right.len()))
            .find_map(|index| within(index.to_string(), left.get(index), right.get(index))),
        _ => {
            let (left, right) = (left.cloned(), right.cloned());
            Some(Difference { pointer: Pointer(path.clone()), left, right }).filter(counts)
        }
    }
}

/// What varies between the results that a type gives for one record: the order of a `HashSet`, or
/// an id that it makes up. The paths have `*` for the elements of arrays.
#[derive(Default)]
pub struct ResultVariation {
    unordered: BTreeSet<Vec<String>>,
    arbitrary: BTreeSet<Vec<String>>,
}

impl ResultVariation {
    /// Notes how two results for one record differ.
    pub fn learn(&mut self, one: &Value, other: &Value) {
        self.learn_at(one, other, &mut Vec::new());
    }

    fn learn_at(&mut self, one: &Value, other: &Value, path: &mut Vec<String>) {
        match (one, other) {
            _ if one.identical(other) => {}
            (Value::Object(one), Value::Object(other)) => {
                for (key, member) in one.members() {
                    path.push(key.to_string());
                    self.learn_at(member, other.get(key).unwrap_or(&Value::Null), path);
                    path.pop();
                }
            }
            (Value::Array(one), Value::Array(other)) if one.len() == other.len() => {
                let [mut one, mut other] = [one, other].map(|elements| {
                    Vec::from_iter(elements.iter().map(|it| (it.with_arrays_sorted(), it)))
                });
                let is_aligned = |one: &[(Value, &Value)], other: &[(Value, &Value)]| {
                    one.iter().zip(other).all(|(one, other)| one.0 == other.0)
                };
                if !is_aligned(&one, &other) {
                    let (mut one_sorted, mut other_sorted) = (one.clone(), other.clone());
                    one_sorted.sort();
                    other_sorted.sort();
                    if is_aligned(&one_sorted, &other_sorted) {
                        self.unordered.insert(path.clone());
                        (one, other) = (one_sorted, other_sorted);
                    }
                }
                path.push(ANY.to_owned());
                one.iter().zip(other).for_each(|(one, other)| self.learn_at(one.1, other.1, path));
                path.pop();
            }
            _ => drop(self.arbitrary.insert(path.clone())),
        }
    }

    /// `value` without what varies, so that it can be compared.
    pub fn settle(&self, value: &Value) -> Value {
        let mut value = value.clone();
        self.arbitrary.iter().for_each(|path| value.each_match(path, |it| *it = Value::Null));
        self.sorted(value)
    }

    /// `value` with one order for each array whose order varies.
    pub fn sorted(&self, mut value: Value) -> Value {
        // Inner arrays first: a path sorts before those below it.
        for path in self.unordered.iter().rev() {
            value.each_match(path, |value| {
                if let Value::Array(elements) = value {
                    Rc::make_mut(elements).sort();
                }
            });
        }
        value
    }
}

impl Value {
    pub fn with_arrays_sorted(&self) -> Value {
        let mut value: Value = self.clone();
        value.for_each_child_mut(|child| *child = child.with_arrays_sorted());
        if let Value::Array(elements) = &mut value {
            Rc::make_mut(elements).sort();
        }
        value
    }

    pub fn with_keys_sorted(&self) -> Value {
        let mut value: Value = self.clone();
        value.for_each_child_mut(|child| *child = child.with_keys_sorted());
        if let Some(object) = value.as_object_mut() {
            let mut members = std::mem::take(object).into_members();
            members.sort_by(|(left, _), (right, _)| left.cmp(right));
            members.into_iter().for_each(|(key, member)| object.push(key, member));
        }
        value
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::json::value::parse;

    fn value(text: &str) -> Value {
        parse(text.as_bytes()).unwrap()
    }

    #[test]
    fn only_what_was_seen_to_vary_is_left_aside() {
        let first = value(r#"{"id": 1, "list": [1, 2], "sets": [[1, 2], [3]], "n": 1.0}"#);
        let mut variation = ResultVariation::default();
        variation
            .learn(&first, &value(r#"{"id": 2, "list": [1, 2], "sets": [[2, 1], [3]], "n": 1}"#));
        let place = |other: &str| {
            let (left, right) = (variation.settle(&first), variation.settle(&value(other)));
            Difference::find(&left, &right, &mut |_| true).map(|found| found.pointer.to_string())
        };
        assert_eq!(place(r#"{"n": 1, "id": 9, "list": [1, 2], "sets": [[2, 1], [3]]}"#), None);
        assert_eq!(place(r#"{"list": [2, 1], "id": 1}"#).unwrap(), "/list/0");
        assert_eq!(
            place(r#"{"id": 1, "list": [1, 2], "sets": [[3], [1, 2]]}"#).unwrap(),
            "/sets/0/0"
        );
    }
}
