//! JSON that is set aside until its version is known.

use std::borrow::Cow;
use std::fmt;

use serde::de::{self, Deserialize, Deserializer, MapAccess, Unexpected, Visitor};
use serde_json::Value;

use super::key::MapKey;
use crate::versioned::declare::needs_no_escape;

/// Asks serde_json for a value's text, as `RawValue` does. `RawValue` itself would fail inside
/// `flatten` and tagged enums, where serde's buffer takes this name for an ordinary newtype's.
const RAW_VALUE: &str = "$serde_json::private::RawValue";

/// serde_json's limit on nesting. Skipping over a value does not apply it.
pub(super) const MAX_DEPTH: usize = 128;

/// The text of a value.
pub(super) struct BufferedValue<'de>(pub(super) Cow<'de, str>);

pub(super) type BufferedEntry<'de> = (MapKey<'de>, BufferedValue<'de>);

/// The text of the object that has these entries.
pub(super) fn object_of(entries: &[BufferedEntry<'_>]) -> String {
    let lengths = entries.iter().map(|(key, value)| key.len() + value.0.len() + r#""":,"#.len());
    let mut json = String::with_capacity(lengths.sum::<usize>() + 2);
    json.push('{');
    for (key, BufferedValue(value)) in entries {
        if json.len() > 1 {
            json.push(',');
        }
        if needs_no_escape(key) {
            json.extend(["\"", key, "\":", value]);
        } else {
            json.extend([&Value::from(&**key).to_string(), ":", value]);
        }
    }
    json + "}"
}

/// The entries of an object. Any other value has none.
pub(super) fn entries_of(json: &str) -> serde_json::Result<Vec<BufferedEntry<'_>>> {
    if !json.starts_with('{') {
        return Ok(Vec::new());
    }
    serde_json::Deserializer::from_str(json).deserialize_map(EntriesVisitor)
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
            Some(RAW_VALUE) => Ok(BufferedValue(map.next_value::<MapKey<'de>>()?.0)),
            _ => Err(de::Error::invalid_type(Unexpected::Map, &self)),
        }
    }

    /// With `arbitrary_precision`, a number arrives as a map of one entry, and this is its digits.
    fn visit_str<E>(self, text: &str) -> Result<BufferedValue<'de>, E> {
        Ok(BufferedValue(Value::from(text).to_string().into()))
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(
        self,
        inner: D,
    ) -> Result<BufferedValue<'de>, D::Error> {
        // With serde_json's `float_roundtrip`, a float that is printed is read back to the last bit.
        Ok(BufferedValue(Value::deserialize(inner)?.to_string().into()))
    }
}
