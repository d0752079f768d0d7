//! Writing. Where the tag goes depends on the payload, so each value is serialized twice.
//!
//! 1. `layout` looks at the payload's outermost keys, and at nothing inside them.
//! 2. An object then gets the tag as its first entry (`inject`), and anything else gets a wrapper.
//!    A format's own tag has no wrapper, and keeps its place if the payload has a field for it.

mod inject;
mod layout;

use std::io;

use serde::ser::{self, Serialize, SerializeMap, Serializer};
use serde_json::Value;

use self::inject::{OwnEntry, TagInjector, TagPlace, VariantBody, no_room};
use self::layout::{PayloadLayout, is_tag_key};
use super::chain::Versioned;
use super::containers::{TaggedRef, Writable};
use super::error::{Error, ErrorKind};
use super::profile::Profile;
use super::tag::{OBJECT_VERSION, WRAPPER_DATA, WRAPPER_VERSION};
use super::version::{TagValue, TypeTag};

/// A tag's key, and the version under it.
type TagEntry = (&'static str, TagValue<'static>);

struct VersionJson(TagValue<'static>);

impl Serialize for VersionJson {
    #[inline]
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            TagValue::Integer(integer) => serializer.serialize_i32(integer),
            TagValue::Text(text) => serializer.serialize_str(text),
        }
    }
}

/// Writes a value as JSON text with its version tag.
///
/// An object gets `"!v"` as its first key. Any other payload, a `RawValue`, and an object that has
/// its own `"!v"` or `"~v"` key are wrapped in `{"~v": …, "~d": …}`. An untagged type is not
/// changed. A [key of your own](crate::chain!) comes first, unless the type has a field for it.
///
/// # Errors
///
/// If `Serialize` fails, if an untagged type's payload would be read back as tagged, or if a
/// payload has no room for a key of your own: it is no object, or holds other data under that key.
pub fn to_string<T: Writable + ?Sized>(value: &T) -> Result<String, Error> {
    serde_json::to_string(&TaggedRef(value)).map_err(|error| to_error(value, error))
}

/// Writes indented JSON text, as [`to_string`] writes compact text.
///
/// # Errors
///
/// As [`to_string`].
pub fn to_string_pretty<T: Writable + ?Sized>(value: &T) -> Result<String, Error> {
    serde_json::to_string_pretty(&TaggedRef(value)).map_err(|error| to_error(value, error))
}

/// Writes JSON bytes, as [`to_string`] writes text.
///
/// # Errors
///
/// As [`to_string`].
pub fn to_vec<T: Writable + ?Sized>(value: &T) -> Result<Vec<u8>, Error> {
    to_string(value).map(String::into_bytes)
}

/// Writes JSON to `writer` in many small pieces, so a file or a socket should be buffered.
///
/// # Errors
///
/// As [`to_string`], or if `writer` fails. Part of the JSON may have been written by then.
pub fn to_writer<W: io::Write, T: Writable + ?Sized>(writer: W, value: &T) -> Result<(), Error> {
    serde_json::to_writer(writer, &TaggedRef(value)).map_err(|error| to_error(value, error))
}

/// Builds a [`Value`], as [`to_string`] writes text.
///
/// # Errors
///
/// As [`to_string`], or if a number does not fit a [`Value`].
pub fn to_value<T: Writable + ?Sized>(value: &T) -> Result<Value, Error> {
    serde_json::to_value(TaggedRef(value)).map_err(|error| to_error(value, error))
}

/// Finds the path of a failure by writing again, so that a success pays nothing for it.
#[cold]
fn to_error<T: Writable + ?Sized>(value: &T, error: serde_json::Error) -> Error {
    if error.is_io() {
        return Error::io(error.into());
    }
    let error = Error::new(ErrorKind::Unwritable, error);
    match serde_path_to_error::serialize(&TaggedRef(value), serde_json::value::Serializer) {
        Err(again) if error.to_string().ends_with(&again.inner().to_string()) => {
            error.under(again.path())
        }
        _ => error,
    }
}

/// Writes one versioned value, wherever it stands in a document.
pub(super) fn record<T, S>(value: &T, serializer: S) -> Result<S::Ok, S::Error>
where
    T: Versioned + Serialize,
    S: Serializer,
{
    let own_key: Option<&'static str> = Profile::of::<T>().tag_key();
    let layout = PayloadLayout::of(value, own_key);
    let Some(version) = Profile::of::<T>().tag_value() else {
        return write_untagged(value, layout, serializer);
    };
    let tag: TagEntry = (own_key.unwrap_or(OBJECT_VERSION), version);
    match (layout, own_key) {
        (PayloadLayout::Object, _) => {
            value.serialize(TagInjector(serializer, TagPlace::First(tag)))
        }
        (PayloadLayout::Variant(name), _) => {
            write_tag_and_entry(serializer, tag, (name, &VariantBody(value)))
        }
        (_, None) => {
            write_tag_and_entry(serializer, (WRAPPER_VERSION, version), (WRAPPER_DATA, value))
        }
        (PayloadLayout::HoldsTag, Some(key)) => {
            let declared = TypeTag::of::<T>().declared;
            let entry = OwnEntry { type_name: T::name(), key, version, declared };
            value.serialize(TagInjector(serializer, TagPlace::Own(entry)))
        }
        (PayloadLayout::NamedLikeTag, Some(key)) => Err(no_room(T::name(), key)),
        (PayloadLayout::Verbatim | PayloadLayout::Other, Some(key)) => {
            // The probe also ends this way if `Serialize` fails, and then that is the cause.
            serde_json::to_writer(io::sink(), value).map_err(ser::Error::custom)?;
            Err(ser::Error::custom(format_args!(
                "{} is not written as a struct or a map, so it has no room for the tag {key:?}",
                T::name()
            )))
        }
    }
}

fn write_untagged<T, S>(value: &T, layout: PayloadLayout, serializer: S) -> Result<S::Ok, S::Error>
where
    T: Versioned + Serialize,
    S: Serializer,
{
    let own_key: Option<&str> = Profile::of::<T>().tag_key();
    let holds_tag: bool = match layout {
        PayloadLayout::HoldsTag | PayloadLayout::NamedLikeTag => true,
        PayloadLayout::Verbatim => matches!(
            serde_json::to_value(value),
            Ok(Value::Object(object)) if object.keys().any(|key| is_tag_key(key.as_bytes(), own_key))
        ),
        PayloadLayout::Object | PayloadLayout::Variant(_) | PayloadLayout::Other => false,
    };
    if holds_tag {
        let keys: String = match own_key {
            Some(key) => format!("{key:?}"),
            None => format!("{OBJECT_VERSION:?} or {WRAPPER_VERSION:?}"),
        };
        return Err(ser::Error::custom(format_args!(
            "{} is untagged, but its key {keys} would be read as a tag",
            T::name()
        )));
    }
    value.serialize(serializer)
}

/// Writes an object of a tag and one more entry.
fn write_tag_and_entry<T: Serialize + ?Sized, S: Serializer>(
    serializer: S,
    (tag, version): TagEntry,
    (key, value): (&str, &T),
) -> Result<S::Ok, S::Error> {
    let mut object = serializer.serialize_map(Some(2))?;
    object.serialize_entry(tag, &VersionJson(version))?;
    object.serialize_entry(key, value)?;
    object.end()
}

/// Implements the [`Serializer`] methods that open no object: options and newtypes pass their
/// content on, and the others return `$result`.
macro_rules! non_objects {
    ($result:expr) => {
        $crate::versioned::write::non_objects! { $result;
            serialize_bool(bool) Ok serialize_char(char) Ok serialize_str(&str) Ok
            serialize_i8(i8) Ok serialize_i16(i16) Ok serialize_i32(i32) Ok serialize_i64(i64) Ok
            serialize_u8(u8) Ok serialize_u16(u16) Ok serialize_u32(u32) Ok serialize_u64(u64) Ok
            serialize_i128(i128) Ok serialize_u128(u128) Ok
            serialize_f32(f32) Ok serialize_f64(f64) Ok serialize_bytes(&[u8]) Ok
            serialize_none() Ok serialize_unit() Ok serialize_unit_struct(&'static str) Ok
            serialize_unit_variant(&'static str, u32, &'static str) Ok
            serialize_seq(Option<usize>) SerializeSeq serialize_tuple(usize) SerializeTuple
            serialize_tuple_struct(&'static str, usize) SerializeTupleStruct
        }

        type SerializeSeq = serde::ser::Impossible<Self::Ok, Self::Error>;
        type SerializeTuple = serde::ser::Impossible<Self::Ok, Self::Error>;
        type SerializeTupleStruct = serde::ser::Impossible<Self::Ok, Self::Error>;

        fn serialize_some<T: Serialize + ?Sized>(self, inner: &T) -> Result<Self::Ok, Self::Error> {
            inner.serialize(self)
        }

        fn serialize_newtype_struct<T: Serialize + ?Sized>(
            self,
            _: &'static str,
            inner: &T,
        ) -> Result<Self::Ok, Self::Error> {
            inner.serialize(self)
        }
    };
    ($result:expr; $($method:ident($($type:ty),*) $output:ident)+) => {$(
        fn $method(self $(, _: $type)*) -> Result<Self::$output, Self::Error> {
            $result
        }
    )+};
}
use non_objects;
