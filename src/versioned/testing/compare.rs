//! Compares a record's result with what is expected, digit for digit and in any order of keys.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

use crate::versioned::decimal::Decimal;
use crate::versioned::error::{BoxError, pointer_step};

/// As deep as the command reads.
const MAX_DEPTH: usize = 1000;
const MAX_SHOWN: usize = 80;

/// A `serde_json::Value` would round a `u128`, and may or may not sort its keys.
#[derive(Clone, Debug)]
pub(super) enum Json {
    Scalar(Box<RawValue>),
    Array(Vec<Json>),
    Object(BTreeMap<String, Json>),
}

impl Json {
    pub(super) fn parse(text: &[u8]) -> Result<Self, BoxError> {
        Self::of(serde_json::from_slice(text)?, MAX_DEPTH)
    }

    fn of(raw: &RawValue, depth: usize) -> Result<Self, BoxError> {
        let depth: usize = depth.checked_sub(1).ok_or("the JSON nests too deeply")?;
        if raw.get().starts_with('[') {
            let mut items: Vec<Json> = Vec::new();
            for item in serde_json::from_str::<Vec<&RawValue>>(raw.get())? {
                items.push(Self::of(item, depth)?);
            }
            Ok(Self::Array(items))
        } else if raw.get().starts_with('{') {
            let mut members: BTreeMap<String, Json> = BTreeMap::new();
            for (key, member) in serde_json::from_str::<BTreeMap<String, &RawValue>>(raw.get())? {
                members.insert(key, Self::of(member, depth)?);
            }
            Ok(Self::Object(members))
        } else {
            Ok(Self::Scalar(raw.to_owned()))
        }
    }

    /// A text that values share if they are equal but for the order in their arrays.
    fn fingerprint(&self) -> String {
        match self {
            Self::Scalar(raw) => match serde_json::from_str::<String>(raw.get()) {
                Ok(text) => format!("{text:?}"),
                Err(_) => {
                    Decimal::of(raw.get()).map_or(raw.get().to_owned(), |it| format!("{it:?}"))
                }
            },
            Self::Array(items) => {
                let mut items: Vec<String> = items.iter().map(|it| it.fingerprint()).collect();
                items.sort();
                format!("[{}]", items.join(","))
            }
            Self::Object(members) => {
                let member = |(key, it): (&String, &Json)| format!("{key:?}:{}", it.fingerprint());
                format!("{{{}}}", members.iter().map(member).collect::<Vec<String>>().join(","))
            }
        }
    }

    /// Without the keys that none of `models` has in the same place, in any element of an array.
    fn with_keys_of(&self, models: &[&Json]) -> Json {
        match self {
            Self::Scalar(_) => self.clone(),
            Self::Array(items) => {
                let models: Vec<&Json> =
                    models.iter().filter_map(|it| it.items()).flatten().collect();
                Self::Array(items.iter().map(|it| it.with_keys_of(&models)).collect())
            }
            Self::Object(members) => {
                let known = |(key, member): (&String, &Json)| {
                    let models =
                        Vec::from_iter(models.iter().filter_map(|it| it.members()?.get(key)));
                    (!models.is_empty()).then(|| (key.clone(), member.with_keys_of(&models)))
                };
                Self::Object(members.iter().filter_map(known).collect())
            }
        }
    }

    pub(super) fn items(&self) -> Option<&[Json]> {
        if let Self::Array(items) = self { Some(items) } else { None }
    }

    pub(super) fn members(&self) -> Option<&BTreeMap<String, Json>> {
        if let Self::Object(members) = self { Some(members) } else { None }
    }
}

impl Serialize for Json {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Scalar(raw) => raw.serialize(serializer),
            Self::Array(items) => items.serialize(serializer),
            Self::Object(members) => members.serialize(serializer),
        }
    }
}

/// What a key means that an object of a result has, and that is not expected.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum AddedKey {
    Differs,
    Passes,
}

/// Says where `expected` first differs from the results of one record, of which there is at least one.
///
/// What varies between the results, such as a fresh id, is not compared. An array whose order alone
/// varies, as that of a `HashSet`, is compared without its order.
pub(super) fn difference(
    expected: &Json,
    results: &[&Json],
    added: AddedKey,
    pointer: &str,
) -> Option<String> {
    let objects: Option<Vec<_>> = results.iter().map(|result| result.members()).collect();
    if let (Some(expected), Some(objects)) = (expected.members(), objects) {
        let keys: BTreeSet<&String> = expected.keys().chain(objects.first()?.keys()).collect();
        return keys.into_iter().find_map(|key| {
            let pointer = format!("{pointer}{}", pointer_step(key));
            let found: Vec<&Json> = objects.iter().filter_map(|object| object.get(key)).collect();
            match (expected.get(key), found.first()) {
                (_, Some(_)) if found.len() < objects.len() => None,
                (None, _) if added == AddedKey::Passes => None,
                (Some(expected), Some(_)) => difference(expected, &found, added, &pointer),
                (expected, found) => Some(describe(&pointer, expected, found.copied())),
            }
        });
    }
    let arrays: Option<Vec<&[Json]>> = results.iter().map(|result| result.items()).collect();
    if let (Some(expected), Some(arrays)) = (expected.items(), &arrays)
        && arrays.iter().all(|array| array.len() == expected.len())
    {
        let column = |at: usize| arrays.iter().map(|array| &array[at]).collect::<Vec<&Json>>();
        let is_shuffled = agree(results) && !(0..expected.len()).all(|at| agree(&column(at)));
        if !is_shuffled {
            let mut items = expected.iter().enumerate();
            return items.find_map(|(at, it)| {
                difference(it, &column(at), added, &format!("{pointer}/{at}"))
            });
        }
    }
    let first: &Json = results.first()?;
    // The length of an array, or that a value is an object, may hold while its content varies.
    let outline = |value: &Json| (value.items().map(<[Json]>::len), value.members().is_some());
    let has_one_outline: bool = results.iter().all(|result| outline(result) == outline(first));
    let compared: String = match added {
        AddedKey::Differs => first.fingerprint(),
        AddedKey::Passes => first.with_keys_of(&[expected]).fingerprint(),
    };
    let differs: bool = (has_one_outline && outline(first) != outline(expected))
        || (agree(results) && compared != expected.fingerprint());
    differs.then(|| describe(pointer, Some(expected), Some(first)))
}

/// Whether the values are equal but for the order in their arrays.
fn agree(values: &[&Json]) -> bool {
    values.windows(2).all(|pair| pair[0].fingerprint() == pair[1].fingerprint())
}

fn describe(pointer: &str, expected: Option<&Json>, result: Option<&Json>) -> String {
    let show = |value: Option<&Json>| {
        let Some(value) = value else { return "nothing".to_owned() };
        let text: String = serde_json::to_string(value).unwrap_or_default();
        text.char_indices()
            .nth(MAX_SHOWN)
            .map_or(text.clone(), |(end, _)| format!("{}…", &text[..end]))
    };
    let place: String = match pointer {
        "" => String::new(),
        _ => format!(" at {}", pointer.escape_debug()),
    };
    format!("the result has {}{place}, but {} is expected", show(result), show(expected))
}
