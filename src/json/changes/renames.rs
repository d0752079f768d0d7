//! Which rename explains a break, so that its help can say where the alias goes.

use std::collections::BTreeSet;

use itertools::Itertools as _;

use super::breaks::Harm;
use crate::json::made::{MadeRecords, Shapes};
use crate::json::value::{Pointer, Value};

/// Among several new names, one must be at least this like the old one.
const LIKENESS: f64 = 0.7;

/// The old name and the new one, if today's type reads the record `old` once it has the new.
pub fn renamed(
    [then, today]: [&MadeRecords<'_>; 2],
    harm: &Harm,
    old: &Value,
    place: &Pointer,
) -> Option<(String, String)> {
    let (key, around) =
        place.0.split_last().map_or(("", &[][..]), |(key, around)| (key.as_str(), around));
    let names = |shapes: &Shapes| -> BTreeSet<String> {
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
    let pairs: Vec<(&String, &String)> =
        before.difference(&now).cartesian_product(now.difference(&before).collect_vec()).collect();
    let is_about_it = |&&(gone, added): &&(&String, &String)| match harm {
        Harm::Required(_) => added == key,
        Harm::Variant(name) => gone == name,
        _ => gone == key,
    };
    let likeness = |(gone, added): &(&String, &String)| strsim::jaro(gone, added);
    let works = |&&(gone, added): &&(&String, &String)| {
        let [from, to] = [gone, added].map(|name| [around, std::slice::from_ref(name)].concat());
        let record: Value = match old.at(&from) {
            _ if old.at(&place.0).and_then(Value::as_str) == Some(gone) => {
                old.edited(&place.0, Some(&added.as_str().into()))
            }
            Some(value) => old.edited(&from, None).with(&to, value),
            None => return true,
        };
        today.store.check.result(&record).is_some()
    };
    let likely =
        pairs.iter().filter(is_about_it).filter(|it| pairs.len() == 1 || likeness(it) > LIKENESS);
    let (gone, added) = likely.filter(works).max_by(|a, b| likeness(a).total_cmp(&likeness(b)))?;
    Some(((*gone).clone(), (*added).clone()))
}
