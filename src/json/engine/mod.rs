//! Takes one record along its chain, from the version in its tag to the reader.
//!
//! 1. Decode the tag, which gives the record's version and its payload.
//! 2. Validate the payload: bring each nested value to its own reader, then check the schema.
//! 3. Run one `migrate` for each version up to the reader, or one `reverse` down to it. Each result
//!    is validated as in phase 2, and what is wrong with it is blamed on that step.
//!
//! For example, with reader 2, `{"!v": 0, "name": "A"}` passes the schema of 0, `migrate` to 1, the
//! schema of 1, `migrate` to 2 and the schema of 2. Each of these five is a [`Stage`], and is
//! announced to the [`StageMonitor`] before it runs.

mod compiled;
mod monitor;
mod stored;
mod tags;
mod wording;

pub use compiled::CompiledChains;
pub use monitor::{Checkpoint, KnownCrashes, StageMonitor};
pub use tags::DecodedRecord;
pub use wording::describe_value;

use monitor::StageSkip;
use stored::StoredObjects;

use super::chain_set::{Chains, NestedChain, VersionRef};
use super::problem::{Problem, Stage};
use super::value::{Pointer, Value};
use crate::report::InputError;

/// Why a record did not reach the reader.
#[derive(Debug)]
pub enum RecordError {
    Invalid(Vec<Problem>),
    /// It needs a stage that was disabled.
    Skipped(Stage),
}

impl From<Problem> for RecordError {
    fn from(problem: Problem) -> RecordError {
        RecordError::Invalid(vec![problem])
    }
}

/// A schema or a migration file that compiled when the run began was changed since.
impl From<InputError> for RecordError {
    fn from(error: InputError) -> RecordError {
        Problem::from_input_error(error).into()
    }
}

/// What became of one record on its way.
#[derive(Default)]
pub struct RecordTrace {
    /// The versions that it and the values nested in it came with.
    pub found: Vec<VersionRef>,
    /// Whether it or a value in it took a step.
    pub migrated: bool,
    /// Whether one of those steps was a `reverse`.
    pub went_down: bool,
    /// Whether `reverse` steps get snapshots too. A program that reads a newer record is meant to pass
    /// over its new fields, but a rewrite loses them.
    pub watches_reverse: bool,
    /// For the guards, if it is `Some` at the start.
    pub snapshots: Option<Vec<PayloadSnapshot>>,
    /// The path of the nested value at hand.
    nested_path: Pointer,
    /// Whether the value at hand lies in the result of a step rather than in the record.
    in_step_result: bool,
    /// The record's objects, if a later version may be the first to read one as a nested value.
    unread: StoredObjects,
    /// Whether the nested value at hand is one of those.
    is_stored: bool,
}

/// A valid payload on its way up, or at the reader.
pub struct PayloadSnapshot {
    pub version_ref: VersionRef,
    pub payload: Value,
    /// The step that it took next, if any, and what that made of it.
    pub result: Option<(Stage, Value)>,
    pub nested_path: Pointer,
}

impl RecordTrace {
    pub fn with_snapshots() -> RecordTrace {
        RecordTrace { snapshots: Some(Vec::new()), ..RecordTrace::default() }
    }

    fn snapshot(
        &mut self,
        version_ref: VersionRef,
        payload: &Value,
        result: Option<(Stage, Value)>,
    ) {
        if let Some(snapshots) = &mut self.snapshots {
            let (payload, nested_path) = (payload.clone(), self.nested_path.clone());
            snapshots.push(PayloadSnapshot { version_ref, payload, result, nested_path });
        }
    }
}

#[derive(Clone, Copy)]
pub struct Engine<'a> {
    pub compiled: &'a CompiledChains<'a>,
    pub monitor: &'a StageMonitor<'a>,
}

impl<'a> Engine<'a> {
    pub fn chains(&self) -> &'a Chains {
        self.compiled.chains
    }

    /// The version that a nested value is brought to.
    pub fn nested_target(&self, nested: &NestedChain) -> VersionRef {
        let reader = VersionRef::reader(self.chains(), nested.chain);
        VersionRef { version: nested.pin.unwrap_or(reader.version), ..reader }
    }

    /// The payload that `reader` makes of a tagged value.
    pub fn read(
        &self,
        value: Value,
        reader: VersionRef,
        trace: &mut RecordTrace,
    ) -> Result<DecodedRecord, RecordError> {
        let decoded = self.compiled.tags(reader.chain).decode(value);
        self.migrate_to(
            decoded.map_err(|error| self.tag_problem(error, reader, trace))?,
            reader,
            trace,
        )
    }

    pub fn migrate_to(
        &self,
        decoded: DecodedRecord,
        reader: VersionRef,
        trace: &mut RecordTrace,
    ) -> Result<DecodedRecord, RecordError> {
        let mut version_ref = VersionRef { version: decoded.version, ..reader };
        // Only what the record came with counts as coverage, not what a step made.
        if std::mem::take(&mut trace.is_stored) || !trace.in_step_result {
            trace.found.push(version_ref);
        }
        if version_ref != reader
            && !self.chains()[version_ref.chain]
                .readable(reader.version)
                .contains(&version_ref.version)
        {
            return Err(self.unreadable_version(version_ref, reader, trace).into());
        }
        if trace.snapshots.is_some()
            && !trace.in_step_result
            && stored::nests_more_later(self.chains(), version_ref, reader)
        {
            trace.unread.add_inside(&decoded.payload);
        }
        let mut payload = self.validate(version_ref, decoded.payload, trace)?;
        if self.chains()[reader.chain].is_migrated_by_type() {
            return Ok(DecodedRecord { payload, ..decoded });
        } else if version_ref.version > reader.version {
            payload = self.step(version_ref, reader, payload, trace)?;
        } else {
            while version_ref != reader {
                payload = self.step(version_ref, version_ref.next(), payload, trace)?;
                version_ref = version_ref.next();
            }
        }
        // No step has recorded this payload, and the round trip must start from it too.
        if reader.get(self.chains()).reverse.is_some() {
            trace.snapshot(reader, &payload, None);
        }
        Ok(DecodedRecord { version: reader.version, payload, tag_position: decoded.tag_position })
    }

    /// Brings a payload's nested values up to date, and holds it against its schema.
    pub fn validate(
        &self,
        version_ref: VersionRef,
        mut payload: Value,
        trace: &mut RecordTrace,
    ) -> Result<Value, RecordError> {
        let version = version_ref.get(self.chains());
        for nested in &version.nested {
            let mut nested_path = trace.nested_path.0.clone();
            let outer = nested_path.len();
            let outcome =
                payload.try_each_match(&nested.pattern.0, &mut nested_path, &mut |value, path| {
                    if !value.is_null() {
                        trace.nested_path.0.clone_from(path);
                        trace.is_stored = trace.unread.take(value);
                        let decoded =
                            self.read(std::mem::take(value), self.nested_target(nested), trace)?;
                        *value = self.compiled.tags(nested.chain).encode(decoded);
                    }
                    Ok::<(), RecordError>(())
                });
            trace.nested_path.0.truncate(outer);
            outcome?;
        }
        if version.schema.is_some() {
            self.enter(Stage::Schema(version_ref), trace)?;
        }
        match self.compiled.schema(version_ref)?.filter(|schema| !schema.accepts(&payload)) {
            None => Ok(payload),
            Some(schema) => {
                let problems = schema.mismatches(&payload).into_iter();
                Err(RecordError::Invalid(
                    problems.map(|found| self.mismatch(found, version_ref, trace)).collect(),
                ))
            }
        }
    }

    /// One step up or down, to a valid payload of `to`.
    pub fn step(
        &self,
        from: VersionRef,
        to: VersionRef,
        payload: Value,
        trace: &mut RecordTrace,
    ) -> Result<Value, RecordError> {
        let up = to.version > from.version;
        let stage = if up { Stage::Migrate(to) } else { Stage::Reverse(to) };
        self.enter(stage, trace)?;
        // The program consumes its input, so the guards need a copy.
        let before =
            ((up || trace.watches_reverse) && trace.snapshots.is_some()).then(|| payload.clone());
        let result = self.compiled.program(stage)?.map(|program| program.run(payload));
        let mut result = (result.unwrap_or_else(|| Err("is missing".to_owned())))
            .map_err(|how| self.stage_problem(stage, &how, trace))?;
        (trace.migrated, trace.went_down) = (true, trace.went_down || !up);
        if let Some(before) = &before {
            trace.snapshot(from, before, Some((stage, result.clone())));
        }
        (self.compiled.tags(to.chain).set_own_tag(&mut result, to.version)).map_err(|how| {
            self.stage_problem(stage, &format!("gives a value that {how}"), trace)
        })?;
        let in_step_result = std::mem::replace(&mut trace.in_step_result, true);
        let validated = self.validate(to, result, trace);
        trace.in_step_result = in_step_result;
        validated.map_err(|failure| self.attribute_to_step(stage, failure, trace))
    }

    pub fn enter(&self, stage: Stage, trace: &RecordTrace) -> Result<(), RecordError> {
        self.monitor.enter(stage).map_err(|skip| match skip {
            StageSkip::CrashedHere(how) => self.stage_problem(stage, how, trace).into(),
            StageSkip::Disabled => RecordError::Skipped(stage),
        })
    }

    /// Takes every tag from a value of version `version_ref`.
    pub fn strip(&self, value: &mut Value, version_ref: VersionRef) {
        let tags = self.compiled.tags(version_ref.chain);
        let wrapped = value.as_object().is_some_and(|o| o.get(super::tag::WRAPPER_DATA).is_some());
        if wrapped && let Ok(decoded) = tags.decode(value.clone()) {
            *value = decoded.payload;
        }
        for nested in &version_ref.get(self.chains()).nested {
            value.each_match(&nested.pattern.0, |inner| {
                self.strip(inner, self.nested_target(nested))
            });
        }
        tags.strip(value);
    }
}
