//! An object as its payload type sees it: streamed, and without the tag unless it has a field for it.

use std::borrow::Cow;
use std::marker::PhantomData;
use std::mem::take;

use serde::de::value::MapAccessDeserializer;
use serde::de::{
    self, DeserializeOwned, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, Visitor,
};

use super::guess::wrong_guess;
use super::key::{MapKey, MapKeyDeserializer};
use super::lookahead::VersionSeed;
use super::own_tag::{give_version, has_field};
use super::see_through_wrappers;
use crate::versioned::chain::{Payload, Versioned};
use crate::versioned::tag::{OBJECT_VERSION, WRAPPER_VERSION};
use crate::versioned::version::{TagValue, TypeTag};

#[derive(Clone, Copy, PartialEq, Eq)]
enum TagState {
    Seen,
    /// Guessed to come later.
    Awaited,
    /// Guessed never to come.
    Absent,
    Repeated,
}

/// The entries of a record that `T` reads.
pub(super) struct PayloadFields<'de, A, T> {
    map: A,
    /// A key that was read to look for the tag, and belongs to the payload.
    first: Option<MapKey<'de>>,
    /// What the tag holds, or is guessed to.
    version: Option<TagValue<'static>>,
    tag: TagState,
    /// The payload type has a field for the format's own tag.
    shows_tag: bool,
    /// The next value is the tag's, which `map` has already given.
    at_tag: bool,
    ended: bool,
    reader: PhantomData<T>,
}

impl<'de, A: MapAccess<'de>, T: Versioned> PayloadFields<'de, A, T> {
    const OWN_KEY: Option<&'static str> = TypeTag::of::<T>().key;

    /// The rest of an object whose first entry was its tag.
    #[inline]
    pub(super) fn after_tag(map: A, version: TagValue<'static>) -> Self {
        Self { tag: TagState::Seen, ended: false, ..Self::before_tag(map, None, Some(version)) }
    }

    /// An object that starts with `first`, and is guessed to be of `version`.
    #[inline]
    pub(super) fn before_tag(
        map: A,
        first: Option<MapKey<'de>>,
        version: Option<TagValue<'static>>,
    ) -> Self {
        Self {
            map,
            ended: first.is_none(),
            first,
            version,
            tag: if version.is_some() { TagState::Awaited } else { TagState::Absent },
            shows_tag: false,
            at_tag: false,
            reader: PhantomData,
        }
    }

    #[inline]
    pub(super) fn version(&self) -> Option<TagValue<'static>> {
        self.version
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
            TagState::Awaited | TagState::Repeated => Err(wrong_guess()),
        }
    }

    #[inline]
    fn is_tag(&self, key: &str) -> bool {
        match Self::OWN_KEY {
            Some(own) => key == own,
            None => {
                key == OBJECT_VERSION || (key == WRAPPER_VERSION && self.tag == TagState::Absent)
            }
        }
    }

    #[inline]
    fn take_tag(&mut self) -> Result<(), A::Error> {
        if self.tag == TagState::Awaited
            && Some(self.map.next_value_seed(VersionSeed::<T>::new())?) == self.version
        {
            self.tag = TagState::Seen;
            return Ok(());
        }
        self.tag = TagState::Repeated;
        Err(wrong_guess())
    }
}

impl<'de, A: MapAccess<'de>, T: Versioned> Payload<'de> for &mut PayloadFields<'de, A, T> {
    type Error = A::Error;

    #[inline]
    fn read<P: DeserializeOwned>(self) -> Result<P, A::Error> {
        if let (Some(key), Some(version)) = (PayloadFields::<A, T>::OWN_KEY, self.version)
            && has_field::<P>(key, version)
        {
            self.shows_tag = true;
            if self.tag == TagState::Seen {
                (self.first, self.at_tag) = (Some(MapKey(Cow::Borrowed(key))), true);
            }
        }
        let value: P = P::deserialize(&mut *self)?;
        // No migration may run on a wrong guess.
        self.finish()?;
        Ok(value)
    }
}

impl<'de, A: MapAccess<'de>, T: Versioned> MapAccess<'de> for PayloadFields<'de, A, T> {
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
            if !self.is_tag(&key) {
                break key;
            }
            self.take_tag()?;
            if Self::OWN_KEY.is_some() && self.shows_tag {
                self.at_tag = true;
                break key;
            }
        };
        seed.deserialize(MapKeyDeserializer::new(key)).map(Some)
    }

    #[inline]
    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, A::Error> {
        if Self::OWN_KEY.is_some()
            && take(&mut self.at_tag)
            && let Some(version) = self.version
        {
            return give_version(seed, version);
        }
        self.map.next_value_seed(seed)
    }
}

impl<'de, A: MapAccess<'de>, T: Versioned> Deserializer<'de> for &mut PayloadFields<'de, A, T> {
    type Error = A::Error;

    #[inline]
    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, A::Error> {
        visitor.visit_map(self)
    }

    see_through_wrappers!();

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
