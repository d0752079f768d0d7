//! Picks the values of a record that are worth a trial, for a step and for a type alike.
//!
//! A value that stands at the same place in the result is kept. Any other is a *suspect*: it was moved,
//! computed with or thrown away, and only a trial tells which. Trying them all would take too long, so a
//! suspect is tried if its *situation* is new: its path together with any one *mark* of the objects around
//! it, such as a sibling `"kind": "script"`, or a `null` beside it in the result. Every value of every
//! record is looked at, so it makes no difference where in a file or a list the odd one stands.
//!
//! The marks in the result are its new or changed members. Those in the record are, for a step, how
//! the keys that it tests compare with its constants, and for a type, each key and the first values
//! of each field. A loss can hide only behind a suspect that was kept and has all the same marks.
//!
//! A type gets one trial in each situation. A step gets up to eight, and its counts start again
//! whenever the number of its records has doubled. Only a step without branches skips a record,
//! once eight others have changed in the same keys, lengths and kinds of value.
//!
//! A step can also forget a field that is empty, or whose value happens to be in the result. Such a
//! suspect is *harmless* in this record, and is tried once for its path. So is an empty one that a
//! type leaves out of a record that it rewrites.

use std::hash::{BuildHasher as _, Hash};
use std::rc::Rc;

use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::json::jq::ProgramHints;
use crate::json::tag::{OBJECT_VERSION, WRAPPER_VERSION};
use crate::json::type_checks::holds_nothing;
use crate::json::value::number::Number;
use crate::json::value::{Object, Pointer, Value};

/// An object with more members than this is a map, whose keys are data.
const MAX_FIELDS: usize = 64;
/// How many values of one field are told apart. One with more holds data, and no kind.
const MAX_KINDS: usize = 64;
/// The same for the keys at one path in the records of a type, whose fields have no known names.
const MAX_KEYS: usize = 1024;
/// Trials of a step in each situation, since its hints do not cover every condition.
const STEP_SAMPLES: u8 = 8;
/// How many harmless suspects are tried, since a map whose keys are data has endlessly many paths.
const MAX_HARMLESS: usize = 20_000;
/// Beyond this, all is forgotten, and so tried again.
const MAX_REMEMBERED: usize = 1 << 20;

/// The search for one step, or for the records of one version of a type.
#[derive(Default)]
pub struct SuspectSearch {
    /// For each value that is not at its place, how much more often the record has it than the result.
    surplus: FxHashMap<u64, isize>,
    /// The number of trials in each situation.
    trials: FxHashMap<u64, u8>,
    /// The keys and values that are told apart, each mixed with its path, and their number for each path.
    known: FxHashMap<u64, usize>,
    /// How many records a step has had, and how many harmless suspects.
    records: usize,
    harmless: usize,
}

pub struct Suspect {
    pub place: Pointer,
    /// Whether it is the first of its name to fare like this, whatever stands around it.
    pub is_first: bool,
    pub is_harmless: bool,
}

#[derive(Clone, Copy)]
enum PathStep<'v> {
    Key(&'v str),
    Index(usize),
}

struct RecordWalk<'a, 'v> {
    search: &'a mut SuspectSearch,
    hints: Option<&'a ProgramHints>,
    is_rewriting: bool,
    is_exempt: &'a dyn Fn(&[String]) -> bool,
    path: Vec<PathStep<'v>>,
    marks: Vec<u64>,
    /// Whether a step loses nothing of the value at hand.
    is_harmless: bool,
    suspects: Vec<Suspect>,
}

impl SuspectSearch {
    /// The suspects that are due, the harmless ones last. A step has `hints`, which name the values that
    /// it tells apart.
    pub fn find(
        &mut self,
        [record, result]: [&Value; 2],
        hints: Option<&ProgramHints>,
        is_rewriting: bool,
        is_exempt: &dyn Fn(&[String]) -> bool,
    ) -> Vec<Suspect> {
        if self.trials.len() + self.known.len() > MAX_REMEMBERED {
            *self = SuspectSearch::default();
        }
        // Which field a step reads may depend on any value, so its trials are repeated ever more rarely.
        self.records += usize::from(hints.is_some());
        if self.records > STEP_SAMPLES.into() && self.records.is_power_of_two() {
            self.trials.clear();
            self.harmless = 0;
        }
        // A step without branches treats records of one shape alike, and a shape is quick to find.
        if hints.is_some_and(|hints| !hints.has_branches) {
            let shape: u64 = change_shape(Some(record), Some(result));
            let seen: &mut u8 = self.trials.entry(shape).or_default();
            *seen = seen.saturating_add(1);
            if *seen > STEP_SAMPLES {
                return Vec::new();
            }
        }
        self.surplus.clear();
        let (path, marks, suspects) = (Vec::new(), vec![0], Vec::new());
        let mut walk = RecordWalk {
            search: self,
            hints,
            is_rewriting,
            is_exempt,
            path,
            marks,
            is_harmless: false,
            suspects,
        };
        walk.count_changes(record, result, "");
        // Most steps only move values.
        walk.is_harmless = hints.is_some() && walk.search.surplus.values().all(|&it| it <= 0);
        walk.visit(record, Some(result), "", 0);
        walk.suspects.sort_by_key(|suspect| suspect.is_harmless);
        walk.suspects
    }

    /// `item` mixed with `path` if it is among the first `most` there, and else one hash for all others.
    fn identity(&mut self, path: u64, item: u64, most: usize) -> u64 {
        let (own, others) = (hash((path, item)), hash(path));
        if !self.known.contains_key(&own) {
            let count: &mut usize = self.known.entry(others).or_default();
            if *count >= most {
                return others;
            }
            *count += 1;
            self.known.insert(own, 0);
        }
        own
    }
}

impl<'v> RecordWalk<'_, 'v> {
    fn count_changes(&mut self, old: &Value, new: &Value, key: &str) {
        match (old, new) {
            (Value::Object(old), Value::Object(new)) if !Rc::ptr_eq(old, new) => {
                for (key, member) in old.members() {
                    match new.get(key) {
                        Some(beside) => self.count_changes(member, beside, key),
                        None => self.count(member, key, 1),
                    }
                }
                let added = new.members().iter().filter(|(key, _)| old.get(key).is_none());
                added.for_each(|(key, member)| self.count(member, key, -1));
            }
            (Value::Array(old), Value::Array(new)) if old.len() == new.len() => {
                old.iter().zip(new.iter()).for_each(|(old, new)| self.count_changes(old, new, key))
            }
            _ if old.identical(new) => {}
            _ => [(old, 1), (new, -1)].into_iter().for_each(|(it, by)| self.count(it, key, by)),
        }
    }

    fn count(&mut self, value: &Value, key: &str, change: isize) {
        match value {
            Value::Array(elements) => elements.iter().for_each(|it| self.count(it, key, change)),
            Value::Object(object) => {
                object.members().iter().for_each(|(key, it)| self.count(it, key, change))
            }
            scalar => {
                if let Some(fingerprint) = self.fingerprint(scalar, key) {
                    *self.search.surplus.entry(fingerprint).or_default() += change;
                }
            }
        }
    }

    /// `None` for a value that holds nothing to lose. A value that the program could have written
    /// itself counts as kept only under the same key.
    fn fingerprint(&self, scalar: &Value, key: &str) -> Option<u64> {
        if scalar.is_null() || key == OBJECT_VERSION || key == WRAPPER_VERSION {
            return None;
        }
        let is_common: bool = matches!(scalar, Value::Bool(_)) || self.is_constant(scalar);
        Some(if is_common { hash((hash_scalar(scalar), key)) } else { hash_scalar(scalar) })
    }

    fn is_constant(&self, scalar: &Value) -> bool {
        self.hints.is_some_and(|hints| hints.constants.contains(scalar))
    }

    /// `beside` is what the result has at this place, and `path` is the place's hash.
    fn visit(&mut self, value: &'v Value, beside: Option<&Value>, key: &str, path: u64) {
        let (outer_marks, was_harmless) = (self.marks.len(), self.is_harmless);
        let is_kept: bool = !was_harmless && beside.is_some_and(|beside| beside.identical(value));
        if (is_kept && self.hints.is_none()) || key == OBJECT_VERSION || key == WRAPPER_VERSION {
            return;
        }
        self.is_harmless |= is_kept;
        match value {
            _ if holds_nothing(value) => self.consider_harmless(value, beside, path),
            Value::Array(elements) => {
                let written: &[Value] = match beside {
                    Some(Value::Array(written)) if written.len() == elements.len() => written,
                    _ => &[],
                };
                for (index, element) in elements.iter().enumerate() {
                    self.path.push(PathStep::Index(index));
                    self.visit(element, written.get(index), key, hash((path, 0)));
                    self.path.pop();
                }
            }
            Value::Object(object) => {
                let written: Option<&Object> = beside.and_then(Value::as_object);
                if !self.is_harmless {
                    match self.hints {
                        Some(hints) => self.marks.push(kind_of(object, hints)),
                        None => self.mark(value, None, path),
                    }
                    beside.into_iter().for_each(|beside| self.mark(beside, Some(value), !path));
                }
                for (key, member) in object.members() {
                    let inner: u64 = self.member_path(path, object, key);
                    self.path.push(PathStep::Key(key));
                    self.visit(member, written.and_then(|it| it.get(key)), key, inner);
                    self.path.pop();
                }
            }
            _ if self.is_harmless || (self.hints.is_some() && value.as_str() == Some("")) => {
                self.consider_harmless(value, beside, path)
            }
            scalar => self.consider(scalar, beside, key, path),
        }
        self.is_harmless = was_harmless;
        self.marks.truncate(outer_marks);
    }

    fn member_path(&mut self, path: u64, object: &Object, key: &str) -> u64 {
        let most: usize = match self.hints {
            Some(hints) if hints.mentions_key(key) => usize::MAX,
            Some(_) if object.len() > MAX_FIELDS => 0,
            Some(_) => MAX_FIELDS,
            None => MAX_KEYS,
        };
        self.search.identity(hash((path, 1)), hash(key), most)
    }

    /// Adds the marks of `value`, leaving out what `old` has too.
    fn mark(&mut self, value: &Value, old: Option<&Value>, path: u64) {
        let mark: u64 = match value {
            _ if old.is_some_and(|old| old.identical(value)) => return,
            Value::Object(object) if object.len() > MAX_FIELDS => return,
            Value::Object(object) => {
                let old: Option<&Object> = old.and_then(Value::as_object);
                let mut added: usize = 0;
                for (key, member) in object.members() {
                    let before: Option<&Value> = old.and_then(|old| old.get(key));
                    added += usize::from(before.is_none());
                    if !before.is_some_and(|before| before.identical(member)) {
                        let inner: u64 = self.member_path(path, object, key);
                        self.mark(member, before, inner);
                    }
                }
                hash(added)
            }
            Value::Array(_) => outline(value),
            _ if is_blank(value) || self.is_constant(value) => hash_scalar(value),
            _ if self.hints.is_some() => outline(value),
            _ => self.search.identity(hash((path, 2)), hash_scalar(value), MAX_KINDS),
        };
        self.marks.push(hash((path, mark)));
    }

    fn consider_harmless(&mut self, value: &Value, beside: Option<&Value>, path: u64) {
        let situation: u64 = hash((path, outline(value), beside.map(outline)));
        let is_gone: bool = beside.is_none() && matches!(self.path.last(), Some(PathStep::Key(_)));
        if (self.hints.is_some() || (self.is_rewriting && is_gone))
            && self.search.harmless < MAX_HARMLESS
            && !self.search.trials.contains_key(&situation)
            && let Some(place) = self.place()
        {
            self.search.trials.insert(situation, 1);
            self.search.harmless += 1;
            self.suspects.push(Suspect { place, is_first: true, is_harmless: true });
        }
    }

    /// The place of the value at hand, unless it is exempt.
    fn place(&self) -> Option<Pointer> {
        let part = |step: &PathStep<'_>| match step {
            PathStep::Key(key) => (*key).to_owned(),
            PathStep::Index(index) => index.to_string(),
        };
        Some(Pointer(self.path.iter().map(part).collect())).filter(|it| !(self.is_exempt)(&it.0))
    }

    fn consider(&mut self, scalar: &Value, beside: Option<&Value>, key: &str, path: u64) {
        let Some(fingerprint) = self.fingerprint(scalar, key) else { return };
        let is_gone: bool = self.search.surplus.get(&fingerprint).is_some_and(|&it| it > 0);
        if self.hints.is_none() {
            self.mark(scalar, None, path);
        }
        beside.into_iter().for_each(|beside| self.mark(beside, None, !path));
        let fate: u64 = hash((is_gone, outline(scalar), beside.map(outline)));
        let samples: u8 = if self.hints.is_some() && is_gone { STEP_SAMPLES } else { 1 };
        let situations = self.marks.iter().map(|mark| hash((path, fate, mark)));
        let is_done = |it: u64| self.search.trials.get(&it).is_some_and(|&done| done >= samples);
        if situations.clone().all(is_done) {
            return;
        }
        let Some(place) = self.place() else { return };
        for situation in situations {
            let done: &mut u8 = self.search.trials.entry(situation).or_default();
            *done = done.saturating_add(1);
        }
        let name: u64 = self.search.identity(hash((place.0.len(), fate)), hash(key), MAX_FIELDS);
        let is_first: bool = self.search.trials.insert(name, 1).is_none();
        self.suspects.push(Suspect { place, is_first, is_harmless: false });
    }
}

/// A hash of all that differs between two values: its keys, its lengths and its kinds of value.
fn change_shape(old: Option<&Value>, new: Option<&Value>) -> u64 {
    match (old, new) {
        (Some(Value::Object(old)), Some(Value::Object(new))) if !Rc::ptr_eq(old, new) => {
            let own = old.members().iter().map(|(key, it)| (key, Some(it), new.get(key)));
            let added = new.members().iter().filter(|(key, _)| old.get(key).is_none());
            let all = own.chain(added.map(|(key, it)| (key, None, Some(it))));
            all.fold(1, |shape, (key, old, new)| match change_shape(old, new) {
                0 => shape,
                inner => hash((shape, key.as_str(), inner)),
            })
        }
        (Some(Value::Array(old)), Some(Value::Array(new)))
            if old.len() == new.len() && !Rc::ptr_eq(old, new) =>
        {
            let pairs = old.iter().zip(new.iter());
            pairs.fold(2, |shape, (old, new)| hash((shape, change_shape(Some(old), Some(new)))))
        }
        (Some(old), Some(new)) if old.identical(new) => 0,
        _ => hash((old.map(shape), new.map(shape))),
    }
}

fn shape(value: &Value) -> u64 {
    match value {
        Value::Object(object) => (object.members().iter())
            .fold(1, |all, (key, member)| hash((all, key.as_str(), shape(member)))),
        Value::Array(elements) => elements.iter().fold(2, |all, it| hash((all, shape(it)))),
        scalar => outline(scalar),
    }
}

/// Whether a scalar is what a program writes where it has no value.
pub fn is_blank(scalar: &Value) -> bool {
    match scalar {
        Value::String(text) => text.is_empty(),
        Value::Number(_) => *scalar == Value::from(0_isize),
        other => matches!(other, Value::Null | Value::Bool(false)),
    }
}

fn outline(value: &Value) -> u64 {
    hash((std::mem::discriminant(value), is_blank(value), value.children().next().is_some()))
}

/// Two objects of one kind compare alike with the program's constants, in every key that it tests.
fn kind_of(object: &Object, hints: &ProgramHints) -> u64 {
    let tested = hints.conditional_keys.iter().filter_map(|key| Some((key, object.get(key)?)));
    tested.fold(0, |kind, (key, member)| {
        let mark: u64 = match member {
            Value::Object(inner) => kind_of(inner, hints),
            Value::Array(elements) => hash(elements.len().min(2)),
            Value::Null | Value::Bool(_) => hash_scalar(member),
            // The nearest constant below a value stands for thresholds and prefixes.
            _ => hints.constants.range(..=member).next_back().map_or(0, |nearest| {
                let starts = member.as_str().zip(nearest.as_str()).map(|(a, b)| a.starts_with(b));
                hash((hash_scalar(nearest), nearest == member, starts))
            }),
        };
        hash((kind, key, mark))
    })
}

fn hash_scalar(scalar: &Value) -> u64 {
    match scalar {
        Value::Bool(boolean) => hash((1, boolean)),
        Value::Number(Number::Int(integer)) => hash((2, integer)),
        Value::Number(Number::Dec(text)) => hash((3, text.as_str())),
        Value::Number(number) => hash((3, number.to_string().as_str())),
        Value::String(text) => hash((4, text.as_str())),
        _ => 0,
    }
}

/// Hashes are hashed again and again here, and Fx alone is linear, so the bits are mixed once more.
fn hash(value: impl Hash) -> u64 {
    let wide: u128 = u128::from(FxBuildHasher.hash_one((1_u8, value))) * 0x9e37_79b9_7f4a_7c15;
    (wide >> 64) as u64 ^ wide as u64
}
