//! Whether one value of one record makes any difference to what a type writes.

use super::substitutes::other_values;
use super::versions::is_named_like_a_tag;
use super::{TypeCheck, edited, likely_version};
use crate::json::type_reader::TypeAnswer;
use crate::json::value::{self, Object, Pointer, ResultVariation, Value};

/// A longer array is no tuple, and a larger object is seldom a struct.
const MAX_ELEMENTS: usize = 32;
const MAX_MEMBERS: usize = 64;

pub enum FieldFate {
    Unknown,
    Dropped,
    /// The type writes this for it, as for any string that it does not know.
    Replaced(Value),
    /// This other value changes the result.
    Kept(Value),
    /// The type picks this value out, and makes one and the same of the others.
    Recognised,
}

pub struct TypeTrial<'a> {
    pub check: &'a TypeCheck<'a>,
    pub record: Value,
    pub result: Value,
    /// How often the type has run.
    pub runs: usize,
    /// Whether some trial got no answer.
    pub is_incomplete: bool,
    /// What varies in the result, and the result without that, once it was needed.
    settled: Option<(ResultVariation, Value)>,
}

/// What some altered records showed.
#[derive(Default)]
struct TrialOutcome {
    /// Each other result, with a value that gave it.
    changes: Vec<(Value, Value)>,
    /// Whether two values gave the same other result.
    has_repeated_change: bool,
    is_read: bool,
    refusals: Vec<String>,
}

impl<'a> TypeTrial<'a> {
    pub fn new(check: &'a TypeCheck<'a>, record: Value, result: Value) -> Self {
        TypeTrial { check, record, result, runs: 0, is_incomplete: false, settled: None }
    }

    /// The trial of a copy whose long lists and maps are cut, and where `place` is in that.
    pub fn narrowed(&self, place: &Pointer) -> Option<(TypeTrial<'a>, Pointer)> {
        let mut inner: Pointer = place.clone();
        let record: Value = narrow(&self.record, &mut inner.0);
        let result: Value = self.result_of(record.clone())?;
        Some((TypeTrial::new(self.check, record, result), inner))
    }

    fn result_of(&self, record: Value) -> Option<Value> {
        let TypeAnswer::Written(text) = self.check.probe([record]).pop()? else { return None };
        value::parse(&text).ok()
    }

    /// `words` are tried in place of those that the type's source and its refusals name.
    pub fn fate(&mut self, place: &Pointer, words: Option<&[Value]>) -> FieldFate {
        let Some(value) = self.record.at(&place.0).cloned() else { return FieldFate::Unknown };
        let written: Option<Value> = self.result.at(&place.0).cloned();
        let mut outcome: TrialOutcome = TrialOutcome::default();
        // Most fields that matter show it at the first two tries.
        let others: Vec<Value> = other_values(&value);
        let (near, far) = others.split_at(others.len().min(2));
        self.try_values(place, near, &mut outcome);
        if outcome.changes.len() < 2 {
            self.try_values(place, far, &mut outcome);
        }
        if outcome.changes.len() == 1 && outcome.has_repeated_change {
            return FieldFate::Recognised;
        }
        if outcome.changes.is_empty() {
            if let Some(written) = written.as_ref().filter(|it| self.is_catch_all(&value, it))
                && outcome.is_read
                && !self.may_be_tag(place, &value, Some(written))
            {
                return FieldFate::Replaced(written.clone());
            }
            let words: Vec<Value> =
                words.map_or_else(|| self.words(&value, &outcome.refusals), <[Value]>::to_vec);
            self.try_values(place, &words, &mut outcome);
        }
        if let Some((_, witness)) = outcome.changes.pop() {
            return FieldFate::Kept(witness);
        }
        // It may only have to be there. That it can be left out shows nothing: it may hold its default.
        let is_read: bool = outcome.is_read;
        self.try_records([(edited(&self.record, &place.0, None), Value::Null)], &mut outcome);
        if !outcome.changes.is_empty() {
            return FieldFate::Kept(Value::Null);
        }
        match is_read && !self.is_incomplete && !self.may_be_tag(place, &value, written.as_ref()) {
            true => FieldFate::Dropped,
            false => FieldFate::Unknown,
        }
    }

    /// Whether `written` stands for strings that the type does not know, as under `#[serde(other)]`. A
    /// migration may well have one word for another, and any type may spell a word in its own way.
    fn is_catch_all(&self, value: &Value, written: &Value) -> bool {
        let letters = |text: &str| text.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        let version = |record: &Value| likely_version(self.check.settings(), record);
        let Some((own, other)) = value.as_str().zip(written.as_str()) else { return false };
        let is_named: bool = self.literals().iter().any(|word| word == own);
        !(own.is_empty() || other.is_empty() || is_named)
            && letters(own) != letters(other)
            && version(&self.record) == version(&self.result)
    }

    /// Whether the type takes any value at `place`, and makes nothing of it.
    pub fn takes_anything(&mut self, place: &Pointer) -> bool {
        let mut outcome: TrialOutcome = TrialOutcome::default();
        self.try_values(place, &["x".into(), Value::from_iter([Value::from(true)])], &mut outcome);
        outcome.changes.is_empty() && outcome.refusals.is_empty()
    }

    /// Whether a dropped value matters once a flag beside it is turned, or another field is left out.
    pub fn is_passed_over(&mut self, place: &Pointer) -> bool {
        if self.takes_anything(place) {
            return false;
        }
        let (record, place) = match self.narrowed(place) {
            Some((small, inner)) => (small.record, inner),
            None => (self.record.clone(), place.clone()),
        };
        let is_member = |end: &usize| record.at(&place.0[..*end]).and_then(Value::as_object);
        let holder = (0..place.0.len()).rev().find_map(|end| Some((end, is_member(&end)?)));
        let (Some((end, object)), Some(value)) = (holder, record.at(&place.0)) else {
            return false;
        };
        let siblings = object.members().iter().filter(|(key, _)| *key != place.0[end].as_str());
        siblings.take(MAX_MEMBERS).any(|(key, sibling)| {
            let turned: Option<Value> = match sibling {
                Value::Bool(flag) => Some(Value::Bool(!flag)),
                _ => None,
            };
            let path: Vec<String> = [&place.0[..end], &[key.to_string()]].concat();
            let altered: Value = edited(&record, &path, turned.as_ref());
            self.result_of(altered.clone()).is_some_and(|result| {
                let mut outcome: TrialOutcome = TrialOutcome::default();
                let mut trial: TypeTrial<'_> = TypeTrial::new(self.check, altered, result);
                trial.try_values(&place, &other_values(value), &mut outcome);
                !outcome.changes.is_empty()
            })
        })
    }

    /// In a chain without `tag`: whether this is a version, which the type replaces with its own. Two
    /// versions with the same fields give the same result, and yet nothing is lost.
    fn may_be_tag(&mut self, place: &Pointer, value: &Value, written: Option<&Value>) -> bool {
        let ([], [key]) = (self.check.settings().tag_pointers.as_slice(), place.0.as_slice())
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
        let mut outcome: TrialOutcome = TrialOutcome::default();
        self.try_values(place, &[unheard_of], &mut outcome);
        let refusal: Option<String> = outcome.refusals.pop();
        refusal.is_some_and(|it| is_named || is_replaced || it.contains("unknown variant"))
    }

    fn literals(&self) -> &'a [String] {
        self.check.rust_type.program.as_ref().map_or(&[], |program| &program.literals)
    }

    /// For a string: the variants that refusals list, or else the words in the package's source.
    fn words(&self, value: &Value, refusals: &[String]) -> Vec<Value> {
        let Some(own) = value.as_str() else { return Vec::new() };
        let words: Vec<&str> = match refusals.iter().find_map(|it| it.split_once("`, expected ")) {
            Some((_, variants)) => variants.split('`').skip(1).step_by(2).collect(),
            None => self.literals().iter().map(String::as_str).collect(),
        };
        words.into_iter().filter(|word| *word != own).map(Value::from).collect()
    }

    fn try_values(&mut self, place: &Pointer, values: &[Value], outcome: &mut TrialOutcome) {
        // A few at a time, since each is a copy of the record.
        for some in values.chunks(16) {
            let put = |it: &Value| (edited(&self.record, &place.0, Some(it)), it.clone());
            self.try_records(Vec::from_iter(some.iter().map(put)), outcome);
        }
    }

    /// Each altered record comes with the value that was put into it.
    fn try_records(
        &mut self,
        altered: impl IntoIterator<Item = (Value, Value)>,
        outcome: &mut TrialOutcome,
    ) {
        let (records, values): (Vec<Value>, Vec<Value>) = altered.into_iter().unzip();
        self.runs += records.len();
        for (answer, value) in self.check.probe(records).into_iter().zip(values) {
            match answer {
                TypeAnswer::Written(text) => match self.other_result(&text) {
                    None => outcome.is_read = true,
                    Some(other) if outcome.changes.iter().any(|it| it.0.identical(&other)) => {
                        outcome.has_repeated_change = true
                    }
                    Some(other) => outcome.changes.push((other, value)),
                },
                TypeAnswer::Refused(refusal) => outcome.refusals.push(refusal.message),
                TypeAnswer::Failed(how) => outcome.refusals.push(how),
                TypeAnswer::Skipped => {
                    self.is_incomplete = true;
                    outcome.refusals.push(String::new());
                }
            }
        }
    }

    /// `None` if `text` is the record's own result, apart from what varies.
    fn other_result(&mut self, text: &[u8]) -> Option<Value> {
        let other: Value = value::parse(text).unwrap_or_default();
        if other.identical(&self.result) {
            return None;
        }
        let (variation, settled) = self.settled.get_or_insert_with(|| {
            let variation: ResultVariation = self.check.variation(&self.record, &self.result);
            let settled: Value = variation.settle(&self.result);
            (variation, settled)
        });
        Some(variation.settle(&other)).filter(|other| !other.identical(settled))
    }
}

/// `value` with one element of each long list and one member of each large map: the one that `place`
/// leads through, or else the first. `place` is changed to fit.
fn narrow(value: &Value, place: &mut [String]) -> Value {
    let (own, rest): (Option<&mut String>, &mut [String]) = match place {
        [own, rest @ ..] => (Some(own), rest),
        [] => (None, &mut []),
    };
    let mut child =
        |child: &Value, is_own: bool| narrow(child, if is_own { rest } else { &mut [] });
    match value {
        Value::Array(elements) => {
            let at: Option<usize> = own.as_ref().and_then(|index| index.parse().ok());
            let mut kept: std::ops::Range<usize> = 0..elements.len();
            if elements.len() > MAX_ELEMENTS {
                kept = at.map_or(0..1, |at| at..at + 1);
                own.into_iter().for_each(|index| *index = 0.to_string());
            }
            kept.map(|index| child(&elements[index], at == Some(index))).collect()
        }
        Value::Object(object) => {
            let at: Option<usize> = own.and_then(|key| object.position(key));
            let is_map: bool = object.len() > MAX_MEMBERS;
            let kept = if is_map { at.map_or(0..1, |at| at..at + 1) } else { 0..object.len() };
            let members = kept.map(|index| {
                let (key, member) = &object.members()[index];
                (key.clone(), child(member, at == Some(index)))
            });
            Object::from_iter(members).into()
        }
        scalar => scalar.clone(),
    }
}
