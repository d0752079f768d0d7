//! A worker's job on the records of a chain with a Rust type.
//!
//! The type reads a whole batch in one request, and what it wrote in a second one. The worker then holds
//! each record against its result.

use super::protocol::{MigrateOptions, RecordMode};
use super::record_text::RecordText;
use super::records::BatchProcessor;
use crate::json::engine::RecordError;
use crate::json::guards::Inspection;
use crate::json::records::Segment;
use crate::json::type_checks::{TypeCheck, declared_version};
use crate::json::type_reader::{Origin, TypeAnswer, TypeQuestion};
use crate::json::value::{self, Value};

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
        text: &[u8],
    ) -> Vec<PendingAnswer> {
        match self.mode {
            RecordMode::Audit => {}
            RecordMode::Migrate(MigrateOptions { assume: None, .. })
                if check.settings().is_migrated_by_type() => {}
            _ => return Vec::new(),
        }
        let records: Vec<&[u8]> =
            Segment::with_texts(segments, text).flat_map(|(it, own)| it.records_in(own)).collect();
        let answers: Vec<TypeAnswer> = check.ask(TypeQuestion::Write, &records, Origin::Stored);
        let (changed, results): (Vec<usize>, Vec<&Vec<u8>>) = (answers.iter().enumerate())
            .filter_map(|(at, answer)| match answer {
                TypeAnswer::Written(result) if result != records[at] => Some((at, result)),
                _ => None,
            })
            .unzip();
        let second: Vec<TypeAnswer> = check.ask(TypeQuestion::Write, &results, Origin::Stored);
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
        let written = check.written(check.answer(TypeQuestion::Write, text), &Value::Null, text)?;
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
            self.reply.count_tag(declared_version(chain, value));
        }
        let result: Value = self.hold_against_type(check, value, record)?;
        if let Some(by_steps) = by_steps.filter(|_| chain.has_steps() && check.can_write()) {
            check.check_agreement(value, &by_steps, &result)?;
        }
        Ok(result)
    }

    /// Has the type read `value`, and looks for losses in the result, which it returns.
    pub(super) fn hold_against_type(
        &mut self,
        check: &TypeCheck<'_>,
        value: &Value,
        record: &mut RecordText<'_, '_>,
    ) -> Result<Value, RecordError> {
        let (result, again) = self.typed_result(check, value, record)?;
        self.note_fields(check, value, &result, record);
        self.report(Vec::from_iter(check.instability(value, &result, again)?), record);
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
        let is_unchanged: bool = written == record.text || !check.can_write();
        Ok((if is_unchanged { value.clone() } else { check.parse(&written)? }, again))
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
        self.memory.prober.is_rewriting =
            matches!(self.mode, RecordMode::Migrate(_)) && check.settings().is_migrated_by_type();
        let found: Inspection = self.memory.prober.inspect(check, [value, result], bytes, chains);
        self.note_inspection(found, record);
    }
}
