//! Writes an object with the tag as its first entry.

use serde::ser::{
    self, Serialize, SerializeMap, SerializeSeq, SerializeStruct, SerializeStructVariant,
    SerializeTupleVariant, Serializer,
};

use super::{TagEntry, VersionJson, non_objects};

/// Of a tuple or struct variant, the part that stands under the variant's name.
pub(super) struct VariantBody<'a, T>(pub(super) &'a T);

impl<T: Serialize> Serialize for VariantBody<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(TagInjector::new(serializer, None))
    }
}

/// Adds `tag` to the object that a value opens. Of a tuple or struct variant it writes only
/// the body, because serde cannot stream into an entry of an open object.
pub(super) struct TagInjector<S> {
    serializer: S,
    tag: Option<TagEntry>,
}

impl<S> TagInjector<S> {
    pub(super) fn new(serializer: S, tag: Option<TagEntry>) -> Self {
        Self { serializer, tag }
    }
}

impl<S: Serializer> Serializer for TagInjector<S> {
    type Ok = S::Ok;
    type Error = S::Error;
    type SerializeMap = S::SerializeMap;
    type SerializeStruct = Compound<S::SerializeMap>;
    type SerializeStructVariant = Compound<S::SerializeMap>;
    type SerializeTupleVariant = Compound<S::SerializeSeq>;

    non_objects!(Err(ser::Error::custom(super::CHANGED_LAYOUT)));

    fn serialize_map(self, len: Option<usize>) -> Result<S::SerializeMap, S::Error> {
        let Some((key, version)) = self.tag else {
            return self.serializer.serialize_map(len);
        };
        let mut object = self.serializer.serialize_map(len.map(|len| len + 1))?;
        object.serialize_entry(key, &VersionJson(version))?;
        Ok(object)
    }

    fn serialize_struct(
        self,
        _: &'static str,
        len: usize,
    ) -> Result<Self::SerializeStruct, S::Error> {
        self.serialize_map(Some(len)).map(Compound)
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
        object.end()
    }

    fn serialize_tuple_variant(
        self,
        _: &'static str,
        _: u32,
        _: &'static str,
        len: usize,
    ) -> Result<Self::SerializeTupleVariant, S::Error> {
        self.serializer.serialize_seq(Some(len)).map(Compound)
    }

    fn serialize_struct_variant(
        self,
        _: &'static str,
        _: u32,
        _: &'static str,
        len: usize,
    ) -> Result<Self::SerializeStructVariant, S::Error> {
        self.serializer.serialize_map(Some(len)).map(Compound)
    }
}

/// An open object or array that takes the fields of a struct or a variant.
pub(super) struct Compound<C>(C);

macro_rules! fields_as_entries {
    ($($trait:ident)+) => {$(
        impl<M: SerializeMap> $trait for Compound<M> {
            type Ok = M::Ok;
            type Error = M::Error;

            fn serialize_field<T: Serialize + ?Sized>(
                &mut self,
                key: &'static str,
                value: &T,
            ) -> Result<(), M::Error> {
                self.0.serialize_entry(key, value)
            }

            fn end(self) -> Result<M::Ok, M::Error> {
                self.0.end()
            }
        }
    )+};
}

fields_as_entries!(SerializeStruct SerializeStructVariant);

impl<A: SerializeSeq> SerializeTupleVariant for Compound<A> {
    type Ok = A::Ok;
    type Error = A::Error;

    fn serialize_field<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), A::Error> {
        self.0.serialize_element(value)
    }

    fn end(self) -> Result<A::Ok, A::Error> {
        self.0.end()
    }
}
