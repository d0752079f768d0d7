//! A jq step as a conversion, and when a field that makes no difference to it is lost.
//!
//! A loss is certain if the step throws the field away in the branch that this record takes. Any other
//! counts only if the field makes no difference in any element, in any branch or in any other record.
//!
//! The values tried are near and far ones, one of each type, and the step's constants. Reading a
//! field excuses only that path, so `.owner.name` does not excuse `/name`. After `..`, `walk`,
//! `reduce` or recursion the path is unknown, and the key is excused at any depth. A branch that
//! updates a field in place does not excuse it in the records that take another branch.
//! `--generate` makes extra records for this check, aimed at the keys that the step names.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::prober::{Conversion, Inspection, Prober, Verdict};
use super::substitutes::other_values;
use super::suspects::{Suspect, is_blank};
use super::trial::{Answer, FieldFate, Trial};
use super::usages::Weight;
use crate::json::chain_set::{Chains, VersionRef};
use crate::json::engine::{Engine, PayloadSnapshot};
use crate::json::jq::{JqProgram, ProgramHints};
use crate::json::problem::Stage;
use crate::json::value::{ANY, Pointer, Value};

/// How many of a program's constants, and of the keys in its conditions, are tried.
const MAX_CONSTANTS: usize = 48;
const MAX_CONDITIONS: usize = 8;

pub struct StepConversion<'a> {
    engine: &'a Engine<'a>,
    /// The version of the step's input.
    version_ref: VersionRef,
    step: Stage,
    program: &'a JqProgram,
    made_up_keys: Option<&'a FxHashSet<String>>,
}

impl<'a> StepConversion<'a> {
    /// Inspects the step that a payload took, in a record of so many `bytes`. A record that was made from
    /// a schema comes with the keys that were made up for it, which are no fields.
    pub fn inspect(
        prober: &mut Prober,
        engine: &'a Engine<'a>,
        PayloadSnapshot { version_ref, payload, result, nested_path }: &PayloadSnapshot,
        bytes: usize,
        made_up_keys: Option<&'a FxHashSet<String>>,
    ) -> Inspection {
        let Some((step, result)) = result else { return Inspection::default() };
        let Ok(Some(program)) = engine.compiled.program(*step) else {
            return Inspection::default();
        };
        let conversion: StepConversion<'_> = StepConversion {
            engine,
            version_ref: *version_ref,
            step: *step,
            program,
            made_up_keys,
        };
        // A nested value is a small part of its record.
        let bytes: usize = if nested_path.0.is_empty() { bytes } else { 1 << 10 };
        let mut found: Inspection =
            prober.inspect(&conversion, [payload, result], bytes, engine.chains());
        for problem in found.usages.iter_mut().filter_map(|usage| usage.if_dropped.as_mut()) {
            problem.highlight = nested_path.join(&problem.highlight.0);
        }
        found
    }

    /// Whether the step is sure to throw away the unused field at `place`, and to go on using the object
    /// that held it.
    fn is_thrown_away(&self, trial: &mut Trial<'_>, place: &Pointer, value: &Value) -> bool {
        let (hints, field) = (&self.program.hints, self.field_at(&trial.record, place));
        let is_conditional: bool = hints.reads_conditionally(&field.0);
        // A struct that serves several kinds fills the fields of the other kinds with defaults.
        let is_filler: bool = is_conditional && is_blank(value);
        // A schema seldom says which kind has which field, so the generator mixes them freely.
        let is_mixed_in: bool = self.made_up_keys.is_some()
            && ((is_conditional && !hints.tests_presence(&field.0)) || is_any(&field));
        !(is_filler || is_mixed_in || hints.may_read(&trial.record, &place.0))
            && self.is_unused(trial, place, value)
    }

    /// Whether `field`, which has `value` in one place, makes no difference anywhere in any branch.
    fn is_never_used(&self, trial: &mut Trial<'_>, field: &Pointer, value: &Value) -> bool {
        if is_any(field)
            || self.program.hints.reads_conditionally(&field.0)
            || !self.is_unused(trial, field, value)
        {
            return false;
        }
        let (keys, values) = (self.program.hints.conditional_keys.iter(), self.substitutes());
        !keys.filter(|key| !field.0.contains(key)).take(MAX_CONDITIONS).any(|key| {
            let mut turned = values.iter().map(|it| with_condition(&trial.record, field, key, it));
            turned.any(|record| trial.matters_in(record, field, &other_values(value)[..1]))
        })
    }

    fn is_unused(&self, trial: &mut Trial<'_>, place: &Pointer, value: &Value) -> bool {
        let other: &[Value] = &other_values(value)[..1];
        // A field that can have one value only holds nothing to lose.
        let is_constant = |record: &Value| {
            let schema = self.engine.compiled.schema(self.version_ref).ok().flatten();
            let altered: Value = record.edited(&place.0, other.first());
            let wants = || schema.is_some_and(|schema| schema.wants_constant(&altered, place));
            self.engine.monitor.probe(wants) != Some(false)
        };
        !self.is_exempt(&place.0)
            && matches!(trial.fate(place, value, None), FieldFate::Dropped)
            && !is_constant(&trial.record)
            && !without_namesakes(&trial.record, place).any(|it| trial.matters_in(it, place, other))
    }

    /// A value of each scalar type, and those that the program names.
    fn substitutes(&self) -> Vec<Value> {
        let plain = [Value::Null, true.into(), false.into(), "".into(), 1e9.into(), (-1e9).into()];
        let named = self.program.hints.constants.iter().take(MAX_CONSTANTS).cloned();
        plain.into_iter().chain(named).collect()
    }
}

impl Conversion for StepConversion<'_> {
    fn stage(&self) -> Stage {
        self.step
    }

    fn hints(&self) -> Option<&ProgramHints> {
        Some(&self.program.hints)
    }

    fn convert(&self, records: Vec<Value>) -> Vec<Answer> {
        let run = |record: Value| self.program.run(record).map_or(Answer::Failed, Answer::Result);
        let probe = |record: Value| self.engine.monitor.probe(|| run(record));
        records.into_iter().map(|record| probe(record).unwrap_or(Answer::Missing)).collect()
    }

    fn is_exempt(&self, path: &[String]) -> bool {
        let (Stage::Migrate(to) | Stage::Reverse(to)) = self.step else { return false };
        let (chains, field): (&Chains, Pointer) = (self.engine.chains(), Pointer(path.to_vec()));
        to.get(chains).drops.iter().any(|pattern| pattern.covers(path))
            || chains[to.chain].tag_pointers.iter().any(|tag| field.covers(&tag.0))
    }

    fn named_values(&self, place: &Pointer, value: &Value, _: &[String]) -> Vec<Value> {
        let mut values: Vec<Value> = self.substitutes();
        if self.program.hints.only_tests_presence(&place.0, value) {
            values.retain(|value| !matches!(value, Value::Null | Value::Bool(false)));
        }
        values
    }

    fn generalized(&self, _: &mut Trial<'_>, _: &Pointer, field: &Pointer) -> Pointer {
        self.program.hints.generalized(field)
    }

    fn field_at(&self, record: &Value, place: &Pointer) -> Pointer {
        let mut field: Pointer = place.pattern_in(record);
        let is_made_up = |key: &String| self.made_up_keys.is_some_and(|keys| keys.contains(key));
        field.0.iter_mut().filter(|key| is_made_up(key)).for_each(|key| *key = ANY.to_owned());
        field
    }

    fn judge(
        &self,
        trial: &mut Trial<'_>,
        suspect: &Suspect,
        known: Option<Weight>,
    ) -> Vec<Verdict> {
        const USED: Verdict = Verdict::Used(Weight::Slight);
        let (record, path) = (trial.record.clone(), &suspect.place.0);
        let up_to = |end: usize| Pointer(path[..end].to_vec());
        // Only the members of objects are fields. An element that goes as a whole is filtered out.
        let member = |end: usize| record.at(&path[..end - 1])?.as_object()?.get(&path[end - 1]);
        let Some((inner, value)) = (1..=path.len()).rev().find_map(|end| Some((end, member(end)?)))
        else {
            return Vec::new();
        };
        let other: &[Value] = &other_values(value)[..1];
        if trial.try_values(&up_to(inner), other).has_changed() {
            return vec![USED];
        }
        let unneeded =
            (1..inner).rev().take_while(|&end| !trial.differs(without(&record, &path[..end])));
        let outer: usize = unneeded.last().unwrap_or(inner);
        let mut verdicts: Vec<Verdict> = Vec::new();
        if !suspect.is_harmless
            && member(outer).is_some_and(|value| self.is_thrown_away(trial, &up_to(outer), value))
        {
            verdicts.push(Verdict::Lost(Weight::Certain, up_to(outer), None));
        }
        let field = |end: usize| self.field_at(&record, &up_to(end));
        if known.is_some() || !trial.has_time() {
            verdicts.extend(trial.try_values(&field(inner), other).has_changed().then_some(USED));
            return verdicts;
        }
        let never_used: Option<usize> = (outer..=inner)
            .find(|&end| member(end).is_some_and(|it| self.is_never_used(trial, &field(end), it)));
        verdicts
            .push(never_used.map_or(USED, |end| Verdict::Lost(Weight::Slight, up_to(end), None)));
        verdicts
    }
}

fn is_any(field: &Pointer) -> bool {
    field.0.last().is_some_and(|last| last == ANY)
}

/// `record` without the member or the element at `path`.
fn without(record: &Value, path: &[String]) -> Value {
    let [around @ .., last] = path else { return record.clone() };
    match (record.at(around), last.parse::<usize>()) {
        (Some(Value::Array(elements)), Ok(index)) => {
            let mut elements: Rc<Vec<Value>> = Rc::clone(elements);
            Rc::make_mut(&mut elements).remove(index);
            record.edited(around, Some(&Value::Array(elements)))
        }
        _ => record.edited(path, None),
    }
}

/// `record` without each field of another object that may override `field`, as in `.defaults + .own`.
fn without_namesakes(record: &Value, field: &Pointer) -> impl Iterator<Item = Value> {
    let mut namesakes: Vec<Vec<String>> = Vec::new();
    if let ([_, .., key], Some(outermost)) = (field.0.as_slice(), record.as_object()) {
        namesakes.extend(outermost.keys().map(|name| [&[name.to_owned()], &field.0[1..]].concat()));
        namesakes.push(vec![key.clone()]);
    }
    namesakes.retain(|path| *path != field.0 && record.at(path).is_some());
    namesakes.into_iter().take(MAX_CONDITIONS).map(|path| without(record, &path))
}

/// `record` with `value` under `key`, in each object around `field` and wherever else that key is.
fn with_condition(record: &Value, field: &Pointer, key: &str, value: &Value) -> Value {
    fn set_everywhere(within: &mut Value, key: &str, value: &Value) {
        within.for_each_child_mut(|child| set_everywhere(child, key, value));
        if let Some(member) = within.as_object_mut().and_then(|object| object.get_mut(key)) {
            *member = value.clone();
        }
    }
    let mut turned: Value = record.clone();
    for depth in 0..field.0.len() {
        turned.each_match(&field.0[..depth], |around| {
            around.as_object_mut().into_iter().for_each(|it| it.insert(key.into(), value.clone()));
        });
    }
    set_everywhere(&mut turned, key, value);
    turned
}
