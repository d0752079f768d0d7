//! The pass that never guesses, and explains what it refuses.

use std::fmt;
use std::marker::PhantomData;

use serde::de::{self, Deserialize, DeserializeOwned, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_path_to_error::Track;

use super::buffered::{
    BufferedEntry, BufferedValue, MAX_DEPTH, buffer_entries, entries_of, is_deeper_than, object_of,
};
use super::fields::PayloadFields;
use super::guess;
use super::key::MapKey;
use super::lookahead::is_shallow;
use super::own_tag::has_field;
use super::pass::{self, ReadPass};
use super::refusal::{malformed, missing_version, not_a_version, repeated, to_error};
use crate::versioned::chain::{Payload, StepError, Versioned, Whole, migrate};
use crate::versioned::decimal::Decimal;
use crate::versioned::error::Error;
use crate::versioned::profile::Profile;
use crate::versioned::tag::{
    OBJECT_VERSION, TagShape, WRAPPER_DATA, WRAPPER_VERSION, parse_version,
};
use crate::versioned::version::{TagValue, TypeTag};

pub(super) fn record<'de, T, D>(deserializer: D) -> Result<T, D::Error>
where
    T: Versioned + DeserializeOwned,
    D: Deserializer<'de>,
{
    let reader = Profile::of::<T>();
    if reader.tag_key().is_none() && !reader.reads(None) {
        return deserializer.deserialize_any(CarefulVisitor(PhantomData));
    }
    // An untagged payload may be any value, and only its own type knows how to ask for it.
    let BufferedValue(whole) = BufferedValue::deserialize(deserializer)?;
    let read: Result<T, Error> = match reader.tag_key() {
        Some(key) => quickly_or(&whole, guess::text, || with_own_tag(key, &whole)),
        None => match entries_of(&whole).map_err(de::Error::custom)? {
            entries if shape_of(&entries) != TagShape::Untagged => from_entries(entries),
            _ => from_buffered(None, &whole, None),
        },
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
        let version: TagValue<'static> =
            version_in(reader, OBJECT_VERSION, &map.next_value()?).map_err(pass::raise)?;
        let mut fields = PayloadFields::<A, T>::after_tag(map, version);
        let read = migrate(Some(version), Whole(&mut fields))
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
            let version: TagValue<'static> = version_in(reader, OBJECT_VERSION, &tag)?;
            from_buffered(Some(version), &object_of(&entries), None)
        }
        TagShape::Wrapped => {
            let tag: BufferedValue<'_> = take_only(reader, &mut entries, WRAPPER_VERSION)?;
            let payload: BufferedValue<'_> = take_only(reader, &mut entries, WRAPPER_DATA)?;
            let version: TagValue<'static> = version_in(reader, WRAPPER_VERSION, &tag)?;
            from_buffered(Some(version), &payload.0, Some(WRAPPER_DATA))
        }
        TagShape::Untagged => Err(missing_version(reader)),
        TagShape::Malformed => Err(malformed(
            reader,
            format_args!("{WRAPPER_VERSION:?} must come with {WRAPPER_DATA:?} and no other key"),
        )),
    }
}

/// Reads a record of a chain that keeps its version under `key`.
fn with_own_tag<T: Versioned + DeserializeOwned>(key: &str, whole: &str) -> Result<T, Error> {
    let reader = Profile::of::<T>();
    let mut entries: Vec<BufferedEntry<'_>> =
        entries_of(whole).map_err(|error| to_error(reader, None, StepError::Payload(error)))?;
    let Some(at) = entries.iter().position(|(other, _)| **other == *key) else {
        if !reader.reads(None) {
            return Err(missing_version(reader));
        }
        return from_buffered(None, whole, None);
    };
    let BufferedValue(tag) = take_only(reader, &mut entries, key)?;
    let text: Option<MapKey<'_>> = serde_json::from_str(&tag).ok();
    let found = text.as_deref().map(TagValue::Text).or(parse_version(&tag).map(TagValue::Integer));
    let Some(version) = found.and_then(|found| reader.find(found)) else {
        let number: Option<&str> = Decimal::of(&tag).map(|_| &*tag);
        return Err(not_a_version(reader, key, TypeTag::of::<T>().declared, found, number));
    };
    let payload: String = object_of(&entries);
    // Spelled anew, so that a field of an integer type takes `36.0` too.
    entries.insert(at, (MapKey(key.into()), BufferedValue(version.to_json().to_string().into())));
    read_tracked(Some(version), [&payload, &object_of(&entries)], None)
}

/// Reads a payload that is the record itself, or stands in it under `key`.
fn from_buffered<T: Versioned + DeserializeOwned>(
    version: Option<TagValue<'_>>,
    payload: &str,
    key: Option<&str>,
) -> Result<T, Error> {
    let quickly =
        |json: &str| migrate(version, Whole(&mut serde_json::Deserializer::from_str(json))).ok();
    quickly_or(payload, quickly, || read_tracked(version, [payload; 2], key))
}

/// Where other code drives serde, no streaming pass came before. Tracking the path costs more than
/// reading, so buffered text is then tried without it first.
fn quickly_or<T>(
    json: &str,
    quickly: impl FnOnce(&str) -> Option<T>,
    carefully: impl FnOnce() -> Result<T, Error>,
) -> Result<T, Error> {
    if pass::current() != ReadPass::External || !is_shallow(json) {
        return carefully();
    }
    let read: Option<T> = pass::attempt(ReadPass::LookingAhead, || quickly(json));
    read.map_or_else(|| pass::run(ReadPass::ExternalRetry, carefully), Ok)
}

/// As [`from_buffered`], with the path in any error. `with_tag` is for a type that has a field for the
/// format's own tag.
fn read_tracked<T: Versioned + DeserializeOwned>(
    version: Option<TagValue<'_>>,
    [json, with_tag]: [&str; 2],
    key: Option<&str>,
) -> Result<T, Error> {
    let (reader, mut track) = (Profile::of::<T>(), Track::new());
    let read: Result<T, StepError<serde_json::Error>> = if is_deeper_than(json, MAX_DEPTH) {
        // This is the answer for an unknown version too.
        Err(StepError::Payload(de::Error::custom("recursion limit exceeded")))
    } else {
        let own_tag = reader.tag_key().zip(version);
        migrate(version, Tracked { json, with_tag, own_tag, track: &mut track })
    };
    read.map_err(|failure| match failure {
        StepError::Payload(_) => {
            let error: Error = to_error(reader, version, failure).under(&track.path());
            key.into_iter().fold(error, Error::under_key)
        }
        _ => to_error(reader, version, failure),
    })
}

/// A buffered payload, and where to note the path of a failure.
struct Tracked<'a> {
    json: &'a str,
    with_tag: &'a str,
    own_tag: Option<(&'static str, TagValue<'a>)>,
    track: &'a mut Track,
}

impl Payload<'_> for Tracked<'_> {
    type Error = serde_json::Error;

    fn read<P: DeserializeOwned>(self) -> serde_json::Result<P> {
        let shows_tag: bool = self.own_tag.is_some_and(|(key, it)| has_field::<P>(key, it));
        let text: &str = if shows_tag { self.with_tag } else { self.json };
        let mut json = serde_json::Deserializer::from_str(text);
        P::deserialize(serde_path_to_error::Deserializer::new(&mut json, self.track))
    }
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

fn version_in(
    reader: Profile,
    key: &str,
    tag: &BufferedValue<'_>,
) -> Result<TagValue<'static>, Error> {
    let refuse = || malformed(reader, format_args!("{key:?} is not a 32-bit integer"));
    parse_version(&tag.0).map(TagValue::Integer).ok_or_else(refuse)
}
