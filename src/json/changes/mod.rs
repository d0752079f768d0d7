//! `--since`, the worker's half: what the released chain and today's make of one record.
//!
//! Their results cannot simply be compared, since a new version changes every result. So today's chain
//! also reads the released result: both ways from the record must end at the same value. Where both
//! write the same version, the released chain must also read today's result, or a rollback would fail.
//! Where the JSON stays the same, `meanings` compares what the two types make of it in Rust.

mod additions;
mod around_made;
mod breaks;
mod by_made;
mod by_steps;
mod by_type;
mod dumps;
mod losses;
mod meanings;
mod renames;

pub use by_made::MadeComparison;

use super::chain_set::VersionRef;
use super::engine::{Engine, RecordError, describe_value};
use super::guards::Prober;
use super::problem::{Problem, Stage};
use super::type_checks::{TypeCheck, likely_version, result_of};
use super::value::{Difference, Side, Value};
use crate::report::Code;

/// The readers of a chain as it was released, and as it is today.
#[derive(Clone, Copy)]
pub struct Comparison<'a> {
    pub engine: Engine<'a>,
    pub then: VersionRef,
    pub today: VersionRef,
}

impl Comparison<'_> {
    /// Fails if today's chain refuses a record that the released one read as `old`, or reads it
    /// otherwise. `prober` is that of today's type.
    pub fn released_record(
        &self,
        record: &Value,
        old: &Value,
        prober: &mut Prober,
    ) -> Result<(), RecordError> {
        let refused = |problem: Problem| match problem.step {
            Some(Stage::Type(_)) => breaks::refused_by_type(problem, record),
            _ => breaks::refused(problem),
        };
        let new = result_of(&self.engine, record.clone(), self.today)
            .map_err(|it| recast(it, refused))?;
        match TypeCheck::of(self.engine, self.today.chain) {
            Some(today) => self.same_by_type(&today, record, [old, &new], prober),
            None => self.same_by_steps(record, old),
        }
    }

    /// The version in which today's chain writes a record, if the released chain refuses that, and why.
    pub fn rollback_problem(&self, record: &Value) -> Option<(String, Problem)> {
        let new = result_of(&self.engine, record.clone(), self.today).ok()?;
        let Err(RecordError::Invalid(mut problems)) = self.roll_back(&new) else { return None };
        // What even today's chain cannot read again is not meant to be stored.
        result_of(&self.engine, new.clone(), self.today).ok()?;
        Some((self.version_of(&new), problems.pop()?))
    }

    pub fn version_of(&self, result: &Value) -> String {
        likely_version(&self.engine.chains()[self.today.chain], result)
    }

    /// What the released chain makes of one of today's results.
    fn roll_back(&self, new: &Value) -> Result<Value, RecordError> {
        result_of(&self.engine, new.clone(), self.then)
            .map_err(|failure| recast(failure, unreadable))
    }
}

/// `None` for a record that is refused.
pub fn if_read(result: Result<Value, RecordError>) -> Result<Option<Value>, RecordError> {
    match result {
        Err(RecordError::Invalid(_)) => Ok(None),
        other => other.map(Some),
    }
}

/// The first problem of a failure, as `change` makes it.
fn recast(failure: RecordError, change: impl Fn(Problem) -> Problem) -> RecordError {
    let RecordError::Invalid(problems) = failure else { return failure };
    RecordError::Invalid(problems.into_iter().take(1).map(change).collect())
}

fn another_result(Difference { pointer, left, right }: Difference) -> Problem {
    let (place, was, is) = (describe_value(&pointer), Side(&left), Side(&right));
    let message =
        format!("a released record now gives another result: {place} was {was}, and is now {is}");
    Problem::new(Code::ChangedVersion, message).about(pointer)
}

/// For a problem of the released chain with one of today's results.
fn unreadable(problem: Problem) -> Problem {
    let message: String = format!(
        "the released code cannot read what is now written under the same version: {}",
        problem.message
    );
    Problem { code: Code::BreaksRollback, message, step: None, ..problem }
}

/// The right side is the released result, and the left what the released code makes of today's.
fn misread(Difference { pointer, left, right }: Difference) -> Problem {
    let message: String = format!(
        "the released code misreads what is now written under the same version: {} was {}, \
         and after a rollback is {}",
        describe_value(&pointer),
        Side(&right),
        Side(&left)
    );
    Problem::new(Code::BreaksRollback, message).about(pointer)
}
