//! Learns what a type reads, by asking it about one place at a time.
//!
//! What a value must have is learnt at once, since the places around it need a value for it. What it may have
//! waits in a queue. A form whose part is of a type that has no value yet, as in a recursive enum, is put aside.

mod look;
mod objects;
mod probe;
mod scalars;

use std::collections::VecDeque;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use look::{ANY_JSON, Look, is_enum, is_plain};
use probe::{Event, Place, Reply, Said, Step};

use super::hints::Hints;
use super::shapes::{Form, FormId, Kind, Part, Rest, Role, Shape, ShapeId, Shapes, Slot, SlotId};
use crate::json::type_checks::TypeCheck;
use crate::json::value::{self, Value};

/// serde_json reads no deeper than 128 levels.
const MAX_DEPTH: usize = 100;
/// Inside a `Value`, types cannot be told apart, so only this ends a recursive one.
const MAX_OPAQUE_DEPTH: usize = 5;
const MAX_SLOTS: usize = 200_000;
const MAX_TUPLE: usize = 256;
/// For a place that takes anything.
const ANY_VALUES: &str = r#"[null, true, 1, "text", [1], {"key": 1}]"#;

struct Learner<'a> {
    check: &'a TypeCheck<'a>,
    hints: &'a Hints<'a>,
    shapes: Shapes,
    /// By what is wanted at their places.
    known: FxHashMap<Vec<Event>, ShapeId>,
    /// The forms whose optional parts are not known yet.
    queue: VecDeque<(FormId, Rc<Look>)>,
    put_aside: Vec<Unfinished>,
}

/// A form of which only the first parts are known.
#[derive(Clone)]
struct Unfinished {
    shape: ShapeId,
    look: Rc<Look>,
    form: Form,
    /// What the type said to it before its last part was added.
    said: Vec<Event>,
}

pub fn learn(check: &TypeCheck<'_>, hints: &Hints<'_>) -> Shapes {
    let (shapes, known, queue, put_aside) = Default::default();
    let mut learner = Learner { check, hints, shapes, known, queue, put_aside };
    learner.slot(&Look::at(check, Place::default()));
    loop {
        while let Some((form, look)) = learner.queue.pop_front() {
            learner.add_optional_parts(form, &look);
        }
        let is_ready = |it: &Unfinished| learner.shapes.least_of(&it.form).is_some();
        let Some(position) = learner.put_aside.iter().position(is_ready) else { break };
        let ready: Unfinished = learner.put_aside.remove(position);
        learner.finish(ready);
    }
    for Unfinished { shape, form, .. } in learner.put_aside {
        learner.shapes.add_form(shape, Form { is_ruled_out: true, ..form });
    }
    learner.shapes
}

impl Learner<'_> {
    fn slot_at(&mut self, place: Place) -> SlotId {
        self.slot(&Look::at(self.check, place))
    }

    fn slot(&mut self, look: &Look) -> SlotId {
        let id: SlotId = self.shapes.slots.push_and_get_key(Slot::default());
        let place: &Place = &look.place;
        if place.depth > MAX_DEPTH || place.opaque > MAX_OPAQUE_DEPTH || usize::from(id) > MAX_SLOTS
        {
            return id;
        }
        let mut look: Look = look.clone();
        if look.expects_only(|it| it == ANY_JSON) || look.replies.iter().all(|it| look.takes(it)) {
            let any: Vec<Value> = value::parse(ANY_VALUES.as_bytes())
                .iter()
                .flat_map(Value::children)
                .cloned()
                .collect();
            if look.filter(self.check, any.clone()).len() == any.len() {
                self.shapes.slots[id].values = any;
                return id;
            }
            look = Look::at(self.check, look.place.inside_a_value());
        }
        let mut slot = Slot { values: self.scalars(&look), ..Slot::default() };
        slot.is_unit = look.expects_only(|it| it.starts_with("unit") || it == "null");
        // A catch-all variant keeps serde from listing the others.
        if look.variants.is_empty() && look.expected().any(is_enum) {
            look.variants = self.hints.variants_of(&look.owner());
            slot.is_partial = look.variants.is_empty();
        }
        slot.is_partial |= look.expected().any(|it| it == "a string")
            && slot.values.iter().all(|it| it.as_str().is_none());
        self.shapes.slots[id] = slot;
        if !look.expects_only(is_plain) {
            self.add_shape(id, Rc::new(look.clone()));
        }
        if self.shapes.options(id).all(Value::is_null) {
            let samples: Vec<Value> = self.hints.values_at(&look.place.name()).to_vec();
            self.shapes.slots[id].values.extend(look.filter(self.check, samples));
        }
        id
    }

    fn add_shape(&mut self, slot: SlotId, look: Rc<Look>) {
        let mut identity: Vec<Event> = look.wanted.clone();
        identity.push(Event { kind: Said::Variants, words: look.variants.clone() });
        // A visitor that takes even a hole is known only by its complaints.
        identity.extend(
            look.replies
                .iter()
                .filter(|_| look.wanted.is_empty())
                .flat_map(|it| look.own(it).events),
        );
        // A wrapper around a known type may have rules of its own.
        if let Some(least) =
            self.known.get(&identity).and_then(|&it| self.shapes.shapes[it].least.clone())
        {
            let reply: Reply = self.ask(&look, least);
            identity.extend(look.own(&reply).events.into_iter().filter(|_| !look.takes(&reply)));
        }
        let known: Option<ShapeId> =
            self.known.get(&identity).copied().filter(|_| look.place.opaque == 0);
        let shape: ShapeId =
            known.unwrap_or_else(|| self.shapes.shapes.push_and_get_key(Shape::default()));
        self.shapes.slots[slot].shape = Some(shape);
        if known.is_some() {
            return;
        }
        self.known.insert(identity, shape);
        let start = |kind: Kind, variant: Option<&String>| {
            let form =
                Form { owner: look.owner(), variant: variant.cloned(), kind, ..Form::default() };
            Unfinished { shape, look: Rc::clone(&look), form, said: Vec::new() }
        };
        let words: Vec<Value> =
            look.filter(self.check, look.variants.iter().map(|it| it.as_str().into()).collect());
        let (plain, with_content): (Vec<&String>, Vec<&String>) =
            look.variants.iter().partition(|it| words.contains(&it.as_str().into()));
        for name in plain {
            self.shapes.add_form(shape, start(Kind::Word, Some(name)).form);
        }
        for name in with_content {
            let slot: SlotId = self.slot_at(look.place.then(Step::Content(name.clone())));
            self.go_on(
                &start(Kind::Object, Some(name)),
                Part { key: name.clone(), slot, role: Role::Content },
            );
        }
        if !look.expects_only(is_enum) {
            self.finish(start(Kind::Object, None));
        }
        if look.may_be_array() {
            self.finish(start(Kind::Array, None));
        }
    }

    fn ask(&self, look: &Look, value: Value) -> Reply {
        look.place.ask(self.check, &[value]).pop().unwrap_or_default()
    }

    fn go_on(&mut self, unfinished: &Unfinished, part: Part) {
        let mut longer: Unfinished = unfinished.clone();
        longer.form.parts.push(part);
        self.finish(longer);
    }

    fn finish(&mut self, unfinished: Unfinished) {
        let Some(least) = self.shapes.least_of(&unfinished.form) else {
            return self.put_aside.push(unfinished);
        };
        match unfinished.form.kind {
            Kind::Array => self.finish_array(unfinished, least),
            _ if unfinished.form.parts.first().is_some_and(|it| it.role == Role::Content) => {
                self.shapes.add_form(unfinished.shape, unfinished.form);
            }
            _ => self.finish_object(unfinished, least),
        }
    }

    /// An array that is taken when it is empty is a list. Any other grows by one element until it is taken.
    fn finish_array(&mut self, mut unfinished: Unfinished, least: Value) {
        let look: Rc<Look> = Rc::clone(&unfinished.look);
        let before: Vec<Value> = least.children().cloned().collect();
        let reply: Reply = self.ask(&look, least);
        if reply.is_taken
            || (look.takes(&reply)
                && !(before.is_empty() && look.expected().any(|it| it.contains("tagged"))))
        {
            let form: FormId = self.shapes.add_form(unfinished.shape, unfinished.form.clone());
            self.queue.extend(before.is_empty().then(|| (form, Rc::clone(&look))));
        }
        let own: Reply = look.own(&reply);
        let is_short = |it: &&Event| {
            it.kind == Said::WrongLength
                && it.words.last() == Some(&before.len().to_string())
                && !it.words[0].starts_with("struct ")
        };
        let mut complaints: Vec<Option<Event>> =
            own.events.iter().filter(is_short).cloned().map(Some).collect();
        complaints
            .retain(|it| unfinished.said.is_empty() || it.as_ref() == unfinished.said.first());
        // A list that must not be empty.
        complaints.extend(
            (before.is_empty()
                && !reply.is_taken
                && own.has(Said::Refused)
                && look.expected().any(|it| it == "a sequence"))
            .then_some(None),
        );
        for mut complaint in complaints.into_iter().filter(|_| before.len() < MAX_TUPLE) {
            complaint.iter_mut().for_each(|it| {
                it.words.last_mut().into_iter().for_each(|it| *it = (before.len() + 1).to_string())
            });
            unfinished.said = Vec::from_iter(complaint.clone());
            let slot: SlotId =
                self.slot_at(look.place.then(Step::Element(before.clone(), complaint)));
            self.go_on(
                &unfinished,
                Part { key: before.len().to_string(), slot, role: Role::Required },
            );
        }
    }

    fn add_optional_parts(&mut self, form: FormId, look: &Look) {
        if self.shapes.forms[form].kind == Kind::Object {
            return self.add_optional_fields(form, look);
        }
        let slot: SlotId = self.slot_at(look.place.then(Step::Element(Vec::new(), None)));
        self.shapes.forms[form].rest = Some(Rest { keys: Vec::new(), slot });
    }
}
