//! Reads a record as the type under test and writes it again, with tags if the type has them.

use std::marker::PhantomData;
use std::panic::catch_unwind;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::records::Record;
use crate::versioned::read::from_slice_untagged;
use crate::versioned::{Readable, Writable, from_slice, to_string};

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
            let value: Self::Type = from_slice_untagged(json).map_err(refused)?;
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

/// What the type writes for a record. A panic costs this record only.
pub(super) fn result_of(record: &Record, rewrite: ReadAndWrite) -> Result<String, RewriteError> {
    let json: &[u8] = record.json.as_ref().map_err(|error| RewriteError::Refused(error.clone()))?;
    catch_unwind(|| rewrite(json)).unwrap_or_else(|panic| {
        let formatted: Option<&str> = panic.downcast_ref::<String>().map(String::as_str);
        let message: &str = formatted.or(panic.downcast_ref().copied()).unwrap_or("no message");
        Err(RewriteError::Failed(format!("the type panicked: {message}")))
    })
}
