//! An object's key: read once to look for the tag, then handed on as serde_json would hand it.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;

use serde::de::value::CowStrDeserializer;
use serde::de::{self, Deserialize, Deserializer, Unexpected, Visitor};

use super::see_through_wrappers;

/// A string that borrows from the input where it can.
pub(super) struct MapKey<'de>(pub(super) Cow<'de, str>);

impl Deref for MapKey<'_> {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        &self.0
    }
}

impl<'de> Deserialize<'de> for MapKey<'de> {
    #[inline]
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_str(MapKeyVisitor)
    }
}

struct MapKeyVisitor;

impl<'de> Visitor<'de> for MapKeyVisitor {
    type Value = MapKey<'de>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a string")
    }

    #[inline]
    fn visit_borrowed_str<E>(self, text: &'de str) -> Result<MapKey<'de>, E> {
        Ok(MapKey(Cow::Borrowed(text)))
    }

    fn visit_str<E>(self, text: &str) -> Result<MapKey<'de>, E> {
        Ok(MapKey(Cow::Owned(text.to_owned())))
    }

    fn visit_string<E>(self, text: String) -> Result<MapKey<'de>, E> {
        Ok(MapKey(Cow::Owned(text)))
    }
}

/// Gives a key to a type that may want a number, a boolean, an enum or a newtype.
pub(super) struct MapKeyDeserializer<'de, E>(MapKey<'de>, PhantomData<E>);

impl<'de, E> MapKeyDeserializer<'de, E> {
    #[inline]
    pub(super) fn new(key: MapKey<'de>) -> Self {
        Self(key, PhantomData)
    }
}

/// Reads the key's text as JSON, which has no room for spaces here.
macro_rules! parse_key {
    ($($method:ident $visit:ident)+) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, E> {
            match serde_json::from_str(&self.0) {
                Ok(parsed) if self.0.trim() == &*self.0 => visitor.$visit(parsed),
                _ => Err(E::invalid_type(Unexpected::Str(&self.0), &visitor)),
            }
        }
    )+};
}

impl<'de, E: de::Error> Deserializer<'de> for MapKeyDeserializer<'de, E> {
    type Error = E;

    #[inline]
    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, E> {
        match self.0.0 {
            Cow::Borrowed(text) => visitor.visit_borrowed_str(text),
            Cow::Owned(text) => visitor.visit_string(text),
        }
    }

    parse_key! {
        deserialize_bool visit_bool deserialize_f32 visit_f32 deserialize_f64 visit_f64
        deserialize_i8 visit_i64 deserialize_i16 visit_i64 deserialize_i32 visit_i64
        deserialize_i64 visit_i64 deserialize_i128 visit_i128
        deserialize_u8 visit_u64 deserialize_u16 visit_u64 deserialize_u32 visit_u64
        deserialize_u64 visit_u64 deserialize_u128 visit_u128
    }

    fn deserialize_bytes<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, E> {
        visitor.visit_bytes(self.0.as_bytes())
    }

    fn deserialize_byte_buf<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, E> {
        self.deserialize_bytes(visitor)
    }

    see_through_wrappers!();

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, E> {
        visitor.visit_enum(CowStrDeserializer::new(self.0.0))
    }

    serde::forward_to_deserialize_any! {
        char str string unit unit_struct seq tuple tuple_struct map struct identifier ignored_any
    }
}
