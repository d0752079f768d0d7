//! What is checked of a chain's Rust type. All of it runs in a worker, which asks the type reader.
//!
//! The type is a black box: a record goes in, and a refusal or the text that the type writes comes
//! out. That text is the record's *result*.
//!
//! - `refusal` finds the value that serde's message is about.
//! - `agreement` holds the result against that of the chain's steps.
//! - `stability` has the type read its own result, to which `numbers` gives the record's digits back.

mod agreement;
mod numbers;
mod refusal;
mod stability;
mod versions;

use std::cell::{Cell, RefCell};
use std::time::Duration;

pub use numbers::are_close;
pub use refusal::{missing_field, unknown_variant};
pub use versions::{
    declared_version, is_lower_version, is_named_like_a_tag, likely_version, version_numbers,
};

use super::chain_set::{Chain, ChainId, RustType, TypeReaderProgram, VersionRef};
use super::engine::{Engine, RecordError, RecordTrace};
use super::problem::{Problem, Stage};
use super::tag::WRAPPER_DATA;
use super::type_reader::{Origin, TypeAnswer, TypeQuestion};
use super::value::{self, Difference, ResultVariation, Value};
use crate::report::Code;

/// Refusals in one job whose place is searched for by experiment.
const MAX_SEARCHES: usize = 20;
/// How often a record is read again to see what varies. A `HashSet` of two elements then keeps its
/// order throughout only once in four billion times.
const REPEATS: usize = 32;
/// Bytes that the repeats of one record may take.
const REPEAT_BYTES: usize = 4 << 20;

/// A time has at least as many digits as `12:30:45`.
const TIME_DIGITS: usize = 6;

pub struct TypeCheck<'a> {
    engine: Engine<'a>,
    chain: ChainId,
    pub rust_type: &'a RustType,
    pub program: &'a TypeReaderProgram,
    searches: Cell<usize>,
    has_waited: Cell<bool>,
    last_variation: RefCell<ResultVariation>,
}

impl<'a> TypeCheck<'a> {
    /// `None` unless the chain has a type, and it was built.
    pub fn of(engine: Engine<'a>, chain: ChainId) -> Option<TypeCheck<'a>> {
        let rust_type = engine.chains()[chain].rust_type.as_ref()?;
        Some(TypeCheck {
            engine,
            chain,
            rust_type,
            program: rust_type.program.as_ref()?,
            searches: Cell::new(0),
            has_waited: Cell::new(false),
            last_variation: RefCell::default(),
        })
    }

    pub fn settings(&self) -> &'a Chain {
        &self.engine.chains()[self.chain]
    }

    pub fn path(&self) -> &'a str {
        &self.rust_type.path
    }

    pub fn stage(&self) -> Stage {
        Stage::Type(self.chain)
    }

    pub fn can_write(&self) -> bool {
        self.rust_type.can_write()
    }

    /// Whether some `drops` of the chain lists the field at `path`.
    pub fn may_drop(&self, path: &[String]) -> bool {
        let in_payload = Vec::from_iter(path.iter().filter(|part| *part != WRAPPER_DATA).cloned());
        let of_entries = self.settings().versions.iter().flat_map(|version| &version.drops);
        let mut drops = self.rust_type.drops.iter().chain(of_entries);
        drops.any(|drop| drop.covers(path) || drop.covers(&in_payload))
    }

    /// One answer for each text.
    pub fn ask(
        &self,
        question: TypeQuestion,
        texts: &[impl AsRef<[u8]>],
        origin: Origin,
    ) -> Vec<TypeAnswer> {
        self.engine.monitor.wait_for(self.stage());
        let reader = self.engine.compiled.type_reader(self.chain);
        reader.map(|mut it| it.ask(question, texts, origin)).unwrap_or_default()
    }

    pub fn answer(&self, question: TypeQuestion, text: &[u8]) -> TypeAnswer {
        self.ask(question, &[text], Origin::Stored).pop().unwrap_or(TypeAnswer::Skipped)
    }

    /// The answer for a record that was made from the type.
    pub fn answer_made(&self, question: TypeQuestion, text: &str) -> TypeAnswer {
        self.ask(question, &[text], Origin::Made).pop().unwrap_or(TypeAnswer::Skipped)
    }

    /// The result of each made record that has one.
    pub fn results(&self, records: &[Value]) -> Vec<Option<Value>> {
        let result = |answer: TypeAnswer| match answer {
            TypeAnswer::Written(text) => value::parse(&text).ok(),
            _ => None,
        };
        let texts: Vec<String> = records.iter().map(Value::to_string).collect();
        self.ask(TypeQuestion::Write, &texts, Origin::Made).into_iter().map(result).collect()
    }

    pub fn result(&self, record: &Value) -> Option<Value> {
        self.results(std::slice::from_ref(record)).pop()?
    }

    fn question(&self) -> TypeQuestion {
        if self.rust_type.reads_payloads { TypeQuestion::WritePayload } else { TypeQuestion::Write }
    }

    /// The result of one record.
    pub fn read(&self, record: &Value) -> Result<Value, RecordError> {
        let text: Vec<u8> = record.to_string().into_bytes();
        self.parse(&self.written(self.answer(self.question(), &text), record, &text)?)
    }

    /// The text that the type wrote, if `answer` says that it read the record.
    pub fn written(
        &self,
        answer: TypeAnswer,
        record: &Value,
        text: &[u8],
    ) -> Result<Vec<u8>, RecordError> {
        match answer {
            TypeAnswer::Written(text) => Ok(text),
            TypeAnswer::Refused(refusal) => {
                let may_search = self.searches.replace(self.searches.get() + 1) < MAX_SEARCHES;
                Err(self.describe_refusal(&refusal, record, text, may_search).into())
            }
            TypeAnswer::Failed(how) => Err(self.problem(&how).into()),
            TypeAnswer::Skipped => Err(RecordError::Skipped(Stage::Type(self.chain))),
        }
    }

    pub fn parse(&self, written: &[u8]) -> Result<Value, RecordError> {
        let unreadable =
            |why: &str| self.problem(&format!("writes JSON that cannot be read back: {why}"));
        Ok(value::parse(written).map_err(|error| unreadable(&error.message))?)
    }

    /// The first difference that `counts` between some value and the `result` of `record`. What the
    /// type writes in another way each time is none.
    pub fn difference(
        &self,
        other: &Value,
        (record, result): (&Value, &Value),
        counts: &mut impl FnMut(&Difference) -> bool,
    ) -> Option<Difference> {
        Difference::find(other, result, counts)?;
        let variation = self.variation(record, result);
        Difference::find(&variation.settle(other), &variation.settle(result), counts)
    }

    /// The same for a value from an earlier run. A clock that counts seconds shows only after a wait.
    pub fn lasting_difference(
        &self,
        other: &Value,
        (record, result): (&Value, &Value),
        counts: &mut impl FnMut(&Difference) -> bool,
    ) -> Option<Difference> {
        let found: Difference = self.difference(other, (record, result), counts)?;
        let digits: usize = found
            .right
            .iter()
            .map(|it| it.to_string().matches(|c: char| c.is_ascii_digit()).count())
            .sum();
        if digits < TIME_DIGITS || self.has_waited.replace(true) {
            return Some(found);
        }
        // The type has read all records of the job before this, so one wait serves them all.
        std::thread::sleep(Duration::from_millis(1100));
        self.difference(other, (record, result), counts)
    }

    pub fn variation(&self, record: &Value, result: &Value) -> ResultVariation {
        let (text, mut variation) = (record.to_string(), ResultVariation::default());
        let repeats = (REPEAT_BYTES / text.len()).clamp(4, REPEATS);
        let mut seen: Vec<Vec<u8>> = Vec::new();
        for answer in self.ask(self.question(), &vec![&text; repeats], Origin::Stored) {
            if let TypeAnswer::Written(again) = answer
                && !seen.contains(&again)
            {
                value::parse(&again).iter().for_each(|again| variation.learn(result, again));
                seen.push(again);
            }
        }
        variation
    }

    /// The answers for records that nobody wrote.
    pub fn probe(&self, records: impl IntoIterator<Item = Value>) -> Vec<TypeAnswer> {
        let texts: Vec<String> = records.into_iter().map(|record| record.to_string()).collect();
        self.ask(self.question(), &texts, Origin::Altered)
    }

    pub fn problem(&self, how: &str) -> Problem {
        let problem = Problem::new(Code::RejectedByType, format!("`{}` {how}", self.path()));
        Problem { step: Some(Stage::Type(self.chain)), ..problem }
    }
}

/// What the chain of `reader` makes of a record: what its type writes, or else the tagged result of its steps.
pub fn result_of(
    engine: &Engine<'_>,
    record: Value,
    reader: VersionRef,
) -> Result<Value, RecordError> {
    let by_steps = |record: Value| {
        let decoded = engine.read(record, reader, &mut RecordTrace::default())?;
        Ok::<Value, RecordError>(engine.compiled.tags(reader.chain).encode(decoded))
    };
    let Some(check) = TypeCheck::of(*engine, reader.chain) else { return by_steps(record) };
    if check.settings().lists_versions {
        by_steps(record.clone())?;
    }
    check.read(&record)
}

/// Whether a value is `null`, or an array or an object with nothing in it.
pub fn holds_nothing(value: &Value) -> bool {
    matches!(value, Value::Null | Value::Array(_) | Value::Object(_))
        && value.children().next().is_none()
}
