//! `dropped-field` on a type, the worker's half: which suspects of a record leave no trace in its result.
//!
//! A suspect is given other values. It *matters* if one of them changes the result, as it does under an
//! alias or when a migration moves it. It is *dropped* if the type reads some of them, and the result stays
//! the same. If the type refuses them all, as it would for a date, nothing is known and nothing is said.
//!
//! For `{"secs": 2, "owner": "ab"}` and the result `{"millis": 2000, "holder": null}`, `"secs": 3`
//! changes the result, and no other `owner` does.

use rustc_hash::{FxHashMap, FxHashSet};

use super::trial::{FieldFate, TypeTrial};
use super::{TypeCheck, holds_nothing, likely_version};
use crate::json::guards::{FieldUsage, Suspect, SuspectSearch, is_blank};
use crate::json::limits;
use crate::json::problem::Stage;
use crate::json::tag::WRAPPER_DATA;
use crate::json::value::{Pointer, Value, brief};

/// From this size on, a record's long lists are cut for most of its trials.
const LARGE_RECORD: usize = 8 << 10;
/// Values of an array or an object that are tried before it is named as dropped in their place.
const MAX_INNER: usize = 32;

/// What one worker has learnt of one type's fields.
#[derive(Default)]
pub struct FieldMemory {
    /// By the records' version.
    searches: FxHashMap<String, SuspectSearch>,
    /// The scopes and the fields of the losses that were found.
    dropped: FxHashSet<(String, Pointer)>,
    /// Whether a limit has kept a field from being tried.
    pub has_untried_fields: bool,
}

impl TypeCheck<'_> {
    /// Whether some `drops` of the chain lists the field at `path`.
    pub fn may_drop(&self, path: &[String]) -> bool {
        let in_payload = Vec::from_iter(path.iter().filter(|part| *part != WRAPPER_DATA).cloned());
        let of_entries = self.settings().versions.iter().flat_map(|version| &version.drops);
        let mut drops = self.rust_type.drops.iter().chain(of_entries);
        drops.any(|drop| drop.covers(path) || drop.covers(&in_payload))
    }

    /// The fields of `record` that were newly seen to be dropped, or to matter. `bytes` is the size of its text.
    pub fn field_usages(
        &self,
        record: &Value,
        result: &Value,
        bytes: usize,
        memory: &mut FieldMemory,
    ) -> Vec<FieldUsage> {
        let version: String = likely_version(self.settings(), record);
        let is_exempt = |path: &[String]| {
            self.may_drop(path) || self.settings().tag_pointers.iter().any(|tag| tag.covers(path))
        };
        let search: &mut SuspectSearch = memory.searches.entry(version.clone()).or_default();
        let suspects: Vec<Suspect> = search.find([record, result], None, &is_exempt);
        let whole: TypeTrial<'_> = TypeTrial::new(self, record.clone(), result.clone());
        let mut search = FieldSearch { whole, bytes, version, memory, usages: Vec::new() };
        for suspect in suspects {
            if search.whole.runs > limits::most_trials(bytes) {
                search.whole.is_incomplete = true;
                break;
            }
            search.inspect(&suspect);
        }
        search.memory.has_untried_fields |= search.whole.is_incomplete;
        search.usages
    }
}

struct FieldSearch<'a> {
    whole: TypeTrial<'a>,
    bytes: usize,
    version: String,
    memory: &'a mut FieldMemory,
    usages: Vec<FieldUsage>,
}

impl FieldSearch<'_> {
    /// The scope of the losses that any record in which the field matters clears.
    fn lenient_scope(&self) -> String {
        format!("{} at times", self.version)
    }

    fn inspect(&mut self, Suspect { place, is_first }: &Suspect) {
        let field: Pointer = place.pattern_in(&self.whole.record);
        let is_dropped = |length: usize| {
            let key = (self.version.clone(), Pointer(field.0[..length].to_vec()));
            self.memory.dropped.contains(&key)
        };
        if (1..field.0.len()).any(is_dropped) {
            return;
        }
        let is_known: bool = is_dropped(field.0.len());
        let usage = |scope: String, field: Pointer| FieldUsage {
            scope,
            ..FieldUsage::new(Stage::Type(self.whole.check.chain), field)
        };
        let (mut strict, mut lenient) =
            (usage(self.version.clone(), field.clone()), usage(self.lenient_scope(), field));
        match self.fate(place, *is_first, is_known) {
            FieldFate::Unknown => {}
            FieldFate::Kept(_) => self.usages.push(lenient),
            // The values that were tried on another record may all have missed the few that count.
            FieldFate::Recognised => self.usages.extend([strict, lenient]),
            FieldFate::Dropped if is_known => {}
            FieldFate::Dropped => {
                let value: Option<&Value> = self.whole.record.at(&place.0);
                // A struct that serves several kinds fills the fields of the other kinds with defaults.
                if value.is_some_and(is_blank) || self.whole.is_passed_over(place) {
                    std::mem::swap(&mut strict, &mut lenient);
                }
                let place: Pointer = self.outermost_dropped(place);
                strict.field.0.truncate(place.0.len());
                strict.generalized = strict.field.clone();
                self.note_loss(strict.dropped_at(place));
            }
            FieldFate::Replaced(written) => {
                let mut usage: FieldUsage = strict.dropped_at(place.clone());
                let note: String = format!(
                    "the type writes {} here, as it does for any value that it does not know",
                    brief(written)
                );
                usage.if_dropped.iter_mut().for_each(|problem| problem.notes.push(note.clone()));
                self.note_loss(FieldUsage { is_certain: true, ..usage });
            }
        }
    }

    fn note_loss(&mut self, usage: FieldUsage) {
        let is_new: bool = self.memory.dropped.insert((usage.scope.clone(), usage.field.clone()));
        if is_new || usage.is_certain {
            self.usages.push(usage);
        }
    }

    /// The whole record has the last word on a loss, and on the first suspect of each name.
    fn fate(&mut self, place: &Pointer, is_first: bool, is_known: bool) -> FieldFate {
        let words: Option<&[Value]> = is_known.then_some(&[]);
        let narrowed = (self.bytes >= LARGE_RECORD).then(|| self.whole.narrowed(place)).flatten();
        let Some((mut small, inner)) = narrowed else { return self.whole.fate(place, words) };
        let fate: FieldFate = small.fate(&inner, words);
        self.whole.is_incomplete |= small.is_incomplete;
        match fate {
            FieldFate::Kept(witness) if is_first => self.whole.fate(place, Some(&[witness])),
            FieldFate::Dropped | FieldFate::Replaced(_) if !is_known => {
                self.whole.fate(place, Some(&[]))
            }
            other => other,
        }
    }

    /// The outermost value around `place` that the result lacks, and in which nothing matters.
    fn outermost_dropped(&mut self, place: &Pointer) -> Pointer {
        let (record, mut dropped) = (self.whole.record.clone(), place.clone());
        while let [around @ .., _] = dropped.0.as_slice()
            && !around.is_empty()
            && self.whole.result.at(around).is_none_or(holds_nothing)
        {
            let around: Pointer = Pointer(around.to_vec());
            if !self.whole.takes_anything(&around) {
                let mut inner: Vec<Pointer> = Vec::new();
                record.at(&around.0).into_iter().for_each(|it| scalars(it, &around, &mut inner));
                inner.retain(|other| !other.0.starts_with(&dropped.0));
                let mut fates = inner.iter().map(|other| self.fate(other, false, false));
                if fates.any(|fate| matches!(fate, FieldFate::Kept(_) | FieldFate::Recognised)) {
                    break;
                }
            }
            dropped = around;
        }
        dropped
    }
}

/// Adds the places of the first values inside `value` that hold something.
fn scalars(value: &Value, at: &Pointer, places: &mut Vec<Pointer>) {
    for (index, child) in value.children().enumerate() {
        if places.len() == MAX_INNER {
            return;
        }
        let key: Option<String> = value.as_object().map(|it| it.members()[index].0.to_string());
        let place: Pointer = at.join(&[key.unwrap_or_else(|| index.to_string())]);
        match child.children().next() {
            Some(_) => scalars(child, &place, places),
            None => places.extend((!holds_nothing(child)).then_some(place)),
        }
    }
}
