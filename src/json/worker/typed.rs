//! A worker's job on the records of a chain with a Rust type.
//!
//! The type reads a whole batch in one request, and what it wrote in a second one. The worker then holds
//! each record against its result.

use super::protocol::{MigrateOptions, RecordMode};
use super::record_text::RecordText;
use super::records::BatchProcessor;
use crate::json::engine::RecordError;
use crate::json::guards::{Inspection, TypeConversion};
use crate::json::problem::Problem;
use crate::json::records::Segment;
use crate::json::type_checks::{TypeCheck, declared_version};
use crate::json::type_reader::{TypeAnswer, TypeQuestion};
use crate::json::value::{self, Value};
use crate::report::Code;

/// What the type said of a record, before the worker has looked at it.
pub struct PendingAnswer {
    pub answer: TypeAnswer,
    /// What it said of its own result, unless that is the record's very text.
    pub again: Option<TypeAnswer>,
}

impl BatchProcessor<'_> {
    /// The type's answer for each record of the batch, in the modes that need one for each.
    pub(super) fn ask_type(
        &self,
        check: &TypeCheck<'_>,
        segments: &[Segment],
        mut text: &[u8],
    ) -> Vec<PendingAnswer> {
        if !matches!(
            self.mode,
            RecordMode::Audit | RecordMode::Migrate(MigrateOptions { assume: None, .. })
        ) {
            return Vec::new();
        }
        let mut asked: Vec<(TypeQuestion, &[u8])> = Vec::new();
        for segment in segments {
            let own: &[u8] = text.split_off(..segment.length).unwrap_or_default();
            let records = segment.records.iter().map(|&(start, end)| &own[start..end]);
            asked.extend(records.map(|record| (TypeQuestion::Write, record)));
        }
        let answers: Vec<TypeAnswer> = check.ask(&asked);
        let (mut changed, mut results) = (Vec::<usize>::new(), Vec::new());
        for (index, (answer, (question, record))) in answers.iter().zip(&asked).enumerate() {
            if let TypeAnswer::Written(result) = answer
                && result != record
            {
                changed.push(index);
                results.push((*question, result.as_slice()));
            }
        }
        let second: Vec<TypeAnswer> = check.ask(&results);
        let mut pending: Vec<PendingAnswer> =
            answers.into_iter().map(|answer| PendingAnswer { answer, again: None }).collect();
        changed.into_iter().zip(second).for_each(|(at, again)| pending[at].again = Some(again));
        pending
    }

    /// The value of text that is not strict JSON. If it is more than comments away from that, the loader's result
    /// stands in for it.
    pub(super) fn read_by_loader(
        &mut self,
        check: &TypeCheck<'_>,
        text: &[u8],
    ) -> Result<Value, RecordError> {
        if let Some(value) = value::parse_leniently(text) {
            return Ok(value);
        }
        let answer: Option<TypeAnswer> = check.ask(&[(TypeQuestion::Write, text)]).pop();
        let written: Vec<u8> =
            check.written(answer.unwrap_or(TypeAnswer::Skipped), &Value::Null, text)?;
        self.reply.opaque += 1;
        if check.can_write() { check.parse(&written) } else { Ok(Value::Null) }
    }

    /// Returns the record's result.
    pub(super) fn audit_typed(
        &mut self,
        check: &TypeCheck<'_>,
        value: &Value,
        record: &mut RecordText<'_, '_>,
    ) -> Result<Value, RecordError> {
        let (chain, tags) = (check.settings(), self.engine.compiled.tags(self.reader.chain));
        let mut by_steps: Option<Value> = None;
        if chain.lists_versions {
            let (decoded, has_migrated) = self.audit(value.clone(), record)?;
            by_steps = has_migrated.then(|| tags.encode(decoded));
        } else {
            self.reply.count_tag(&declared_version(chain, value));
        }
        let (result, again) = self.typed_result(check, value, record)?;
        self.note_fields(check, value, &result, record);
        self.report(Vec::from_iter(check.instability(value, &result, again)?), record);
        if let Some(by_steps) = by_steps.filter(|_| chain.has_steps() && check.can_write()) {
            check.check_agreement(value, &by_steps, &result)?;
        }
        Ok(result)
    }

    /// The result of the record at hand, and the type's answer for that result if it has given one.
    pub(super) fn typed_result(
        &mut self,
        check: &TypeCheck<'_>,
        value: &Value,
        record: &RecordText<'_, '_>,
    ) -> Result<(Value, Option<TypeAnswer>), RecordError> {
        let Some(PendingAnswer { answer, again }) = self.answer.take() else {
            return Ok((check.read(value)?, None));
        };
        let written: Vec<u8> = check.written(answer, value, record.text)?;
        Ok((
            if written == record.text || !check.can_write() {
                value.clone()
            } else {
                check.parse(&written)?
            },
            again,
        ))
    }

    pub(super) fn note_fields(
        &mut self,
        check: &TypeCheck<'_>,
        value: &Value,
        result: &Value,
        record: &mut RecordText<'_, '_>,
    ) {
        if result.identical(value) {
            return;
        }
        let (bytes, chains) = (record.text.len(), self.engine.chains());
        let found: Inspection =
            self.memory.prober.inspect(&TypeConversion(check), [value, result], bytes, chains);
        self.note_inspection(found, record);
    }

    /// The type alone decides: a schema that refuses a record does not keep the program from reading it.
    pub(super) fn reject_typed(check: &TypeCheck<'_>, text: &[u8]) -> Result<(), RecordError> {
        match check.ask(&[(TypeQuestion::Read, text)]).pop() {
            Some(TypeAnswer::Written(_)) => {
                let message = format!(
                    "the record is among the `rejects` and should be refused, but `{}` reads it",
                    check.path()
                );
                let help = "make the type stricter, or move the record to the `fixtures`";
                Err(Problem::new(Code::UnexpectedAccept, message).help(help).into())
            }
            Some(skipped @ TypeAnswer::Skipped) => {
                check.written(skipped, &Value::Null, text).map(drop)
            }
            _ => Ok(()),
        }
    }
}
