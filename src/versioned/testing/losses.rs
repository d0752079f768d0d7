//! The losses that `assert_chain!` finds in one record: a key that the type takes no notice of, and a result
//! that it does not read back. `audit-json` reports each of them too.

use std::collections::BTreeSet;

use serde_json::Value;

use super::compare::{AddedKey, Json};
use super::manifest::{DeclaredChain, one_or_many};
use super::rewrite::{Repeats, Results, RewriteError};
use crate::versioned::error::pointer_step;
use crate::versioned::tag::{OBJECT_VERSION, WRAPPER_DATA, WRAPPER_VERSION};

/// A key that holds nothing for the type is read alike with each of these.
const ANY_VALUES: [&str; 5] = ["[[true]]", "\"x\"", "117", "true", "false"];

/// Each loss as a sentence.
pub(super) fn losses(chain: &DeclaredChain, results: &Results) -> Vec<String> {
    let (Some(record), result) = (&results.record(), &results.first) else { return Vec::new() };
    let tags: Vec<Vec<String>> = pointers(&chain.settings["tag"]);
    let versions = chain.settings["versions"].as_array().into_iter().flatten();
    let drops = versions.chain([&chain.settings]).flat_map(|table| pointers(&table["drops"]));
    let mut search = KeySearch {
        record,
        results,
        repeats: Repeats::new(),
        exempt: drops.chain(tags.clone()).collect(),
        tried: BTreeSet::new(),
        dropped: BTreeSet::new(),
    };
    search.visit(record, Some(result), &mut Vec::new(), "");
    let dropped = search.dropped.iter().map(|field| {
        format!("the type drops {field}; keep it with `#[serde(alias)]`, or list it in `drops`")
    });
    // The program may add the tag when it saves.
    let mut tagged: Json = result.clone();
    if let (Json::Object(old), Json::Object(new)) = (record, &mut tagged) {
        let keys = tags.iter().filter_map(|tag| tag.first()).map(String::as_str);
        for (key, tag) in keys.chain([OBJECT_VERSION]).filter_map(|key| old.get_key_value(key)) {
            new.entry(key.clone()).or_insert_with(|| tag.clone());
        }
    }
    let unstable = instability(result, results);
    dropped.chain(unstable.and_then(|_| instability(&tagged, results))).collect()
}

/// The parts of each JSON pointer in a setting.
fn pointers(setting: &Value) -> Vec<Vec<String>> {
    let unescape = |part: &str| part.replace("~1", "/").replace("~0", "~");
    let parts = |pointer: &str| pointer.split('/').skip(1).map(unescape).collect();
    one_or_many(setting).iter().filter_map(Value::as_str).map(parts).collect()
}

/// Why the type does not make the first of `results` of `stored`.
fn instability(stored: &Json, results: &Results) -> Option<String> {
    match results.of_other(stored) {
        Ok(again) => {
            let written: Json = with_floats_of(&again.first, results.first.clone());
            let how: String = again.difference(&written, AddedKey::Differs, &Repeats::new())?;
            Some(format!("the type reads what it writes as another value: {how}"))
        }
        Err(RewriteError::Refused(why) | RewriteError::Failed(why)) => {
            Some(format!("the type cannot read what it writes: {why}"))
        }
    }
}

/// `again` with each float of `first` from which it differs only in its last bits.
fn with_floats_of(first: &Json, again: Json) -> Json {
    let bits =
        |text: &str| text.parse().ok().filter(|_| text.contains(['.', 'e'])).map(f64::to_bits);
    match (first, again) {
        (Json::Scalar(old), Json::Scalar(new))
            if bits(old.get()).zip(bits(new.get())).is_some_and(|(a, b)| a.abs_diff(b) <= 4) =>
        {
            first.clone()
        }
        (Json::Array(old), Json::Array(new)) if old.len() == new.len() => {
            Json::Array(old.iter().zip(new).map(|(old, new)| with_floats_of(old, new)).collect())
        }
        (Json::Object(old), Json::Object(new)) => {
            let member = |(key, new): (String, Json)| match old.get(&key) {
                Some(old) => (key, with_floats_of(old, new)),
                None => (key, new),
            };
            Json::Object(new.into_iter().map(member).collect())
        }
        (_, other) => other,
    }
}

struct KeySearch<'a> {
    record: &'a Json,
    results: &'a Results,
    repeats: Repeats,
    exempt: Vec<Vec<String>>,
    /// The patterns that were tried, each with the keys beside it in the record and in the result.
    tried: BTreeSet<(String, [Vec<&'a String>; 2])>,
    dropped: BTreeSet<String>,
}

impl<'a> KeySearch<'a> {
    /// `written` is what the result has at `path`, and `pattern` is that path with `*` for elements.
    fn visit(
        &mut self,
        value: &'a Json,
        written: Option<&'a Json>,
        path: &mut Vec<String>,
        pattern: &str,
    ) {
        for (index, item) in value.items().into_iter().flatten().enumerate() {
            path.push(index.to_string());
            let beside: Option<&Json> = written.and_then(|it| it.items()?.get(index));
            self.visit(item, beside, path, &format!("{pattern}/*"));
            path.pop();
        }
        let keys = |of: Option<&'a Json>| {
            of.and_then(Json::members).map_or(Vec::new(), |members| members.keys().collect())
        };
        for (key, member) in value.members().into_iter().flatten() {
            path.push(key.clone());
            let pattern: String = format!("{pattern}{}", pointer_step(key));
            let beside: Option<&Json> = written.and_then(|it| it.members()?.get(key));
            let is_due: bool = !beside.is_some_and(holds_something)
                && holds_something(member)
                && !self.is_exempt(path)
                && self.tried.insert((pattern.clone(), [keys(Some(value)), keys(written)]));
            if is_due && self.is_ignored(path) {
                self.dropped.insert(pattern);
            } else {
                self.visit(member, beside, path, &pattern);
            }
            path.pop();
        }
    }

    /// Whether `drops` or the tag has this path, or one around it or inside it.
    fn is_exempt(&self, path: &[String]) -> bool {
        let in_payload = || path.iter().filter(|part| *part != WRAPPER_DATA);
        let matches = |(ours, theirs): (&String, &String)| ours == "*" || ours == theirs;
        path.last().is_some_and(|key| key == OBJECT_VERSION || key == WRAPPER_VERSION)
            || self.exempt.iter().any(|pattern| {
                pattern.iter().zip(path).all(matches)
                    || pattern.iter().zip(in_payload()).all(matches)
            })
    }

    fn is_ignored(&self, path: &[String]) -> bool {
        let others = ANY_VALUES.iter().map(|text| Json::parse(text.as_bytes()).ok());
        others.chain([None]).all(|other| {
            let mut altered: Json = self.record.clone();
            replace(&mut altered, path, other);
            let other = self.results.of_other(&altered);
            other.is_ok_and(|other| {
                self.results.difference(&other.first, AddedKey::Differs, &self.repeats).is_none()
            })
        })
    }
}

fn holds_something(value: &Json) -> bool {
    match value {
        Json::Scalar(raw) => raw.get() != "null",
        Json::Array(items) => items.iter().any(holds_something),
        Json::Object(members) => members.values().any(holds_something),
    }
}

/// Puts `new` in place of the member at `path`, or removes that member.
fn replace(value: &mut Json, path: &[String], new: Option<Json>) -> Option<Json> {
    match (value, path, new) {
        (Json::Object(members), [key], Some(new)) => members.insert(key.clone(), new),
        (Json::Object(members), [key], None) => members.remove(key),
        (Json::Object(members), [key, rest @ ..], new) => replace(members.get_mut(key)?, rest, new),
        (Json::Array(items), [index, rest @ ..], new) => {
            replace(items.get_mut(index.parse::<usize>().ok()?)?, rest, new)
        }
        _ => None,
    }
}
