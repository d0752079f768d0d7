//! What a type reads, as a graph. A *slot* is a place for a value. It takes some plain values, and the *forms* of
//! one *shape*, which all places of the same Rust type share. A form is a struct, a variant, a list or a map.

use indexmap::IndexMap;
use typed_index_collections::TiVec;

use crate::json::value::{ANY, Object, Pointer, Value};
use crate::util::index::index_type;

index_type! { pub SlotId }
index_type! { pub ShapeId }
index_type! { pub FormId }

#[derive(Clone, Default)]
pub struct Shapes {
    pub slots: TiVec<SlotId, Slot>,
    pub shapes: TiVec<ShapeId, Shape>,
    pub forms: TiVec<FormId, Form>,
}

#[derive(Clone, Default)]
pub struct Slot {
    /// The plainest first.
    pub values: Vec<Value>,
    pub shape: Option<ShapeId>,
    /// Whether `null` is all that it is meant to take.
    pub is_unit: bool,
    /// Whether it takes strings or variants of which none is known.
    pub is_partial: bool,
}

#[derive(Clone, Default)]
pub struct Shape {
    pub forms: Vec<FormId>,
    pub least: Option<Value>,
}

#[derive(Clone, Default)]
pub struct Form {
    /// What serde calls the type, if it says: `Prefs`, or `Store::Disk`.
    pub owner: String,
    pub variant: Option<String>,
    pub kind: Kind,
    pub parts: Vec<Part>,
    /// The elements of a list, or the entries of a map.
    pub rest: Option<Rest>,
    /// Its value with only what it must have. `None` if one of those parts has no value.
    pub least: Option<Value>,
    pub is_ruled_out: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Kind {
    /// A variant that is written as its name.
    Word,
    Array,
    #[default]
    Object,
}

/// A field, or an element of a tuple.
#[derive(Clone)]
pub struct Part {
    pub key: String,
    pub slot: SlotId,
    pub role: Role,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Required,
    Optional,
    /// Its value names the variant.
    Tag,
    /// Its key names the variant.
    Content,
}

#[derive(Clone)]
pub struct Rest {
    /// Some that a map takes. A list has none.
    pub keys: Vec<String>,
    pub slot: SlotId,
}

/// A value directly inside another.
pub struct Child<'v> {
    pub key: String,
    pub value: &'v Value,
    pub slot: SlotId,
    /// Its position among the form's parts, unless it is of the rest.
    pub part: Option<usize>,
}

/// A place in a record, as the graph knows it.
pub struct Spot<'v> {
    pub value: &'v Value,
    pub slot: SlotId,
    /// The form around it, and its position among that form's parts.
    pub around: Option<(FormId, Option<usize>)>,
    /// The way there, with `*` for elements and for the keys of maps.
    pub pattern: Pointer,
}

/// The record itself.
pub const ROOT: SlotId = SlotId(0);

impl Form {
    pub fn is_live(&self) -> bool {
        self.least.is_some()
    }

    pub fn assemble(&self, members: impl IntoIterator<Item = (String, Value)>) -> Value {
        match self.kind {
            Kind::Word => self.variant.clone().unwrap_or_default().into(),
            Kind::Array => members.into_iter().map(|(_, value)| value).collect(),
            Kind::Object => {
                Object::from_iter(members.into_iter().map(|(key, it)| (key.into(), it))).into()
            }
        }
    }

    /// Its least value, with these members added or replaced.
    pub fn least_with<'v>(
        &'v self,
        members: impl IntoIterator<Item = (String, &'v Value)>,
    ) -> Option<Value> {
        let own = self.children(self.least.as_ref()?).into_iter().map(|it| (it.key, it.value));
        let all: IndexMap<String, &Value> = own.chain(members).collect();
        Some(self.assemble(all.into_iter().map(|(key, value)| (key, value.clone()))))
    }

    /// Those of its parts, and then that of its rest.
    pub fn slots(&self) -> impl Iterator<Item = SlotId> {
        self.parts.iter().map(|it| it.slot).chain(self.rest.as_ref().map(|it| it.slot))
    }

    /// Those that it knows.
    pub fn children<'v>(&self, value: &'v Value) -> Vec<Child<'v>> {
        let child = |(position, child): (usize, &'v Value)| {
            let named: Option<String> =
                value.as_object().map(|it| it.members()[position].0.to_string());
            let key: String = named.unwrap_or_else(|| position.to_string());
            let is_own = |at: &usize| self.parts.get(*at).is_some_and(|part| part.key == key);
            let part: Option<usize> =
                [position].into_iter().chain(0..self.parts.len()).find(is_own);
            let slot: SlotId =
                part.map(|at| self.parts[at].slot).or(self.rest.as_ref().map(|it| it.slot))?;
            Some(Child { key, value: child, slot, part })
        };
        value.children().enumerate().filter_map(child).collect()
    }

    /// "Store::Disk"
    pub fn title(&self) -> String {
        let names = [Some(&self.owner), self.variant.as_ref()].into_iter().flatten();
        Vec::from_iter(names.filter(|name| !name.is_empty()).map(String::as_str)).join("::")
    }
}

impl Shapes {
    pub fn forms_of(&self, slot: SlotId) -> &[FormId] {
        self.slots[slot].shape.map_or(&[], |shape| &self.shapes[shape].forms)
    }

    pub fn forms_in(&self, slot: SlotId) -> impl Iterator<Item = &Form> {
        self.forms_of(slot).iter().map(|&form| &self.forms[form])
    }

    /// The smallest value that a slot takes.
    pub fn least(&self, slot: SlotId) -> Option<&Value> {
        let slot: &Slot = &self.slots[slot];
        slot.values.first().or_else(|| self.shapes[slot.shape?].least.as_ref())
    }

    /// A small value of each kind that a slot takes.
    pub fn options(&self, slot: SlotId) -> impl Iterator<Item = &Value> {
        self.slots[slot].values.iter().chain(self.forms_in(slot).flat_map(|form| &form.least))
    }

    pub fn least_of(&self, form: &Form) -> Option<Value> {
        let needed = form.parts.iter().filter(|part| part.role != Role::Optional);
        let members = needed.map(|part| Some((part.key.clone(), self.least(part.slot)?.clone())));
        Some(form.assemble(members.collect::<Option<Vec<_>>>()?)).filter(|_| !form.is_ruled_out)
    }

    pub fn add_form(&mut self, shape: ShapeId, form: Form) -> FormId {
        let least: Option<Value> = self.least_of(&form);
        let shape: &mut Shape = &mut self.shapes[shape];
        shape.least = shape.least.take().or_else(|| least.clone());
        let form: FormId = self.forms.push_and_get_key(Form { least, ..form });
        shape.forms.push(form);
        form
    }

    /// Works every least value out again. Starting from none lets a recursive type end.
    pub fn refresh(&mut self) {
        self.forms.iter_mut().for_each(|form| form.least = None);
        self.shapes.iter_mut().for_each(|shape| shape.least = None);
        let mut has_grown: bool = true;
        while std::mem::take(&mut has_grown) {
            // The shape of a field is younger than the one around it.
            for shape in self.shapes.keys().rev() {
                for form in self.shapes[shape].forms.clone() {
                    if !self.forms[form].is_live()
                        && let Some(least) = self.least_of(&self.forms[form])
                    {
                        self.shapes[shape].least.get_or_insert_with(|| least.clone());
                        (self.forms[form].least, has_grown) = (Some(least), true);
                    }
                }
            }
        }
    }

    /// The form that fits a value best.
    pub fn form_of(&self, slot: SlotId, value: &Value) -> Option<FormId> {
        self.fits(slot, value).rev().max_by_key(|(fit, _)| *fit).map(|(_, id)| id)
    }

    /// Each form that a value may have. It comes with whether the value has all that the form needs, how many
    /// of its keys the form knows, and how many of those the form needs.
    pub fn fits(
        &self,
        slot: SlotId,
        value: &Value,
    ) -> impl DoubleEndedIterator<Item = ([usize; 3], FormId)> {
        let fit = move |&id: &FormId| -> Option<([usize; 3], FormId)> {
            let form: &Form = &self.forms[id];
            let mut fit: [usize; 3] = [1, 0, 0];
            match (form.kind, value) {
                (Kind::Word, Value::String(word)) if form.variant.as_deref() == Some(word) => {}
                (Kind::Array, Value::Array(elements)) => {
                    fit[0] = usize::from(form.rest.is_some() || form.parts.len() == elements.len());
                    fit[1] = form.parts.len();
                }
                (Kind::Object, Value::Object(object)) => {
                    for part in &form.parts {
                        match (object.get(&part.key), part.role) {
                            (Some(tag), Role::Tag)
                                if !self.slots[part.slot].values.contains(tag)
                                    && tag.as_str() != form.variant.as_deref() =>
                            {
                                return None;
                            }
                            (None, Role::Tag | Role::Content) => return None,
                            (None, role) => fit[0] &= usize::from(role == Role::Optional),
                            (Some(_), role) => {
                                fit[1] += 1;
                                fit[2] += usize::from(role != Role::Optional);
                            }
                        }
                    }
                }
                _ => return None,
            }
            Some((fit, id))
        };
        self.forms_of(slot).iter().filter_map(fit)
    }

    /// The place at `pointer`, or the last one on the way there that the graph knows.
    pub fn spot<'v>(&self, record: &'v Value, pointer: &Pointer) -> Spot<'v> {
        let mut spot =
            Spot { value: record, slot: ROOT, around: None, pattern: Pointer::default() };
        for key in &pointer.0 {
            let Some(form) = self.form_of(spot.slot, spot.value) else { break };
            let Some(child) =
                self.forms[form].children(spot.value).into_iter().find(|it| it.key == *key)
            else {
                break;
            };
            spot.pattern.0.push(if child.part.is_some() { child.key } else { ANY.to_owned() });
            spot = Spot {
                value: child.value,
                slot: child.slot,
                around: Some((form, child.part)),
                ..spot
            };
        }
        spot
    }

    /// The form of the value at `path` in a record.
    pub fn form_at(&self, record: &Value, path: &[String]) -> Option<&Form> {
        let spot: Spot<'_> = self.spot(record, &Pointer(path.to_vec()));
        self.form_of(spot.slot, spot.value)
            .filter(|_| spot.pattern.0.len() == path.len())
            .map(|form| &self.forms[form])
    }

    /// Those of the enum whose value, tag or content is at `pointer`.
    pub fn variants_at(
        &self,
        record: &Value,
        pointer: &Pointer,
    ) -> impl Iterator<Item = &Form> + use<'_> {
        let mut spot: Spot<'_> = self.spot(record, pointer);
        if let Some((form, Some(part))) = spot.around
            && matches!(self.forms[form].parts[part].role, Role::Tag | Role::Content)
        {
            spot = self.spot(record, &Pointer(pointer.0[..spot.pattern.0.len() - 1].to_vec()));
        }
        self.forms_in(spot.slot).filter(|form| form.variant.is_some())
    }

    /// `pointer` with `*` for elements and for the keys of maps.
    pub fn pattern(&self, record: &Value, pointer: &Pointer) -> Pointer {
        let known: Pointer = self.spot(record, pointer).pattern;
        known.join(&pointer.pattern_in(record).0[known.0.len()..])
    }
}
