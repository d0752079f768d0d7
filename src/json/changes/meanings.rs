//! `changed-version` for JSON that is read and written as it was, but that the program now gets as something else.
//!
//! That shows only in Rust's names, which may change freely. So a value counts as misread only if the field or the
//! variant that it had is still there.

use std::collections::{BTreeSet, VecDeque};
use std::iter::zip;

use indexmap::IndexMap;
use itertools::Itertools as _;

use super::dumps::{Landing, Readings};
use crate::json::chain_set::Break;
use crate::json::engine::describe_value;
use crate::json::made::{Form, MadeRecords, ROOT, Role, ShapeId, Shapes, SlotId};
use crate::json::problem::Problem;
use crate::json::type_checks::{TypeCheck, holds_nothing, likely_version};
use crate::json::type_reader::{Origin, TypeAnswer, TypeQuestion};
use crate::json::value::{Difference, Pointer, Value, brief};
use crate::report::Code;

/// The numbers that may stand for variants in a conversion that takes any number.
const CODES: std::ops::RangeInclusive<isize> = 0..=32;
/// How deep inside a struct or a list a value is looked for that can be changed.
const MAX_DEPTH: usize = 4;

/// A place, and the least record that leads to it.
struct Way {
    slot: SlotId,
    place: Pointer,
    record: Value,
}

struct Change {
    /// Of the field or the variant, as it was and as it is.
    names: [String; 2],
    place: Pointer,
    /// For the slot that was tried.
    value: Value,
    /// For a variant: what today's type reads as the old one.
    witness: Option<Value>,
}

struct MeaningSearch<'a> {
    then: &'a MadeRecords<'a>,
    today: &'a MadeRecords<'a>,
    /// A released record, for its tags.
    tags: Value,
}

/// `breaks` are reported already, or accepted.
pub fn changed_meanings<'a>(
    then: &'a MadeRecords<'a>,
    today: &'a MadeRecords<'a>,
    breaks: &[Break],
) -> Vec<Problem> {
    let shapes: &Shapes = &then.shapes;
    let can_dump: bool = [then, today].iter().all(|it| it.store.check.rust_type.can_dump());
    let Some(least) = shapes.least(ROOT).filter(|_| can_dump) else { return Vec::new() };
    let search = MeaningSearch { then, today, tags: then.store.record(least).unwrap_or_default() };
    let (mut problems, mut entered) = (Vec::<Problem>::new(), BTreeSet::<ShapeId>::new());
    let mut reported: BTreeSet<BTreeSet<String>> = BTreeSet::new();
    let mut waiting: VecDeque<Way> =
        VecDeque::from([Way { slot: ROOT, place: Pointer::default(), record: least.clone() }]);
    while let Some(way) = waiting.pop_front() {
        let is_first: bool = shapes.slots[way.slot].shape.is_none_or(|it| entered.insert(it));
        if let Some(change) = search.change_at(&way, is_first)
            && reported.insert(BTreeSet::from(change.names.clone()))
        {
            problems.extend(search.describe(&way, &change, breaks));
        }
        for form in shapes.forms_in(way.slot).filter(|_| is_first) {
            waiting.extend(way.inwards(shapes, form));
        }
    }
    problems
}

impl Way {
    fn put(&self, value: &Value) -> Value {
        self.record.with(&self.place.0, value)
    }

    fn inwards(&self, shapes: &Shapes, form: &Form) -> Vec<Way> {
        let Some(around) = form.least.as_ref().map(|least| self.put(least)) else {
            return Vec::new();
        };
        let way = |(key, slot, is_part): (String, SlotId, bool)| {
            let record: Value = match is_part {
                true => around.clone(),
                false => self.put(&form.least_with([(key.clone(), shapes.least(slot)?)])?),
            };
            Some(Way { slot, place: self.place.join(&[key]), record })
        };
        children(form).filter_map(way).collect()
    }
}

/// The key and the slot of each part but a tag, and of one element or entry, with whether it is a part.
fn children(form: &Form) -> impl Iterator<Item = (String, SlotId, bool)> {
    let parts = form.parts.iter().filter(|it| it.role != Role::Tag);
    let first = |keys: &[String]| keys.first().cloned().unwrap_or_else(|| 0.to_string());
    let rest = form.rest.iter().map(move |it| (first(&it.keys), it.slot, false));
    parts.map(|it| (it.key.clone(), it.slot, true)).chain(rest)
}

/// The options of a slot. If it has only one, another is made by a change inside that.
fn values_of(shapes: &Shapes, slot: SlotId, depth: usize) -> Vec<Value> {
    let mut values: Vec<Value> = shapes.options(slot).filter(|it| !it.is_null()).cloned().collect();
    if values.len() == 1 && depth < MAX_DEPTH {
        let changed = |form: &Form| {
            children(form).find_map(|(key, slot, _)| {
                let own: Option<&Value> = form.least.as_ref()?.at(std::slice::from_ref(&key));
                let mut others = values_of(shapes, slot, depth + 1).into_iter();
                let other: Value = others.find(|it| Some(it) != own && !holds_nothing(it))?;
                form.least_with([(key, &other)])
            })
        };
        values.extend(shapes.forms_in(slot).find_map(changed));
    }
    values
}

/// The words of the package's source, or small numbers, where a slot takes plain ones.
fn likely_values(made: &MadeRecords<'_>, slot: SlotId) -> Vec<Value> {
    let (own, mut values) = (&made.shapes.slots[slot].values, Vec::<Value>::new());
    if own.iter().any(|it| matches!(it, Value::String(_))) {
        values.extend(made.store.check.program.literals.iter().map(|it| Value::from(it.as_str())));
    }
    if own.iter().any(|it| matches!(it, Value::Number(_))) {
        values.extend(CODES.map(Value::from));
    }
    values
}

/// The old field and the new, if both types have both.
fn swapped_field(then: &Readings<'_>, today: &Readings<'_>) -> Option<[String; 2]> {
    let (old, new) = (then.fields().next()?, today.fields().next()?);
    let end: usize = zip(old, new).position(|(a, b)| a != b)? + 1;
    let is_left_out = |readings: &Readings<'_>, path: &[&str]| {
        readings.has_field(path) && readings.fields().all(|it| !it.starts_with(path))
    };
    (is_left_out(today, &old[..end]) && is_left_out(then, &new[..end]))
        .then(|| [old, new].map(|it| it[end - 1].to_owned()))
}

impl MeaningSearch<'_> {
    fn record(&self, way: &Way, value: &Value) -> Value {
        self.then.store.check.with_tags(&self.tags, &way.put(value))
    }

    /// What a type prints of each value at the place, and then of the first again.
    fn prints(&self, made: &MadeRecords<'_>, way: &Way, values: &[Value]) -> Vec<Option<String>> {
        let record = |value: &Value| self.record(way, value).to_string();
        let records: Vec<String> = values.iter().chain(values.first()).map(record).collect();
        let print = |answer: TypeAnswer| match answer {
            TypeAnswer::Written(text) => String::from_utf8(text).ok(),
            _ => None,
        };
        let check: &TypeCheck<'_> = made.store.check;
        check.ask(TypeQuestion::Dump, &records, Origin::Made).into_iter().map(print).collect()
    }

    /// The variants of an enum are tried only at its first place.
    fn change_at(&self, way: &Way, is_first: bool) -> Option<Change> {
        let values: Vec<Value> = values_of(&self.then.shapes, way.slot, 0);
        let two: &[Value] = values.get(..2)?;
        let [before, now] = [self.then, self.today].map(|made| self.prints(made, way, two));
        let old: Readings<'_> = Readings::of(&before)?;
        if before != now
            && let Some(names) = Readings::of(&now).and_then(|new| swapped_field(&old, &new))
        {
            let inner: Pointer = Difference::find(&two[0], &two[1], &mut |_| true)?.pointer;
            return Some(Change {
                names,
                place: way.place.join(&inner.0),
                value: two[1].clone(),
                witness: None,
            });
        }
        let has_names: bool = old.landings.iter().any(|it| !it.names.is_empty());
        (is_first && has_names).then(|| self.changed_variant(way, values))?
    }

    fn changed_variant(&self, way: &Way, mut values: Vec<Value>) -> Option<Change> {
        values.extend(likely_values(self.then, way.slot));
        let before: Vec<Option<String>> = self.prints(self.then, way, &values);
        let old: Readings<'_> = Readings::of(&before)?;
        let mut variants: IndexMap<&[&str], Vec<(&Value, &Landing<'_>)>> = IndexMap::new();
        for (value, landing) in zip(&values, &old.landings).filter(|it| !it.1.names.is_empty()) {
            variants.entry(&landing.names).or_default().push((value, landing));
        }
        // A variant that holds whatever the others refuse may lose values to a new one.
        variants.retain(|_, group| group.iter().map(|(_, it)| &it.lines).all_equal());
        // Of the values that give a variant, only the one that is written can be in a record.
        let written =
            |value: &Value| self.then.store.record(&way.put(value))?.at(&way.place.0).cloned();
        let (released, mut tried): (Vec<&[&str]>, Vec<Value>) = variants
            .iter()
            .filter_map(|(names, group)| Some((*names, written(group[0].0)?)))
            .unzip();

        let slot: SlotId = self.today.shapes.spot(&way.put(tried.first()?), &way.place).slot;
        tried.extend(values_of(&self.today.shapes, slot, 0));
        tried.extend(likely_values(self.today, slot));
        let now: Vec<Option<String>> = self.prints(self.today, way, &tried);
        let new: Vec<Landing<'_>> = Readings::of(&now)?.landings;
        released.into_iter().enumerate().find_map(|(at, names)| {
            let (was, is) = zip(names, &new[at].names).find(|(a, b)| a != b)?;
            let witness: usize = new.iter().position(|it| it.names == names)?;
            let names: [String; 2] = [was, is].map(|it| (*it).to_owned());
            let (place, value) = (way.place.clone(), tried[at].clone());
            Some(Change { names, place, value, witness: Some(tried[witness].clone()) })
        })
    }

    fn describe(&self, way: &Way, change: &Change, breaks: &[Break]) -> Option<Problem> {
        let (record, check) = (self.record(way, &change.value), self.today.store.check);
        let version =
            |check: &TypeCheck<'_>| Some(likely_version(check.settings(), &check.result(&record)?));
        let pattern: Pointer = self.then.shapes.pattern(&record, &change.place);
        // A variant's break may be at its tag.
        let is_here = |it: &Break| {
            it.pattern.0.strip_prefix(&pattern.0[..]).is_some_and(|rest| rest.len() <= 1)
        };
        // A migration to a new version may move values as it likes.
        if breaks.iter().any(is_here) || version(self.then.store.check)? != version(check)? {
            return None;
        }
        let (place, [was, is]) = (describe_value(&pattern), &change.names);
        let (how, help): (String, String) = match &change.witness {
            None => (
                format!("{place} went into the field `{was}`, and now goes into `{is}`"),
                "give each field the name in JSON that it had".to_owned(),
            ),
            Some(witness) => (
                format!(
                    "{} at {place} was read as `{was}`, and is now read as `{is}`",
                    brief(&change.value)
                ),
                format!("keep reading it as `{was}`, which now comes from {}", brief(witness)),
            ),
        };
        let message: String = format!("a released record now means something else: {how}");
        let location = self.today.site_at(&record, &change.place, None).map(|it| it.location);
        Some(Problem {
            location,
            ..Problem::new(Code::ChangedVersion, message).about(pattern).help(help)
        })
    }
}
