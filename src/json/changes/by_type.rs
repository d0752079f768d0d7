//! `--since` on a fixture, in a chain with a Rust type.

use super::breaks::{Harm, dropped_message, refused_by_type};
use super::{Comparison, another_result, if_read, misread, recast};
use crate::json::chain_set::Chains;
use crate::json::engine::RecordError;
use crate::json::guards::{FieldUsage, Prober};
use crate::json::problem::Problem;
use crate::json::type_checks::{TypeCheck, holds_nothing, result_of};
use crate::json::value::{Difference, Pointer, Value, brief};

impl Comparison<'_> {
    /// `old` and `new` are the released result of `record`, and today's.
    pub(super) fn same_by_type(
        &self,
        today: &TypeCheck<'_>,
        record: &Value,
        [old, new]: [&Value; 2],
        prober: &mut Prober,
    ) -> Result<(), RecordError> {
        let then = TypeCheck::of(self.engine, self.then.chain);
        // A type that cannot write has no result to compare.
        if !today.can_write() || then.as_ref().is_some_and(|then| !then.can_write()) {
            return Ok(());
        }
        if let Some(then) = &then {
            lost_fields([then, today], record, [old, new], prober, self.engine.chains())?;
        }
        // A field that is new, or that goes on purpose, changes the meaning of no record.
        let is_change = |pointer: &Pointer, was: &Option<Value>| {
            !was.as_ref().is_none_or(holds_nothing) && !today.may_drop(&pointer.0)
        };
        // A type that cannot read its own results does not store them.
        let is_stored =
            || if_read(result_of(&self.engine, old.clone(), self.then)).map(|it| it.is_some());
        let breaks = |problem: Problem| Problem {
            highlight: Pointer::default(),
            notes: vec![format!(
                "the released code writes the record in this form, which is refused now: {}",
                brief(old)
            )],
            ..refused_by_type(problem, old)
        };
        // Forwards: today's type reads the released result, and must arrive at `new` that way too.
        let again = match today.read(old) {
            Err(failure) if is_stored()? => return Err(recast(failure, breaks)),
            other => other.ok(),
        };
        let is_same_version = then.is_some() && self.version_of(old) == self.version_of(new);
        let mut counts = |found: &Difference| is_change(&found.pointer, &found.left);
        if let Some(released) = again.as_ref().or(is_same_version.then_some(old))
            && let Some(found) = today.difference(released, (record, new), &mut counts)
        {
            return Err(another_result(found).into());
        }
        // Backwards: under the same version, the released type must make `old` of what is written now.
        let Some(then) = then.filter(|_| is_same_version && !old.identical(new)) else {
            return Ok(());
        };
        let back = match self.roll_back(new) {
            Ok(back) => back,
            Err(failure) => return if is_stored()? { Err(failure) } else { Ok(()) },
        };
        let mut counts = |found: &Difference| is_change(&found.pointer, &found.right);
        then.difference(&back, (record, old), &mut counts)
            .map_or(Ok(()), |found| Err(misread(found).into()))
    }
}

/// Fails with each field that today's type drops, and the released one did not.
fn lost_fields(
    [then, today]: [&TypeCheck<'_>; 2],
    record: &Value,
    [old, new]: [&Value; 2],
    prober: &mut Prober,
    chains: &Chains,
) -> Result<(), RecordError> {
    let bytes = record.to_string().len();
    let mut lost = prober.inspect(today, [record, new], bytes, chains).usages;
    lost.retain(|usage| usage.if_dropped.is_some() && !then.may_drop(&usage.field.0));
    if lost.is_empty() {
        return Ok(());
    }
    let mut before = Prober::default().inspect(then, [record, old], bytes, chains).usages;
    before.retain(|usage| usage.if_dropped.is_some());
    lost.retain(|usage| !before.iter().any(|known| known.field.covers(&usage.field.0)));
    let describe = |FieldUsage { generalized: field, if_dropped, .. }: FieldUsage| {
        let (message, pointer) = (dropped_message(&field, today.path()), Some(field.clone()));
        Some(Harm::Dropped.describe(Problem { message, pointer, ..if_dropped? }, field, None, None))
    };
    let problems: Vec<Problem> = lost.into_iter().filter_map(describe).collect();
    if problems.is_empty() { Ok(()) } else { Err(RecordError::Invalid(problems)) }
}
