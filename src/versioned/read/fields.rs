//! An object as its payload type sees it: streamed, and without the tag.

use serde::de::value::MapAccessDeserializer;
use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, Visitor};

use super::guess::wrong_guess;
use super::key::{MapKey, MapKeyDeserializer};
use crate::versioned::tag::{OBJECT_VERSION, WRAPPER_VERSION};

#[derive(Clone, Copy, PartialEq, Eq)]
enum TagState {
    Seen,
    /// Guessed to come later, with this version.
    Awaited(i32),
    /// Guessed never to come.
    Absent,
    Repeated,
}

pub(super) struct PayloadFields<'de, A> {
    map: A,
    /// A key that was read to look for the tag, and belongs to the payload.
    first: Option<MapKey<'de>>,
    tag: TagState,
    ended: bool,
}

impl<'de, A: MapAccess<'de>> PayloadFields<'de, A> {
    /// The rest of an object whose first entry was its tag.
    #[inline]
    pub(super) fn after_tag(map: A) -> Self {
        Self { map, first: None, tag: TagState::Seen, ended: false }
    }

    /// An object that starts with `first`, and is guessed to be of `version`.
    #[inline]
    pub(super) fn before_tag(map: A, first: Option<MapKey<'de>>, version: Option<i32>) -> Self {
        Self {
            map,
            ended: first.is_none(),
            first,
            tag: version.map_or(TagState::Absent, TagState::Awaited),
        }
    }

    pub(super) fn tag_was_repeated(&self) -> bool {
        self.tag == TagState::Repeated
    }

    /// Checks that the payload type took every entry, and that a guess held.
    #[inline]
    pub(super) fn finish(&mut self) -> Result<(), A::Error> {
        if !self.ended && self.next_key::<IgnoredAny>()?.is_some() {
            return Err(de::Error::custom("the object has more keys than expected"));
        }
        match self.tag {
            TagState::Seen | TagState::Absent => Ok(()),
            TagState::Awaited(_) | TagState::Repeated => Err(wrong_guess()),
        }
    }

    #[inline]
    fn take_tag(&mut self) -> Result<(), A::Error> {
        match self.tag {
            TagState::Awaited(guess) if self.map.next_value::<i32>()? == guess => {
                self.tag = TagState::Seen;
                Ok(())
            }
            _ => {
                self.tag = TagState::Repeated;
                Err(wrong_guess())
            }
        }
    }
}

impl<'de, A: MapAccess<'de>> MapAccess<'de> for PayloadFields<'de, A> {
    type Error = A::Error;

    #[inline]
    fn next_key_seed<K>(&mut self, seed: K) -> Result<Option<K::Value>, A::Error>
    where
        K: DeserializeSeed<'de>,
    {
        let key: MapKey<'de> = loop {
            if let Some(first) = self.first.take() {
                break first;
            }
            if self.ended {
                return Ok(None);
            }
            let Some(key) = self.map.next_key::<MapKey<'de>>()? else {
                self.ended = true;
                return Ok(None);
            };
            match &*key {
                OBJECT_VERSION => self.take_tag()?,
                WRAPPER_VERSION if self.tag == TagState::Absent => self.take_tag()?,
                _ => break key,
            }
        };
        seed.deserialize(MapKeyDeserializer::new(key)).map(Some)
    }

    #[inline]
    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, A::Error> {
        self.map.next_value_seed(seed)
    }
}

impl<'de, A: MapAccess<'de>> Deserializer<'de> for &mut PayloadFields<'de, A> {
    type Error = A::Error;

    #[inline]
    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, A::Error> {
        visitor.visit_map(self)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, A::Error> {
        visitor.visit_some(self)
    }

    #[inline]
    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, A::Error> {
        visitor.visit_newtype_struct(self)
    }

    #[inline]
    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, A::Error> {
        visitor.visit_enum(MapAccessDeserializer::new(self))
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf
        unit unit_struct seq tuple tuple_struct map struct identifier ignored_any
    }
}
