//! Reading. serde cannot look ahead to a tag at the end of an object, so there are two passes.
//!
//! 1. `guess` streams, and assumes that a record whose tag has not come yet is of the current
//!    version. If a guess is wrong or anything fails, its result is dropped.
//! 2. `careful` then starts again. It buffers such records until their tags are known, and tracks
//!    the path for errors.
//!
//! For a reader of version 2, `{"!v": 1, "id": 7}` and `{"id": 7, "!v": 2}` need only the first
//! pass. `{"id": 7, "!v": 1}` needs both.

mod buffered;
mod careful;
mod fields;
mod guess;
mod key;
pub(super) mod pass;

use std::io;

use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Deserializer};
use serde_json::Value;

use self::pass::ReadPass;
use super::chain::Versioned;
use super::containers::{Readable, Tagged};
use super::error::{Error, ErrorKind};

/// Reads JSON text of any version that `T` knows, and migrates it to `T`.
///
/// # Errors
///
/// If the text is not JSON, the tag is missing, malformed or unknown, the payload does not fit
/// its version, or a migration fails. [`Error::kind`] tells which.
pub fn from_str<T: Readable>(json: &str) -> Result<T, Error> {
    from_text(|| serde_json::Deserializer::from_str(json))
}

/// Reads JSON bytes, as [`from_str`] reads text.
///
/// # Errors
///
/// As [`from_str`].
pub fn from_slice<T: Readable>(json: &[u8]) -> Result<T, Error> {
    from_text(|| serde_json::Deserializer::from_slice(json))
}

/// Reads `reader` to its end, and then its bytes as [`from_slice`] does.
///
/// For a stream of records, iterate over [`Tagged`] with [`serde_json::StreamDeserializer`].
///
/// # Errors
///
/// As [`from_str`], or if `reader` fails.
pub fn from_reader<R: io::Read, T: Readable>(mut reader: R) -> Result<T, Error> {
    let mut json: Vec<u8> = Vec::new();
    reader.read_to_end(&mut json).map_err(Error::io)?;
    from_slice(&json)
}

/// Reads a [`Value`], as [`from_str`] reads text.
///
/// # Errors
///
/// As [`from_str`].
pub fn from_value<T: Readable>(json: Value) -> Result<T, Error> {
    match pass::guess(|| T::read_tagged(&json).ok()) {
        Some(value) => Ok(value),
        None => pass::run(ReadPass::CarefulValue, || read_tracking_path(&json)),
    }
}

#[inline]
fn from_text<'de, R, T>(open: impl Fn() -> serde_json::Deserializer<R>) -> Result<T, Error>
where
    R: serde_json::de::Read<'de>,
    T: Readable,
{
    let guessed: Option<T> = pass::guess(|| {
        let mut json = open();
        let value: T = T::read_tagged(&mut json).ok()?;
        json.end().ok().map(|()| value)
    });
    guessed.map_or_else(|| from_text_carefully(open), Ok)
}

#[inline(never)]
fn from_text_carefully<'de, R, T>(
    open: impl Fn() -> serde_json::Deserializer<R>,
) -> Result<T, Error>
where
    R: serde_json::de::Read<'de>,
    T: Readable,
{
    let syntax = |error: serde_json::Error| Error::new(ErrorKind::Syntax, error);
    let mut json = open();
    match pass::run(ReadPass::CarefulText, || read_tracking_path(&mut json)) {
        Ok(value) => json.end().map(|()| value).map_err(syntax),
        Err(error) => {
            // Broken text is the first thing to mend, whatever else was noticed before the break.
            let mut json = open();
            let skimmed = IgnoredAny::deserialize(&mut json).and_then(|_| json.end());
            Err(skimmed.err().map_or(error, syntax))
        }
    }
}

fn read_tracking_path<'de, T: Readable, D: Deserializer<'de>>(json: D) -> Result<T, Error> {
    match serde_path_to_error::deserialize(json) {
        Ok(Tagged(value)) => Ok(value),
        Err(error) => {
            let recovered: Result<Error, String> = pass::recover(error.inner());
            let plain = |reason: String| Error::new(ErrorKind::Data, reason);
            Err(recovered.unwrap_or_else(plain).under(error.path()))
        }
    }
}

/// Reads one versioned value, wherever it stands in a document.
#[inline]
pub(super) fn record<'de, T, D>(deserializer: D) -> Result<T, D::Error>
where
    T: Versioned + DeserializeOwned,
    D: Deserializer<'de>,
{
    if pass::current() == ReadPass::Guessing {
        guess::record(deserializer).inspect_err(|_| pass::mark_guess_failed())
    } else {
        careful::record(deserializer)
    }
}
