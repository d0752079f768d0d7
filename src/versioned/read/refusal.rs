//! The errors for a record that is refused.

use std::fmt;

use serde::de;

use super::pass;
use crate::versioned::chain::StepError;
use crate::versioned::error::{Error, ErrorKind};
use crate::versioned::profile::Profile;
use crate::versioned::version::TagValue;

const UNKNOWN_VERSION: &str = "the version is unknown";

pub(super) fn missing_version(reader: Profile) -> Error {
    let reason: String = match reader.tag_key() {
        Some(key) => format!("the value has no version tag {key:?}"),
        None => "the value has no version tag".to_owned(),
    };
    Error::new(ErrorKind::MissingVersion, reason).in_record(reader, None)
}

pub(super) fn malformed(reader: Profile, reason: fmt::Arguments<'_>) -> Error {
    Error::new(ErrorKind::MalformedTag, reason).in_record(reader, None)
}

pub(super) fn repeated(reader: Profile, key: &str) -> Error {
    malformed(reader, format_args!("{key:?} is repeated"))
}

/// The error for a format's own tag that holds no version of the reader. `found` is what it holds,
/// if that could be a version, and `number` its digits, if it is a number.
///
/// As in `audit-json`, the version is unknown if the chain has versions of that JSON type.
/// Otherwise the tag is malformed.
pub(super) fn not_a_version(
    reader: Profile,
    key: &str,
    declared: &[TagValue<'_>],
    found: Option<TagValue<'_>>,
    number: Option<&str>,
) -> Error {
    let has_numbers: bool = declared.iter().any(|version| version.integer().is_some());
    let has_strings: bool = declared.iter().any(|version| version.integer().is_none());
    let unknown = |reason: String| Error::new(ErrorKind::UnknownVersion, reason);
    let wanted: &str = match (found, number) {
        (Some(TagValue::Text(_)), _) if !has_strings && has_numbers => "a number",
        (_, Some(_)) if has_strings && !has_numbers => "a string",
        (Some(_), _) => return unknown(UNKNOWN_VERSION.to_owned()).in_record(reader, found),
        (None, Some(number)) => {
            return unknown(format!("the version {number} is unknown")).in_record(reader, None);
        }
        (None, None) if has_numbers == has_strings => "a number or a string",
        (None, None) if has_numbers => "a number",
        (None, None) => "a string",
    };
    malformed(reader, format_args!("{key:?} is not {wanted}"))
}

#[cold]
pub(super) fn to_error<E: de::Error>(
    reader: Profile,
    version: Option<TagValue<'_>>,
    failure: StepError<E>,
) -> Error {
    let error: Error = match failure {
        StepError::UnknownVersion => Error::new(ErrorKind::UnknownVersion, UNKNOWN_VERSION),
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
