//! Which rename explains a break, so that its help can say where the alias goes.

use std::iter::zip;

use indexmap::IndexSet;
use itertools::Itertools as _;

use super::breaks::Harm;
use crate::json::made::{MadeRecords, Shapes};
use crate::json::type_checks::missing_field;
use crate::json::type_reader::{TypeAnswer, TypeQuestion};
use crate::json::value::{Pointer, Value};

/// A new name that is not in the place of the old one must be at least this like it.
const LIKENESS: f64 = 0.7;

/// The old name and the new one, if today's type takes the value in the record `old` under the new.
pub fn renamed(
    [then, today]: [&MadeRecords<'_>; 2],
    harm: &Harm,
    old: &Value,
    place: &Pointer,
) -> Option<(String, String)> {
    let (key, around) =
        place.0.split_last().map_or(("", &[][..]), |(key, around)| (key.as_str(), around));
    let names = |shapes: &Shapes| -> IndexSet<String> {
        match harm {
            Harm::Variant(_) => {
                shapes.variants_at(old, place).filter_map(|it| it.variant.clone()).collect()
            }
            _ => shapes
                .form_at(old, around)
                .iter()
                .flat_map(|it| &it.parts)
                .map(|it| it.key.clone())
                .collect(),
        }
    };
    let (before, now) = (names(&then.shapes), names(&today.shapes));
    let (all_gone, all_added) =
        (before.difference(&now).collect_vec(), now.difference(&before).collect_vec());
    let pairs: Vec<(&String, &String)> =
        all_gone.iter().copied().cartesian_product(all_added.iter().copied()).collect();
    let is_in_place = |pair: &(&String, &String)| {
        all_gone.len() == all_added.len()
            && zip(all_gone.iter().copied(), all_added.iter().copied()).contains(pair)
    };
    let is_about_it = |&&(gone, added): &&(&String, &String)| match harm {
        Harm::Required(_) => added == key,
        Harm::Variant(name) => gone == name,
        _ => gone == key,
    };
    let likeness = |(gone, added): &(&String, &String)| strsim::jaro(gone, added);
    let works = |&&(gone, added): &&(&String, &String)| {
        let record: Option<Value> = match old.at(&place.0).and_then(Value::as_str) == Some(gone) {
            true => Some(old.edited(&place.0, Some(&added.as_str().into()))),
            false => old.rekeyed(&[around, std::slice::from_ref(gone)].concat(), added),
        };
        let Some(record) = record else { return true };
        let check = today.store.check;
        match check.answer_made(TypeQuestion::Write, &record.to_string()) {
            TypeAnswer::Written(_) => true,
            // That is another break.
            TypeAnswer::Refused(it) => missing_field(&check.describe_made(&it, &record).message)
                .is_some_and(|it| it != added && all_added.iter().any(|other| *other == it)),
            _ => false,
        }
    };
    let likely =
        pairs.iter().filter(is_about_it).filter(|it| is_in_place(it) || likeness(it) > LIKENESS);
    let (gone, added) = likely.filter(works).max_by(|a, b| likeness(a).total_cmp(&likeness(b)))?;
    Some(((*gone).clone(), (*added).clone()))
}
