//! Which fields and variants of a type some records have, and which they lack.

use std::collections::BTreeSet;

use itertools::Itertools as _;

use super::shapes::{Child, Form, FormId, Kind, Part, ROOT, Role, ShapeId, Shapes, SlotId};
use crate::json::value::{ANY, Pointer, Value};
use crate::util::reachable::reachable;

/// A form, or the part of it at this position.
pub type Item = (FormId, Option<usize>);

#[derive(Default)]
pub struct Coverage {
    items: BTreeSet<Item>,
    /// Whether an object had a key that its form lacks. A flattened field that nothing has named shows so.
    pub has_unknown_key: bool,
}

/// A field or a variant that is missing. What lies inside it is not named.
pub struct Gap {
    pub item: Option<Item>,
    pub pattern: Pointer,
}

impl Coverage {
    pub fn of<'v>(shapes: &Shapes, records: impl IntoIterator<Item = &'v Value>) -> Coverage {
        let mut coverage: Coverage = Coverage::default();
        records.into_iter().for_each(|record| coverage.add(shapes, record));
        coverage
    }

    pub fn has(&self, item: Item) -> bool {
        self.items.contains(&item)
    }

    pub fn len(&self) -> usize {
        self.items.len()
    }

    pub fn add(&mut self, shapes: &Shapes, record: &Value) {
        self.add_value(shapes, ROOT, record);
    }

    /// Says whether the value holds anything. A `null` or an empty list shows nothing of what its field is for.
    fn add_value(&mut self, shapes: &Shapes, slot: SlotId, value: &Value) -> bool {
        let Some(best) = shapes.form_of(slot, value) else {
            return !value.is_null() || shapes.slots[slot].is_unit;
        };
        let (form, children) = (&shapes.forms[best], shapes.forms[best].children(value));
        self.has_unknown_key |= children.len() < value.children().count();
        let filled: Vec<&Child<'_>> =
            children.iter().filter(|it| self.add_value(shapes, it.slot, it.value)).collect();
        // Forms overlap where an optional struct is flattened.
        for (_, id) in
            shapes.fits(slot, value).filter(|&([is_whole, ..], id)| is_whole > 0 || id == best)
        {
            let own = |child: &&Child<'_>| {
                if id == best {
                    child.part
                } else {
                    shapes.forms[id].parts.iter().position(|it| it.key == child.key)
                }
            };
            self.items.insert((id, None));
            self.items.extend(filled.iter().filter_map(own).map(|part| (id, Some(part))));
        }
        form.rest.is_none() || !form.parts.is_empty() || !filled.is_empty()
    }
}

fn is_field(form: &Form, part: &Part) -> bool {
    form.kind == Kind::Object && matches!(part.role, Role::Required | Role::Optional)
}

impl Shapes {
    /// Every field and variant.
    pub fn items(&self) -> Vec<Item> {
        let inner = |id: FormId| self.forms[id].slots().flat_map(|it| self.forms_of(it)).copied();
        let mut items: Vec<Item> = Vec::new();
        for id in reachable(self.forms_of(ROOT).iter().copied(), inner) {
            let form: &Form = &self.forms[id];
            items.extend(form.variant.as_ref().map(|_| (id, None)));
            let fields = form.parts.iter().positions(|part| is_field(form, part));
            items.extend(fields.map(|position| (id, Some(position))));
        }
        items
    }

    /// "Store::Disk.quota"
    pub fn title(&self, (form, part): Item) -> String {
        let form: &Form = &self.forms[form];
        match (form.title(), part.map(|at| &form.parts[at]).filter(|it| it.role != Role::Content)) {
            (title, None) => title,
            (title, Some(part)) if title.is_empty() => part.key.clone(),
            (title, Some(part)) => format!("{title}.{}", part.key),
        }
    }

    /// The outermost items that are not had. Where one is missing for want of a value inside it, that is named.
    pub fn gaps(&self, has: &dyn Fn(Item) -> bool) -> Vec<Gap> {
        let mut search = GapSearch { shapes: self, has, seen: BTreeSet::new(), gaps: Vec::new() };
        search.slot(ROOT, None, &Pointer::default(), self.least(ROOT).is_some());
        let title = |gap: &Gap| gap.item.map(|item| self.title(item));
        search.gaps.into_iter().unique_by(title).collect()
    }
}

struct GapSearch<'a> {
    shapes: &'a Shapes,
    has: &'a dyn Fn(Item) -> bool,
    seen: BTreeSet<(ShapeId, bool)>,
    gaps: Vec<Gap>,
}

impl GapSearch<'_> {
    /// `item` is the nearest field or variant around the slot.
    fn slot(&mut self, slot: SlotId, item: Option<Item>, pattern: &Pointer, is_had: bool) {
        let (shapes, before) = (self.shapes, self.gaps.len());
        if shapes.slots[slot].shape.is_some_and(|shape| self.seen.insert((shape, is_had))) {
            shapes.forms_of(slot).iter().for_each(|&form| self.form(form, item, pattern, is_had));
        }
        if (!is_had && self.gaps.len() == before) || shapes.slots[slot].is_partial {
            self.gaps.push(Gap { item, pattern: pattern.clone() });
        }
    }

    fn form(&mut self, id: FormId, around: Option<Item>, pattern: &Pointer, is_around_had: bool) {
        let (form, is_had) = (&self.shapes.forms[id], (self.has)((id, None)));
        let inside = |key: &str| pattern.join(&[key.to_owned()]);
        let is_blocking =
            |part: &Part| part.role != Role::Optional && self.shapes.least(part.slot).is_none();
        let own: Option<Item> = if form.title().is_empty() { around } else { Some((id, None)) };
        let parts: Vec<(usize, &Part)> =
            form.parts.iter().enumerate().filter(|(_, it)| is_had || is_blocking(it)).collect();
        if !is_had
            && parts.is_empty()
            && is_around_had
            && (form.variant.is_some() || !form.parts.is_empty())
        {
            self.gaps.push(Gap { item: own, pattern: pattern.clone() });
        }
        for (position, part) in parts {
            let (item, is_had) = match is_field(form, part) {
                true => (Some((id, Some(position))), is_had && (self.has)((id, Some(position)))),
                false => (own, is_had),
            };
            self.slot(part.slot, item, &inside(&part.key), is_had);
        }
        if let Some(rest) = form.rest.as_ref().filter(|_| is_had) {
            self.slot(rest.slot, around, &inside(ANY), is_around_had);
        }
    }
}
