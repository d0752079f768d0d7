//! Learns structs, maps, and the variants that are written as objects.
//!
//! serde names the fields that an object lacks, one at a time. A struct that is read directly also lists the others.
//! A buffered one takes the index of a field for its name, and then complains of the name if that is repeated.
//! Under `flatten`, only the source and the samples have the names.

use std::rc::Rc;

use itertools::Itertools as _;

use super::look::{Look, is_tag};
use super::probe::{Event, HOLE, INDEX, Reply, Said, Step, as_key};
use super::{Learner, Unfinished};
use crate::json::made::shapes::{Form, FormId, Kind, Part, Rest, Role, Shapes, Slot, SlotId};
use crate::json::value::{Object, Value};

/// Each missing field costs a reading of all before it. Beyond this many, a field is optional only if it takes `null`.
const MAX_ASKED_FIELDS: usize = 100;
const MAX_FORMS: usize = 20_000;
const MAX_INDEX: usize = 1000;
const UNKNOWN_KEY: &str = "unknown to all";
const KEYS: [&str; 6] = ["key-1", "key-2", "key-3", "key-4", "key-5", "Key 6"];

impl Learner<'_> {
    /// A look at the field `key` of an object that also has `others`.
    fn look_at_field(&self, look: &Look, others: &Value, key: &str) -> Look {
        // A struct that is read directly reaches each field without the others.
        let others: Value = if look.fields().is_some() { Value::Null } else { others.clone() };
        Look::at(self.check, look.place.then(Step::Field(others, key.to_owned())))
    }

    pub(super) fn finish_object(&mut self, mut unfinished: Unfinished, least: Value) {
        let look: Rc<Look> = Rc::clone(&unfinished.look);
        let reply: Reply = self.ask(&look, least.clone());
        let own: Reply = look.own(&reply);
        // What was missing before belongs to another variant of an untagged enum, which has its own turn.
        let new: Reply = own.without(&std::mem::replace(&mut unfinished.said, own.events.clone()));
        let flattened: Vec<String> =
            new.words(Said::NoVariant).flat_map(|name| self.hints.variants_of(name)).collect();
        let keys = new
            .words(Said::Missing)
            .chain(&flattened)
            .unique()
            .filter(|it| least.at(&[(*it).clone()]).is_none());
        let mut missing: Vec<(&String, Look)> =
            keys.map(|key| (key, self.look_at_field(&look, &least, key))).collect();
        missing.retain(|(_, field)| field.is_read() || field.replies[0].has(Said::Repeated));

        let is_taken: bool = reply.is_taken || (look.takes(&reply) && missing.is_empty());
        let is_refused: bool = missing.is_empty()
            && own.has(Said::Refused)
            && (look.fields().is_some() || !unfinished.form.parts.is_empty());
        if is_taken {
            let form: FormId = self.shapes.add_form(unfinished.shape, unfinished.form.clone());
            self.queue.push_back((form, Rc::clone(&look)));
        } else if is_refused {
            let form: FormId = self.shapes.add_form(unfinished.shape, unfinished.form.clone());
            self.add_optional_fields(form, &look);
            let mut is_taken = |_: &Shapes, value: &Value| {
                !look.filter(self.check, vec![value.clone()]).is_empty()
            };
            self.shapes.forms[form].is_ruled_out = !self.shapes.mend(form, None, &mut is_taken);
            self.shapes.refresh();
        }
        if let Some(fields) = look
            .fields()
            .filter(|_| !missing.is_empty() && unfinished.form.parts.len() >= MAX_ASKED_FIELDS)
        {
            let mut parts: Vec<Part> =
                self.new_parts(&unfinished.form, &look, &least, fields, None);
            parts.retain(|part| !self.shapes.least(part.slot).is_some_and(Value::is_null));
            if !parts.is_empty() {
                unfinished
                    .form
                    .parts
                    .extend(parts.into_iter().map(|part| Part { role: Role::Required, ..part }));
                return self.finish(unfinished);
            }
        }
        for (key, field) in missing {
            if self.shapes.forms.len() > MAX_FORMS {
                return;
            }
            let slot: SlotId = self.slot(&field);
            for (slot, word) in self.branches(&unfinished, &least, key, slot, &field) {
                let role: Role = if word.is_some() { Role::Tag } else { Role::Required };
                let mut branch: Unfinished = unfinished.clone();
                branch.form.variant =
                    word.or(flattened.contains(key).then(|| key.clone())).or(branch.form.variant);
                self.go_on(&branch, Part { key: key.clone(), slot, role });
            }
        }
    }

    /// The slot of a required field, split where its value decides what else the object needs. A tag has a
    /// branch for each variant.
    fn branches(
        &mut self,
        around: &Unfinished,
        least: &Value,
        key: &str,
        slot: SlotId,
        field: &Look,
    ) -> Vec<(SlotId, Option<String>)> {
        let (look, shapes) = (&around.look, &self.shapes);
        let words = shapes.forms_in(slot).filter(|it| it.kind == Kind::Word);
        let words: Vec<&Value> = words.filter_map(|form| form.least.as_ref()).collect();
        if look.fields().is_some() || (words.is_empty() && field.wanted.len() < 2) {
            return vec![(slot, None)];
        }
        let sequel = |value: &Value| -> Vec<Event> {
            let object: Value = least.with(&[key.to_owned()], value);
            let mut said: Reply = look.own(&self.ask(look, object.clone()));
            said.events.retain(|it| it.kind == Said::Missing);
            let next: Option<Value> = said
                .words(Said::Missing)
                .next()
                .map(|it| object.with(std::slice::from_ref(it), &HOLE.into()));
            said.events.extend(
                next.into_iter()
                    .flat_map(|it| self.ask(look, it).events)
                    .filter(|it| it.kind == Said::Wanted),
            );
            said.events
        };
        let is_first_of_enum: bool = around.form.parts.is_empty() && look.is_tagged();
        let is_named: bool =
            !words.is_empty() && (is_first_of_enum || field.expected().any(is_tag));
        let Slot { values, shape, .. } = &shapes.slots[slot];
        let whole: Option<&Value> =
            shape.and_then(|it| shapes.shapes[it].least.as_ref()).filter(|_| words.is_empty());
        let sequels: Vec<Vec<Event>> = values.iter().chain(whole).map(sequel).collect();
        if !is_named && words.iter().map(|it| sequel(it)).chain(sequels.iter().cloned()).all_equal()
        {
            return vec![(slot, None)];
        }
        let tag = |word: &&Value| {
            (Slot { values: vec![(*word).clone()], ..Slot::default() }, Some(as_key(word)))
        };
        let mut branches: Vec<(Slot, Option<String>)> = words.iter().map(tag).collect();
        for own in sequels.iter().unique() {
            let alike = values
                .iter()
                .zip(&sequels)
                .filter(|(_, it)| *it == own)
                .map(|(value, _)| value.clone());
            let shape = shape.filter(|_| sequels.get(values.len()) == Some(own));
            branches.push((Slot { values: alike.collect(), shape, ..Slot::default() }, None));
        }
        branches
            .into_iter()
            .map(|(slot, word)| (self.shapes.slots.push_and_get_key(slot), word))
            .collect()
    }

    pub(super) fn add_optional_fields(&mut self, id: FormId, look: &Look) {
        let form: Form = self.shapes.forms[id].clone();
        let Some(least) = &form.least else { return };
        let parts: Vec<Part> = match look.fields() {
            Some(fields) => self.new_parts(&form, look, least, fields, None),
            None => {
                let unknown: Look = self.look_at_field(look, least, UNKNOWN_KEY);
                let mut keys: Vec<String> =
                    unknown.replies[1].words(Said::OnlyFields).cloned().collect();
                if !look.expects_only(|it| it == "a map") {
                    let tags = form
                        .parts
                        .iter()
                        .filter(|it| it.role == Role::Tag)
                        .filter_map(|it| self.shapes.least(it.slot)?.as_str());
                    let tags: Vec<&str> = tags.collect();
                    keys.extend(self.fields_by_index(look, least));
                    // Inside a `Value`, no type says its name.
                    let names = look.names().chain((look.place.opaque > 0).then_some(""));
                    keys.extend(names.unique().flat_map(|name| self.hints.fields_of(name, &tags)));
                    keys.extend(self.hints.keys_at(&look.place.name()).cloned());
                }
                self.new_parts(&form, look, least, keys, Some(&unknown))
            }
        };
        self.shapes.forms[id].parts.extend(parts);
        if look.fields().is_none() {
            self.shapes.forms[id].rest = self.entries(id, look, least);
        }
    }

    /// Those of `keys` that are no alias, that the form does not have yet, and that are not read like an `unknown` key.
    fn new_parts(
        &mut self,
        form: &Form,
        look: &Look,
        least: &Value,
        keys: Vec<String>,
        unknown: Option<&Look>,
    ) -> Vec<Part> {
        let mut parts: Vec<Part> = Vec::new();
        for key in
            keys.into_iter().unique().filter(|key| form.parts.iter().all(|part| part.key != *key))
        {
            let field: Look = self.look_at_field(look, least, &key);
            if unknown.is_some_and(|unknown| unknown.replies == field.replies) {
                continue;
            }
            // An earlier variant of an untagged enum fails with or without the key, and this one must fail for it too.
            let faults = |object: Value| {
                let reply: Reply = self.ask(look, object);
                (!reply.is_taken, reply.events.len())
            };
            if look.wanted.len() > 1
                && faults(least.with(std::slice::from_ref(&key), &HOLE.into()))
                    <= faults(least.clone())
            {
                continue;
            }
            let slot: SlotId = self.slot(&field);
            let reply: Option<Reply> =
                self.shapes.least(slot).map(|it| self.ask(&field, it.clone()));
            if !reply.is_some_and(|it| {
                it.has(Said::Repeated) && !it.words(Said::Repeated).contains(&key)
            }) {
                parts.push(Part { key, slot, role: Role::Optional });
            }
        }
        parts
    }

    fn fields_by_index(&self, look: &Look, least: &Value) -> Vec<String> {
        let usual: [Value; 6] = [
            Value::Null,
            Value::from_iter([]),
            Object::default().into(),
            "".into(),
            0_isize.into(),
            false.into(),
        ];
        let mut names: Vec<String> = Vec::new();
        for index in (0..MAX_INDEX).take_while(|_| look.place.opaque == 0) {
            let replies: Vec<Reply> = look
                .place
                .then(Step::Field(least.clone(), format!("{INDEX}{index}")))
                .ask(self.check, &usual);
            names.extend(replies.iter().flat_map(|it| it.words(Said::Repeated)).cloned());
            if replies.iter().all_equal() && !replies.iter().any(|it| it.is_taken) {
                break;
            }
        }
        names
    }

    /// The entries that an object takes under keys of the user's choice.
    fn entries(&mut self, form: FormId, look: &Look, least: &Value) -> Option<Rest> {
        let key: Look = Look::at(self.check, look.place.then(Step::Key(least.clone())));
        let mut keys: Vec<Value> = key.filter(self.check, KEYS.map(Value::from).into());
        if keys.len() < KEYS.len() && key.is_read() {
            let name: String = look.place.name();
            let samples = self.hints.keys_at(&name).take(KEYS.len());
            let named = key.variants.iter().chain(samples).map(|it| it.as_str().into());
            keys.extend(
                self.scalars(&key).into_iter().chain(key.filter(self.check, named.collect())),
            );
        }
        let keys: Vec<String> = keys
            .iter()
            .map(as_key)
            .unique()
            .filter(|it| self.shapes.forms[form].parts.iter().all(|part| part.key != *it))
            .collect();
        if keys.is_empty() && !look.expects_only(|it| it == "a map") {
            return None;
        }
        let slot: SlotId = match keys.first() {
            Some(first) => self.slot_at(look.place.then(Step::Entry(least.clone(), first.clone()))),
            None => self.shapes.slots.push_and_get_key(Slot::default()),
        };
        Some(Rest { keys, slot })
    }
}
