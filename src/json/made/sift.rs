//! Finds what is at fault in a draft, and takes it out of the graph, so that it hides nothing else.
//!
//! A failing draft is halved until only one way leads from the least record to it. The end of that way is the *tip*.
//! The culprit is the tip, unless the failure names a place. New drafts are then made without it.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::draft::drafts;
use super::shapes::{Child, FormId, ROOT, Role, Shapes, SlotId};
use crate::json::problem::Problem;
use crate::json::type_checks::missing_field;
use crate::json::value::{Pointer, Value};

/// Failing drafts that are looked into.
const MAX_FAULTS: usize = 1000;
/// Changes that are tried on a value whose least form fails.
const MAX_CHANGES: usize = 200;
/// A version or a size may have to be one of these.
const SMALL_NUMBERS: std::ops::RangeInclusive<isize> = 2..=20;

#[derive(Default)]
pub struct Fault {
    pub pointer: Option<Pointer>,
    /// The field that the value there lacks.
    pub missing: Option<String>,
    /// Whether it is a variant that the type only reads, and so no record lacks.
    pub is_never_written: bool,
}

impl Fault {
    pub fn of(problem: &Problem) -> Fault {
        Fault {
            pointer: problem.pointer.clone(),
            missing: missing_field(&problem.message).map(str::to_owned),
            is_never_written: false,
        }
    }
}

pub trait Judge {
    fn passes(&mut self, shapes: &Shapes, draft: &Value) -> bool;

    /// Takes note of a draft that fails and cannot be made smaller. `None` if such drafts pass from now on.
    fn blame(&mut self, shapes: &Shapes, draft: &Value, tip: &Pointer) -> Option<Fault>;
}

/// The drafts that pass, and whether that is all of what is left of the graph.
pub fn sift(shapes: &mut Shapes, judge: &mut dyn Judge) -> (Vec<Value>, bool) {
    let (mut passed, mut kept): (FxHashSet<String>, Vec<Value>) = Default::default();
    let mut waiting: VecDeque<Value> = drafts(shapes).into();
    for _ in 0..MAX_FAULTS {
        let draft: Value = loop {
            let Some(draft) = waiting.pop_front() else { return (kept, true) };
            let text: String = draft.to_string();
            if !(passed.contains(&text) || judge.passes(shapes, &draft)) {
                break draft;
            }
            passed.insert(text);
            kept.push(draft);
        };
        let (small, tip, is_conflict) = shapes.reduce(&draft, &mut |it| !judge.passes(shapes, it));
        match judge.blame(shapes, &small, &tip) {
            None => waiting.push_front(draft),
            Some(fault) if !is_conflict && rule_out(shapes, judge, &small, &tip, &fault) => {
                shapes.refresh();
                (waiting, kept) = (drafts(shapes).into(), Vec::new());
            }
            // Values that fail only together are kept apart.
            Some(_) => waiting.extend(shapes.smaller(ROOT, &draft, &mut Pointer::default())),
        }
    }
    (kept, false)
}

/// Says whether the graph has changed.
fn rule_out(
    shapes: &mut Shapes,
    judge: &mut dyn Judge,
    draft: &Value,
    tip: &Pointer,
    fault: &Fault,
) -> bool {
    // serde names only the outside of a value that it has buffered.
    let is_better = |it: &Pointer| {
        (it.0.len() >= tip.0.len() || !tip.0.starts_with(&it.0)) && draft.at(&it.0).is_some()
    };
    let mut pointer: Pointer =
        fault.pointer.clone().filter(is_better).unwrap_or_else(|| tip.clone());
    let spot = shapes.spot(draft, &pointer);
    pointer.0.truncate(spot.pattern.0.len());
    let (value, slot) = (spot.value.clone(), spot.slot);
    if let Some((around, None)) = spot.around
        && shapes.least(slot).is_some_and(|least| least.identical(&value))
        && let Some(rest) = shapes.forms[around].rest.as_mut().filter(|rest| rest.keys.len() > 1)
        && let Some(position) = rest.keys.iter().position(|key| Some(key) == pointer.0.last())
    {
        rest.keys.remove(position);
        return true;
    }
    if let Some(position) = shapes.slots[slot].values.iter().position(|it| it.identical(&value)) {
        let is_last: bool = shapes.options(slot).count() == 1;
        shapes.slots[slot].values.remove(position);
        shapes.slots[slot].is_partial |= is_last;
        return true;
    }
    let Some(form) = shapes.form_of(slot, &value).filter(|&it| shapes.forms[it].is_live()) else {
        return false;
    };
    if let Some(shape) = shapes.slots[slot]
        .shape
        .filter(|_| fault.is_never_written && shapes.forms[form].variant.is_some())
    {
        shapes.shapes[shape].forms.retain(|&it| it != form);
        return true;
    }
    let mut passes = |shapes: &Shapes, value: &Value| {
        judge.passes(shapes, &draft.edited(&pointer.0, Some(value)))
    };
    shapes.forms[form].is_ruled_out = !shapes.mend(form, fault.missing.as_deref(), &mut passes);
    true
}

/// Another value for one part of a form, which is at this place in the value of a form around it.
type Change = (Pointer, FormId, usize, Value);

impl Shapes {
    /// The smallest draft that still fails, its tip, and whether it is made of two halves that each pass.
    pub fn reduce(
        &self,
        draft: &Value,
        fails: &mut dyn FnMut(&Value) -> bool,
    ) -> (Value, Pointer, bool) {
        let mut draft: Value = draft.clone();
        loop {
            let mut tip: Pointer = Pointer::default();
            let smaller: Vec<Value> = self.smaller(ROOT, &draft, &mut tip);
            let is_conflict: bool = smaller.len() > 1;
            match smaller.into_iter().find(|it| fails(it)) {
                Some(smaller) => draft = smaller,
                None => {
                    self.use_first_keys(&mut draft, &mut tip, fails);
                    return (draft, tip, is_conflict);
                }
            }
        }
    }

    /// Gives each entry on the way to the tip its map's plainest key, unless the failure needs another.
    fn use_first_keys(
        &self,
        draft: &mut Value,
        tip: &mut Pointer,
        fails: &mut dyn FnMut(&Value) -> bool,
    ) {
        for end in 0..tip.0.len() {
            let (map, own) = (self.form_at(draft, &tip.0[..end]), &tip.0[..=end]);
            let keys: &[String] =
                map.and_then(|form| form.rest.as_ref()).map_or(&[], |rest| &rest.keys);
            let (Some(entry), [first, others @ ..]) = (draft.at(own), keys) else { continue };
            let plain: Value = draft
                .edited(own, None)
                .with(&[&own[..end], std::slice::from_ref(first)].concat(), entry);
            if others.contains(&own[end]) && fails(&plain) {
                (*draft, tip.0[end]) = (plain, first.clone());
            }
        }
    }

    /// Two halves of a value, or else the value without its tip. `tip` is led to where they differ from it.
    fn smaller(&self, slot: SlotId, value: &Value, tip: &mut Pointer) -> Vec<Value> {
        let least = || Vec::from_iter(self.least(slot).filter(|it| !it.identical(value)).cloned());
        let is_plain: bool = self.slots[slot].values.iter().any(|it| it.identical(value));
        let form = self.form_of(slot, value).filter(|_| !is_plain).map(|form| &self.forms[form]);
        let Some((form, base)) = form.and_then(|form| Some((form, form.least.as_ref()?))) else {
            return least();
        };
        let mut extra: Vec<Child<'_>> = form.children(value);
        extra.retain(|child| {
            !base.at(std::slice::from_ref(&child.key)).is_some_and(|it| it.identical(child.value))
        });
        let with =
            |some: &[Child<'_>]| form.least_with(some.iter().map(|it| (it.key.clone(), it.value)));
        match extra.as_slice() {
            [] => least(),
            [child] => {
                tip.0.push(child.key.clone());
                let inner: Vec<Value> = self.smaller(child.slot, child.value, tip);
                let put = |it: &Value| value.edited(std::slice::from_ref(&child.key), Some(it));
                if inner.is_empty() { vec![base.clone()] } else { inner.iter().map(put).collect() }
            }
            _ => extra.chunks(extra.len().div_ceil(2)).filter_map(with).collect(),
        }
    }

    /// Looks for one change that makes the least value of a form pass, and makes that the rule. A type may want
    /// `min < max`, one of two optional fields, or a certain version. Only the field `only` is changed, if it is given.
    pub fn mend(
        &mut self,
        form: FormId,
        only: Option<&str>,
        passes: &mut dyn FnMut(&Shapes, &Value) -> bool,
    ) -> bool {
        let Some(least) = self.forms[form].least.clone() else { return false };
        let mut changes: Vec<Change> = Vec::new();
        self.add_changes(form, &Pointer::default(), &mut changes);
        changes.retain(|(at, ..)| only.is_none_or(|key| at.0.last().is_some_and(|it| it == key)));
        let works = |(at, .., value): &Change| passes(self, &least.with(&at.0, value));
        let Some((_, form, part, value)) = changes.into_iter().take(MAX_CHANGES).find(works) else {
            return false;
        };
        let part = &mut self.forms[form].parts[part];
        part.role = if part.role == Role::Optional { Role::Required } else { part.role };
        self.slots[part.slot].values.insert(0, value);
        self.refresh();
        true
    }

    fn add_changes(&self, id: FormId, at: &Pointer, changes: &mut Vec<Change>) {
        let parts =
            || self.forms[id].parts.iter().enumerate().filter(|(_, part)| part.role != Role::Tag);
        let place = |key: &String| at.join(std::slice::from_ref(key));
        for (position, part) in parts() {
            let mut others: Vec<Value> = self.options(part.slot).take(4).cloned().collect();
            let is_number: bool = others.iter().any(|it| matches!(it, Value::Number(_)));
            others.extend(SMALL_NUMBERS.filter(|_| is_number).map(Value::from));
            changes.extend(others.into_iter().map(|it| (place(&part.key), id, position, it)));
        }
        for (_, part) in parts().filter(|(_, it)| it.role != Role::Optional && at.0.len() < 4) {
            if self.slots[part.slot].values.is_empty()
                && let Some(inner) =
                    self.least(part.slot).and_then(|it| self.form_of(part.slot, it))
            {
                self.add_changes(inner, &place(&part.key), changes);
            }
        }
    }
}
