//! `dropped-field`, the worker's half: has each suspect of a record tried, and remembers the verdicts.

use rustc_hash::{FxHashMap, FxHashSet};

use super::suspects::{Suspect, SuspectSearch};
use super::trial::{Answer, Trial};
use super::usages::{FieldUsage, Weight, unchecked_record};
use crate::json::chain_set::Chains;
use crate::json::jq::ProgramHints;
use crate::json::limits;
use crate::json::problem::{Problem, Stage};
use crate::json::value::{Pointer, ResultVariation, Value};
use crate::report::Code;

/// Certain losses that are told apart. A run with so many fails anyway.
const MAX_LOST: usize = 1000;

/// Makes a result of a record, as a jq step or a Rust type does.
pub trait Conversion {
    fn stage(&self) -> Stage;

    /// One answer for each of these altered records.
    fn convert(&self, records: Vec<Value>) -> Vec<Answer>;

    /// Whether `drops` lists the value at `path`, or it is a part of the tag.
    fn is_exempt(&self, path: &[String]) -> bool;

    /// The values that it may treat in a way of their own, given what it said of others than `value`.
    fn named_values(&self, place: &Pointer, value: &Value, refusals: &[String]) -> Vec<Value>;

    /// Tries one suspect. `known` is the weight of what was said of its field before.
    fn judge(
        &self,
        trial: &mut Trial<'_>,
        suspect: &Suspect,
        known: Option<Weight>,
    ) -> Vec<Verdict>;

    /// What its text shows, if it has one.
    fn hints(&self) -> Option<&ProgramHints> {
        None
    }

    /// What one version does with a field says nothing of another.
    fn version(&self, _record: &Value) -> String {
        String::new()
    }

    /// What differs between two results of `record`.
    fn variation(&self, _record: &Value, _result: &Value) -> ResultVariation {
        ResultVariation::default()
    }

    /// `field`, which `place` is or lies in, with `*` for the keys that are data too.
    fn generalized(&self, trial: &mut Trial<'_>, place: &Pointer, field: &Pointer) -> Pointer;

    /// `place` with `*` for all that is no name of a field.
    fn field_at(&self, record: &Value, place: &Pointer) -> Pointer {
        place.pattern_in(record)
    }
}

pub enum Verdict {
    /// The suspect's field makes a difference.
    Used(Weight),
    /// The suspect is lost, with all of the value at this place. A note may say how.
    Lost(Weight, Pointer, Option<String>),
}

/// What one worker has learnt of the fields that conversions use.
#[derive(Default)]
pub struct Prober {
    /// For each conversion and version.
    memories: FxHashMap<(Stage, String), FieldMemory>,
    /// Whether a type's results take the place of the records. A key that holds nothing is then a loss too.
    pub is_rewriting: bool,
}

#[derive(Default)]
struct FieldMemory {
    search: SuspectSearch,
    used: FxHashSet<(Pointer, Weight)>,
    lost: FxHashMap<Pointer, Weight>,
    certain_losses: usize,
}

#[derive(Default)]
pub struct Inspection {
    /// The verdicts that are new to this worker.
    pub usages: Vec<FieldUsage>,
    /// Set if a limit has ended the trials.
    pub unchecked: Option<Problem>,
}

impl Prober {
    /// `bytes` is the size of the record's text.
    pub fn inspect(
        &mut self,
        conversion: &dyn Conversion,
        [record, result]: [&Value; 2],
        bytes: usize,
        chains: &Chains,
    ) -> Inspection {
        let (step, version) = (conversion.stage(), conversion.version(record));
        let memory: &mut FieldMemory = self.memories.entry((step, version.clone())).or_default();
        let is_exempt = |path: &[String]| conversion.is_exempt(path);
        let suspects: Vec<Suspect> =
            memory.search.find([record, result], conversion.hints(), self.is_rewriting, &is_exempt);
        let mut trial: Trial<'_> = Trial::new(conversion, record.clone(), result.clone(), bytes);
        let mut usages: Vec<FieldUsage> = Vec::new();
        for suspect in suspects {
            if memory.certain_losses >= MAX_LOST || (suspect.is_harmless && !trial.has_time()) {
                break;
            }
            if trial.runs > limits::most_trials(bytes) {
                trial.is_incomplete = true;
                break;
            }
            let field: Pointer = conversion.field_at(record, &suspect.place);
            if memory.is_settled(&field) {
                continue;
            }
            for verdict in conversion.judge(&mut trial, &suspect, memory.known(&field)) {
                let Some((field, weight, if_dropped)) = memory.note(&field, verdict) else {
                    continue;
                };
                let generalized: Pointer =
                    conversion.generalized(&mut trial, &suspect.place, &field);
                let version: String = version.clone();
                usages.push(FieldUsage { step, version, field, generalized, weight, if_dropped });
            }
        }
        let unchecked: Option<Problem> =
            trial.is_incomplete.then(|| unchecked_record(step, chains));
        Inspection { usages, unchecked }
    }
}

impl FieldMemory {
    /// The weightiest loss of the field at `path`, or of one around it.
    fn loss(&self, path: &[String]) -> Option<Weight> {
        (1..=path.len())
            .filter_map(|end| self.lost.get(&Pointer(path[..end].to_vec())))
            .max()
            .copied()
    }

    /// Whether no trial of `field` can change the report.
    fn is_settled(&self, field: &Pointer) -> bool {
        let around: &[String] = &field.0[..field.0.len().saturating_sub(1)];
        self.loss(&field.0) == Some(Weight::Certain) || self.loss(around) >= Some(Weight::Firm)
    }

    fn known(&self, field: &Pointer) -> Option<Weight> {
        let is_used: bool = self.used.contains(&(field.clone(), Weight::Slight));
        self.loss(&field.0).or(is_used.then_some(Weight::Slight))
    }

    /// The field, the weight and the loss in a verdict on a suspect of `field`, if the verdict is new.
    fn note(
        &mut self,
        field: &Pointer,
        verdict: Verdict,
    ) -> Option<(Pointer, Weight, Option<Problem>)> {
        match verdict {
            Verdict::Used(weight) => {
                self.used.insert((field.clone(), weight)).then(|| (field.clone(), weight, None))
            }
            Verdict::Lost(weight, place, note) => {
                let field: Pointer = Pointer(field.0[..place.0.len()].to_vec());
                if self.lost.get(&field) >= Some(&weight) {
                    return None;
                }
                self.lost.insert(field.clone(), weight);
                self.certain_losses += usize::from(weight == Weight::Certain);
                let problem: Problem = Problem {
                    highlight: place,
                    notes: Vec::from_iter(note),
                    ..Problem::new(Code::DroppedField, "")
                };
                Some((field, weight, Some(problem)))
            }
        }
    }
}
