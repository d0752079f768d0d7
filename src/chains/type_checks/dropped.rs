//! `dropped-field` on a type, the worker's half: which fields of a record leave no trace in its result.
//!
//! A value that stands at the same place in the result is kept. Any other is given other values. It
//! *matters* if one of them changes the result, as it does under an alias or when a migration moves
//! it. It is *dropped* if the type reads some of them, and the result stays the same. If the type
//! refuses them all, as it would for a date, nothing is known and nothing is said.
//!
//! For `{"secs": 2, "owner": "ab"}` and the result `{"millis": 2000, "holder": null}`, `"secs": 3`
//! changes the result, and no other `owner` does.

use rustc_hash::FxHashMap;

use super::substitutes::other_values;
use super::versions::is_named_like_a_tag;
use super::{TypeCheck, TypeFieldUsage, edited, holds_nothing, likely_version};
use crate::chains::json::{self, ANY, Pointer, ResultVariation, Value};
use crate::chains::problem::Problem;
use crate::chains::tag::{OBJECT_VERSION, WRAPPER_DATA, WRAPPER_VERSION};
use crate::chains::type_reader::TypeAnswer;
use crate::report::Code;

/// A map whose keys are data has endlessly many paths. These bound what is remembered.
const MAX_PATHS: usize = 20_000;
const MAX_DEPTH: usize = 32;
/// How often a path is tried before its verdict stands.
const MAX_TRIES: usize = 12;
const THOROUGH_BUDGET: TrialBudget = TrialBudget { bytes: 16 << 20, least_trials: 100 };
const QUICK_BUDGET: TrialBudget = TrialBudget { bytes: 256 << 10, least_trials: 20 };

/// What the altered records of one batch may cost.
struct TrialBudget {
    bytes: usize,
    /// However large the records are.
    least_trials: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default)]
enum FieldFate {
    #[default]
    Unknown,
    Dropped,
    /// It is in the result, or it matters.
    Kept,
}

/// What one worker has learnt of one type's fields.
#[derive(Default)]
pub struct FieldMemory {
    /// By the records' version, and the path with `*` for elements.
    paths: FxHashMap<(String, Vec<String>), PathMemory>,
    is_thorough: bool,
    /// Bytes of altered records in this batch.
    spent: usize,
    /// Whether a limit has kept a field from being tried.
    pub has_untried_fields: bool,
}

#[derive(Default)]
struct PathMemory {
    fate: FieldFate,
    tries: usize,
}

impl FieldMemory {
    pub fn start_batch(&mut self, is_thorough: bool) {
        (self.is_thorough, self.spent) = (is_thorough, 0);
    }

    /// A record that is about to be overwritten gets a budget of its own, and no other can clear its fields.
    pub fn start_replaced_record(&mut self) {
        self.start_batch(true);
        self.paths.retain(|_, known| known.fate != FieldFate::Kept);
    }
}

impl TypeCheck<'_> {
    /// Whether some `drops` of the chain lists the field at `path`.
    pub fn may_drop(&self, path: &[String]) -> bool {
        let in_payload = Vec::from_iter(path.iter().filter(|part| *part != WRAPPER_DATA).cloned());
        let of_entries = self.settings().versions.iter().flat_map(|version| &version.drops);
        let mut drops = self.rust_type.drops.iter().chain(of_entries);
        drops.any(|drop| drop.covers(path) || drop.covers(&in_payload))
    }

    /// The fields of `record` that are dropped, and those that were newly seen to matter. `bytes` is
    /// the size of its text.
    pub fn field_usages(
        &self,
        record: &Value,
        result: &Value,
        bytes: usize,
        memory: &mut FieldMemory,
    ) -> Vec<TypeFieldUsage> {
        let budget = if memory.is_thorough { THOROUGH_BUDGET } else { QUICK_BUDGET };
        let mut search = FieldSearch {
            check: self,
            record,
            result,
            bytes: bytes.max(64),
            budget: budget.bytes.max(budget.least_trials * bytes),
            memory,
            key: (likely_version(self.settings(), record), Vec::new()),
            path: Vec::new(),
            settled: None,
            usages: Vec::new(),
        };
        search.visit_children(record, Some(result));
        search.memory.has_untried_fields |= search.affordable() == 0;
        search.usages
    }
}

struct FieldSearch<'a> {
    check: &'a TypeCheck<'a>,
    record: &'a Value,
    result: &'a Value,
    bytes: usize,
    budget: usize,
    memory: &'a mut FieldMemory,
    /// The place at hand: as it is remembered, and as it is in this record.
    key: (String, Vec<String>),
    path: Vec<String>,
    /// What varies in the result, and the result without that, once it was needed.
    settled: Option<(ResultVariation, Value)>,
    usages: Vec<TypeFieldUsage>,
}

/// What some altered records showed.
#[derive(Default)]
struct TrialOutcome {
    is_changed: bool,
    is_read: bool,
    refusals: Vec<String>,
}

impl FieldSearch<'_> {
    fn visit_children(&mut self, value: &Value, written: Option<&Value>) -> FieldFate {
        let mut fate = FieldFate::Unknown;
        for (index, child) in value.children().enumerate() {
            let key = value.as_object().map(|object| object.members()[index].0.as_str());
            let beside = match (key, written) {
                (Some(key), Some(Value::Object(object))) => object.get(key),
                (None, Some(Value::Array(elements))) => elements.get(index),
                _ => None,
            };
            if holds_nothing(child) || [Some(OBJECT_VERSION), Some(WRAPPER_VERSION)].contains(&key)
            {
                continue;
            }
            if beside.is_some_and(|beside| beside.identical(child)) {
                fate = FieldFate::Kept;
            } else if self.path.len() < MAX_DEPTH && key != Some(ANY) {
                self.path.push(key.map_or_else(|| index.to_string(), str::to_owned));
                self.key.1.push(key.unwrap_or(ANY).to_owned());
                fate = fate.max(self.visit(child, beside));
                self.path.pop();
                self.key.1.pop();
            } else {
                self.memory.has_untried_fields = true;
            }
        }
        fate
    }

    fn visit(&mut self, value: &Value, written: Option<&Value>) -> FieldFate {
        if self.check.may_drop(&self.path)
            || self.check.settings().tag_pointers.iter().any(|tag| tag.covers(&self.path))
        {
            return FieldFate::Kept;
        }
        if value.children().next().is_none() {
            let fate = self.remembered(|search| search.try_scalar(value, written));
            if fate == FieldFate::Dropped {
                self.note(FieldFate::Dropped);
            }
            return fate;
        }
        let (is_gone, before) = (written.is_none_or(holds_nothing), self.usages.len());
        let fate = match is_gone && self.remembered(Self::try_whole) == FieldFate::Dropped {
            true => FieldFate::Dropped,
            false => self.visit_children(value, written),
        };
        if fate == FieldFate::Dropped && is_gone {
            self.usages.truncate(before);
            self.note(FieldFate::Dropped);
        }
        fate
    }

    /// The fate of the path at hand, which `try_it` finds out unless it is known.
    fn remembered(&mut self, try_it: impl FnOnce(&mut Self) -> FieldFate) -> FieldFate {
        let (fate, tries) = match self.memory.paths.get(&self.key) {
            Some(known) => (known.fate, known.tries),
            None if self.memory.paths.len() < MAX_PATHS => (FieldFate::Unknown, 0),
            None => {
                self.memory.has_untried_fields = true;
                return FieldFate::Unknown;
            }
        };
        if fate == FieldFate::Kept || tries >= MAX_TRIES || self.affordable() == 0 {
            return fate;
        }
        let fate = fate.max(try_it(self));
        self.memory.paths.insert(self.key.clone(), PathMemory { fate, tries: tries + 1 });
        fate
    }

    /// An array or an object is dropped whole if the type takes any value in its place.
    fn try_whole(&mut self) -> FieldFate {
        let outcome = self.try_values(vec![Some("x".into()), None]);
        match outcome.is_read && !outcome.is_changed && outcome.refusals.is_empty() {
            true => FieldFate::Dropped,
            false => FieldFate::Unknown,
        }
    }

    fn try_scalar(&mut self, value: &Value, written: Option<&Value>) -> FieldFate {
        let mut others = other_values(value);
        let (mut is_read, mut refusals) = (false, Vec::<String>::new());
        // Most fields that matter show it at the first try. The rounds are: one other value, the rest
        // of them, the words that a string may be compared with, and the field left out.
        for round in 0..4 {
            let values: Vec<Option<Value>> = match round {
                0 => others.drain(..1).map(Some).collect(),
                1 => others.drain(..).map(Some).collect(),
                2 => self.words(value, &refusals),
                _ => vec![None],
            };
            let outcome = self.try_values(values);
            if outcome.is_changed {
                self.note(FieldFate::Kept);
                return FieldFate::Kept;
            }
            // That the field can be left out shows nothing: it may hold its default.
            if round < 3 {
                is_read |= outcome.is_read;
                refusals.extend(outcome.refusals);
            }
        }
        match is_read && self.affordable() > 0 && !self.may_be_tag(value, written) {
            true => FieldFate::Dropped,
            false => FieldFate::Unknown,
        }
    }

    /// In a chain without `tag`: whether this is a version, which the type replaces with its own. Two
    /// versions with the same fields give the same result, and yet nothing is lost.
    fn may_be_tag(&mut self, value: &Value, written: Option<&Value>) -> bool {
        let ([], [key]) = (self.check.settings().tag_pointers.as_slice(), self.path.as_slice())
        else {
            return false;
        };
        let (is_named, is_replaced) =
            (is_named_like_a_tag(key), written.is_some_and(|it| !it.is_null()));
        let unheard_of: Value = match value {
            _ if is_named && is_replaced => return true,
            Value::Number(_) => 117_isize.into(),
            Value::String(text) if is_named || text.contains(|c: char| c.is_ascii_digit()) => {
                "x".into()
            }
            _ => return false,
        };
        let refusal = self.try_values(vec![Some(unheard_of)]).refusals.pop();
        refusal.is_some_and(|it| is_named || is_replaced || it.contains("unknown variant"))
    }

    /// For a string: the variants that refusals list, or else the words in the package's source.
    fn words(&self, value: &Value, refusals: &[String]) -> Vec<Option<Value>> {
        let Some(own) = value.as_str() else { return Vec::new() };
        let listed = refusals.iter().find_map(|refusal| refusal.split_once("`, expected "));
        let mut words: Vec<&str> = match (listed, &self.check.rust_type.program) {
            (Some((_, variants)), _) => variants.split('`').skip(1).step_by(2).collect(),
            (None, Some(program)) => program.literals.iter().map(String::as_str).collect(),
            (None, None) => Vec::new(),
        };
        words.retain(|word| *word != own);
        words.into_iter().take(self.affordable() / 8).map(|word| Some(word.into())).collect()
    }

    /// Puts each value at the place at hand. `None` removes the field.
    fn try_values(&mut self, values: Vec<Option<Value>>) -> TrialOutcome {
        self.memory.spent += values.len() * self.bytes;
        let altered = values.iter().map(|value| edited(self.record, &self.path, value.as_ref()));
        let mut outcome = TrialOutcome::default();
        let mut last_alike: Vec<u8> = Vec::new();
        for answer in self.check.probe(altered) {
            match answer {
                TypeAnswer::Written(text) if text == last_alike || self.is_the_result(&text) => {
                    (outcome.is_read, last_alike) = (true, text);
                }
                TypeAnswer::Written(_) => return TrialOutcome { is_changed: true, ..outcome },
                TypeAnswer::Refused(refusal) => outcome.refusals.push(refusal.message),
                TypeAnswer::Failed(how) => outcome.refusals.push(how),
                TypeAnswer::Skipped => {
                    self.memory.has_untried_fields = true;
                    outcome.refusals.push(String::new());
                }
            }
        }
        outcome
    }

    fn is_the_result(&mut self, text: &[u8]) -> bool {
        let Ok(other) = json::parse(text) else { return false };
        other.identical(self.result) || {
            let (variation, settled) = self.settled.get_or_insert_with(|| {
                let variation = self.check.variation(self.record, self.result);
                let settled = variation.settle(self.result);
                (variation, settled)
            });
            variation.settle(&other).identical(settled)
        }
    }

    /// How many more altered records there may be.
    fn affordable(&self) -> usize {
        self.budget.saturating_sub(self.memory.spent) / self.bytes
    }

    fn note(&mut self, fate: FieldFate) {
        let highlight = Pointer(self.path.clone());
        let problem = Problem { highlight, ..Problem::new(Code::DroppedField, "") };
        self.usages.push(TypeFieldUsage {
            version: self.key.0.clone(),
            field: Pointer(self.key.1.clone()),
            if_dropped: (fate == FieldFate::Dropped).then_some(problem),
        });
    }
}
