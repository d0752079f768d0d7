//! `unexpected-result`: a worker holds each record's result against the value that is expected.

use super::protocol::Rewrite;
use super::record_text::RecordText;
use super::records::BatchProcessor;
use crate::json::engine::{RecordError, describe_value};
use crate::json::expected::{FileFault, stored_text};
use crate::json::problem::Problem;
use crate::json::type_checks::TypeCheck;
use crate::json::value::{self, Difference, Side, Value};
use crate::report::Code;

impl BatchProcessor<'_> {
    /// With `--bless`, a result that is not as expected is no failure, and replaces the expected value.
    /// A type comes with the record that it made `result` of.
    pub(super) fn hold_against_expected(
        &mut self,
        record: &RecordText<'_, '_>,
        result: &Value,
        typed: Option<(&TypeCheck<'_>, &Value)>,
    ) -> Result<Rewrite, RecordError> {
        let Some((values, position)) = record.expected else { return Ok(Rewrite::Kept) };
        let bless: bool = values.bless;
        let unexpected = |message: String| Problem::new(Code::UnexpectedResult, message);
        let problem = match values.texts.get(position).map(|text| value::parse(text.as_bytes())) {
            Some(Ok(expected)) => {
                // A field that is new changes the meaning of no record.
                let is_in_object = |found: &Difference| {
                    found.pointer.0.split_last().is_some_and(|(_, around)| {
                        result.at(around).is_some_and(|it| it.as_object().is_some())
                    })
                };
                let mut counts =
                    |found: &Difference| bless || found.left.is_some() || !is_in_object(found);
                let found = match typed {
                    Some((check, record)) => {
                        check.lasting_difference(&expected, (record, result), &mut counts)
                    }
                    None => Difference::find(&expected, result, &mut counts),
                };
                let Some(Difference { pointer, left, right }) = found else {
                    return Ok(Rewrite::Kept);
                };
                let (place, expected, actual) =
                    (describe_value(&pointer), Side(&left), Side(&right));
                unexpected(format!(
                    "in the result, {place} is {actual}, but was expected to be {expected}"
                ))
                .about(pointer)
                .help("if the new result is right, run `cargo safe audit-json --bless`")
            }
            Some(Err(error)) => unexpected(format!(
                "the record's expected value is damaged: {}",
                error.message
            ))
            .help(
                "restore the file in the `expected` folder, or run `cargo safe audit-json --bless`",
            ),
            // The command reports such a file once.
            None if !bless
                && matches!(values.fault, Some(FileFault::Missing | FileFault::Damaged(_))) =>
            {
                return Ok(Rewrite::Kept);
            }
            None => unexpected("the record has no expected value yet".to_owned())
                .help("run `cargo safe audit-json --bless`, and review what it writes"),
        };
        if !bless {
            return Err(problem.into());
        }
        let text = stored_text(result);
        self.reply.text.extend_from_slice(text.as_bytes());
        Ok(Rewrite::Replaced(text.len()))
    }
}
