//! Finds the values of a payload that its step's result does not hold.
//!
//! Such a value was either computed with or thrown away, and a trial tells which. Counting values is
//! far cheaper than a trial, so it can be done for every record.

use std::hash::{BuildHasher as _, Hash};

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::chains::jq::ProgramHints;
use crate::chains::json::number::Number;
use crate::chains::json::{Object, Pointer, Value};
use crate::chains::tag::{OBJECT_VERSION, WRAPPER_VERSION};

/// An object with more members than this is a map, whose keys are data.
const MAX_FIELDS: usize = 64;

/// The search for one step.
pub struct VanishedValues {
    /// The hashes of the program's strings and numbers.
    constants: FxHashSet<u64>,
    /// For the fingerprint of each value, how much more often the payload has it than the result.
    surplus: FxHashMap<u64, isize>,
    /// How many values have been handed out for each *situation*: a path, with the keys of the
    /// objects along it and those of their values that a condition could tell apart.
    found: FxHashMap<u64, usize>,
}

#[derive(Clone, Copy)]
enum PathStep<'v> {
    Key(&'v str),
    Index(usize),
}

struct VanishedSearch<'a, 'v> {
    hints: &'a ProgramHints,
    state: &'a mut VanishedValues,
    per_situation: usize,
    path: Vec<PathStep<'v>>,
    places: Vec<Pointer>,
}

impl VanishedValues {
    pub fn new(hints: &ProgramHints) -> Self {
        let constants = hints.constants.iter().map(hash_scalar).collect();
        VanishedValues { constants, surplus: FxHashMap::default(), found: FxHashMap::default() }
    }

    pub fn forget_situations(&mut self) {
        self.found.clear();
    }

    /// The places of the values that are gone, up to `per_situation` for each situation.
    pub fn find(
        &mut self,
        payload: &Value,
        result: &Value,
        hints: &ProgramHints,
        per_situation: usize,
    ) -> Vec<Pointer> {
        self.surplus.clear();
        self.count(payload, "", 1);
        self.count(result, "", -1);
        if self.surplus.values().all(|&surplus| surplus <= 0) {
            return Vec::new();
        }
        let mut search = VanishedSearch {
            hints,
            state: self,
            per_situation,
            path: Vec::new(),
            places: Vec::new(),
        };
        search.visit(payload, "", 0);
        search.places
    }

    fn count(&mut self, value: &Value, key: &str, change: isize) {
        match value {
            Value::Array(elements) => {
                elements.iter().for_each(|element| self.count(element, key, change))
            }
            Value::Object(object) => {
                object.members().iter().for_each(|(key, it)| self.count(it, key, change))
            }
            scalar => {
                if let Some(fingerprint) = fingerprint(scalar, key, &self.constants) {
                    *self.surplus.entry(fingerprint).or_default() += change;
                }
            }
        }
    }
}

impl<'v> VanishedSearch<'_, 'v> {
    fn visit(&mut self, value: &'v Value, key: &str, situation: u64) {
        match value {
            Value::Array(elements) => {
                for (index, element) in elements.iter().enumerate() {
                    self.path.push(PathStep::Index(index));
                    self.visit(element, key, situation);
                    self.path.pop();
                }
            }
            Value::Object(object) => {
                let is_map = object.len() > MAX_FIELDS;
                let kind = if is_map { 0 } else { kind_of(object, self.hints) };
                for (key, member) in object.members() {
                    let name = if is_map && !self.hints.mentions_key(key) { "" } else { key };
                    self.path.push(PathStep::Key(key));
                    self.visit(member, key, hash((situation, kind, name)));
                    self.path.pop();
                }
            }
            scalar => {
                let surplus = fingerprint(scalar, key, &self.state.constants)
                    .and_then(|fingerprint| self.state.surplus.get(&fingerprint));
                if surplus.is_some_and(|&surplus| surplus > 0) {
                    self.hand_out(situation);
                }
            }
        }
    }

    fn hand_out(&mut self, situation: u64) {
        let found = self.state.found.entry(situation).or_default();
        if *found < self.per_situation {
            *found += 1;
            let parts = self.path.iter().map(|step| match step {
                PathStep::Key(key) => (*key).to_owned(),
                PathStep::Index(index) => index.to_string(),
            });
            self.places.push(Pointer(parts.collect()));
        }
    }
}

/// `None` for a value that holds nothing to lose. A value that the program could have written
/// itself counts as kept only under the same key.
fn fingerprint(scalar: &Value, key: &str, constants: &FxHashSet<u64>) -> Option<u64> {
    if scalar.is_null() || scalar.as_str() == Some("") {
        return None;
    }
    if key == OBJECT_VERSION || key == WRAPPER_VERSION {
        return None;
    }
    let own = hash_scalar(scalar);
    let is_common = matches!(scalar, Value::Bool(_)) || constants.contains(&own);
    Some(if is_common { hash((own, key)) } else { own })
}

/// Two objects of one kind have the same keys, and compare alike with the program's constants.
fn kind_of(object: &Object, hints: &ProgramHints) -> u64 {
    object.members().iter().fold(0, |kind, (key, member)| {
        let mark = match member {
            _ if !hints.conditional_keys.contains(key.as_str()) => 0,
            Value::Object(inner) => kind_of(inner, hints),
            Value::Array(elements) => hash(elements.len().min(2)),
            Value::Null | Value::Bool(_) => hash_scalar(member),
            // The nearest constant below a value stands for thresholds and prefixes.
            _ => hints.constants.range(..=member).next_back().map_or(0, |nearest| {
                let starts = member.as_str().zip(nearest.as_str()).map(|(a, b)| a.starts_with(b));
                hash((hash_scalar(nearest), nearest == member, starts))
            }),
        };
        hash((kind, key.as_str(), mark))
    })
}

fn hash_scalar(scalar: &Value) -> u64 {
    match scalar {
        Value::Bool(boolean) => hash((1, boolean)),
        Value::Number(Number::Int(integer)) => hash((2, integer)),
        Value::Number(number) => hash((3, number.to_string())),
        Value::String(text) => hash((4, text.as_str())),
        _ => 0,
    }
}

fn hash(value: impl Hash) -> u64 {
    FxBuildHasher.hash_one(value)
}
