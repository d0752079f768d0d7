//! Whether one field of one payload makes any difference to a migration.

use std::rc::Rc;

use crate::json::chain_set::{Chains, VersionRef};
use crate::json::engine::Engine;
use crate::json::jq::JqProgram;
use crate::json::problem::Stage;
use crate::json::value::{ANY, Pointer, Value};

/// How many of a program's constants, and of the keys in its conditions, are tried.
const MAX_CONSTANTS: usize = 48;
const MAX_CONDITIONS: usize = 8;

pub struct FieldTrial<'a> {
    pub engine: &'a Engine<'a>,
    /// The payload's version.
    pub version_ref: VersionRef,
    pub step: Stage,
    pub program: &'a JqProgram,
    pub payload: &'a Value,
    pub result: &'a Value,
    /// How often the program has run.
    pub runs: usize,
}

impl FieldTrial<'_> {
    /// Whether the program may read the field at this path on other records.
    pub fn is_conditional(&self, field: &Pointer) -> bool {
        self.program.hints.reads_conditionally(&field.0)
    }

    /// Whether `drops` lists the field, or it holds a part of the tag.
    pub fn is_exempt(&self, field: &Pointer) -> bool {
        let (Stage::Migrate(to) | Stage::Reverse(to)) = self.step else { return false };
        let chains: &Chains = self.engine.chains();
        to.get(chains).drops.iter().any(|pattern| pattern.covers(&field.0))
            || chains[to.chain].tag_pointers.iter().any(|tag| field.covers(&tag.0))
    }

    /// The outermost field or element around `place` that can be removed without changing the result.
    /// `None` if the value at `place` changes the result, or may be dropped.
    pub fn outermost_unused(&mut self, place: &Pointer) -> Option<Pointer> {
        let (payload, result) = (self.payload, self.result);
        let up_to = |length: usize| Pointer(place.0[..length].to_vec());
        let innermost = (1..=place.0.len()).rfind(|&length| self.is_member(&place.0[..length]))?;
        let mut unused = up_to(innermost);
        if self.is_exempt(&unused) || self.differs(changed(payload, &unused, mutate), result) {
            return None;
        }
        for around in (1..innermost).rev().map(up_to) {
            if self.differs(without(payload, &around), result) {
                break;
            }
            unused = around;
        }
        // A struct that serves several kinds fills the fields of the other kinds with defaults.
        let is_default = [false.into(), 0_isize.into()].contains(payload.at(&unused.0)?);
        (!(self.is_exempt(&unused) || (is_default && self.is_conditional(&unused))))
            .then_some(unused)
    }

    /// Whether the program is sure to throw away an unused field, and to go on using the object that
    /// held it. An element that goes as a whole is filtered out, which says nothing of its fields.
    pub fn is_thrown_away(&mut self, unused: &Pointer) -> bool {
        self.is_member(&unused.0)
            && !self.program.hints.may_read(self.payload, &unused.0)
            && !self.value_matters(unused)
            && !self.is_overridden(unused)
    }

    fn is_member(&self, place: &[String]) -> bool {
        let parent = place.split_last().and_then(|(_, parent)| self.payload.at(parent));
        matches!(parent, Some(Value::Object(_)))
    }

    /// A field whose presence only chooses a branch is lost all the same, unless it is a flag.
    fn value_matters(&mut self, field: &Pointer) -> bool {
        let (payload, result) = (self.payload, self.result);
        let is_flag = matches!(payload.at(&field.0), Some(Value::Bool(_)));
        if is_flag || !self.program.hints.tests_presence(&field.0) {
            return self.matters(field, false);
        }
        let mut present = self.substitutes();
        present.retain(|value| !matches!(value, Value::Null | Value::Bool(false)));
        present
            .iter()
            .any(|value| self.differs(changed(payload, field, |old| *old = value.clone()), result))
            || self.is_constant(&changed(payload, field, mutate), field)
    }

    /// Whether anything speaks against calling the field dropped. `try_other_branches` also tries it with
    /// the program's conditions turned other ways.
    pub fn matters(&mut self, field: &Pointer, try_other_branches: bool) -> bool {
        let (payload, result) = (self.payload, self.result);
        let mutated = changed(payload, field, mutate);
        self.differs(mutated.clone(), result)
            || self.differs(without(payload, field), result)
            || (self.substitutes().iter()).any(|value| {
                self.differs(changed(payload, field, |old| *old = value.clone()), result)
            })
            || self.is_constant(&mutated, field)
            || (try_other_branches
                && (self.matters_in_another_branch(field) || self.is_overridden(field)))
    }

    fn run(&mut self, payload: Value) -> Option<Value> {
        self.runs += 1;
        self.engine.monitor.enter(self.step).ok()?;
        self.program.run(payload).ok()
    }

    fn differs(&mut self, payload: Value, result: &Value) -> bool {
        self.run(payload).is_none_or(|other| !other.identical(result))
    }

    /// A value of each scalar type, and those that the program names.
    fn substitutes(&self) -> Vec<Value> {
        let plain = [Value::Null, true.into(), false.into(), "".into(), 1e9.into(), (-1e9).into()];
        let named = self.program.hints.constants.iter().take(MAX_CONSTANTS).cloned();
        plain.into_iter().chain(named).collect()
    }

    /// A field that can have one value only holds nothing to lose.
    fn is_constant(&self, mutated: &Value, field: &Pointer) -> bool {
        let schema = self.engine.compiled.schema(self.version_ref).ok().flatten();
        schema.is_some_and(|schema| schema.wants_constant(mutated, field))
    }

    /// Whether it matters once a namesake in another object is gone, as in `.defaults + .own`.
    fn is_overridden(&mut self, field: &Pointer) -> bool {
        let ([_, .., key], Some(outermost)) = (field.0.as_slice(), self.payload.as_object()) else {
            return false;
        };
        let beside = outermost.keys().map(|name| [&[name.to_owned()], &field.0[1..]].concat());
        let namesakes = beside.chain([vec![key.clone()]]).filter(|path| *path != field.0);
        let payload = self.payload;
        namesakes.filter(|path| payload.at(path).is_some()).take(MAX_CONDITIONS).any(|path| {
            let payload = without(payload, &Pointer(path));
            let mutated = changed(&payload, field, mutate);
            self.run(payload).is_some_and(|result| self.differs(mutated, &result))
        })
    }

    fn matters_in_another_branch(&mut self, field: &Pointer) -> bool {
        let (program, values) = (self.program, self.substitutes());
        let keys = program.hints.conditional_keys.iter().filter(|key| !field.0.contains(key));
        keys.take(MAX_CONDITIONS).any(|key| {
            values.iter().any(|value| {
                let mut payload = self.payload.clone();
                for depth in 0..field.0.len() {
                    payload.each_match(&field.0[..depth], |around| {
                        around
                            .as_object_mut()
                            .into_iter()
                            .for_each(|o| o.insert(key.into(), value.clone()));
                    });
                }
                set_everywhere(&mut payload, key, value);
                let mutated = changed(&payload, field, mutate);
                self.run(payload).is_some_and(|result| self.differs(mutated, &result))
            })
        })
    }
}

fn changed(payload: &Value, field: &Pointer, change: impl FnMut(&mut Value)) -> Value {
    let mut copy = payload.clone();
    copy.each_match(&field.0, change);
    copy
}

fn without(payload: &Value, field: &Pointer) -> Value {
    let mut copy = payload.clone();
    if let Some((last, parents)) = field.0.split_last().filter(|(last, _)| *last != ANY) {
        copy.each_match(parents, |parent| match (parent, last.parse::<usize>()) {
            (Value::Object(object), _) => drop(Rc::make_mut(object).remove(last)),
            (Value::Array(elements), Ok(index)) if index < elements.len() => {
                Rc::make_mut(elements).remove(index);
            }
            _ => {}
        });
    }
    copy
}

/// Makes a value another one of its type.
fn mutate(value: &mut Value) {
    let addition = match value {
        Value::Bool(boolean) => return *boolean = !*boolean,
        Value::Number(_) => Value::from(1_isize),
        Value::Null | Value::String(_) => "x".into(),
        Value::Array(_) => Value::from_iter([value.children().next().cloned().unwrap_or_default()]),
        Value::Object(_) => {
            let member = value.children().next().cloned().unwrap_or_default();
            return value
                .as_object_mut()
                .into_iter()
                .for_each(|o| o.insert("\0".into(), member.clone()));
        }
    };
    *value = (std::mem::take(value) + addition).unwrap_or_default();
}

fn set_everywhere(value: &mut Value, key: &str, replacement: &Value) {
    value.for_each_child_mut(|child| set_everywhere(child, key, replacement));
    if let Some(member) = value.as_object_mut().and_then(|object| object.get_mut(key)) {
        *member = replacement.clone();
    }
}
