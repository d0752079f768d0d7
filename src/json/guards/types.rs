//! A Rust type as a conversion, and when a field that makes no difference to it is lost.
//!
//! A type has no text to take hints from, and refuses most values. So a loss stands unless another record
//! shows that the values which were tried have all missed the few that count.
//!
//! Those are near and far values, the variants that serde's errors list, and the quoted words in
//! the package's source. Most trials of a record over 8 KiB use a copy whose long lists and maps
//! are cut to one entry.

use super::prober::{Conversion, Verdict};
use super::substitutes::other_values;
use super::suspects::{Suspect, is_blank};
use super::trial::{Answer, FieldFate, Outcome, Trial};
use super::usages::Weight;
use crate::json::problem::Stage;
use crate::json::type_checks::{TypeCheck, holds_nothing, is_named_like_a_tag, likely_version};
use crate::json::type_reader::TypeAnswer;
use crate::json::value::{self, ANY, Object, Pointer, ResultVariation, Value, brief};

/// From this size on, a record's long lists are cut for most of its trials.
const LARGE_RECORD: usize = 8 << 10;
/// A longer array is no tuple, and a larger object is seldom a struct.
const MAX_ELEMENTS: usize = 32;
const MAX_MEMBERS: usize = 64;
/// Values of an array or an object that are tried before it is named as dropped in their place.
const MAX_INNER: usize = 32;

impl Conversion for TypeCheck<'_> {
    fn stage(&self) -> Stage {
        TypeCheck::stage(self)
    }

    fn version(&self, record: &Value) -> String {
        likely_version(self.settings(), record)
    }

    fn variation(&self, record: &Value, result: &Value) -> ResultVariation {
        TypeCheck::variation(self, record, result)
    }

    fn convert(&self, records: Vec<Value>) -> Vec<Answer> {
        let answer = |answer: TypeAnswer| match answer {
            TypeAnswer::Written(text) => value::parse(&text).map_or(Answer::Failed, Answer::Result),
            TypeAnswer::Refused(refusal) => Answer::Refused(refusal.message),
            TypeAnswer::Failed(how) => Answer::Refused(how),
            TypeAnswer::Skipped => Answer::Missing,
        };
        self.probe(records).into_iter().map(answer).collect()
    }

    fn is_exempt(&self, path: &[String]) -> bool {
        self.may_drop(path) || self.settings().tag_pointers.iter().any(|tag| tag.covers(path))
    }

    /// For a string: the variants that refusals list, or else the words in the package's source.
    fn named_values(&self, _: &Pointer, value: &Value, refusals: &[String]) -> Vec<Value> {
        let Some(own) = value.as_str() else { return Vec::new() };
        let words: Vec<&str> = match refusals.iter().find_map(|it| it.split_once("`, expected ")) {
            Some((_, variants)) => variants.split('`').skip(1).step_by(2).collect(),
            None => self.program.literals.iter().map(String::as_str).collect(),
        };
        words.into_iter().filter(|word| *word != own).map(Value::from).collect()
    }

    fn generalized(&self, whole: &mut Trial<'_>, place: &Pointer, field: &Pointer) -> Pointer {
        // The last key is the field's own name.
        let named: Vec<usize> =
            (0..field.0.len().saturating_sub(1)).filter(|&end| field.0[end] != ANY).collect();
        if named.is_empty() {
            return field.clone();
        }
        let with_maps = |trial: &mut Trial<'_>, place: &Pointer| {
            let mut pattern: Pointer = field.clone();
            for &end in named.iter().filter(|&&end| is_entry(trial, &place.0[..=end])) {
                pattern.0[end] = ANY.to_owned();
            }
            pattern
        };
        in_short(whole, place, with_maps).unwrap_or_else(|| with_maps(whole, place))
    }

    fn judge(
        &self,
        trial: &mut Trial<'_>,
        Suspect { place, is_first, .. }: &Suspect,
        known: Option<Weight>,
    ) -> Vec<Verdict> {
        let Some(value) = trial.record.at(&place.0).cloned() else { return Vec::new() };
        // The type may leave out an empty field of its own, and get it back when it reads.
        if holds_nothing(&value) {
            let is_lost: bool = known.is_none() && takes_anything(trial, place);
            return Vec::from_iter(
                is_lost
                    .then(|| Verdict::Lost(Weight::Slight, outermost_dropped(trial, place), None)),
            );
        }
        if let Some(written) = self.catch_all(trial, place, &value) {
            let note: String = format!(
                "the type writes {} here, as it does for any value that it does not know",
                brief(written)
            );
            return vec![Verdict::Lost(Weight::Certain, place.clone(), Some(note))];
        }
        let is_known: bool = known >= Some(Weight::Firm);
        match fate(trial, place, *is_first, is_known) {
            FieldFate::Kept(_) => vec![Verdict::Used(Weight::Slight)],
            FieldFate::Recognised => vec![Verdict::Used(Weight::Firm)],
            FieldFate::Dropped if !is_known && !self.may_be_tag(trial, place, &value) => {
                // A struct that serves several kinds fills the fields of the other kinds with defaults.
                let is_doubtful: bool = is_blank(&value) || is_passed_over(trial, place, &value);
                let weight: Weight = if is_doubtful { Weight::Slight } else { Weight::Firm };
                vec![Verdict::Lost(weight, outermost_dropped(trial, place), None)]
            }
            FieldFate::Dropped | FieldFate::Unknown => Vec::new(),
        }
    }
}

impl TypeCheck<'_> {
    /// What the type writes for `value`, if it writes that for all strings that it does not know, as under
    /// `#[serde(other)]`. A migration may well have one word for another, and any type may spell a word in
    /// its own way.
    fn catch_all(&self, trial: &mut Trial<'_>, place: &Pointer, value: &Value) -> Option<Value> {
        let letters = |text: &str| text.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        let written: Value = trial.result.at(&place.0)?.clone();
        let (own, other) = value.as_str().zip(written.as_str())?;
        let is_replaced = |trial: &mut Trial<'_>, place: &Pointer| {
            let outcome: Outcome = trial.try_values(place, &other_values(value));
            outcome.is_read && !outcome.has_changed()
        };
        let is_catch_all: bool = !(own.is_empty() || other.is_empty())
            && letters(own) != letters(other)
            && self.version(&trial.record) == self.version(&trial.result)
            && !self.program.literals.iter().any(|word| word == own)
            && in_short(trial, place, is_replaced) != Some(false)
            && is_replaced(trial, place)
            && !self.may_be_tag(trial, place, value);
        is_catch_all.then_some(written)
    }

    /// In a chain without `tag`: whether this is a version, which the type replaces with its own. Two
    /// versions with the same fields give the same result, and yet nothing is lost.
    fn may_be_tag(&self, trial: &mut Trial<'_>, place: &Pointer, value: &Value) -> bool {
        let ([], [key]) = (self.settings().tag_pointers.as_slice(), place.0.as_slice()) else {
            return false;
        };
        let is_named: bool = is_named_like_a_tag(key);
        let is_replaced: bool = trial.result.at(&place.0).is_some_and(|it| !it.is_null());
        let unheard_of: Value = match value {
            _ if is_named && is_replaced => return true,
            Value::Number(_) => 117_isize.into(),
            Value::String(text) if is_named || text.contains(|c: char| c.is_ascii_digit()) => {
                "x".into()
            }
            _ => return false,
        };
        let refusal: Option<String> = trial.try_values(place, &[unheard_of]).refusals.pop();
        refusal.is_some_and(|it| is_named || is_replaced || it.contains("unknown variant"))
    }
}

/// The whole record has the last word on a loss, and on the first suspect of each name.
fn fate(whole: &mut Trial<'_>, place: &Pointer, is_first: bool, is_known: bool) -> FieldFate {
    let Some(value) = &whole.record.at(&place.0).cloned() else { return FieldFate::Unknown };
    let named: Option<&[Value]> = is_known.then_some(&[]);
    match in_short(whole, place, |short, inner| short.fate(inner, value, named)) {
        None => whole.fate(place, value, named),
        Some(FieldFate::Kept(witness)) if is_first => whole.fate(place, value, Some(&[witness])),
        Some(FieldFate::Dropped) if !is_known => whole.fate(place, value, Some(&[])),
        Some(other) => other,
    }
}

/// Whether the member at `path` gives the same under another key, as the entry of a map does.
fn is_entry(trial: &Trial<'_>, path: &[String]) -> bool {
    let ([around @ .., key], Some(written)) = (path, trial.result.at(path)) else { return false };
    other_values(&key.as_str().into()).iter().filter_map(Value::as_str).any(|other| {
        let moved: Option<Trial<'_>> =
            trial.record.rekeyed(path, other).and_then(|it| trial.of(it));
        moved.is_some_and(|it| {
            it.result.at(&[around, &[other.to_owned()]].concat()) == Some(written)
        })
    })
}

/// Whether the type takes any value at `place`, and makes nothing of it.
fn takes_anything(trial: &mut Trial<'_>, place: &Pointer) -> bool {
    let values: [Value; 2] = ["x".into(), Value::from_iter([Value::from(true)])];
    let outcome: Outcome = trial.try_values(place, &values);
    !outcome.has_changed() && outcome.refusals.is_empty()
}

/// Whether a dropped value matters once a flag beside it is turned, or another field is left out.
fn is_passed_over(whole: &mut Trial<'_>, place: &Pointer, value: &Value) -> bool {
    let matters = |trial: &mut Trial<'_>, place: &Pointer| {
        let holder = |end: usize| Some((end, trial.record.at(&place.0[..end])?.as_object()?));
        let Some((end, object)) = (0..place.0.len()).rev().find_map(holder) else { return false };
        let siblings = object.members().iter().filter(|(key, _)| *key != place.0[end].as_str());
        siblings.take(MAX_MEMBERS).any(|(key, sibling)| {
            let turned: Option<Value> = match sibling {
                Value::Bool(flag) => Some(Value::Bool(!flag)),
                _ => None,
            };
            let path: Vec<String> = [&place.0[..end], &[key.to_string()]].concat();
            trial.matters_in(
                trial.record.edited(&path, turned.as_ref()),
                place,
                &other_values(value),
            )
        })
    };
    !takes_anything(whole, place)
        && in_short(whole, place, matters).unwrap_or_else(|| matters(whole, place))
}

/// The outermost value around `place` that the result lacks, and in which nothing matters.
fn outermost_dropped(trial: &mut Trial<'_>, place: &Pointer) -> Pointer {
    let (record, mut dropped) = (trial.record.clone(), place.clone());
    while let [around @ .., _] = dropped.0.as_slice()
        && !around.is_empty()
        && trial.result.at(around).is_none_or(holds_nothing)
    {
        let around: Pointer = Pointer(around.to_vec());
        if !takes_anything(trial, &around) {
            let inside = record.at(&around.0).into_iter().flat_map(|it| it.descendants(&around));
            let scalars = inside
                .filter(|(_, it)| !matches!(it, Value::Null | Value::Array(_) | Value::Object(_)));
            let others = scalars.take(MAX_INNER).filter(|(at, _)| !at.0.starts_with(&dropped.0));
            let mut fates = others.map(|(other, _)| fate(trial, &other, false, false));
            if fates.any(|fate| matches!(fate, FieldFate::Kept(_) | FieldFate::Recognised)) {
                break;
            }
        }
        dropped = around;
    }
    dropped
}

/// Does `work` on a copy of a large record whose long lists and maps are cut, with `place` as it is there.
fn in_short<T>(
    whole: &mut Trial<'_>,
    place: &Pointer,
    work: impl FnOnce(&mut Trial<'_>, &Pointer) -> T,
) -> Option<T> {
    if whole.bytes < LARGE_RECORD {
        return None;
    }
    let mut inner: Pointer = place.clone();
    let mut short: Trial<'_> = whole.of(shorten(&whole.record, &mut inner.0))?;
    let done: T = work(&mut short, &inner);
    whole.is_incomplete |= short.is_incomplete;
    Some(done)
}

/// `value` with one element of each long list and one member of each large map: the one that `place`
/// leads through, or else the first. `place` is changed to fit.
fn shorten(value: &Value, place: &mut [String]) -> Value {
    let (own, rest): (Option<&mut String>, &mut [String]) = match place {
        [own, rest @ ..] => (Some(own), rest),
        [] => (None, &mut []),
    };
    let mut child =
        |child: &Value, is_own: bool| shorten(child, if is_own { rest } else { &mut [] });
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
