//! Reading. serde cannot look ahead to a tag at the end of an object, so there are up to three passes.
//! If a guess is wrong or anything fails, the result of a pass is dropped and the next one starts.
//!
//! 1. `guess` streams, and assumes that a record whose tag has not come yet is of the current
//!    version. If the document is one record that ends in its tag, it assumes that version.
//! 2. `guess` streams again, but first skips over each record to find its tag (`lookahead`).
//! 3. `careful` buffers records until their tags are known, and tracks the path for errors.
//!
//! For a reader of version 2, `{"!v": 1, "id": 7}`, `[{"id": 7, "!v": 2}]` and `{"id": 7, "!v": 1}`
//! need only the first pass. `[{"id": 7, "!v": 1}]` needs two, and `{"id": 7, "!v": 1.0}` all three.

mod buffered;
mod careful;
mod fields;
mod guess;
mod key;
mod lookahead;
mod own_tag;
pub(super) mod pass;
mod refusal;

use std::io;

use serde::Deserializer;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::Value;

pub(super) use self::guess::record as outermost_record;
pub(super) use self::lookahead::Lookahead;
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
    let (parser, bytes) = (serde_json::Deserializer::from_str(json), json.as_bytes());
    stream(ReadPass::Guessing, parser, Lookahead::End(bytes)).map_or_else(|| read_again(bytes), Ok)
}

/// Reads JSON bytes, as [`from_str`] reads text.
///
/// # Errors
///
/// As [`from_str`].
pub fn from_slice<T: Readable>(json: &[u8]) -> Result<T, Error> {
    let parser = serde_json::Deserializer::from_slice(json);
    stream(ReadPass::Guessing, parser, Lookahead::End(json)).map_or_else(|| read_again(json), Ok)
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
    let read = || T::read_document(&json, Lookahead::Value(&json)).ok();
    pass::attempt(ReadPass::Guessing, read)
        .map_or_else(|| read_again(json.to_string().as_bytes()), Ok)
}

#[inline]
fn stream<'de, R, T>(
    pass: ReadPass,
    mut json: serde_json::Deserializer<R>,
    lookahead: Lookahead<'_>,
) -> Option<T>
where
    R: serde_json::de::Read<'de>,
    T: Readable,
{
    pass::attempt(pass, || {
        let value: T = T::read_document(&mut json, lookahead).ok()?;
        json.end().ok().map(|()| value)
    })
}

/// The second pass, and then the third.
#[inline(never)]
fn read_again<T: Readable>(bytes: &[u8]) -> Result<T, Error> {
    if let Some(text) = lookahead::ordinary_text(bytes)
        && let json = serde_json::Deserializer::from_str(text)
        && let Some(value) = stream(ReadPass::LookingAhead, json, Lookahead::Text(text))
    {
        return Ok(value);
    }
    let read = pass::run(ReadPass::Careful, || read_tracking_path::<Tagged<T>>(bytes));
    read.map(|Tagged(value)| value).map_err(|error| {
        // Broken text is the first thing to mend, whatever else was noticed before the break.
        let broken = serde_json::from_slice::<IgnoredAny>(bytes).err();
        broken.map_or(error, |broken| Error::new(ErrorKind::Syntax, broken))
    })
}

/// Reads a type as serde_json does, with the path in any error.
pub(super) fn read_tracking_path<T: DeserializeOwned>(json: &[u8]) -> Result<T, Error> {
    let mut json = serde_json::Deserializer::from_slice(json);
    let value: T = serde_path_to_error::deserialize(&mut json).map_err(|error| {
        let recovered: Result<Error, String> = pass::recover(error.inner());
        let plain = |reason: String| Error::new(ErrorKind::Data, reason);
        recovered.unwrap_or_else(plain).under(error.path())
    })?;
    json.end().map(|()| value).map_err(|error| Error::new(ErrorKind::Syntax, error))
}

/// Reads one versioned value, wherever it stands in a document.
#[inline]
pub(super) fn record<'de, T, D>(deserializer: D) -> Result<T, D::Error>
where
    T: Versioned + DeserializeOwned,
    D: Deserializer<'de>,
{
    let guessed: Result<T, D::Error> = match pass::current() {
        ReadPass::Guessing => guess::record(deserializer, Lookahead::Nothing),
        ReadPass::LookingAhead => guess::record_by_its_text(deserializer),
        _ => return careful::record(deserializer),
    };
    guessed.inspect_err(|_| pass::mark_guess_failed())
}

/// Implements the two [`Deserializer`] methods for wrappers that JSON does not show. As in serde_json,
/// a value that is not `null` is the content of an `Option` or a newtype as it stands.
macro_rules! see_through_wrappers {
    () => {
        #[inline]
        fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Self::Error> {
            visitor.visit_some(self)
        }

        #[inline]
        fn deserialize_newtype_struct<V: Visitor<'de>>(
            self,
            _: &'static str,
            visitor: V,
        ) -> Result<V::Value, Self::Error> {
            visitor.visit_newtype_struct(self)
        }
    };
}
use see_through_wrappers;
