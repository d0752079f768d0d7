//! *Drafts*: a few records that together hold every value and form of a graph. The type has not seen them yet.
//!
//! A shape is spelled out once, at its place nearest to the root, and elsewhere gets a few values. The fields of a
//! struct go through their values side by side. So the drafts grow only as fast as the type does.

use std::collections::{BTreeMap, VecDeque};

use super::shapes::{Form, Kind, ROOT, Rest, Role, ShapeId, Shapes, SlotId};
use crate::json::value::Value;

/// A list or a map takes no further element once it holds this many values.
const FULL_LIST: usize = 150;
/// Of a shape that is spelled out elsewhere.
const FEW_WORDS: usize = 8;
const FEW_FORMS: usize = 2;

#[derive(Clone, Copy, PartialEq)]
enum Detail {
    Full,
    /// Each field has one value.
    Sketch,
}

struct Drafter<'a> {
    shapes: &'a Shapes,
    homes: BTreeMap<ShapeId, SlotId>,
}

pub fn drafts(shapes: &Shapes) -> Vec<Value> {
    let (mut homes, mut waiting) = (BTreeMap::new(), VecDeque::from([ROOT]));
    while let Some(slot) = waiting.pop_front() {
        let Some(shape) = shapes.slots[slot].shape.filter(|it| !homes.contains_key(it)) else {
            continue;
        };
        homes.insert(shape, slot);
        waiting.extend(shapes.forms_in(slot).filter(|it| it.is_live()).flat_map(Form::slots));
    }
    Drafter { shapes, homes }.values(ROOT, Detail::Full)
}

fn size(value: &Value) -> usize {
    1 + value.children().map(size).sum::<usize>()
}

impl Drafter<'_> {
    fn values(&mut self, slot: SlotId, detail: Detail) -> Vec<Value> {
        let shapes: &Shapes = self.shapes;
        if detail == Detail::Sketch {
            return Vec::from_iter(
                shapes.options(slot).find(|it| !it.is_null()).or(shapes.least(slot)).cloned(),
            );
        }
        // The variants of a tagged enum can share a slot, which is then the home only the first time.
        let home: Option<ShapeId> =
            shapes.slots[slot].shape.filter(|it| self.homes.get(it) == Some(&slot));
        let is_home: bool = home.and_then(|shape| self.homes.remove(&shape)).is_some();
        let (words, others): (Vec<&Form>, Vec<&Form>) =
            shapes.forms_in(slot).filter(|it| it.is_live()).partition(|it| it.kind == Kind::Word);
        let (detail, [most_words, most_forms]) = if is_home {
            (Detail::Full, [usize::MAX; 2])
        } else {
            (Detail::Sketch, [FEW_WORDS, FEW_FORMS])
        };
        let mut values: Vec<Value> = shapes.slots[slot].values.clone();
        for form in words.into_iter().take(most_words).chain(others.into_iter().take(most_forms)) {
            values.extend(self.of_form(form, detail));
        }
        values.dedup_by(|a, b| a.identical(b));
        values
    }

    fn of_form(&mut self, form: &Form, detail: Detail) -> Vec<Value> {
        let columns: Vec<Vec<Value>> =
            form.parts.iter().map(|it| self.values(it.slot, detail)).collect();
        let rests: Vec<Vec<(String, Value)>> =
            form.rest.as_ref().map(|it| self.groups(it, form.kind, detail)).unwrap_or_default();
        let rows: usize = columns.iter().map(Vec::len).chain([rests.len()]).max().unwrap_or(0);
        let row = |row: usize| {
            let members = form.parts.iter().zip(&columns).filter_map(|(part, column)| {
                let filler =
                    || self.shapes.least(part.slot).filter(|_| part.role != Role::Optional);
                Some((part.key.clone(), column.get(row).or_else(filler)?.clone()))
            });
            form.assemble(members.chain(rests.get(row).cloned().unwrap_or_default()))
        };
        form.least.iter().cloned().chain((0..rows).map(row)).collect()
    }

    /// The contents of some lists or maps.
    fn groups(&mut self, rest: &Rest, kind: Kind, detail: Detail) -> Vec<Vec<(String, Value)>> {
        let mut values: Vec<Value> = self.values(rest.slot, detail);
        let Some(first) = values.first().cloned() else { return Vec::new() };
        if detail == Detail::Full {
            values.resize(values.len().max(rest.keys.len()), first.clone());
        }
        let (mut groups, mut held): (Vec<Vec<(String, Value)>>, usize) = (Vec::new(), FULL_LIST);
        for value in values {
            if held >= FULL_LIST
                || groups
                    .last()
                    .is_some_and(|it| kind == Kind::Object && it.len() == rest.keys.len())
            {
                groups.push(Vec::new());
                held = 0;
            }
            held += size(&value);
            groups.last_mut().into_iter().for_each(|group| {
                group.push((rest.keys.get(group.len()).cloned().unwrap_or_default(), value.clone()))
            });
        }
        // A set would keep only one of the two.
        groups.extend((kind == Kind::Array).then(|| vec![(String::new(), first); 2]));
        groups
    }
}
