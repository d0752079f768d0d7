//! A worker's job on the records of a chain with a Rust type.
//!
//! The type reads a whole batch in one request. The worker then *examines* some records: it parses each
//! with its result, and looks for dropped fields. In a large input, it passes over the records whose
//! shape it knows, which leaves nearly all the time to the type.

use rustc_hash::{FxHashMap, FxHashSet};

use super::protocol::{MigrateOptions, RecordMode};
use super::record_text::RecordText;
use super::records::BatchProcessor;
use crate::chains::chain_set::{Chain, ChainId, VersionRef};
use crate::chains::engine::RecordError;
use crate::chains::guards::LossDoubt;
use crate::chains::json::{Pointer, Value};
use crate::chains::limits::THOROUGH_BATCHES;
use crate::chains::problem::Problem;
use crate::chains::records::{InputId, Segment};
use crate::chains::type_checks::{FieldMemory, ShapeHasher, TypeCheck, declared_version};
use crate::chains::type_reader::{TypeAnswer, TypeQuestion};
use crate::report::Code;

/// In a later batch of a large input: how many records of new shapes are examined.
const EXAMINED_PER_BATCH: usize = 16;
const MAX_SHAPES: usize = 1 << 16;

/// What one worker has learnt of the chains' types.
#[derive(Default)]
pub struct TypeMemory {
    chains: FxHashMap<ChainId, ChainMemory>,
    /// For `--since`: of the released type, and of today's.
    compared: FxHashMap<ChainId, [FieldMemory; 2]>,
}

#[derive(Default)]
struct ChainMemory {
    fields: FieldMemory,
    /// The shapes that were examined, each with what its records count as.
    shapes: FxHashMap<u64, CountedVersion>,
    /// The dropped fields that were reported for the file at hand.
    reported: (InputId, FxHashSet<(String, Pointer)>),
}

#[derive(Clone)]
enum CountedVersion {
    Listed(VersionRef),
    /// What the tag holds, in a chain that lists no versions.
    Tag(String),
}

/// What the type said of a record, before the worker has looked at it.
pub struct PendingAnswer {
    pub answer: TypeAnswer,
    shape: Option<u64>,
    /// Whether the answer has the result's text.
    is_examined: bool,
}

impl TypeMemory {
    pub fn start_batch(&mut self, chain: ChainId, number: usize) {
        let is_thorough = number < THOROUGH_BATCHES;
        self.chains.entry(chain).or_default().fields.start_batch(is_thorough);
        self.compared(chain).iter_mut().for_each(|fields| fields.start_batch(is_thorough));
    }

    /// Forgets all that was seen, so that a file, or a part of one, is judged by its own records.
    pub fn start_file(&mut self, chain: ChainId) {
        self.chains.remove(&chain);
    }

    /// `then` is the released chain.
    pub fn compared(&mut self, then: ChainId) -> &mut [FieldMemory; 2] {
        self.compared.entry(then).or_default()
    }
}

/// Whether a record takes more than its type: a schema, a step or a nested chain.
fn has_work_beside_type(chain: &Chain) -> bool {
    let mut versions = chain.versions.iter();
    !chain.is_migrated_by_type() || versions.any(|it| it.schema.is_some() || !it.nested.is_empty())
}

impl BatchProcessor<'_> {
    /// The type's answer for each record of the batch, in the modes that need one for each.
    pub(super) fn ask_type(
        &mut self,
        check: &TypeCheck<'_>,
        segments: &[Segment],
        mut text: &[u8],
        number: usize,
    ) -> Vec<PendingAnswer> {
        if !matches!(
            self.mode,
            RecordMode::Audit | RecordMode::Migrate(MigrateOptions { assume: None, .. })
        ) {
            return Vec::new();
        }
        let is_sampled = matches!(self.mode, RecordMode::Audit)
            && self.expected.is_none()
            && number >= THOROUGH_BATCHES
            && check.is_optimised()
            && !check.settings().has_steps();
        let has_shapes = is_sampled && str::from_utf8(text).is_ok();
        let hasher = ShapeHasher::of(check.settings());
        let known = &self.types.chains.entry(self.reader.chain).or_default().shapes;
        let (mut asked, mut shapes) = (Vec::new(), Vec::new());
        let mut examined: Vec<Option<u64>> = Vec::new();
        for segment in segments {
            let own = text.split_off(..segment.length).unwrap_or_default();
            for &(start, end) in &segment.records {
                let shape = if has_shapes { hasher.shape(&own[start..end]) } else { None };
                let is_new =
                    |shape: u64| !known.contains_key(&shape) && !examined.contains(&Some(shape));
                // One record of a known shape is examined too, since its values may take another branch.
                let is_examined = !is_sampled
                    || examined.is_empty()
                    || (examined.len() < EXAMINED_PER_BATCH && shape.is_none_or(is_new));
                examined.extend((is_sampled && is_examined).then_some(shape));
                asked.push((
                    if is_examined { TypeQuestion::Write } else { TypeQuestion::Read },
                    &own[start..end],
                ));
                shapes.push(shape);
            }
        }
        let answers = check.ask(&asked).into_iter().zip(shapes).zip(&asked);
        let with_plan = |((answer, shape), (question, _)): (_, &(TypeQuestion, &[u8]))| {
            PendingAnswer { answer, shape, is_examined: *question == TypeQuestion::Write }
        };
        answers.map(with_plan).collect()
    }

    /// Counts the record at hand, if the type has read it and its shape leaves nothing else to check.
    pub(super) fn pass_over_known(&mut self, check: &TypeCheck<'_>) -> bool {
        let Some(PendingAnswer {
            answer: TypeAnswer::Written(_),
            shape: Some(shape),
            is_examined: false,
        }) = &self.answer
        else {
            return false;
        };
        let found = self.types.chains.get(&self.reader.chain).and_then(|it| it.shapes.get(shape));
        match found {
            Some(CountedVersion::Tag(tag)) => self.reply.count_tag(tag),
            Some(CountedVersion::Listed(found)) if !has_work_beside_type(check.settings()) => {
                self.reply.count_found(*found)
            }
            _ => return false,
        }
        self.reply.records += 1;
        true
    }

    /// Returns the record's result, if it was examined.
    pub(super) fn audit_typed(
        &mut self,
        check: &TypeCheck<'_>,
        value: &Value,
        record: &mut RecordText<'_, '_>,
    ) -> Result<Option<Value>, RecordError> {
        let (chain, tags) = (check.settings(), self.engine.compiled.tags(self.reader.chain));
        let mut by_steps: Option<Value> = None;
        let found = if chain.lists_versions {
            let (decoded, has_migrated) = self.audit(value.clone(), record)?;
            let found =
                CountedVersion::Listed(VersionRef { version: decoded.version, ..self.reader });
            by_steps = has_migrated.then(|| tags.encode(decoded));
            found
        } else {
            let tag = declared_version(chain, value);
            self.reply.count_tag(&tag);
            CountedVersion::Tag(tag)
        };
        let Some(PendingAnswer { answer, shape, is_examined }) = self.answer.take() else {
            return Ok(None);
        };
        let written = check.written(answer, value, record.text)?;
        if !is_examined {
            return Ok(None);
        }
        let result = check.parse(&written)?;
        self.note_fields(check, value, &result, record);
        if let Some(by_steps) = by_steps.filter(|_| chain.has_steps()) {
            check.check_agreement(value, &by_steps, &result)?;
        }
        let shapes = &mut self.types.chains.entry(self.reader.chain).or_default().shapes;
        if shapes.len() < MAX_SHAPES {
            shapes.extend(shape.map(|shape| (shape, found)));
        }
        Ok(Some(result))
    }

    pub(super) fn note_fields(
        &mut self,
        check: &TypeCheck<'_>,
        value: &Value,
        result: &Value,
        record: &mut RecordText<'_, '_>,
    ) {
        let is_in_place = self.is_in_place();
        let memory = self.types.chains.entry(self.reader.chain).or_default();
        if is_in_place {
            memory.fields.start_replaced_record();
        }
        if memory.reported.0 != record.file {
            memory.reported = (record.file, FxHashSet::default());
        }
        for mut usage in check.field_usages(value, result, record.text.len(), &mut memory.fields) {
            if let Some(problem) = &mut usage.if_dropped {
                if !memory.reported.1.insert((usage.version.clone(), usage.field.clone())) {
                    continue;
                }
                record.locate(problem);
            } else if is_in_place {
                // That the field matters here does not bring back what another record loses.
                continue;
            }
            self.reply.type_usages.push((record.file, usage));
        }
        if is_in_place && memory.fields.has_untried_fields {
            self.reply.add_doubt(record.file, &LossDoubt::Untried);
        }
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
