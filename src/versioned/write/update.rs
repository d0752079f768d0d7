//! Writes an object that has its own entry for the tag, with the type's version in that place.

use serde::ser::{self, Impossible, Serialize, SerializeMap, SerializeStruct, Serializer};
use serde_json::Value;

use super::layout::KeyText;
use super::non_objects;
use crate::versioned::version::TagValue;

/// Stands around a serializer, and then around the object that it opens.
pub(super) struct TagUpdater<S> {
    inner: S,
    update: TagUpdate,
    key_text: KeyText,
    /// The latest key was the tag's.
    at_tag: bool,
    updated: bool,
}

#[derive(Clone, Copy)]
pub(super) struct TagUpdate {
    pub(super) type_name: &'static str,
    pub(super) key: &'static str,
    pub(super) version: TagValue<'static>,
    /// The values that may be replaced. Any other may be data, which must not be lost.
    pub(super) declared: &'static [TagValue<'static>],
}

impl<S> TagUpdater<S> {
    pub(super) fn new(inner: S, update: TagUpdate) -> Self {
        Self { inner, update, key_text: KeyText::default(), at_tag: false, updated: false }
    }

    fn no_room<T, E: ser::Error>(&self) -> Result<T, E> {
        let TagUpdate { type_name, key, .. } = self.update;
        Err(E::custom(format_args!("{type_name} uses the key {key:?} for more than its tag")))
    }
}

impl<S: Serializer> Serializer for TagUpdater<S> {
    type Ok = S::Ok;
    type Error = S::Error;
    type SerializeMap = TagUpdater<S::SerializeMap>;
    type SerializeStruct = TagUpdater<S::SerializeMap>;
    type SerializeStructVariant = Impossible<S::Ok, S::Error>;
    type SerializeTupleVariant = Impossible<S::Ok, S::Error>;

    non_objects!(Err(ser::Error::custom(super::CHANGED_LAYOUT)));

    fn serialize_map(self, len: Option<usize>) -> Result<Self::SerializeMap, S::Error> {
        Ok(TagUpdater::new(self.inner.serialize_map(len)?, self.update))
    }

    fn serialize_struct(self, _: &'static str, len: usize) -> Result<Self::SerializeMap, S::Error> {
        self.serialize_map(Some(len))
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        _: u32,
        _: &'static str,
        _: &T,
    ) -> Result<S::Ok, S::Error> {
        self.no_room()
    }

    fn serialize_tuple_variant(
        self,
        _: &'static str,
        _: u32,
        _: &'static str,
        _: usize,
    ) -> Result<Self::SerializeTupleVariant, S::Error> {
        self.no_room()
    }

    fn serialize_struct_variant(
        self,
        _: &'static str,
        _: u32,
        _: &'static str,
        _: usize,
    ) -> Result<Self::SerializeStructVariant, S::Error> {
        self.no_room()
    }
}

impl<M: SerializeMap> SerializeMap for TagUpdater<M> {
    type Ok = M::Ok;
    type Error = M::Error;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), M::Error> {
        self.at_tag = self.key_text.of(key) == Some(self.update.key.as_bytes());
        self.inner.serialize_key(key)
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), M::Error> {
        if !self.at_tag {
            return self.inner.serialize_value(value);
        }
        if std::mem::replace(&mut self.updated, true) {
            return self.no_room();
        }
        let TagUpdate { type_name, key, version, declared } = self.update;
        let held: Value = serde_json::to_value(value).map_err(ser::Error::custom)?;
        if !held.is_null() && !TagValue::of_json(&held).is_some_and(|it| declared.contains(&it)) {
            return Err(ser::Error::custom(format_args!(
                "{type_name} holds {held} under its tag's key {key:?}, which is not a version of its \
                 chain; it should hold {version}"
            )));
        }
        self.inner.serialize_value(&super::VersionJson(version))
    }

    fn end(self) -> Result<M::Ok, M::Error> {
        if !self.updated {
            return Err(ser::Error::custom(super::CHANGED_LAYOUT));
        }
        self.inner.end()
    }
}

impl<M: SerializeMap> SerializeStruct for TagUpdater<M> {
    type Ok = M::Ok;
    type Error = M::Error;

    fn serialize_field<T: Serialize + ?Sized>(
        &mut self,
        key: &'static str,
        value: &T,
    ) -> Result<(), M::Error> {
        self.at_tag = key == self.update.key;
        self.inner.serialize_key(key)?;
        self.serialize_value(value)
    }

    fn end(self) -> Result<M::Ok, M::Error> {
        SerializeMap::end(self)
    }
}
