//! Reads a record as the type under test and writes it again, with tags if the type has them.

use std::cell::OnceCell;
use std::marker::PhantomData;
use std::panic::catch_unwind;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::compare::{AddedKey, Json, difference};
use crate::versioned::read::read_tracking_path;
use crate::versioned::{Readable, Writable, from_slice, to_string};

/// How often a record is read again before a difference counts.
const REPEATS: usize = 32;

/// Reads a record as the type, and gives the JSON that the type then writes.
pub type ReadAndWrite = fn(&[u8]) -> Result<String, RewriteError>;

/// Why a record has no result.
#[derive(Debug)]
pub enum RewriteError {
    Refused(String),
    /// A panic, or a value that cannot be written. That is no way to refuse a record.
    Failed(String),
}

/// Carries the type to [`WithTags`] or [`WithoutTags`].
#[derive(Debug)]
pub struct TypeUnderTest<T>(pub PhantomData<T>);

/// The choice for a type that the library reads.
pub trait WithTags {
    /// How the type reads and writes a record.
    fn cargo_safe_rewrite(&self) -> ReadAndWrite;
}

/// The choice for any other type.
pub trait WithoutTags {
    /// How `T` reads and writes a record.
    fn cargo_safe_rewrite(&self) -> ReadAndWrite
    where
        Self: HoldsType<Type: DeserializeOwned + Serialize>,
    {
        |json| {
            let value: Self::Type = read_tracking_path(json).map_err(refused)?;
            serde_json::to_string(&value)
                .map_err(|error| RewriteError::Failed(format!("cannot write JSON: {error}")))
        }
    }
}

/// Lets [`WithoutTags`] ask for serde's traits at the call, where rustc names the one that is missing.
pub trait HoldsType {
    type Type;
}

impl<T: Readable + Writable> WithTags for TypeUnderTest<T> {
    fn cargo_safe_rewrite(&self) -> ReadAndWrite {
        |json| {
            let value: T = from_slice(json).map_err(refused)?;
            to_string(&value).map_err(|error| RewriteError::Failed(error.to_string()))
        }
    }
}

impl<T> WithoutTags for &TypeUnderTest<T> {}

impl<T> HoldsType for &TypeUnderTest<T> {
    type Type = T;
}

fn refused(error: crate::Error) -> RewriteError {
    RewriteError::Refused(error.to_string())
}

/// What the type writes for one record.
pub(super) struct Results {
    record: Vec<u8>,
    rewrite: ReadAndWrite,
    pub(super) first: Json,
}

/// Further results of a record, which show what varies by itself. They are made when first needed.
pub(super) type Repeats = OnceCell<Vec<Json>>;

impl Results {
    /// A panic costs this record only.
    pub(super) fn of(record: Vec<u8>, rewrite: ReadAndWrite) -> Result<Results, RewriteError> {
        let text: String = catch_unwind(|| rewrite(&record)).unwrap_or_else(|panic| {
            let formatted: Option<&str> = panic.downcast_ref::<String>().map(String::as_str);
            let message: &str = formatted.or(panic.downcast_ref().copied()).unwrap_or("no message");
            Err(RewriteError::Failed(format!("the type panicked: {message}")))
        })?;
        let first: Json = Json::parse(text.as_bytes())
            .map_err(|error| RewriteError::Failed(error.to_string()))?;
        Ok(Results { record, rewrite, first })
    }

    pub(super) fn record(&self) -> Option<Json> {
        Json::parse(&self.record).ok()
    }

    /// What the same type writes for another record.
    pub(super) fn of_other(&self, record: &Json) -> Result<Results, RewriteError> {
        Results::of(serde_json::to_vec(record).unwrap_or_default(), self.rewrite)
    }

    /// Where `expected` differs from these in something that does not vary by itself.
    pub(super) fn difference(
        &self,
        expected: &Json,
        added: AddedKey,
        repeats: &Repeats,
    ) -> Option<String> {
        difference(expected, &[&self.first], added, "")?;
        let again = |_| Some(Results::of(self.record.clone(), self.rewrite).ok()?.first);
        let repeats: &[Json] = repeats.get_or_init(|| (0..REPEATS).filter_map(again).collect());
        difference(expected, &Vec::from_iter([&self.first].into_iter().chain(repeats)), added, "")
    }
}
