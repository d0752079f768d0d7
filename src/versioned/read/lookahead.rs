//! Finds the tag of a record before its payload is read, where the whole record is at hand.
//!
//! What is found is only a guess: the read that follows meets the tag again, and checks it.

use std::fmt;
use std::marker::PhantomData;

use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, Visitor};
use serde_json::Value;

use super::buffered::{MAX_DEPTH, is_deeper_than};
use super::guess::wrong_guess;
use super::key::MapKey;
use crate::versioned::chain::Versioned;
use crate::versioned::profile::Profile;
use crate::versioned::version::TagValue;

/// What can be seen of a record beside the stream that it is read from.
#[derive(Clone, Copy, Debug)]
pub enum Lookahead<'a> {
    Nothing,
    /// Only its last entry is looked at, which costs next to nothing.
    End(&'a [u8]),
    Text(&'a str),
    Value(&'a Value),
}

impl Lookahead<'_> {
    /// The likely version of a record that `T` reads, and that has its tag under `key`.
    #[inline]
    pub(super) fn version<T: Versioned>(self, key: &str) -> Option<TagValue<'static>> {
        let reader = Profile::of::<T>();
        let current: Option<TagValue<'static>> = reader.tag_value();
        if const { Profile::of::<T>().reads_one_version() } {
            return current;
        }
        match self {
            Lookahead::Nothing => current,
            Lookahead::End(json) if ends_in(json, current) => current,
            Lookahead::End(json) => match last_entry(json, key) {
                Some(last) if ordinary_text(json).is_some() => reader.find(last),
                _ => current,
            },
            Lookahead::Text(json) => match last_entry(json.as_bytes(), key) {
                Some(last) => reader.find(last),
                None => search::<T>(json, key),
            },
            Lookahead::Value(json) => reader.find(TagValue::of_json(json.get(key)?)?),
        }
    }
}

/// The text of `json`, unless the order of reading could decide whether it is refused.
///
/// A parser passes over bad UTF-8 and deep nesting in a field that it ignores, and a parser for a
/// part of the text gets a fresh allowance of depth. Such text is left to the careful pass.
pub(super) fn ordinary_text(json: &[u8]) -> Option<&str> {
    str::from_utf8(json).ok().filter(|text| is_shallow(text))
}

pub(super) fn is_shallow(json: &str) -> bool {
    !is_deeper_than(json, MAX_DEPTH - 1)
}

/// Whether an object seems to end in `version`, under any key. That is the common case, and cheap.
#[inline]
fn ends_in(object: &[u8], version: Option<TagValue<'_>>) -> bool {
    match (before(object, b'}').map(<[u8]>::trim_ascii_end), version) {
        (Some([rest @ .., b'"']), Some(TagValue::Text(text))) => {
            matches!(rest.strip_suffix(text.as_bytes()), Some([.., b'"']))
        }
        (Some(rest), Some(TagValue::Integer(integer))) => {
            last_integer(rest).is_some_and(|(_, last)| last == integer)
        }
        _ => false,
    }
}

/// The value of an object's last entry, if that is `key` with a plain integer or string.
#[inline]
fn last_entry<'a>(object: &'a [u8], key: &str) -> Option<TagValue<'a>> {
    let rest: &[u8] = before(object, b'}')?.trim_ascii_end();
    let (rest, value) = match rest {
        [rest @ .., b'"'] => {
            let start: usize = rest.iter().rposition(|&byte| byte == b'"')?;
            (&rest[..start], TagValue::Text(str::from_utf8(&rest[start + 1..]).ok()?))
        }
        _ => last_integer(rest).map(|(rest, integer)| (rest, TagValue::Integer(integer)))?,
    };
    let rest: &[u8] = before(before(rest, b':')?, b'"')?.strip_suffix(key.as_bytes())?;
    before(rest.strip_suffix(b"\"")?, b',').map(|_| value)
}

/// Splits off the integer of up to nine digits that `text` ends in.
#[inline]
fn last_integer(mut text: &[u8]) -> Option<(&[u8], i32)> {
    let (mut integer, mut unit) = (0_i32, 1_i32);
    while let [rest @ .., digit @ b'0'..=b'9'] = text {
        let next_unit: i32 = unit.checked_mul(10)?;
        integer += i32::from(digit - b'0') * unit;
        (text, unit) = (rest, next_unit);
    }
    match text {
        _ if unit == 1 => None,
        [rest @ .., b'-'] => Some((rest, -integer)),
        _ => Some((text, integer)),
    }
}

/// What stands before `last`, if `text` ends in that and white space.
#[inline]
fn before(text: &[u8], last: u8) -> Option<&[u8]> {
    text.trim_ascii_end().strip_suffix(&[last])
}

/// Skips the entries of an object as far as `key`, and gives its version if `T` reads it.
fn search<T: Versioned>(object: &str, key: &str) -> Option<TagValue<'static>> {
    let mut found: Option<TagValue<'static>> = None;
    let visitor = TagSearch::<T> { key, found: &mut found, reader: PhantomData };
    // The search stops at the tag, which the parser takes for an error.
    let _ = serde_json::Deserializer::from_str(object).deserialize_map(visitor);
    found
}

struct TagSearch<'a, T> {
    key: &'a str,
    found: &'a mut Option<TagValue<'static>>,
    reader: PhantomData<T>,
}

impl<'de, T: Versioned> Visitor<'de> for TagSearch<'_, T> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some(key) = map.next_key::<MapKey<'de>>()? {
            if *key == *self.key {
                *self.found = Some(map.next_value_seed(VersionSeed::<T>::new())?);
                break;
            }
            map.next_value::<IgnoredAny>()?;
        }
        Ok(())
    }
}

/// Reads a plainly spelled version from a tag of `T`. A string must be one that `T` reads.
pub(super) struct VersionSeed<T>(PhantomData<T>);

impl<T> VersionSeed<T> {
    pub(super) fn new() -> Self {
        Self(PhantomData)
    }
}

impl<'de, T: Versioned> DeserializeSeed<'de> for VersionSeed<T> {
    type Value = TagValue<'static>;

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, tag: D) -> Result<Self::Value, D::Error> {
        match Profile::of::<T>().tag_key() {
            Some(_) => tag.deserialize_any(self),
            None => de::Deserialize::deserialize(tag).map(TagValue::Integer),
        }
    }
}

impl<T: Versioned> Visitor<'_> for VersionSeed<T> {
    type Value = TagValue<'static>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a version")
    }

    #[inline]
    fn visit_i64<E: de::Error>(self, integer: i64) -> Result<Self::Value, E> {
        integer.try_into().map(TagValue::Integer).map_err(|_| wrong_guess())
    }

    #[inline]
    fn visit_u64<E: de::Error>(self, integer: u64) -> Result<Self::Value, E> {
        integer.try_into().map(TagValue::Integer).map_err(|_| wrong_guess())
    }

    #[inline]
    fn visit_str<E: de::Error>(self, text: &str) -> Result<Self::Value, E> {
        Profile::of::<T>().find(TagValue::Text(text)).ok_or_else(wrong_guess)
    }
}
