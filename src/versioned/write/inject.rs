//! Writes an object with its tag: as its first entry, or in the entry that the payload has for it.

use serde::ser::{
    self, Serialize, SerializeMap, SerializeSeq, SerializeStruct, SerializeStructVariant,
    SerializeTupleVariant, Serializer,
};
use serde_json::Value;

use super::layout::KeyText;
use super::{TagEntry, VersionJson, non_objects};
use crate::versioned::version::TagValue;

const CHANGED_LAYOUT: &str =
    "`Serialize` gave an object and then something else for the same value";

pub(super) enum TagPlace {
    First(TagEntry),
    Own(OwnEntry),
    /// In the object around this one.
    Outside,
}

/// The payload's entry for a format's own tag.
#[derive(Clone, Copy)]
pub(super) struct OwnEntry {
    pub(super) type_name: &'static str,
    pub(super) key: &'static str,
    pub(super) version: TagValue<'static>,
    /// The values that may be replaced. Any other may be data, which must not be lost.
    pub(super) declared: &'static [TagValue<'static>],
}

pub(super) fn no_room<E: ser::Error>(type_name: &str, key: &str) -> E {
    E::custom(format_args!("{type_name} uses the key {key:?} for more than its tag"))
}

/// Of a tuple or struct variant, the part that stands under the variant's name.
pub(super) struct VariantBody<'a, T>(pub(super) &'a T);

impl<T: Serialize> Serialize for VariantBody<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(TagInjector(serializer, TagPlace::Outside))
    }
}

/// Adds the tag to the object that a value opens. Of a tuple or struct variant it writes only
/// the body, because serde cannot stream into an entry of an open object.
pub(super) struct TagInjector<S>(pub(super) S, pub(super) TagPlace);

impl<S: Serializer> Serializer for TagInjector<S> {
    type Ok = S::Ok;
    type Error = S::Error;
    type SerializeMap = Entries<S::SerializeMap>;
    type SerializeStruct = Self::SerializeMap;
    type SerializeStructVariant = Self::SerializeMap;
    type SerializeTupleVariant = Elements<S::SerializeSeq>;

    non_objects!(Err(ser::Error::custom(CHANGED_LAYOUT)));

    #[inline]
    fn serialize_map(self, len: Option<usize>) -> Result<Self::SerializeMap, S::Error> {
        let added: usize = usize::from(matches!(self.1, TagPlace::First(_)));
        let mut object = self.0.serialize_map(len.map(|len| len + added))?;
        let mut own: Option<OwnEntry> = None;
        match self.1 {
            TagPlace::First((key, version)) => {
                object.serialize_entry(key, &VersionJson(version))?
            }
            TagPlace::Own(entry) => own = Some(entry),
            TagPlace::Outside => {}
        }
        Ok(Entries { object, own, key_text: KeyText::default(), at_tag: false, updated: false })
    }

    #[inline]
    fn serialize_struct(self, _: &'static str, len: usize) -> Result<Self::SerializeMap, S::Error> {
        self.serialize_map(Some(len))
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        inner: &T,
    ) -> Result<S::Ok, S::Error> {
        let mut object = self.serialize_map(Some(1))?;
        object.serialize_entry(variant, inner)?;
        SerializeMap::end(object)
    }

    fn serialize_tuple_variant(
        self,
        _: &'static str,
        _: u32,
        _: &'static str,
        len: usize,
    ) -> Result<Self::SerializeTupleVariant, S::Error> {
        self.0.serialize_seq(Some(len)).map(Elements)
    }

    fn serialize_struct_variant(
        self,
        _: &'static str,
        _: u32,
        _: &'static str,
        len: usize,
    ) -> Result<Self::SerializeMap, S::Error> {
        self.serialize_map(Some(len))
    }
}

/// An open object, which puts the type's version into the payload's own entry, if it has one.
pub(super) struct Entries<M> {
    object: M,
    own: Option<OwnEntry>,
    key_text: KeyText,
    /// The latest key was that entry's.
    at_tag: bool,
    updated: bool,
}

impl<M: SerializeMap> SerializeMap for Entries<M> {
    type Ok = M::Ok;
    type Error = M::Error;

    #[inline]
    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), M::Error> {
        self.at_tag = self.own.is_some_and(|own| self.key_text.of(key) == Some(own.key.as_bytes()));
        self.object.serialize_key(key)
    }

    #[inline]
    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), M::Error> {
        let (true, Some(OwnEntry { type_name, key, version, declared })) = (self.at_tag, self.own)
        else {
            return self.object.serialize_value(value);
        };
        if std::mem::replace(&mut self.updated, true) {
            return Err(no_room(type_name, key));
        }
        let held: Value = serde_json::to_value(value).map_err(ser::Error::custom)?;
        if !held.is_null() && !TagValue::of_json(&held).is_some_and(|it| declared.contains(&it)) {
            return Err(ser::Error::custom(format_args!(
                "{type_name} holds {held} under its tag's key {key:?}, which is not a version of its \
                 chain; it should hold {version}"
            )));
        }
        self.object.serialize_value(&VersionJson(version))
    }

    #[inline]
    fn end(self) -> Result<M::Ok, M::Error> {
        if self.own.is_some() && !self.updated {
            return Err(ser::Error::custom(CHANGED_LAYOUT));
        }
        self.object.end()
    }
}

macro_rules! fields_as_entries {
    ($($trait:ident)+) => {$(
        impl<M: SerializeMap> $trait for Entries<M> {
            type Ok = M::Ok;
            type Error = M::Error;

            #[inline]
            fn serialize_field<T: Serialize + ?Sized>(
                &mut self,
                key: &'static str,
                value: &T,
            ) -> Result<(), M::Error> {
                if self.own.is_some_and(|own| own.key == key) {
                    return self.serialize_entry(key, value);
                }
                self.object.serialize_entry(key, value)
            }

            fn end(self) -> Result<M::Ok, M::Error> {
                SerializeMap::end(self)
            }
        }
    )+};
}

fields_as_entries!(SerializeStruct SerializeStructVariant);

/// An open array that takes the fields of a tuple variant.
pub(super) struct Elements<A>(A);

impl<A: SerializeSeq> SerializeTupleVariant for Elements<A> {
    type Ok = A::Ok;
    type Error = A::Error;

    fn serialize_field<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), A::Error> {
        self.0.serialize_element(value)
    }

    fn end(self) -> Result<A::Ok, A::Error> {
        self.0.end()
    }
}
