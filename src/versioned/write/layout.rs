//! Finds out what kind of JSON a value gives, without serializing the values inside it.

use std::fmt;

use serde::ser::{self, Impossible, Serialize, SerializeMap, SerializeStruct, Serializer};

use super::non_objects;
use crate::versioned::tag::TagShape;

/// serde_json passes raw values and big numbers as structs with such a name.
const PRIVATE_NAME: &str = "$serde_json::private::";

/// Also the probe's error type, which lets it stop as soon as it knows.
#[derive(Clone, Copy, Debug)]
pub(super) enum PayloadLayout {
    /// An object with room for a tag.
    Object,
    /// `{"Name": …}`, from a tuple or struct variant.
    Variant(&'static str),
    /// An object with a key that a reader would take for a tag.
    HoldsTag,
    /// Text that serde_json copies as it is.
    Verbatim,
    Other,
}

impl PayloadLayout {
    pub(super) fn of<T: Serialize>(value: &T) -> Self {
        let probe = LayoutProbe { key: Vec::new() };
        value.serialize(probe).err().unwrap_or(Self::Object)
    }

    fn of_variant(name: &'static str) -> Self {
        check_key(name).err().unwrap_or(Self::Variant(name))
    }
}

impl fmt::Display for PayloadLayout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

impl std::error::Error for PayloadLayout {}

impl ser::Error for PayloadLayout {
    /// The real serializer meets the same error, and reports it.
    fn custom<T: fmt::Display>(_: T) -> Self {
        Self::Other
    }
}

fn check_key(key: impl AsRef<[u8]>) -> Result<(), PayloadLayout> {
    match TagShape::of([key]) {
        TagShape::Untagged => Ok(()),
        TagShape::Tagged | TagShape::Wrapped | TagShape::Malformed => Err(PayloadLayout::HoldsTag),
    }
}

struct LayoutProbe {
    /// The JSON text of the latest map key.
    key: Vec<u8>,
}

impl Serializer for LayoutProbe {
    type Ok = ();
    type Error = PayloadLayout;
    type SerializeMap = Self;
    type SerializeStruct = Self;
    type SerializeTupleVariant = Impossible<(), PayloadLayout>;
    type SerializeStructVariant = Impossible<(), PayloadLayout>;

    non_objects!(Err(PayloadLayout::Other));

    fn serialize_map(self, _: Option<usize>) -> Result<Self, PayloadLayout> {
        Ok(self)
    }

    fn serialize_struct(self, name: &'static str, _: usize) -> Result<Self, PayloadLayout> {
        if name.starts_with(PRIVATE_NAME) {
            return Err(PayloadLayout::Verbatim);
        }
        Ok(self)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        _: &T,
    ) -> Result<(), PayloadLayout> {
        check_key(variant)
    }

    fn serialize_tuple_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Self::SerializeTupleVariant, PayloadLayout> {
        Err(PayloadLayout::of_variant(variant))
    }

    fn serialize_struct_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Self::SerializeStructVariant, PayloadLayout> {
        Err(PayloadLayout::of_variant(variant))
    }
}

impl SerializeMap for LayoutProbe {
    type Ok = ();
    type Error = PayloadLayout;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), PayloadLayout> {
        self.key.clear();
        serde_json::to_writer(&mut self.key, key).map_err(|_| PayloadLayout::Other)?;
        match self.key.as_slice() {
            [b'"', text @ .., b'"'] => check_key(text),
            _ => Ok(()),
        }
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, _: &T) -> Result<(), PayloadLayout> {
        Ok(())
    }

    fn end(self) -> Result<(), PayloadLayout> {
        Ok(())
    }
}

impl SerializeStruct for LayoutProbe {
    type Ok = ();
    type Error = PayloadLayout;

    fn serialize_field<T: Serialize + ?Sized>(
        &mut self,
        key: &'static str,
        _: &T,
    ) -> Result<(), PayloadLayout> {
        check_key(key)
    }

    fn end(self) -> Result<(), PayloadLayout> {
        Ok(())
    }
}
