//! A worker's job on a batch of records: parses each, and does what the [`RecordMode`] asks.
//!
//! `typed` adds what a Rust type needs, `expected` compares the results, and `migrate` rewrites records.

use rustc_hash::FxHashMap;

use super::protocol::{RecordMode, RecordsTask, Rewrite, WorkerReply};
use super::record_text::RecordText;
use super::typed::PendingAnswer;
use crate::json::chain_set::{ChainId, VersionRef};
use crate::json::changes::{Comparison, if_read};
use crate::json::engine::{DecodedRecord, Engine, PayloadSnapshot, RecordError, RecordTrace};
use crate::json::guards::{Inspection, Prober, StepConversion, round_trip};
use crate::json::problem::{Problem, Stage};
use crate::json::records::{InputId, Segment, SegmentLocator};
use crate::json::type_checks::{TypeCheck, result_of};
use crate::json::type_reader::{TypeAnswer, TypeQuestion};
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
    pub(super) reply: WorkerReply,
    /// For the record at hand.
    pub(super) answer: Option<PendingAnswer>,
}

pub fn run(
    engine: Engine<'_>,
    task: &RecordsTask,
    text: &[u8],
    memory: &mut WorkerMemory,
) -> WorkerReply {
    let (reader, mode, reply) = (task.reader, task.mode, WorkerReply::default());
    BatchProcessor { engine, reader, mode, memory, reply, answer: None }.batch(task, text)
}

impl BatchProcessor<'_> {
    fn batch(mut self, task: &RecordsTask, text: &[u8]) -> WorkerReply {
        let check = TypeCheck::of(self.engine, self.reader.chain);
        let check = check.as_ref();
        let answers = check.map(|check| self.ask_type(check, &task.segments, text));
        let mut answers = answers.into_iter().flatten();
        let is_migration: bool = matches!(self.mode, RecordMode::Migrate(_));
        for (index, (segment, own)) in Segment::with_texts(&task.segments, text).enumerate() {
            // Each file that is rewritten is judged by its own records.
            if is_migration && self.memory.file != Some(segment.file) {
                *self.memory = WorkerMemory { file: Some(segment.file), ..WorkerMemory::default() };
            }
            let locator = &mut SegmentLocator::new(segment, own);
            let mut rewrites: Vec<Rewrite> = Vec::with_capacity(segment.records.len());
            for (position, &(start, end)) in segment.records.iter().enumerate() {
                self.engine.monitor.next_record();
                self.answer = answers.next();
                let expected = task.expected.get(index).zip(Some(position));
                let mut record =
                    RecordText { segment, start, text: &own[start..end], locator, expected };
                let value = self.parse(check, &mut record);
                rewrites.push(self.process(check, value, &mut record));
            }
            if let Some(error) = &segment.error {
                let mut rest = RecordText { segment, start: 0, text: own, locator, expected: None };
                let failure = rest.syntax_error(error);
                if segment.file_has_no_records && matches!(self.mode, RecordMode::Reject) {
                    // An empty file among the rejects would pass without testing anything.
                    self.fail(failure, &mut rest);
                } else {
                    rewrites.push(self.process(check, Err(failure), &mut rest));
                }
            }
            self.reply
                .rewrites
                .extend((is_migration || !task.expected.is_empty()).then_some(rewrites));
        }
        self.reply
    }

    fn parse(
        &mut self,
        check: Option<&TypeCheck<'_>>,
        record: &mut RecordText<'_, '_>,
    ) -> Result<Value, RecordError> {
        let value = (self.engine.enter(Stage::Text(self.reader.chain), &RecordTrace::default()))
            .and_then(|()| value::parse(record.text).map_err(|error| record.syntax_error(&error)));
        match (value, check.filter(|it| self.mode.takes_any_text(it.settings()))) {
            (Err(RecordError::Invalid(_)), Some(check)) => self.read_by_loader(check, record.text),
            (value, _) => value,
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
            RecordMode::Reject => self.reject(check, value, record.text).map(kept),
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
                    self.reply.rollbacks.push((version, record.segment.file, problem));
                }
                Ok(Rewrite::Kept)
            }
            RecordMode::Migrate(options) => value.and_then(|value| match check {
                Some(check) if check.settings().is_migrated_by_type() => {
                    self.migrate_by_type(check, &value, options, record)
                }
                _ => self.migrate_by_steps(check, value, options, record),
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
        self.reply
            .problems
            .extend(problems.into_iter().map(|problem| (record.segment.file, problem)));
    }

    fn audit_and_expect(
        &mut self,
        check: Option<&TypeCheck<'_>>,
        value: Value,
        record: &mut RecordText<'_, '_>,
    ) -> Result<Rewrite, RecordError> {
        let Some(check) = check else {
            let (decoded, _) = self.audit(value, record)?;
            if record.expected.is_none() {
                return Ok(Rewrite::Kept);
            }
            let result = self.engine.compiled.tags(self.reader.chain).encode(decoded);
            return self.hold_against_expected(record, &result, None);
        };
        let result: Value = self.audit_typed(check, &value, record)?;
        self.hold_against_expected(record, &result, Some((check, &value)))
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
            self.reply.usages.push((record.segment.file, usage));
        }
        self.report(Vec::from_iter(found.unchecked), record);
    }

    /// A type alone decides: a schema that refuses a record does not keep the program from reading it.
    fn reject(
        &self,
        check: Option<&TypeCheck<'_>>,
        value: Result<Value, RecordError>,
        text: &[u8],
    ) -> Result<(), RecordError> {
        let (how, cure): (String, &str) = if let (Some(check), Ok(_)) = (check, &value) {
            match check.answer(TypeQuestion::Write, text) {
                TypeAnswer::Written(_) => {
                    (format!("`{}` reads it", check.path()), "make the type stricter")
                }
                TypeAnswer::Skipped => return Err(RecordError::Skipped(check.stage())),
                _ => return Ok(()),
            }
        } else {
            let mut trace = RecordTrace::default();
            match value.and_then(|value| self.engine.read(value, self.reader, &mut trace)) {
                Err(RecordError::Invalid(_)) => return Ok(()),
                other => other?,
            };
            let title = trace.found.first().unwrap_or(&self.reader).title(self.engine.chains());
            (format!("it is read as {title}"), "tighten the schema")
        };
        let message = format!("the record is among the `rejects` and should be refused, but {how}");
        let help = format!("{cure}, or move the record to the `fixtures`");
        Err(Problem::new(Code::UnexpectedAccept, message).help(help).into())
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
    reply.count_tag(comparison.version_of(&old));
    comparison.released_record(&value, &old, prober)
}
