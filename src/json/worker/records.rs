//! A worker's job on a batch of records: parses each, and does what the [`RecordMode`] asks.
//!
//! `typed` adds what a Rust type needs, `expected` compares the results, and `migrate` rewrites records.

use rustc_hash::FxHashMap;

use super::expected::Expectation;
use super::protocol::{ExpectedBatch, MigrateOptions, RecordMode, Rewrite, WorkerReply};
use super::record_text::RecordText;
use super::typed::PendingAnswer;
use crate::json::chain_set::{ChainId, VersionRef};
use crate::json::changes::{Comparison, if_read};
use crate::json::engine::{DecodedRecord, Engine, PayloadSnapshot, RecordError, RecordTrace};
use crate::json::guards::{Inspection, Prober, StepConversion, round_trip};
use crate::json::problem::{Problem, Stage};
use crate::json::records::{InputId, Segment, SegmentLocator};
use crate::json::type_checks::{TypeCheck, result_of};
use crate::json::value::{self, Value};
use crate::report::Code;

/// What a worker has learnt of the fields of the records so far.
#[derive(Default)]
pub struct WorkerMemory {
    pub(super) prober: Prober,
    /// For `--since`: of today's type, on the records of each released chain.
    compared: FxHashMap<ChainId, Prober>,
    /// For `migrate-json`, the file that all this is about.
    file: Option<InputId>,
}

pub struct BatchProcessor<'a> {
    pub(super) engine: Engine<'a>,
    pub(super) reader: VersionRef,
    pub(super) mode: RecordMode,
    pub(super) memory: &'a mut WorkerMemory,
    pub(super) expected: Option<&'a ExpectedBatch>,
    pub(super) reply: WorkerReply,
    /// For the record at hand.
    pub(super) answer: Option<PendingAnswer>,
    pub(super) expectation: Option<Expectation<'a>>,
    /// Whether no record of the segment at hand may become an array.
    pub(super) refuses_arrays: bool,
}

impl<'a> BatchProcessor<'a> {
    pub fn new(
        engine: Engine<'a>,
        reader: VersionRef,
        mode: RecordMode,
        memory: &'a mut WorkerMemory,
        expected: Option<&'a ExpectedBatch>,
    ) -> Self {
        BatchProcessor {
            engine,
            reader,
            mode,
            memory,
            expected,
            answer: None,
            expectation: None,
            reply: WorkerReply::default(),
            refuses_arrays: false,
        }
    }

    pub fn batch(mut self, segments: &[Segment], mut text: &[u8]) -> WorkerReply {
        let check = TypeCheck::of(self.engine, self.reader.chain);
        let check = check.as_ref();
        let answers = check.map(|check| self.ask_type(check, segments, text));
        let mut answers = answers.into_iter().flatten();
        for (index, segment) in segments.iter().enumerate() {
            let own = text.split_off(..segment.length).unwrap_or_default();
            let (file, locator) = (segment.file, &mut SegmentLocator::new(segment, own));
            self.refuses_arrays = segment.arrays_are_lists && self.is_in_place();
            // Each file that is rewritten is judged by its own records.
            if matches!(self.mode, RecordMode::Migrate(_)) && self.memory.file != Some(file) {
                *self.memory = WorkerMemory { file: Some(file), ..WorkerMemory::default() };
            }
            for (position, &(start, end)) in segment.records.iter().enumerate() {
                self.engine.monitor.next_record();
                self.answer = answers.next();
                self.expectation = self.expected.map(|ExpectedBatch { values, bless }| {
                    Expectation { values: &values[index], position, bless: *bless }
                });
                self.record(
                    check,
                    &mut RecordText { file, start, text: &own[start..end], locator },
                );
            }
            if let Some(error) = &segment.error {
                let mut rest = RecordText { file, start: 0, text: own, locator };
                let failure = rest.syntax_error(error);
                if segment.file_has_no_records && matches!(self.mode, RecordMode::Reject) {
                    // An empty file among the rejects would pass without testing anything.
                    self.fail(failure, &mut rest);
                } else {
                    self.process(check, Err(failure), &mut rest);
                }
            }
        }
        self.reply
    }

    fn is_in_place(&self) -> bool {
        matches!(self.mode, RecordMode::Migrate(MigrateOptions { in_place: true, .. }))
    }

    fn record(&mut self, check: Option<&TypeCheck<'_>>, record: &mut RecordText<'_, '_>) {
        let value = (self.engine.enter(Stage::Text(self.reader.chain), &RecordTrace::default()))
            .and_then(|()| value::parse(record.text).map_err(|error| record.syntax_error(&error)));
        let value = match (value, check.filter(|it| self.mode.takes_any_text(it.settings()))) {
            (Err(RecordError::Invalid(_)), Some(check)) => self.read_by_loader(check, record.text),
            (value, _) => value,
        };
        let rewritten = self.process(check, value, record);
        if matches!(self.mode, RecordMode::Migrate(_)) || self.expected.is_some() {
            self.reply.rewrites.push(rewritten);
        }
    }

    /// Does what the mode asks with a record. `value` is an error for text that is not JSON.
    fn process(
        &mut self,
        check: Option<&TypeCheck<'_>>,
        value: Result<Value, RecordError>,
        record: &mut RecordText<'_, '_>,
    ) -> Rewrite {
        self.reply.records += 1;
        let kept = |()| Rewrite::Kept;
        let outcome = match self.mode {
            RecordMode::Audit => {
                value.and_then(|value| self.audit_and_expect(check, value, record))
            }
            RecordMode::Reject => match (check, &value) {
                (Some(check), Ok(_)) => Self::reject_typed(check, record.text).map(kept),
                _ => self.reject(value).map(kept),
            },
            RecordMode::Compare(today) => value.map_or(Ok(Rewrite::Kept), |value| {
                let prober: &mut Prober =
                    self.memory.compared.entry(self.reader.chain).or_default();
                compare(self.engine, value, (self.reader, today), prober, &mut self.reply).map(kept)
            }),
            RecordMode::Rollback(then) => {
                let comparison = Comparison { engine: self.engine, then, today: self.reader };
                let found = value.ok().and_then(|value| comparison.rollback_problem(&value));
                if let Some((version, mut problem)) = found {
                    record.locate(&mut problem);
                    self.reply.rollbacks.push((version, record.file, problem));
                }
                Ok(Rewrite::Kept)
            }
            RecordMode::Migrate(options) => value.and_then(|value| match check {
                Some(check) => self.migrate_by_type(check, &value, options, record),
                None => self.migrate_by_steps(value, options, record),
            }),
        };
        outcome.unwrap_or_else(|failure| {
            self.fail(failure, record);
            Rewrite::Failed
        })
    }

    fn fail(&mut self, failure: RecordError, record: &mut RecordText<'_, '_>) {
        let problems = self.reply.count_failure(failure);
        self.report(problems, record);
    }

    pub(super) fn report(&mut self, mut problems: Vec<Problem>, record: &mut RecordText<'_, '_>) {
        problems.iter_mut().for_each(|problem| record.locate(problem));
        problems.sort_by_cached_key(|problem| {
            problem.location.as_ref().map(|location| (location.line, location.column))
        });
        self.reply.problems.extend(problems.into_iter().map(|problem| (record.file, problem)));
    }

    fn audit_and_expect(
        &mut self,
        check: Option<&TypeCheck<'_>>,
        value: Value,
        record: &mut RecordText<'_, '_>,
    ) -> Result<Rewrite, RecordError> {
        let Some(check) = check else {
            let (decoded, _) = self.audit(value, record)?;
            if self.expected.is_none() {
                return Ok(Rewrite::Kept);
            }
            let result = self.engine.compiled.tags(self.reader.chain).encode(decoded);
            return self.hold_against_expected(&result, None);
        };
        let result: Value = self.audit_typed(check, &value, record)?;
        self.hold_against_expected(&result, Some((check, &value)))
    }

    /// Takes a record through the schemas and the steps. Returns its result, and whether it took a step.
    pub(super) fn audit(
        &mut self,
        value: Value,
        record: &mut RecordText<'_, '_>,
    ) -> Result<(DecodedRecord, bool), RecordError> {
        let mut trace = RecordTrace::with_snapshots();
        let read = self.engine.read(value, self.reader, &mut trace);
        trace.found.iter().for_each(|&version_ref| self.reply.count_found(version_ref));
        let decoded = read?;
        let snapshots = trace.snapshots.unwrap_or_default();
        self.report(Vec::from_iter(round_trip(&self.engine, &snapshots)), record);
        self.try_fields(&snapshots, record);
        Ok((decoded, trace.migrated))
    }

    pub(super) fn try_fields(
        &mut self,
        snapshots: &[PayloadSnapshot],
        record: &mut RecordText<'_, '_>,
    ) {
        for snapshot in snapshots {
            let (prober, bytes) = (&mut self.memory.prober, record.text.len());
            let found: Inspection =
                StepConversion::inspect(prober, &self.engine, snapshot, bytes, None);
            self.note_inspection(found, record);
        }
    }

    pub(super) fn note_inspection(&mut self, found: Inspection, record: &mut RecordText<'_, '_>) {
        for mut usage in found.usages {
            usage.if_dropped.iter_mut().for_each(|problem| record.locate(problem));
            self.reply.usages.push((record.file, usage));
        }
        self.report(Vec::from_iter(found.unchecked), record);
    }

    fn reject(&self, value: Result<Value, RecordError>) -> Result<(), RecordError> {
        let mut trace = RecordTrace::default();
        match value.and_then(|value| self.engine.read(value, self.reader, &mut trace)) {
            Ok(_) => {
                let title = trace.found.first().unwrap_or(&self.reader).title(self.engine.chains());
                let message = format!(
                    "the record is among the `rejects` and should be refused, but it is read as {title}"
                );
                let help = "tighten the schema, or move the record to the `fixtures`";
                Err(Problem::new(Code::UnexpectedAccept, message).help(help).into())
            }
            Err(RecordError::Invalid(_)) => Ok(()),
            Err(skipped) => Err(skipped),
        }
    }
}

/// `--since`: fails if `then` reads a value, and `today` refuses it or gives another result. Notes in
/// `reply` the version that `then` writes it in.
pub fn compare(
    engine: Engine<'_>,
    value: Value,
    (then, today): (VersionRef, VersionRef),
    prober: &mut Prober,
    reply: &mut WorkerReply,
) -> Result<(), RecordError> {
    let Some(old) = if_read(result_of(&engine, value.clone(), then))? else { return Ok(()) };
    let comparison = Comparison { engine, then, today };
    reply.count_tag(&comparison.version_of(&old));
    comparison.released_record(&value, &old, prober)
}
