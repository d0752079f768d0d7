//! The pass that never guesses, and explains what it refuses.

use std::fmt;
use std::marker::PhantomData;

use serde::de::{self, Deserialize, DeserializeOwned, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_path_to_error::Track;

use super::buffered::{BufferedEntry, BufferedValue, buffer_entries, is_too_deep};
use super::fields::PayloadFields;
use super::key::MapKey;
use super::pass;
use crate::versioned::chain::{StepError, Versioned, migrate};
use crate::versioned::error::{Error, ErrorKind};
use crate::versioned::profile::Profile;
use crate::versioned::tag::{OBJECT_VERSION, TagShape, WRAPPER_DATA, WRAPPER_VERSION};

pub(super) fn record<'de, T, D>(deserializer: D) -> Result<T, D::Error>
where
    T: Versioned + DeserializeOwned,
    D: Deserializer<'de>,
{
    if !Profile::of::<T>().reads(None) {
        return deserializer.deserialize_any(CarefulVisitor(PhantomData));
    }
    // An untagged payload may be any value, and only its own type knows how to ask for it.
    let whole = BufferedValue::deserialize(deserializer)?;
    let read: Result<T, Error> = match whole.entries().map_err(de::Error::custom)? {
        Some(entries) if shape_of(&entries) != TagShape::Untagged => from_entries(entries),
        _ => from_buffered(None, &whole, None),
    };
    read.map_err(pass::raise)
}

/// Reads a record of a chain that has no untagged version.
struct CarefulVisitor<T>(PhantomData<T>);

macro_rules! refuse_untagged {
    ($($method:ident($($type:ty)?))+) => {$(
        fn $method<E: de::Error>(self $(, _: $type)?) -> Result<T, E> {
            Err(pass::raise(missing_version(Profile::of::<T>())))
        }
    )+};
}

impl<'de, T: Versioned + DeserializeOwned> Visitor<'de> for CarefulVisitor<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} with a version tag", T::name())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<T, A::Error> {
        let first: Option<MapKey<'de>> = map.next_key()?;
        if first.as_deref() != Some(OBJECT_VERSION) {
            return from_entries(buffer_entries(first, map)?).map_err(pass::raise);
        }
        let reader = Profile::of::<T>();
        let version: i32 =
            version_in(reader, OBJECT_VERSION, &map.next_value()?).map_err(pass::raise)?;
        let mut fields = PayloadFields::after_tag(map);
        let read = migrate(Some(version), &mut fields)
            .and_then(|value| fields.finish().map(|()| value).map_err(StepError::Payload));
        read.map_err(|failure| match failure {
            _ if fields.tag_was_repeated() => pass::raise(repeated(reader, OBJECT_VERSION)),
            // A caller that waits for more input needs serde_json's own `is_eof`.
            StepError::Payload(error) if error.to_string().starts_with("EOF while") => error,
            failure => pass::raise(to_error(reader, Some(version), failure)),
        })
    }

    fn visit_seq<A: SeqAccess<'de>>(self, _: A) -> Result<T, A::Error> {
        self.visit_unit()
    }

    refuse_untagged! {
        visit_unit() visit_bool(bool) visit_str(&str) visit_f64(f64)
        visit_i64(i64) visit_u64(u64) visit_i128(i128) visit_u128(u128)
    }
}

fn from_entries<T: Versioned + DeserializeOwned>(
    mut entries: Vec<BufferedEntry<'_>>,
) -> Result<T, Error> {
    let reader = Profile::of::<T>();
    match shape_of(&entries) {
        TagShape::Tagged => {
            let tag: BufferedValue<'_> = take_only(reader, &mut entries, OBJECT_VERSION)?;
            let version: Option<i32> = Some(version_in(reader, OBJECT_VERSION, &tag)?);
            let payload = BufferedValue::object(entries)
                .map_err(|error| to_error(reader, version, StepError::Payload(error)))?;
            from_buffered(version, &payload, None)
        }
        TagShape::Wrapped => {
            let tag: BufferedValue<'_> = take_only(reader, &mut entries, WRAPPER_VERSION)?;
            let payload: BufferedValue<'_> = take_only(reader, &mut entries, WRAPPER_DATA)?;
            let version: i32 = version_in(reader, WRAPPER_VERSION, &tag)?;
            from_buffered(Some(version), &payload, Some(WRAPPER_DATA))
        }
        TagShape::Untagged => Err(missing_version(reader)),
        TagShape::Malformed => Err(malformed(
            reader,
            format_args!("{WRAPPER_VERSION:?} must come with {WRAPPER_DATA:?} and no other key"),
        )),
    }
}

/// Reads a payload that is the record itself, or stands in it under `key`.
fn from_buffered<T>(
    version: Option<i32>,
    payload: &BufferedValue<'_>,
    key: Option<&str>,
) -> Result<T, Error>
where
    T: Versioned + DeserializeOwned,
{
    let mut track = Track::new();
    let read: Result<T, StepError<serde_json::Error>> = match payload {
        BufferedValue::Text(json) if is_too_deep(json) => {
            Err(StepError::Payload(de::Error::custom("recursion limit exceeded")))
        }
        BufferedValue::Text(json) => {
            let mut json = serde_json::Deserializer::from_str(json);
            let path_tracking = serde_path_to_error::Deserializer::new(&mut json, &mut track);
            migrate(version, path_tracking)
        }
        BufferedValue::Tree(json) => {
            let path_tracking = serde_path_to_error::Deserializer::new(json, &mut track);
            migrate(version, path_tracking)
        }
    };
    read.map_err(|failure| {
        let in_payload: bool = matches!(failure, StepError::Payload(_));
        let error: Error = to_error(Profile::of::<T>(), version, failure);
        if !in_payload {
            return error;
        }
        key.into_iter().fold(error.under(&track.path()), Error::under_key)
    })
}

fn shape_of(entries: &[BufferedEntry<'_>]) -> TagShape {
    TagShape::of(entries.iter().map(|(key, _)| &**key))
}

/// Removes the value of `key`, which is known to be among the entries.
fn take_only<'de>(
    reader: Profile,
    entries: &mut Vec<BufferedEntry<'de>>,
    key: &str,
) -> Result<BufferedValue<'de>, Error> {
    let mut found = entries.extract_if(.., |(other, _)| **other == *key);
    match (found.next(), found.next()) {
        (Some((_, value)), None) => Ok(value),
        _ => Err(repeated(reader, key)),
    }
}

fn version_in(reader: Profile, key: &str, tag: &BufferedValue<'_>) -> Result<i32, Error> {
    let refuse = || malformed(reader, format_args!("{key:?} is not a 32-bit integer"));
    tag.as_version().ok_or_else(refuse)
}

fn missing_version(reader: Profile) -> Error {
    Error::new(ErrorKind::MissingVersion, "the value has no version tag").in_record(reader, None)
}

fn malformed(reader: Profile, reason: fmt::Arguments<'_>) -> Error {
    Error::new(ErrorKind::MalformedTag, reason).in_record(reader, None)
}

fn repeated(reader: Profile, key: &str) -> Error {
    malformed(reader, format_args!("{key:?} is repeated"))
}

#[cold]
fn to_error<E: de::Error>(reader: Profile, version: Option<i32>, failure: StepError<E>) -> Error {
    let error: Error = match failure {
        StepError::UnknownVersion => {
            Error::new(ErrorKind::UnknownVersion, "the version is unknown")
        }
        StepError::Migration { from, to, cause } => {
            let reason: String = format!("the migration from {from} to {to} failed: {cause}");
            Error::new(ErrorKind::Migration, reason).caused_by(cause)
        }
        StepError::Payload(error) => match pass::recover(&error) {
            Ok(nested) => return nested,
            Err(reason) if version.is_none() => {
                Error::new(ErrorKind::Data, format!("as an untagged value: {reason}"))
            }
            Err(reason) => Error::new(ErrorKind::Data, reason),
        },
    };
    error.in_record(reader, version)
}
