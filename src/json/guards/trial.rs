//! Whether one value of one record makes any difference to its result.
//!
//! For `{"secs": 2, "owner": "ab"}` and the result `{"millis": 2000, "holder": null}`, `"secs": 3`
//! changes the result, and no other `owner` does.

use super::prober::Conversion;
use super::substitutes::other_values;
use crate::json::limits;
use crate::json::value::{Pointer, ResultVariation, Value};

/// What a conversion makes of an altered record.
pub enum Answer {
    Result(Value),
    /// It has tripped over the change, and so has read it.
    Failed,
    /// It takes no such value there, which does not show that it keeps any.
    Refused(String),
    /// It has crashed or timed out too often to be asked.
    Missing,
}

pub enum FieldFate {
    /// Every other value was refused, as it would be for a date, or got no answer.
    Unknown,
    /// Some other values were read, and none changed the result.
    Dropped,
    /// This other value changes the result.
    Kept(Value),
    /// The conversion picks this value out, and makes one and the same of the others.
    Recognised,
}

pub struct Trial<'a> {
    conversion: &'a dyn Conversion,
    pub record: Value,
    pub result: Value,
    /// The size of the record's text.
    pub bytes: usize,
    /// How many altered records were converted.
    pub runs: usize,
    /// Whether one of them got no answer.
    pub is_incomplete: bool,
    /// What varies in the result, and the result without that, once it was needed.
    settled: Option<(ResultVariation, Value)>,
}

/// What some altered records showed.
#[derive(Default)]
pub struct Outcome {
    /// Each other result, with a value that gave it. A failure has no result.
    changes: Vec<(Option<Value>, Value)>,
    /// Whether two values gave the same other result.
    has_repeated_change: bool,
    /// Whether some value gave the record's own result.
    pub is_read: bool,
    pub refusals: Vec<String>,
}

impl Outcome {
    pub fn has_changed(&self) -> bool {
        !self.changes.is_empty()
    }
}

impl<'a> Trial<'a> {
    pub fn new(conversion: &'a dyn Conversion, record: Value, result: Value, bytes: usize) -> Self {
        Trial { conversion, record, result, bytes, runs: 0, is_incomplete: false, settled: None }
    }

    /// The trial of another record, unless that has no result.
    pub fn of(&self, record: Value) -> Option<Trial<'a>> {
        match self.conversion.convert(vec![record.clone()]).pop()? {
            Answer::Result(result) => Some(Trial::new(self.conversion, record, result, self.bytes)),
            _ => None,
        }
    }

    /// Whether there is time for trials that this record loses nothing without.
    pub fn has_time(&self) -> bool {
        self.runs < limits::most_optional_trials(self.bytes)
    }

    /// The fate of `value`, which is at `place` or at one of its matches. `named` are tried in place of
    /// the values that the conversion names.
    pub fn fate(&mut self, place: &Pointer, value: &Value, named: Option<&[Value]>) -> FieldFate {
        // Most fields that matter show it at the first two tries.
        let others: Vec<Value> = other_values(value);
        let (near, far) = others.split_at(others.len().min(2));
        let mut outcome: Outcome = self.try_values(place, near);
        if outcome.changes.len() < 2 {
            self.add_values(place, far, &mut outcome);
        }
        if outcome.changes.len() == 1 && outcome.has_repeated_change {
            return FieldFate::Recognised;
        }
        if !outcome.has_changed() {
            let own = || self.conversion.named_values(place, value, &outcome.refusals);
            let named: Vec<Value> = named.map_or_else(own, <[Value]>::to_vec);
            self.add_values(place, &named, &mut outcome);
        }
        if let Some((_, witness)) = outcome.changes.pop() {
            return FieldFate::Kept(witness);
        }
        // It may only have to be there. That it can be left out shows nothing: it may hold its default.
        let hints = self.conversion.hints();
        if !hints.is_some_and(|hints| hints.only_tests_presence(&place.0, value))
            && self.differs(self.record.edited(&place.0, None))
        {
            return FieldFate::Kept(Value::Null);
        }
        if outcome.is_read && !self.is_incomplete { FieldFate::Dropped } else { FieldFate::Unknown }
    }

    /// Whether `altered` has another result.
    pub fn differs(&mut self, altered: Value) -> bool {
        let mut outcome: Outcome = Outcome::default();
        self.add_records(vec![altered], &[Value::Null], &mut outcome);
        outcome.has_changed()
    }

    /// Whether one of `values` at `place` makes a difference once the record is `altered`.
    pub fn matters_in(&self, altered: Value, place: &Pointer, values: &[Value]) -> bool {
        self.of(altered).is_some_and(|mut trial| trial.try_values(place, values).has_changed())
    }

    pub fn try_values(&mut self, place: &Pointer, values: &[Value]) -> Outcome {
        let mut outcome: Outcome = Outcome::default();
        self.add_values(place, values, &mut outcome);
        outcome
    }

    fn add_values(&mut self, place: &Pointer, values: &[Value], outcome: &mut Outcome) {
        // A few at a time, since each is a copy of the record.
        for some in values.chunks(16) {
            let records = some.iter().map(|value| self.record.edited(&place.0, Some(value)));
            self.add_records(records.collect(), some, outcome);
        }
    }

    /// Each of `records` comes with the value that was put into it.
    fn add_records(&mut self, records: Vec<Value>, values: &[Value], outcome: &mut Outcome) {
        self.runs += records.len();
        for (answer, value) in self.conversion.convert(records).into_iter().zip(values) {
            match answer {
                Answer::Result(result) => match self.other_result(&result) {
                    None => outcome.is_read = true,
                    Some(other) => {
                        let mut known = outcome.changes.iter().filter_map(|it| it.0.as_ref());
                        match known.any(|known| known.identical(&other)) {
                            true => outcome.has_repeated_change = true,
                            false => outcome.changes.push((Some(other), value.clone())),
                        }
                    }
                },
                Answer::Failed => outcome.changes.push((None, value.clone())),
                Answer::Refused(why) => outcome.refusals.push(why),
                Answer::Missing => {
                    self.is_incomplete = true;
                    outcome.refusals.push(String::new());
                }
            }
        }
    }

    /// `None` if `other` is the record's own result, apart from what varies.
    fn other_result(&mut self, other: &Value) -> Option<Value> {
        if other.identical(&self.result) {
            return None;
        }
        let (variation, settled) = self.settled.get_or_insert_with(|| {
            let variation: ResultVariation = self.conversion.variation(&self.record, &self.result);
            let settled: Value = variation.settle(&self.result);
            (variation, settled)
        });
        Some(variation.settle(other)).filter(|other| !other.identical(settled))
    }
}
