//! The streaming passes. No error from here reaches the user: any failure starts the next pass.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;

use serde::de::{self, Deserialize, DeserializeOwned, Deserializer, MapAccess, Visitor};

use super::buffered::BufferedValue;
use super::fields::PayloadFields;
use super::key::MapKey;
use super::lookahead::{Lookahead, VersionSeed};
use crate::versioned::chain::{Payload, StepError, Versioned, migrate};
use crate::versioned::profile::Profile;
use crate::versioned::tag::{OBJECT_VERSION, WRAPPER_DATA, WRAPPER_VERSION};
use crate::versioned::version::TagValue;

/// Streams a record. If its tag is not first, `lookahead` says which version to try.
#[inline]
pub(in crate::versioned) fn record<'de, T, D>(
    deserializer: D,
    lookahead: Lookahead<'_>,
) -> Result<T, D::Error>
where
    T: Versioned + DeserializeOwned,
    D: Deserializer<'de>,
{
    deserializer.deserialize_map(GuessingVisitor(lookahead, PhantomData))
}

/// Skips over a record to get its text, and reads that.
pub(super) fn record_by_its_text<'de, T, D>(deserializer: D) -> Result<T, D::Error>
where
    T: Versioned + DeserializeOwned,
    D: Deserializer<'de>,
{
    match BufferedValue::deserialize(deserializer)? {
        BufferedValue(Cow::Borrowed(json)) => text(json).ok_or_else(wrong_guess),
        // This is not the input itself, but a copy in which a number may have changed.
        _ => Err(wrong_guess()),
    }
}

/// Reads the text of one JSON value.
pub(super) fn text<T: Versioned + DeserializeOwned>(json: &str) -> Option<T> {
    record(&mut serde_json::Deserializer::from_str(json), Lookahead::Text(json)).ok()
}

#[cold]
pub(super) fn wrong_guess<E: de::Error>() -> E {
    E::custom("the record needs a closer look")
}

struct GuessingVisitor<'a, T>(Lookahead<'a>, PhantomData<T>);

impl<'de, T: Versioned + DeserializeOwned> Visitor<'de> for GuessingVisitor<'_, T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    #[inline]
    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<T, A::Error> {
        let own_key: Option<&str> = Profile::of::<T>().tag_key();
        let key: &str = own_key.unwrap_or(OBJECT_VERSION);
        let first: Option<MapKey<'de>> = map.next_key()?;
        let mut fields: PayloadFields<'de, A, T> = match first.as_deref() {
            Some(first) if first == key => {
                let version: TagValue<'static> = map.next_value_seed(VersionSeed::<T>::new())?;
                PayloadFields::after_tag(map, version)
            }
            Some(WRAPPER_VERSION) if own_key.is_none() => {
                let version = TagValue::Integer(map.next_value()?);
                expect_key(&mut map, Some(WRAPPER_DATA))?;
                return read_as(Some(version), Wrapped { map, guess: None });
            }
            Some(WRAPPER_DATA) if own_key.is_none() => {
                let guess = self.0.version::<T>(WRAPPER_VERSION).ok_or_else(wrong_guess)?;
                return read_as(Some(guess), Wrapped { map, guess: Some(guess) });
            }
            _ => PayloadFields::before_tag(map, first, self.0.version::<T>(key)),
        };
        read_as(fields.version(), &mut fields)
    }
}

#[inline]
fn read_as<'de, T, P>(version: Option<TagValue<'_>>, payload: P) -> Result<T, P::Error>
where
    T: Versioned + DeserializeOwned,
    P: Payload<'de, Error: de::Error>,
{
    migrate(version, payload).map_err(|failure| match failure {
        StepError::Payload(error) => error,
        StepError::UnknownVersion | StepError::Migration { .. } => wrong_guess(),
    })
}

/// The rest of a wrapper whose key `"~d"` has been read.
struct Wrapped<A> {
    map: A,
    /// Its version, if that is still to come.
    guess: Option<TagValue<'static>>,
}

impl<'de, A: MapAccess<'de>> Payload<'de> for Wrapped<A> {
    type Error = A::Error;

    fn read<P: DeserializeOwned>(mut self) -> Result<P, A::Error> {
        let value: P = self.map.next_value()?;
        if let Some(guess) = self.guess {
            expect_key(&mut self.map, Some(WRAPPER_VERSION))?;
            if TagValue::Integer(self.map.next_value()?) != guess {
                return Err(wrong_guess());
            }
        }
        expect_key(&mut self.map, None)?;
        Ok(value)
    }
}

#[inline]
fn expect_key<'de, A: MapAccess<'de>>(map: &mut A, wanted: Option<&str>) -> Result<(), A::Error> {
    let found: Option<MapKey<'de>> = map.next_key()?;
    (found.as_deref() == wanted).then_some(()).ok_or_else(wrong_guess)
}
