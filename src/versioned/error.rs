//! The library's one error type.

use std::fmt;

use serde_path_to_error::{Path, Segment};

use super::profile::Profile;
use super::version::TagValue;

/// An error from other code, such as a migration.
pub type BoxError = Box<dyn std::error::Error + Send + Sync>;

/// What went wrong, for a caller that treats the cases differently.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The reader or the writer failed.
    Io,
    /// The input is not one JSON value.
    Syntax,
    /// The record has no tag, and the chain has no untagged version.
    MissingVersion,
    /// The tag is repeated, holds the wrong kind of value, or is part of a broken wrapper.
    MalformedTag,
    /// The type does not read the record's version. A newer program may.
    UnknownVersion,
    /// The JSON does not fit the Rust type of its version.
    Data,
    /// A migration returned an error.
    Migration,
    /// The value has no JSON form that could be read back.
    Unwritable,
}

/// A failure to read or write versioned JSON.
///
/// The message is complete by itself. Where versioned values nest, the error describes the
/// innermost one that failed.
pub struct Error(Box<ErrorDetails>);

struct ErrorDetails {
    kind: ErrorKind,
    reason: String,
    path: String,
    profile: Option<Profile>,
    version: Option<serde_json::Value>,
    cause: Option<BoxError>,
}

impl Error {
    /// What went wrong.
    #[must_use]
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Where it went wrong, as a JSON pointer such as `/pets/0/name`. Empty for the whole document.
    ///
    /// serde hides places inside `flatten` and inside enums that are not externally tagged, so
    /// the path is incomplete there.
    #[must_use]
    pub fn path(&self) -> &str {
        &self.0.path
    }

    /// The version in the record's tag, if a valid tag was read and it holds an integer.
    #[must_use]
    pub fn version(&self) -> Option<i32> {
        self.tag_value()?.integer()
    }

    /// The version in the record's tag, integer or string, if a valid tag was read.
    ///
    /// ```
    /// use cargo_safe::{ErrorKind, TagValue};
    ///
    /// #[derive(Debug, serde::Deserialize)]
    /// struct Settings {}
    /// cargo_safe::chain! { tag = "version"; "0.7" => Settings }
    ///
    /// let error = cargo_safe::from_str::<Settings>(r#"{"version": "0.9"}"#).unwrap_err();
    /// assert_eq!(error.kind(), ErrorKind::UnknownVersion);
    /// assert_eq!(error.tag_value(), Some(TagValue::Text("0.9")));
    /// ```
    #[must_use]
    pub fn tag_value(&self) -> Option<TagValue<'_>> {
        TagValue::of_json(self.0.version.as_ref()?)
    }

    /// The type that was being read, with the versions it knows. `None` if no record was reached.
    #[must_use]
    pub fn profile(&self) -> Option<Profile> {
        self.0.profile
    }

    /// The error that the migration returned, or the [`std::io::Error`], for downcasting.
    ///
    /// Its text is already in this error's message, so it is not also the
    /// [`source`](std::error::Error::source).
    #[must_use]
    pub fn get_ref(&self) -> Option<&(dyn std::error::Error + Send + Sync + 'static)> {
        self.0.cause.as_deref()
    }

    pub(super) fn new(kind: ErrorKind, reason: impl fmt::Display) -> Self {
        Self(Box::new(ErrorDetails {
            kind,
            reason: reason.to_string(),
            path: String::new(),
            profile: None,
            version: None,
            cause: None,
        }))
    }

    pub(super) fn io(error: std::io::Error) -> Self {
        Self::new(ErrorKind::Io, &error).caused_by(error.into())
    }

    pub(super) fn caused_by(mut self, cause: BoxError) -> Self {
        self.0.cause = Some(cause);
        self
    }

    pub(super) fn in_record(mut self, reader: Profile, version: Option<TagValue<'_>>) -> Self {
        self.0.profile = Some(reader);
        self.0.version = version.map(TagValue::to_json);
        self
    }

    /// Puts `key` in front of the path.
    pub(super) fn under_key(mut self, key: &str) -> Self {
        self.0.path.insert_str(0, &pointer_step(key));
        self
    }

    /// Puts `outer` in front of the path.
    pub(super) fn under(self, outer: &Path) -> Self {
        let segments = outer.iter().rev();
        segments.fold(self, |error, segment| match segment {
            Segment::Seq { index } => error.under_key(&index.to_string()),
            Segment::Map { key } | Segment::Enum { variant: key } => error.under_key(key),
            Segment::Unknown => error,
        })
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let details: &ErrorDetails = &self.0;
        match (details.kind, details.profile) {
            (_, Some(reader)) => write!(f, "cannot read {}", reader.name())?,
            (ErrorKind::Io, None) => f.write_str("I/O error")?,
            (ErrorKind::Syntax, None) => f.write_str("invalid JSON")?,
            (ErrorKind::Unwritable, None) => f.write_str("cannot write JSON")?,
            (_, None) => f.write_str("cannot read JSON")?,
        }
        if let Some(version) = self.tag_value() {
            write!(f, " from version {version}")?;
        }
        if !details.path.is_empty() {
            // Keys come from the input, so they must not break a log line.
            write!(f, " at {}", details.path.escape_debug())?;
        }
        write!(f, ": {}", details.reason)?;
        match details.profile {
            Some(reader) => write!(f, "; known versions: {}", reader.list()),
            None => Ok(()),
        }
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut tuple = f.debug_tuple("Error");
        tuple.field(&self.0.kind).field(&self.to_string()).finish()
    }
}

impl std::error::Error for Error {}

/// What `key` adds to a JSON pointer.
pub(super) fn pointer_step(key: &str) -> String {
    format!("/{}", key.replace('~', "~0").replace('/', "~1"))
}
