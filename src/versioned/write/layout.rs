//! Finds out what kind of JSON a value gives, without serializing the values inside it.

use std::fmt;

use serde::ser::{self, Impossible, Serialize, SerializeMap, SerializeStruct, Serializer};

use super::non_objects;
use crate::versioned::tag::Shape;

/// serde_json passes raw values and big numbers as structs with such a name.
const PRIVATE_NAME: &str = "$serde_json::private::";

/// Also the probe's error type, which lets it stop as soon as it knows.
#[derive(Clone, Copy, Debug)]
pub(super) enum Layout {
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

impl Layout {
    pub(super) fn of<T: Serialize>(value: &T) -> Self {
        let probe = Probe { key: Vec::new() };
        value.serialize(probe).err().unwrap_or(Self::Object)
    }

    fn of_variant(name: &'static str) -> Self {
        check_key(name).err().unwrap_or(Self::Variant(name))
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

impl std::error::Error for Layout {}

impl ser::Error for Layout {
    /// The real serializer meets the same error, and reports it.
    fn custom<T: fmt::Display>(_: T) -> Self {
        Self::Other
    }
}

fn check_key(key: impl AsRef<[u8]>) -> Result<(), Layout> {
    match Shape::of([key]) {
        Shape::Untagged => Ok(()),
        Shape::Tagged | Shape::Wrapped | Shape::Malformed => Err(Layout::HoldsTag),
    }
}

struct Probe {
    /// The JSON text of the latest map key.
    key: Vec<u8>,
}

impl Serializer for Probe {
    type Ok = ();
    type Error = Layout;
    type SerializeMap = Self;
    type SerializeStruct = Self;
    type SerializeTupleVariant = Impossible<(), Layout>;
    type SerializeStructVariant = Impossible<(), Layout>;

    non_objects!(Err(Layout::Other));

    fn serialize_map(self, _: Option<usize>) -> Result<Self, Layout> {
        Ok(self)
    }

    fn serialize_struct(self, name: &'static str, _: usize) -> Result<Self, Layout> {
        if name.starts_with(PRIVATE_NAME) {
            return Err(Layout::Verbatim);
        }
        Ok(self)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        _: &T,
    ) -> Result<(), Layout> {
        check_key(variant)
    }

    fn serialize_tuple_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Self::SerializeTupleVariant, Layout> {
        Err(Layout::of_variant(variant))
    }

    fn serialize_struct_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Self::SerializeStructVariant, Layout> {
        Err(Layout::of_variant(variant))
    }
}

impl SerializeMap for Probe {
    type Ok = ();
    type Error = Layout;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), Layout> {
        self.key.clear();
        serde_json::to_writer(&mut self.key, key).map_err(|_| Layout::Other)?;
        match self.key.as_slice() {
            [b'"', text @ .., b'"'] => check_key(text),
            _ => Ok(()),
        }
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, _: &T) -> Result<(), Layout> {
        Ok(())
    }

    fn end(self) -> Result<(), Layout> {
        Ok(())
    }
}

impl SerializeStruct for Probe {
    type Ok = ();
    type Error = Layout;

    fn serialize_field<T: Serialize + ?Sized>(
        &mut self,
        key: &'static str,
        _: &T,
    ) -> Result<(), Layout> {
        check_key(key)
    }

    fn end(self) -> Result<(), Layout> {
        Ok(())
    }
}
