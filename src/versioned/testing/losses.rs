//! The losses that `assert_chain!` finds in one record: a key that the type takes no notice of, and a result
//! that it does not read back. `audit-json` reports each of them too.

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::panic::catch_unwind;

use serde_json::Value;

use super::compare::{Json, difference};
use super::expected::REPEATS;
use super::manifest::DeclaredChain;
use super::rewrite::{ReadAndWrite, RewriteError};
use crate::versioned::tag::{OBJECT_VERSION, WRAPPER_DATA, WRAPPER_VERSION};

/// A key that holds nothing for the type is read alike with each of these.
const ANY_VALUES: [&str; 5] = ["[[true]]", "\"x\"", "117", "true", "false"];

/// Each loss as a sentence.
pub(super) fn losses(
    chain: &DeclaredChain,
    [record, result]: [&Json; 2],
    rewrite: ReadAndWrite,
) -> Vec<String> {
    let tags: Vec<Vec<String>> = pointers(&chain.settings["tag"]);
    let versions = chain.settings["versions"].as_array().into_iter().flatten();
    let drops = versions.chain([&chain.settings]).flat_map(|table| pointers(&table["drops"]));
    let mut search = KeySearch {
        rewrite,
        record,
        result,
        repeats: OnceCell::new(),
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
    let unstable = instability(result, result, rewrite);
    dropped.chain(unstable.and_then(|_| instability(&tagged, result, rewrite))).collect()
}

/// The parts of each JSON pointer in a setting.
fn pointers(setting: &Value) -> Vec<Vec<String>> {
    let all: &[Value] = setting.as_array().map_or(std::slice::from_ref(setting), Vec::as_slice);
    let unescape = |part: &str| part.replace("~1", "/").replace("~0", "~");
    let parts = |pointer: &str| pointer.split('/').skip(1).map(unescape).collect();
    all.iter().filter_map(Value::as_str).map(parts).collect()
}

fn read(record: &Json, rewrite: ReadAndWrite) -> Result<Json, String> {
    let text: Vec<u8> = serde_json::to_vec(record).map_err(|error| error.to_string())?;
    match catch_unwind(|| rewrite(&text)).map_err(|_| "the type panicked")? {
        Ok(result) => Json::parse(result.as_bytes()).map_err(|error| error.to_string()),
        Err(RewriteError::Refused(reason) | RewriteError::Failed(reason)) => Err(reason),
    }
}

/// Why the type does not make `result` of `stored`.
fn instability(stored: &Json, result: &Json, rewrite: ReadAndWrite) -> Option<String> {
    let mut reads: Vec<Json> = Vec::new();
    let mut found: Option<String> = None;
    // A difference counts once it is known not to vary by itself.
    for count in [1, REPEATS] {
        while reads.len() < count {
            match read(stored, rewrite) {
                Ok(again) => reads.push(with_floats_of(result, again)),
                Err(why) => return Some(format!("the type cannot read what it writes: {why}")),
            }
        }
        found = Some(difference(result, &Vec::from_iter(&reads), "")?);
    }
    found.map(|how| format!("the type reads what it writes as another value: {how}"))
}

/// `again` with each float of `first` that serde_json has read as its neighbour.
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
    rewrite: ReadAndWrite,
    record: &'a Json,
    result: &'a Json,
    /// More results of the record, which show what varies by itself.
    repeats: OnceCell<Vec<Json>>,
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
            let pattern: String =
                format!("{pattern}/{}", key.replace('~', "~0").replace('/', "~1"));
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
            read(&altered, self.rewrite).is_ok_and(|result| self.is_the_result(&result))
        })
    }

    fn is_the_result(&self, other: &Json) -> bool {
        let repeat = || (0..REPEATS).flat_map(|_| read(self.record, self.rewrite)).collect();
        difference(other, &[self.result], "").is_none()
            || difference(other, &Vec::from_iter(self.repeats.get_or_init(repeat)), "").is_none()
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
