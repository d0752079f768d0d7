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
    /// A variant with such a name.
    NamedLikeTag,
    /// Text that serde_json copies as it is.
    Verbatim,
    Other,
}

impl PayloadLayout {
    /// The layout of `value` in a format with the tag `own_key`, or else with the default tags.
    pub(super) fn of<T: Serialize>(value: &T, own_key: Option<&'static str>) -> Self {
        let probe = LayoutProbe { own_key, key_text: KeyText::default() };
        value.serialize(probe).err().unwrap_or(Self::Object)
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

/// Whether a reader would take `key` for a tag.
#[inline]
pub(super) fn is_tag_key(key: &[u8], own_key: Option<&str>) -> bool {
    match own_key {
        Some(own) => key == own.as_bytes(),
        None => TagShape::of([key]) != TagShape::Untagged,
    }
}

/// Room for the JSON text of one map key after another.
#[derive(Default)]
pub(super) struct KeyText(Vec<u8>);

impl KeyText {
    /// The text of `key` without its quotes, or `None` if it cannot be written.
    pub(super) fn of<T: Serialize + ?Sized>(&mut self, key: &T) -> Option<&[u8]> {
        self.0.clear();
        serde_json::to_writer(&mut self.0, key).ok()?;
        match self.0.as_slice() {
            [b'"', text @ .., b'"'] | text => Some(text),
        }
    }
}

struct LayoutProbe {
    own_key: Option<&'static str>,
    key_text: KeyText,
}

impl LayoutProbe {
    #[inline]
    fn check_key(&self, key: &str) -> Result<(), PayloadLayout> {
        if is_tag_key(key.as_bytes(), self.own_key) { Err(PayloadLayout::HoldsTag) } else { Ok(()) }
    }

    fn variant(&self, name: &'static str) -> PayloadLayout {
        self.check_key(name).map_or(PayloadLayout::NamedLikeTag, |()| PayloadLayout::Variant(name))
    }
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
        self.check_key(variant).map_err(|_| PayloadLayout::NamedLikeTag)
    }

    fn serialize_tuple_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Self::SerializeTupleVariant, PayloadLayout> {
        Err(self.variant(variant))
    }

    fn serialize_struct_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Result<Self::SerializeStructVariant, PayloadLayout> {
        Err(self.variant(variant))
    }
}

impl SerializeMap for LayoutProbe {
    type Ok = ();
    type Error = PayloadLayout;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), PayloadLayout> {
        let text: &[u8] = self.key_text.of(key).ok_or(PayloadLayout::Other)?;
        if is_tag_key(text, self.own_key) { Err(PayloadLayout::HoldsTag) } else { Ok(()) }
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
        self.check_key(key)
    }

    fn end(self) -> Result<(), PayloadLayout> {
        Ok(())
    }
}
