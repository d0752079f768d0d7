//! Whether today's type loses something of a record that the released one wrote.
//!
//! A value that is written in another way is not lost for that: it may have a new name and an alias. It is lost if
//! another value in its place gives today's type the same result, though the released type tells the two apart.

use rustc_hash::FxHashSet;

use super::additions::Additions;
use super::breaks::Harm;
use crate::json::guards::{is_blank, other_values};
use crate::json::made::{Kind, Shapes};
use crate::json::type_checks::{TypeCheck, are_close, holds_nothing, is_named_like_a_tag};
use crate::json::value::{Difference, Pointer, ResultVariation, Value, brief, number};

/// What no type has a meaning for.
const JUNK: &str = "unheard of";
const MAX_OPTIONS: usize = 6;

pub struct Loss {
    pub pointer: Pointer,
    pub harm: Harm,
    /// What today's type writes there.
    pub now: Option<Value>,
    /// The value that it no longer tells from the record's, unless that is any value.
    pub twin: Option<Option<Value>>,
}

pub struct LossSearch<'a> {
    pub then: &'a TypeCheck<'a>,
    pub today: &'a TypeCheck<'a>,
    /// The places and values that need no further trial.
    pub settled: FxHashSet<(Pointer, String)>,
}

impl LossSearch<'_> {
    /// The first loss that `counts` in the record `old`, whose result is `new`. Those near `tip` come first.
    pub fn find(
        &mut self,
        (shapes, additions): (&Shapes, &Additions),
        [old, new]: [&Value; 2],
        tip: &Pointer,
        counts: &dyn Fn(&Loss) -> bool,
    ) -> Option<Loss> {
        let mut changed: Vec<Pointer> = Vec::new();
        Difference::find(old, new, &mut |Difference { pointer, left, right }| {
            let is_changed: bool = left.as_ref().is_some_and(|was| !are_close(was, right.as_ref()));
            changed.extend(is_changed.then(|| pointer.clone()));
            false
        });
        changed.sort_by_key(|place| !(tip.0.starts_with(&place.0) || place.0.starts_with(&tip.0)));
        let mut variation: Option<ResultVariation> = None;
        for top in changed {
            let inside = old
                .at(&top.0)
                .into_iter()
                .flat_map(|it| it.descendants(&top))
                .map(|(place, _)| place);
            // A list can lose its order, or an element that it holds twice.
            let around = top.0.split_last().map(|(_, around)| Pointer(around.to_vec()));
            let list = around.filter(|it| matches!(old.at(&it.0), Some(Value::Array(_))));
            let mut lost: Option<Pointer> = None;
            for place in [top.clone()].into_iter().chain(inside).chain(list) {
                let (Some(was), now) = (old.at(&place.0), new.at(&place.0)) else { continue };
                let key =
                    (shapes.pattern(old, &place), format!("{} {:?}", brief(was), now.map(brief)));
                let is_inside_a_loss: bool = lost
                    .as_ref()
                    .is_some_and(|it| place.0.starts_with(&it.0) || it.0.starts_with(&place.0));
                if holds_nothing(was)
                    || is_inside_a_loss
                    || self.is_exempt(&place, now)
                    || self.settled.contains(&key)
                {
                    continue;
                }
                // What today's type makes up anew each time, as far as a second reading shows.
                let variation: &ResultVariation = variation.get_or_insert_with(|| {
                    let mut variation: ResultVariation = ResultVariation::default();
                    self.today
                        .result(&additions.complete(shapes, old))
                        .iter()
                        .for_each(|again| variation.learn(new, again));
                    variation
                });
                match self.try_place((shapes, additions), [old, new], &place, variation) {
                    Some(loss) if counts(&loss) => return Some(loss),
                    Some(_) => lost = Some(place),
                    None => drop(self.settled.insert(key)),
                }
            }
        }
        None
    }

    /// A migration puts its own version in the place of the record's.
    fn is_exempt(&self, place: &Pointer, now: Option<&Value>) -> bool {
        let is_version: bool =
            match (self.today.settings().tag_pointers.as_slice(), place.0.as_slice()) {
                ([], [key]) => is_named_like_a_tag(key) && now.is_some_and(|it| !it.is_null()),
                (tags, path) => tags.iter().any(|tag| tag.covers(path)),
            };
        is_version || self.today.may_drop(&place.0)
    }

    fn try_place(
        &self,
        (shapes, additions): (&Shapes, &Additions),
        [old, new]: [&Value; 2],
        place: &Pointer,
        variation: &ResultVariation,
    ) -> Option<Loss> {
        let (was, now, spot) = (old.at(&place.0)?, new.at(&place.0), shapes.spot(old, place));
        let is_word = |value: &Value| {
            shapes
                .form_of(spot.slot, value)
                .is_some_and(|form| shapes.forms[form].kind == Kind::Word)
        };
        // A variant's new name is no rival to it, even if the released type would take that for any other text.
        let is_new_name: bool = is_word(was) && now.is_some_and(|it| !is_word(it));
        let mut others: Vec<Option<Value>> = vec![now.filter(|_| !is_new_name).cloned(), None];
        if let Value::Number(own) = was
            && let Some(own) = number::to_integer(own)
        {
            others.push(Some(Value::Number(number::from_text(&(own - own.signum()).to_string()))));
        }
        let options = shapes
            .options(spot.slot)
            .take(MAX_OPTIONS)
            .filter(|_| spot.pattern.0.len() == place.0.len());
        others.extend(options.cloned().chain(other_values(was).into_iter().take(2)).map(Some));
        // A type may leave out `false` or `0`, and then reads nothing as that.
        let is_like_nothing =
            |other: &Option<Value>| is_blank(was) && other.as_ref().is_none_or(holds_nothing);
        others.retain(|other| {
            !other.as_ref().is_some_and(|it| it.identical(was)) && !is_like_nothing(other)
        });
        others.push(Some(JUNK.into()));

        let records: Vec<Value> =
            others.iter().map(|other| old.edited(&place.0, other.as_ref())).collect();
        let complete = |record: &Value| additions.complete(shapes, record).into_owned();
        let loosely = |result: &Value| variation.settle(result).with_arrays_sorted();
        let own: Value = loosely(new);
        let are_alike: Vec<Option<bool>> = self
            .today
            .results(&Vec::from_iter(records.iter().map(complete)))
            .iter()
            .map(|it| it.as_ref().map(|it| loosely(it).identical(&own)))
            .collect();
        let is_dropped: bool = !are_alike.contains(&Some(false)) && now.is_none_or(holds_nothing);
        let is_same_today = |record: &Value| {
            let result: Option<Value> = self.today.result(&complete(record));
            result.is_some_and(|it| {
                self.today.difference(&it, (&complete(old), new), &mut |_| true).is_none()
            })
        };
        let is_twin = |&position: &usize| {
            // The record is read again, since a time in it has moved on.
            match self.then.results(&[old.clone(), records[position].clone()]).as_slice() {
                [Some(own), Some(other)] => {
                    self.then.difference(other, (old, own), &mut |_| true).is_some()
                        && is_same_today(&self.then.with_tags(old, other))
                }
                // The released type has a meaning for the value, and today's takes it for junk.
                [Some(_), None] => {
                    position + 1 == records.len()
                        && (is_dropped || now.is_some())
                        && is_same_today(&records[position])
                }
                _ => false,
            }
        };
        let twin: usize =
            (0..records.len()).filter(|&it| are_alike[it] == Some(true)).find(is_twin)?;

        let is_tag: bool = spot.around.is_some_and(|(form, _)| {
            was.as_str().is_some() && shapes.forms[form].variant.as_deref() == was.as_str()
        });
        let harm: Harm = match was.as_str() {
            _ if is_dropped => Harm::Dropped,
            Some(word) if is_tag || is_word(was) => Harm::Variant(word.to_owned()),
            _ => Harm::Kind(was.type_name()),
        };
        let twin: Option<Option<Value>> =
            (twin + 1 < others.len()).then(|| others.swap_remove(twin));
        Some(Loss { pointer: place.clone(), harm, now: now.cloned(), twin })
    }
}
