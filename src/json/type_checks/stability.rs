//! `unstable-record`, and the form in which `migrate-json` stores a type's result.
//!
//! A type does not write all that a file needs. The program may add the tag around it, and serde_json may
//! read a float as its neighbour. So a result gets the record's tag and the text of its numbers back, and the
//! type must then read it as the same value.

use std::rc::Rc;

use super::numbers::{are_close, is_rounded_off, is_same_float, with_old_numbers};
use super::{TypeCheck, likely_version};
use crate::json::engine::{RecordError, describe_value};
use crate::json::problem::Problem;
use crate::json::tag::OBJECT_VERSION;
use crate::json::type_reader::TypeAnswer;
use crate::json::value::{Difference, Pointer, ResultVariation, Side, Value, brief};
use crate::report::Code;

impl TypeCheck<'_> {
    /// For an audit. `again` is the type's answer for `result`, if it was asked already.
    pub fn instability(
        &self,
        record: &Value,
        result: &Value,
        again: Option<TypeAnswer>,
    ) -> Result<Option<Problem>, RecordError> {
        if result.identical(record) {
            return Ok(None);
        }
        let Some(problem) = self.reads_back(result, result, again, false)? else { return Ok(None) };
        let tagged: Value = self.with_tags(record, result);
        match tagged.identical(result) {
            true => Ok(Some(problem)),
            false => self.reads_back(&tagged, result, None, false),
        }
    }

    /// What is written in place of `record`, and why the type would not read that as `result`.
    pub fn stored_form(
        &self,
        record: &Value,
        result: &Value,
        again: Option<TypeAnswer>,
    ) -> Result<(Value, Option<Problem>), RecordError> {
        let (stored, problem) = self.closest_form(record, result, again)?;
        // Another order of a `HashSet` is no reason to rewrite a record.
        let sorted = |value: &Value| self.last_variation.borrow().sorted(value.clone());
        let is_same: bool = sorted(&stored).identical(&sorted(record));
        Ok((if is_same { record.clone() } else { stored }, problem))
    }

    fn closest_form(
        &self,
        record: &Value,
        result: &Value,
        again: Option<TypeAnswer>,
    ) -> Result<(Value, Option<Problem>), RecordError> {
        let mut stored: Value = self.with_tags(record, result);
        let mut closest: Option<Value> = None;
        // A number that only looks rounded may have been computed, so the type has the last word.
        for is_rounded in [is_rounded_off, is_same_float] {
            let exact: Value = with_old_numbers(record, &stored, is_rounded);
            let version = |value: &Value| likely_version(self.settings(), value);
            if version(&exact) != version(&stored) && !exact.identical(&stored) {
                // 2.0 is no rounding of the version 1.9.
                continue;
            } else if exact.identical(record) {
                return Ok((exact, None));
            } else if exact.identical(&stored) {
                stored = exact;
                break;
            } else if self.reads_back(&exact, result, None, true)?.is_none() {
                return Ok((exact, None));
            }
            closest = Some(exact);
        }
        let again: Option<TypeAnswer> = again.filter(|_| stored.identical(result));
        let problem: Option<Problem> = self.reads_back(&stored, result, again, false)?;
        // If the type reads back neither form, the numbers are not to blame.
        Ok((closest.filter(|_| problem.is_some()).unwrap_or(stored), problem))
    }

    /// The problem, if the type does not make `result` of `stored`. Unless it `is_exact`, a float may
    /// come back as its neighbour.
    pub fn reads_back(
        &self,
        stored: &Value,
        result: &Value,
        answer: Option<TypeAnswer>,
        is_exact: bool,
    ) -> Result<Option<Problem>, RecordError> {
        let unstable = |how: String, help: &str| Problem {
            code: Code::UnstableRecord,
            notes: vec![format!("it writes the record as {}", brief(stored))],
            ..self.problem(&how).help(help)
        };
        let again: Result<Value, RecordError> = match answer {
            Some(TypeAnswer::Written(text)) => self.parse(&text),
            _ => self.read(stored),
        };
        let again: Value = match again {
            Err(RecordError::Invalid(problems)) => {
                let (why, pointer) = problems
                    .first()
                    .map(|problem| (problem.message.as_str(), problem.pointer.clone()))
                    .unwrap_or_default();
                let why: &str = why.strip_prefix(&self.problem("").message).unwrap_or(why);
                let problem: Problem = unstable(
                    format!("cannot read what it writes: it {why}"),
                    "make it read all that it writes; a field with `skip_serializing_if` needs `#[serde(default)]`",
                );
                return Ok(Some(problem.about(pointer.unwrap_or_default())));
            }
            other => other?,
        };
        let find = |variation: &ResultVariation| {
            let mut counts = |found: &Difference| {
                is_exact
                    || !found.left.as_ref().is_some_and(|it| are_close(it, found.right.as_ref()))
            };
            Difference::find(&variation.settle(result), &variation.settle(&again), &mut counts)
        };
        // What varied in the last record is likely to vary in this one, and is costly to learn.
        if find(&self.last_variation.borrow()).is_none() {
            return Ok(None);
        }
        self.last_variation.replace(self.variation(stored, &again));
        let Some(Difference { pointer, left, right }) = find(&self.last_variation.borrow()) else {
            return Ok(None);
        };
        let how: String = format!(
            "reads what it writes as another value: {} is {} when it is saved, and {} when that is read and saved again",
            describe_value(&pointer),
            Side(&left),
            Side(&right)
        );
        let help: &str = "make it read all that it writes; `skip_serializing_if` must leave out only the field's `default`";
        Ok(Some(unstable(how, help).about(pointer)))
    }

    /// `result` with each tag that the type has left out.
    pub fn with_tags(&self, record: &Value, result: &Value) -> Value {
        let mut tagged: Value = result.clone();
        let pointers: &[Pointer] = &self.settings().tag_pointers;
        pointers.iter().for_each(|pointer| restore(record, &mut tagged, &pointer.0));
        restore_default_tags(record, &mut tagged);
        tagged
    }
}

/// Copies the value at `path` from `old`, unless `new` has one.
fn restore(old: &Value, new: &mut Value, path: &[String]) {
    let (Some(old), [key, rest @ ..]) = (old.as_object(), path) else { return };
    let Some(position) = old.position(key) else { return };
    let (member, Some(new)) = (&old.members()[position].1, new.as_object_mut()) else { return };
    match new.get_mut(key) {
        Some(written) => restore(member, written, rest),
        None => new.push_at(position, key.into(), member.clone()),
    }
}

/// The library's tags may stand at any depth.
fn restore_default_tags(old: &Value, new: &mut Value) {
    match (old, &mut *new) {
        (Value::Object(old), Value::Object(written)) => {
            for (key, member) in Rc::make_mut(written).iter_mut() {
                old.get(key).into_iter().for_each(|old| restore_default_tags(old, member));
            }
        }
        (Value::Array(old), Value::Array(written)) if old.len() == written.len() => {
            let pairs = old.iter().zip(Rc::make_mut(written));
            return pairs.for_each(|(old, element)| restore_default_tags(old, element));
        }
        _ => return,
    }
    restore(old, new, &[OBJECT_VERSION.to_owned()]);
}
