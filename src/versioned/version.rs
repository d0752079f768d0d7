//! What a tag holds, and which tags stand for one type.

use std::fmt;

use super::chain::Versioned;

/// The version in a tag: an integer, or under a [key of your own](crate::chain!) also a string.
///
/// It is displayed as it stands in JSON, so `1` and `"1"` can be told apart.
///
/// ```
/// use cargo_safe::{Profile, TagValue};
///
/// struct Settings;
/// cargo_safe::chain! { tag = "version"; "0.7" => Settings }
///
/// let version = Profile::of::<Settings>().tag_value();
/// assert_eq!(version, Some(TagValue::Text("0.7")));
/// assert_eq!(TagValue::Text("0.7").to_string(), r#""0.7""#);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TagValue<'a> {
    /// A number, such as the `36` of `"format_version": 36`.
    Integer(i32),
    /// A string, such as the `0.7` of `"version": "0.7"`.
    Text(&'a str),
}

impl TagValue<'_> {
    /// `==` for use at compile time.
    pub(super) const fn is(self, other: TagValue<'_>) -> bool {
        match (self, other) {
            (TagValue::Integer(left), TagValue::Integer(right)) => left == right,
            (TagValue::Text(left), TagValue::Text(right)) => same_text(left, right),
            _ => false,
        }
    }

    pub(super) const fn integer(self) -> Option<i32> {
        match self {
            TagValue::Integer(integer) => Some(integer),
            TagValue::Text(_) => None,
        }
    }

    pub(super) fn to_json(self) -> serde_json::Value {
        match self {
            TagValue::Integer(integer) => integer.into(),
            TagValue::Text(text) => text.into(),
        }
    }

    /// The version that a JSON value spells, if it is a string or a 32-bit integer.
    pub(super) fn of_json(json: &serde_json::Value) -> Option<TagValue<'_>> {
        match json {
            serde_json::Value::String(text) => Some(TagValue::Text(text)),
            serde_json::Value::Number(number) => {
                super::tag::parse_version(&number.to_string()).map(TagValue::Integer)
            }
            _ => None,
        }
    }
}

impl fmt::Display for TagValue<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            TagValue::Integer(integer) => write!(f, "{integer}"),
            // The text may come from the input, so it must not break a log line.
            TagValue::Text(text) => write!(f, "{text:?}"),
        }
    }
}

/// How the records of one type are tagged.
#[derive(Clone, Copy, Debug)]
pub struct TypeTag {
    /// The format's own key, or `None` for safe-json's tags.
    pub(super) key: Option<&'static str>,
    /// What is written, or `None` for an untagged type.
    pub(super) version: Option<TagValue<'static>>,
    /// Other versions that are read as this type.
    pub(super) aliases: &'static [TagValue<'static>],
    /// Every version of the declaration that this type stands in, newer ones too.
    pub(super) declared: &'static [TagValue<'static>],
}

impl TypeTag {
    pub(super) const fn numbered(version: Option<i32>) -> Self {
        let version = match version {
            Some(integer) => Some(TagValue::Integer(integer)),
            None => None,
        };
        Self { key: None, version, aliases: &[], declared: &[] }
    }

    #[inline]
    pub(super) const fn of<T: Versioned>() -> Self {
        T::__TAG
    }

    /// Whether records of `version` hold this type. `None` stands for untagged records.
    #[inline]
    pub(super) const fn stands_for(&self, version: Option<TagValue<'_>>) -> bool {
        match (self.version, version) {
            (None, None) => true,
            (Some(own), Some(other)) => own.is(other) || count(self.aliases, other) > 0,
            _ => false,
        }
    }

    /// The version and its aliases.
    pub(super) fn versions(self) -> impl Iterator<Item = Option<TagValue<'static>>> {
        [self.version].into_iter().chain(self.aliases.iter().copied().map(Some))
    }
}

/// How often `wanted` is among `versions`.
#[inline]
#[must_use]
pub const fn count(mut versions: &[TagValue<'_>], wanted: TagValue<'_>) -> usize {
    let mut found: usize = 0;
    while let [first, rest @ ..] = versions {
        found += first.is(wanted) as usize;
        versions = rest;
    }
    found
}

#[inline]
pub(super) const fn same_text(left: &str, right: &str) -> bool {
    let (mut left, mut right) = (left.as_bytes(), right.as_bytes());
    while let ([one, left_rest @ ..], [other, right_rest @ ..]) = (left, right) {
        if *one != *other {
            return false;
        }
        (left, right) = (left_rest, right_rest);
    }
    left.is_empty() && right.is_empty()
}
