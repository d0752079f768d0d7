//! The streaming pass. No error from here reaches the user: any failure starts the careful pass.

use std::fmt;
use std::marker::PhantomData;

use serde::de::{self, DeserializeOwned, DeserializeSeed, Deserializer, MapAccess, Visitor};

use super::fields::PayloadFields;
use super::key::MapKey;
use crate::versioned::chain::{Versioned, migrate};
use crate::versioned::profile::Profile;
use crate::versioned::tag::{OBJECT_VERSION, WRAPPER_DATA, WRAPPER_VERSION};

#[inline]
pub(super) fn record<'de, T, D>(deserializer: D) -> Result<T, D::Error>
where
    T: Versioned + DeserializeOwned,
    D: Deserializer<'de>,
{
    deserializer.deserialize_map(GuessingVisitor(PhantomData))
}

#[cold]
pub(super) fn wrong_guess<E: de::Error>() -> E {
    E::custom("the record needs a closer look")
}

struct GuessingVisitor<T>(PhantomData<T>);

impl<'de, T: Versioned + DeserializeOwned> Visitor<'de> for GuessingVisitor<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    #[inline]
    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<T, A::Error> {
        let current: Option<i32> = Profile::of::<T>().version();
        let first: Option<MapKey<'de>> = map.next_key()?;
        let (version, mut fields) = match first.as_deref() {
            Some(OBJECT_VERSION) => (Some(map.next_value()?), PayloadFields::after_tag(map)),
            Some(WRAPPER_VERSION) => return version_then_data(map),
            Some(WRAPPER_DATA) => return data_then_version(map),
            _ => (current, PayloadFields::before_tag(map, first, current)),
        };
        let value: T = PayloadSeed(version, PhantomData).deserialize(&mut fields)?;
        fields.finish()?;
        Ok(value)
    }
}

fn version_then_data<'de, T, A>(mut map: A) -> Result<T, A::Error>
where
    T: Versioned + DeserializeOwned,
    A: MapAccess<'de>,
{
    let version: i32 = map.next_value()?;
    expect_key(&mut map, Some(WRAPPER_DATA))?;
    let value: T = map.next_value_seed(PayloadSeed(Some(version), PhantomData))?;
    expect_key(&mut map, None)?;
    Ok(value)
}

fn data_then_version<'de, T, A>(mut map: A) -> Result<T, A::Error>
where
    T: Versioned + DeserializeOwned,
    A: MapAccess<'de>,
{
    let value: T = map.next_value()?;
    expect_key(&mut map, Some(WRAPPER_VERSION))?;
    if Some(map.next_value()?) != T::VERSION {
        return Err(wrong_guess());
    }
    expect_key(&mut map, None)?;
    Ok(value)
}

#[inline]
fn expect_key<'de, A: MapAccess<'de>>(map: &mut A, wanted: Option<&str>) -> Result<(), A::Error> {
    let found: Option<MapKey<'de>> = map.next_key()?;
    (found.as_deref() == wanted).then_some(()).ok_or_else(wrong_guess)
}

/// Reads a payload of the given version as `T`.
struct PayloadSeed<T>(Option<i32>, PhantomData<T>);

impl<'de, T: Versioned + DeserializeOwned> DeserializeSeed<'de> for PayloadSeed<T> {
    type Value = T;

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, payload: D) -> Result<T, D::Error> {
        migrate(self.0, payload).map_err(|_| wrong_guess())
    }
}
