//! JSON that is set aside until its version is known.

use std::borrow::Cow;
use std::fmt;

use serde::de::{self, Deserialize, Deserializer, MapAccess, Unexpected, Visitor};
use serde_json::Value;

use super::key::MapKey;
use super::pass::{self, ReadPass};
use crate::versioned::declare::needs_no_escape;
use crate::versioned::tag::parse_version;

/// Asks serde_json for a value's text, as `RawValue` does. `RawValue` itself would fail inside
/// `flatten` and tagged enums, where serde's buffer takes this name for an ordinary newtype's.
const RAW_VALUE: &str = "$serde_json::private::RawValue";

/// serde_json's limit on nesting. Skipping over a value does not apply it.
pub(super) const MAX_DEPTH: usize = 128;

/// A value in the form it came in, so that no number changes.
pub(super) enum BufferedValue<'de> {
    Text(Cow<'de, str>),
    Tree(Value),
}

pub(super) type BufferedEntry<'de> = (MapKey<'de>, BufferedValue<'de>);

impl<'de> BufferedValue<'de> {
    /// The object that has these entries.
    pub(super) fn object(entries: Vec<BufferedEntry<'de>>) -> serde_json::Result<Self> {
        let mut json = String::with_capacity(entries.iter().map(length_of).sum::<usize>() + 2);
        json.push('{');
        for (key, value) in &entries {
            let BufferedValue::Text(value) = value else {
                return Self::tree(entries);
            };
            if json.len() > 1 {
                json.push(',');
            }
            if needs_no_escape(key) {
                json.extend(["\"", key, "\":", value]);
            } else {
                json.extend([&serde_json::to_string(&**key)?, ":", value]);
            }
        }
        Ok(BufferedValue::Text(Cow::Owned(json + "}")))
    }

    fn tree(entries: Vec<BufferedEntry<'de>>) -> serde_json::Result<Self> {
        let entries = entries.into_iter().map(|(key, value)| match value {
            BufferedValue::Text(text) => Ok((key.0, serde_json::from_str(&text)?)),
            BufferedValue::Tree(value) => Ok((key.0, value)),
        });
        entries.collect::<Result<Value, _>>().map(BufferedValue::Tree)
    }

    /// The entries of an object, or `None` for any other value.
    pub(super) fn entries(&self) -> serde_json::Result<Option<Vec<BufferedEntry<'_>>>> {
        match self {
            BufferedValue::Text(text) if text.starts_with('{') => {
                let mut json = serde_json::Deserializer::from_str(text);
                json.deserialize_map(EntriesVisitor).map(Some)
            }
            BufferedValue::Tree(Value::Object(object)) => {
                let entries = object.iter();
                let entries =
                    entries.map(|(k, v)| (MapKey(k.into()), BufferedValue::Tree(v.clone())));
                Ok(Some(entries.collect()))
            }
            _ => Ok(None),
        }
    }

    /// The version that this value spells, if it is one.
    pub(super) fn as_version(&self) -> Option<i32> {
        match self {
            BufferedValue::Text(text) => parse_version(text),
            BufferedValue::Tree(value) => parse_version(&value.as_number()?.to_string()),
        }
    }

    /// The text of this value, if it is a string.
    pub(super) fn as_string(&self) -> Option<Cow<'_, str>> {
        match self {
            BufferedValue::Text(text) => serde_json::from_str(text).ok().map(|MapKey(text)| text),
            BufferedValue::Tree(value) => value.as_str().map(Cow::Borrowed),
        }
    }

    /// The digits of this value, if it is a number.
    pub(super) fn as_number(&self) -> Option<String> {
        match self {
            BufferedValue::Text(text) => {
                matches!(text.as_bytes(), [b'-' | b'0'..=b'9', ..]).then(|| text.to_string())
            }
            BufferedValue::Tree(value) => value.as_number().map(ToString::to_string),
        }
    }
}

/// About how long an entry is as text.
fn length_of((key, value): &BufferedEntry<'_>) -> usize {
    match value {
        BufferedValue::Text(value) => key.len() + value.len() + r#""":,"#.len(),
        BufferedValue::Tree(_) => 0,
    }
}

/// Whether valid JSON nests more than `limit` levels deep.
///
/// Each buffered value gets a parser with a fresh allowance, so records buffered within records could
/// otherwise overflow the stack.
pub(super) fn is_deeper_than(json: &str, limit: usize) -> bool {
    // Counting brackets is much quicker than following strings, and settles it for most records.
    let brackets =
        |part: &[u8]| part.iter().map(|byte| u8::from(matches!(byte, b'[' | b'{'))).sum::<u8>();
    if json.as_bytes().chunks(128).map(|part| usize::from(brackets(part))).sum::<usize>() <= limit {
        return false;
    }
    let (mut depth, mut in_string) = (0_usize, false);
    let mut bytes = json.bytes();
    while let Some(byte) = bytes.next() {
        match (byte, in_string) {
            (b'"', _) => in_string = !in_string,
            (b'\\', true) => _ = bytes.next(),
            (b'[' | b'{', false) if depth == limit => return true,
            (b'[' | b'{', false) => depth += 1,
            (b']' | b'}', false) => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    false
}

/// Buffers the rest of an object, of which the key `first` has been read.
pub(super) fn buffer_entries<'de, A: MapAccess<'de>>(
    first: Option<MapKey<'de>>,
    mut map: A,
) -> Result<Vec<BufferedEntry<'de>>, A::Error> {
    let mut entries: Vec<BufferedEntry<'de>> = Vec::new();
    let mut next: Option<MapKey<'de>> = first;
    while let Some(key) = next {
        entries.push((key, map.next_value()?));
        next = map.next_key()?;
    }
    Ok(entries)
}

struct EntriesVisitor;

impl<'de> Visitor<'de> for EntriesVisitor {
    type Value = Vec<BufferedEntry<'de>>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        buffer_entries(map.next_key()?, map)
    }
}

impl<'de> Deserialize<'de> for BufferedValue<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if pass::current() == ReadPass::CarefulValue {
            // A float that is printed and parsed again may differ in its last bit.
            return Value::deserialize(deserializer).map(BufferedValue::Tree);
        }
        deserializer.deserialize_newtype_struct(RAW_VALUE, BufferedValueVisitor)
    }
}

struct BufferedValueVisitor;

impl<'de> Visitor<'de> for BufferedValueVisitor {
    type Value = BufferedValue<'de>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value from serde_json")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<BufferedValue<'de>, A::Error> {
        match map.next_key::<MapKey<'de>>()?.as_deref() {
            Some(RAW_VALUE) => Ok(BufferedValue::Text(map.next_value::<MapKey<'de>>()?.0)),
            _ => Err(de::Error::invalid_type(Unexpected::Map, &self)),
        }
    }

    /// With `arbitrary_precision`, a number arrives as a map of one entry, and this is its digits.
    fn visit_str<E>(self, text: &str) -> Result<BufferedValue<'de>, E> {
        Ok(BufferedValue::Tree(text.into()))
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(
        self,
        inner: D,
    ) -> Result<BufferedValue<'de>, D::Error> {
        Value::deserialize(inner).map(BufferedValue::Tree)
    }
}
