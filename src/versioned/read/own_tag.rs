//! A format's own tag, as the payload type meets it.
//!
//! Some teams keep the version in a field of the struct, and others in an enum around a struct that
//! denies unknown fields. So a type is shown the tag if it has a field for it, and otherwise not.

use std::fmt;

use serde::de::value::BorrowedStrDeserializer;
use serde::de::{self, DeserializeOwned, DeserializeSeed, Deserializer, MapAccess, Visitor};

use super::pass;
use super::see_through_wrappers;
use crate::versioned::version::TagValue;

/// Whether `T` has a field called `key`, which would hold `version`.
///
/// A struct names its fields when it asks for an object. One with `flatten` does not, so it is
/// offered the key twice: only a field of its own makes it complain of a duplicate. That object
/// never ends, so no `Deserialize` impl gets a value from it.
#[inline]
pub(super) fn has_field<T: DeserializeOwned>(key: &'static str, version: TagValue<'_>) -> bool {
    let probe = FieldProbe { key, version, offers: 2 };
    matches!(pass::suspend(|| T::deserialize(probe)), Err(ProbeEnd::Field(field)) if field == key)
}

struct FieldProbe<'a> {
    key: &'static str,
    version: TagValue<'a>,
    offers: u8,
}

#[derive(Debug)]
enum ProbeEnd {
    Field(&'static str),
    NoField,
}

impl fmt::Display for ProbeEnd {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

impl std::error::Error for ProbeEnd {}

impl de::Error for ProbeEnd {
    fn custom<T: fmt::Display>(_: T) -> Self {
        Self::NoField
    }

    fn duplicate_field(field: &'static str) -> Self {
        Self::Field(field)
    }
}

impl<'de> Deserializer<'de> for FieldProbe<'_> {
    type Error = ProbeEnd;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ProbeEnd> {
        visitor.visit_map(self)
    }

    #[inline]
    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        _: V,
    ) -> Result<V::Value, ProbeEnd> {
        Err(if fields.contains(&self.key) { ProbeEnd::Field(self.key) } else { ProbeEnd::NoField })
    }

    see_through_wrappers!();

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf
        unit unit_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}

impl<'de> MapAccess<'de> for FieldProbe<'_> {
    type Error = ProbeEnd;

    fn next_key_seed<K>(&mut self, seed: K) -> Result<Option<K::Value>, ProbeEnd>
    where
        K: DeserializeSeed<'de>,
    {
        self.offers = self.offers.checked_sub(1).ok_or(ProbeEnd::NoField)?;
        seed.deserialize(BorrowedStrDeserializer::new(self.key)).map(Some)
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, ProbeEnd> {
        give_version(seed, self.version)
    }
}

/// Gives a version that was already read to the field that holds it. Inlined, it slows every other field.
#[inline(never)]
pub(super) fn give_version<'de, V: DeserializeSeed<'de>, E: de::Error>(
    seed: V,
    version: TagValue<'_>,
) -> Result<V::Value, E> {
    seed.deserialize(version.to_json()).map_err(E::custom)
}
