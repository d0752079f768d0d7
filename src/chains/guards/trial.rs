//! Whether one field of one payload makes any difference to a migration.

use crate::chains::chain_set::VersionRef;
use crate::chains::engine::Engine;
use crate::chains::jq::JqProgram;
use crate::chains::json::{ANY, Pointer, Value};
use crate::chains::problem::Stage;

/// Of a program's constants and of its conditions' keys, as many as are tried.
const MAX_CONSTANTS: usize = 48;
const MAX_CONDITIONS: usize = 8;

pub struct FieldTrial<'a> {
    pub engine: &'a Engine<'a>,
    /// The payload's version.
    pub version_ref: VersionRef,
    pub program: &'a JqProgram,
    pub payload: &'a Value,
    pub result: &'a Value,
    /// How often the program has run.
    pub runs: usize,
}

impl FieldTrial<'_> {
    /// Whether the program may read a key of this name on other records, here or at any depth.
    pub fn is_conditional(&self, field: &Pointer) -> bool {
        field.0.last().is_some_and(|key| self.program.hints.conditional_keys.contains(key))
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
        self.engine.monitor.enter(Stage::Migrate(self.version_ref.next())).ok()?;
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
    if field.0.last().is_some_and(|key| key != ANY) {
        copy.remove_members(&field.0);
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
