//! The pass that never guesses, and explains what it refuses.

use std::fmt;
use std::marker::PhantomData;

use serde::de::{self, Deserialize, DeserializeOwned, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_path_to_error::Track;

use super::fields::Fields;
use super::held::{Entry, Held, hold_entries, is_too_deep};
use super::key::Key;
use super::pass;
use crate::versioned::chain::{Fault, Versioned, migrate};
use crate::versioned::error::{Error, ErrorKind};
use crate::versioned::profile::Profile;
use crate::versioned::tag::{OBJECT_VERSION, Shape, WRAPPER_DATA, WRAPPER_VERSION};

pub(super) fn record<'de, T, D>(deserializer: D) -> Result<T, D::Error>
where
    T: Versioned + DeserializeOwned,
    D: Deserializer<'de>,
{
    if !Profile::of::<T>().reads(None) {
        return deserializer.deserialize_any(Record(PhantomData));
    }
    // An untagged payload may be any value, and only its own type knows how to ask for it.
    let whole = Held::deserialize(deserializer)?;
    let read: Result<T, Error> = match whole.entries().map_err(de::Error::custom)? {
        Some(entries) if shape(&entries) != Shape::Untagged => from_entries(entries),
        _ => from_held(None, &whole, None),
    };
    read.map_err(pass::raise)
}

/// Reads a record of a chain that has no untagged version.
struct Record<T>(PhantomData<T>);

macro_rules! refuse_untagged {
    ($($method:ident($($type:ty)?))+) => {$(
        fn $method<E: de::Error>(self $(, _: $type)?) -> Result<T, E> {
            Err(pass::raise(missing_version(Profile::of::<T>())))
        }
    )+};
}

impl<'de, T: Versioned + DeserializeOwned> Visitor<'de> for Record<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} with a version tag", T::name())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<T, A::Error> {
        let first: Option<Key<'de>> = map.next_key()?;
        if first.as_deref() != Some(OBJECT_VERSION) {
            return from_entries(hold_entries(first, map)?).map_err(pass::raise);
        }
        let reader = Profile::of::<T>();
        let version: i32 =
            version_in(reader, OBJECT_VERSION, &map.next_value()?).map_err(pass::raise)?;
        let mut fields = Fields::after_tag(map);
        let read = migrate(Some(version), &mut fields)
            .and_then(|value| fields.finish().map(|()| value).map_err(Fault::Payload));
        read.map_err(|fault| match fault {
            _ if fields.tag_was_repeated() => pass::raise(repeated(reader, OBJECT_VERSION)),
            // A caller that waits for more input needs serde_json's own `is_eof`.
            Fault::Payload(error) if error.to_string().starts_with("EOF while") => error,
            fault => pass::raise(explain(reader, Some(version), fault)),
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

fn from_entries<T: Versioned + DeserializeOwned>(mut entries: Vec<Entry<'_>>) -> Result<T, Error> {
    let reader = Profile::of::<T>();
    match shape(&entries) {
        Shape::Tagged => {
            let tag: Held<'_> = take_only(reader, &mut entries, OBJECT_VERSION)?;
            let version: Option<i32> = Some(version_in(reader, OBJECT_VERSION, &tag)?);
            let payload = Held::object(entries)
                .map_err(|error| explain(reader, version, Fault::Payload(error)))?;
            from_held(version, &payload, None)
        }
        Shape::Wrapped => {
            let tag: Held<'_> = take_only(reader, &mut entries, WRAPPER_VERSION)?;
            let payload: Held<'_> = take_only(reader, &mut entries, WRAPPER_DATA)?;
            let version: i32 = version_in(reader, WRAPPER_VERSION, &tag)?;
            from_held(Some(version), &payload, Some(WRAPPER_DATA))
        }
        Shape::Untagged => Err(missing_version(reader)),
        Shape::Malformed => Err(malformed(
            reader,
            format_args!("{WRAPPER_VERSION:?} must come with {WRAPPER_DATA:?} and no other key"),
        )),
    }
}

/// Reads a payload that is the record itself, or stands in it under `key`.
fn from_held<T>(version: Option<i32>, payload: &Held<'_>, key: Option<&str>) -> Result<T, Error>
where
    T: Versioned + DeserializeOwned,
{
    let mut track = Track::new();
    let read: Result<T, Fault<serde_json::Error>> = match payload {
        Held::Text(json) if is_too_deep(json) => {
            Err(Fault::Payload(de::Error::custom("recursion limit exceeded")))
        }
        Held::Text(json) => {
            let mut json = serde_json::Deserializer::from_str(json);
            let traced = serde_path_to_error::Deserializer::new(&mut json, &mut track);
            migrate(version, traced)
        }
        Held::Tree(json) => {
            let traced = serde_path_to_error::Deserializer::new(json, &mut track);
            migrate(version, traced)
        }
    };
    read.map_err(|fault| {
        let in_payload: bool = matches!(fault, Fault::Payload(_));
        let error: Error = explain(Profile::of::<T>(), version, fault);
        if !in_payload {
            return error;
        }
        key.into_iter().fold(error.under(&track.path()), Error::under_key)
    })
}

fn shape(entries: &[Entry<'_>]) -> Shape {
    Shape::of(entries.iter().map(|(key, _)| &**key))
}

/// Removes the value of `key`, which is known to be among the entries.
fn take_only<'de>(
    reader: Profile,
    entries: &mut Vec<Entry<'de>>,
    key: &str,
) -> Result<Held<'de>, Error> {
    let mut found = entries.extract_if(.., |(other, _)| **other == *key);
    match (found.next(), found.next()) {
        (Some((_, value)), None) => Ok(value),
        _ => Err(repeated(reader, key)),
    }
}

fn version_in(reader: Profile, key: &str, tag: &Held<'_>) -> Result<i32, Error> {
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
fn explain<E: de::Error>(reader: Profile, version: Option<i32>, fault: Fault<E>) -> Error {
    let error: Error = match fault {
        Fault::UnknownVersion => Error::new(ErrorKind::UnknownVersion, "the version is unknown"),
        Fault::Migration { from, to, cause } => {
            let reason: String = format!("the migration from {from} to {to} failed: {cause}");
            Error::new(ErrorKind::Migration, reason).caused_by(cause)
        }
        Fault::Payload(error) => match pass::recover(&error) {
            Ok(nested) => return nested,
            Err(reason) if version.is_none() => {
                Error::new(ErrorKind::Data, format!("as an untagged value: {reason}"))
            }
            Err(reason) => Error::new(ErrorKind::Data, reason),
        },
    };
    error.in_record(reader, version)
}
