//! The pass that never guesses, and explains what it refuses.

use std::fmt;
use std::marker::PhantomData;

use serde::de::{self, Deserialize, DeserializeOwned, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_path_to_error::Track;

use super::buffered::{BufferedEntry, BufferedValue, MAX_DEPTH, buffer_entries, is_deeper_than};
use super::fields::PayloadFields;
use super::guess;
use super::key::MapKey;
use super::lookahead::is_shallow;
use super::own_tag::has_field;
use super::pass::{self, ReadPass};
use super::refusal::{malformed, missing_version, not_a_version, repeated, to_error};
use crate::versioned::chain::{Payload, StepError, Versioned, Whole, migrate};
use crate::versioned::error::Error;
use crate::versioned::profile::Profile;
use crate::versioned::tag::{OBJECT_VERSION, TagShape, WRAPPER_DATA, WRAPPER_VERSION};
use crate::versioned::version::{TagValue, TypeTag};

pub(super) fn record<'de, T, D>(deserializer: D) -> Result<T, D::Error>
where
    T: Versioned + DeserializeOwned,
    D: Deserializer<'de>,
{
    if let Some(key) = Profile::of::<T>().tag_key() {
        let whole = BufferedValue::deserialize(deserializer)?;
        return quickly_or(&whole, guess::text, || with_own_tag(key, &whole)).map_err(pass::raise);
    }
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
            let version: Option<TagValue<'_>> = Some(version_in(reader, OBJECT_VERSION, &tag)?);
            let payload = BufferedValue::object(entries)
                .map_err(|error| to_error(reader, version, StepError::Payload(error)))?;
            from_buffered(version, &payload, None)
        }
        TagShape::Wrapped => {
            let tag: BufferedValue<'_> = take_only(reader, &mut entries, WRAPPER_VERSION)?;
            let payload: BufferedValue<'_> = take_only(reader, &mut entries, WRAPPER_DATA)?;
            let version: TagValue<'static> = version_in(reader, WRAPPER_VERSION, &tag)?;
            from_buffered(Some(version), &payload, Some(WRAPPER_DATA))
        }
        TagShape::Untagged => Err(missing_version(reader)),
        TagShape::Malformed => Err(malformed(
            reader,
            format_args!("{WRAPPER_VERSION:?} must come with {WRAPPER_DATA:?} and no other key"),
        )),
    }
}

/// Reads a record of a chain that keeps its version under `key`.
fn with_own_tag<T>(key: &'static str, whole: &BufferedValue<'_>) -> Result<T, Error>
where
    T: Versioned + DeserializeOwned,
{
    let reader = Profile::of::<T>();
    let unreadable = |error| to_error(reader, None, StepError::Payload(error));
    let mut entries: Vec<BufferedEntry<'_>> =
        whole.entries().map_err(unreadable)?.unwrap_or_default();
    let Some(at) = entries.iter().position(|(other, _)| **other == *key) else {
        if !reader.reads(None) {
            return Err(missing_version(reader));
        }
        return from_buffered(None, whole, None);
    };
    let tag: BufferedValue<'_> = take_only(reader, &mut entries, key)?;
    let declared: &[TagValue<'_>] = TypeTag::of::<T>().declared;
    let text = tag.as_string();
    let found = text.as_deref().map(TagValue::Text).or(tag.as_version().map(TagValue::Integer));
    let Some(version) = found.and_then(|found| reader.find(found)) else {
        return Err(not_a_version(reader, key, declared, found, tag.as_number()));
    };
    // Spelled anew, so that a field of an integer type takes `36.0` too.
    let tag = match tag {
        BufferedValue::Text(_) => BufferedValue::Text(version.to_json().to_string().into()),
        BufferedValue::Tree(_) => BufferedValue::Tree(version.to_json()),
    };
    let mut track = Track::new();
    let payload = OwnTagged { entries, at, key, tag, version, track: &mut track };
    migrate(Some(version), payload)
        .map_err(|failure| locate(reader, Some(version), failure, track, None))
}

/// The entries of a record without its own tag, and what it takes to put that back.
struct OwnTagged<'a, 'de> {
    entries: Vec<BufferedEntry<'de>>,
    at: usize,
    key: &'static str,
    tag: BufferedValue<'de>,
    version: TagValue<'static>,
    track: &'a mut Track,
}

impl<'de> Payload<'de> for OwnTagged<'_, 'de> {
    type Error = serde_json::Error;

    fn read<P: DeserializeOwned>(mut self) -> serde_json::Result<P> {
        if has_field::<P>(self.key, self.version) {
            self.entries.insert(self.at, (MapKey(self.key.into()), self.tag));
        }
        Tracked(&BufferedValue::object(self.entries)?, self.track).read()
    }
}

/// A buffered payload, and where to note the path of a failure.
struct Tracked<'a, 'de>(&'a BufferedValue<'de>, &'a mut Track);

impl<'de> Payload<'de> for Tracked<'_, 'de> {
    type Error = serde_json::Error;

    fn read<P: DeserializeOwned>(self) -> serde_json::Result<P> {
        let Self(payload, track) = self;
        match payload {
            BufferedValue::Text(json) if is_deeper_than(json, MAX_DEPTH) => Err(too_deep()),
            BufferedValue::Text(json) => {
                let mut json = serde_json::Deserializer::from_str(json);
                P::deserialize(serde_path_to_error::Deserializer::new(&mut json, track))
            }
            BufferedValue::Tree(json) => {
                P::deserialize(serde_path_to_error::Deserializer::new(json, track))
            }
        }
    }
}

fn too_deep() -> serde_json::Error {
    de::Error::custom("recursion limit exceeded")
}

/// Reads a payload that is the record itself, or stands in it under `key`.
fn from_buffered<T>(
    version: Option<TagValue<'_>>,
    payload: &BufferedValue<'_>,
    key: Option<&str>,
) -> Result<T, Error>
where
    T: Versioned + DeserializeOwned,
{
    let quickly =
        |json: &str| migrate(version, Whole(&mut serde_json::Deserializer::from_str(json))).ok();
    quickly_or(payload, quickly, || {
        let mut track = Track::new();
        let read: Result<T, StepError<serde_json::Error>> = match payload {
            // This is the answer for an unknown version too.
            BufferedValue::Text(json) if is_deeper_than(json, MAX_DEPTH) => {
                Err(StepError::Payload(too_deep()))
            }
            _ => migrate(version, Tracked(payload, &mut track)),
        };
        read.map_err(|failure| locate(Profile::of::<T>(), version, failure, track, key))
    })
}

/// Where other code drives serde, no streaming pass came before. Tracking the path costs more than
/// reading, so buffered text is then tried without it first.
fn quickly_or<T>(
    value: &BufferedValue<'_>,
    quickly: impl FnOnce(&str) -> Option<T>,
    carefully: impl FnOnce() -> Result<T, Error>,
) -> Result<T, Error> {
    match value {
        BufferedValue::Text(json) if pass::current() == ReadPass::External && is_shallow(json) => {
            let read: Option<T> = pass::attempt(ReadPass::LookingAhead, || quickly(json));
            read.map_or_else(|| pass::run(ReadPass::ExternalRetry, carefully), Ok)
        }
        _ => carefully(),
    }
}

/// The error for a buffered payload that is the record itself, or stands in it under `key`.
fn locate(
    reader: Profile,
    version: Option<TagValue<'_>>,
    failure: StepError<serde_json::Error>,
    track: Track,
    key: Option<&str>,
) -> Error {
    let in_payload: bool = matches!(failure, StepError::Payload(_));
    let error: Error = to_error(reader, version, failure);
    if !in_payload {
        return error;
    }
    key.into_iter().fold(error.under(&track.path()), Error::under_key)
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
    tag.as_version().map(TagValue::Integer).ok_or_else(refuse)
}
