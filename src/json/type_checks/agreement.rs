//! `type-disagrees`: a chain's steps and its type must make the same of a record.
//!
//! The two need not spell it alike. A type may fill in a default, leave one out, or round to an `f32`.
//! So the type also reads the steps' result, and what it writes then is compared.

use super::{TypeCheck, holds_nothing};
use crate::json::engine::{RecordError, describe_value};
use crate::json::problem::Problem;
use crate::json::type_reader::TypeAnswer;
use crate::json::value::{Difference, Side, Value};
use crate::report::Code;

impl TypeCheck<'_> {
    /// `by_steps` and `result` are what the steps and the type make of `record`.
    pub fn check_agreement(
        &self,
        record: &Value,
        by_steps: &Value,
        result: &Value,
    ) -> Result<(), RecordError> {
        let untagged = |value: &Value| {
            let mut value = value.clone();
            self.engine.compiled.tags(self.chain).strip(&mut value);
            value
        };
        if by_steps.identical(result) {
            return Ok(());
        }
        // A type that knows no tags reads and writes bare payloads.
        let is_tagless = self.engine.compiled.tags(self.chain).is_untagged(result);
        let plain = if is_tagless { untagged(by_steps) } else { by_steps.clone() };
        let Some(first) = self.difference(&plain, (record, result), &mut |_| true) else {
            return Ok(());
        };
        let found = match self.read(by_steps).or_else(|_| self.read(&plain)) {
            Err(RecordError::Skipped(stage)) => return Err(RecordError::Skipped(stage)),
            Err(RecordError::Invalid(_)) => Some(first),
            Ok(respelled) => {
                let differs = self.difference(&respelled, (record, result), &mut |_| true);
                // Where it can, the finding quotes the steps' own value.
                let own =
                    differs.map(|it| Difference { left: plain.at(&it.pointer.0).cloned(), ..it });
                own.or_else(|| self.unread_field(&plain, by_steps, &respelled))
            }
        };
        let Some(Difference { pointer, left, right }) = found else { return Ok(()) };
        let (place, path) = (describe_value(&pointer), self.path());
        let message = format!(
            "{place} is {} after the jq steps, but {} as `{path}` writes it",
            Side(&left),
            Side(&right)
        );
        let problem = Problem { code: Code::TypeDisagrees, message, ..self.problem("") };
        Err(problem
            .about(pointer)
            .help("fix the jq step or the Rust migration, whichever is wrong")
            .into())
    }

    /// A field of the steps' result that the type takes no notice of.
    fn unread_field(
        &self,
        plain: &Value,
        by_steps: &Value,
        respelled: &Value,
    ) -> Option<Difference> {
        Difference::find(plain, respelled, &mut |Difference { pointer, left, right }| {
            if self.may_drop(&pointer.0)
                || right.is_some()
                || left.as_ref().is_none_or(holds_nothing)
            {
                return false;
            }
            // A field that the type knows would refuse such a value, or show it in the result.
            let odd = Value::from_iter([Value::from_iter([Value::from(true)])]);
            let altered = by_steps.edited(&pointer.0, Some(&odd));
            let Some(TypeAnswer::Written(text)) = self.probe([altered]).pop() else { return false };
            self.parse(&text).is_ok_and(|other| {
                self.difference(&other, (by_steps, respelled), &mut |_| true).is_none()
            })
        })
    }
}
