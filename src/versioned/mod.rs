//! The public library: versioned JSON on serde.

mod chain;
mod containers;
mod decimal;
mod declare;
mod error;
pub mod nested;
mod profile;
mod read;
mod tag;
pub mod testing;
mod value;
mod version;
mod write;

pub use chain::{Source, Versioned};
pub use containers::{Readable, Tagged, Writable};
pub use error::{Error, ErrorKind};
pub use profile::{Kind, Profile};
pub use read::{from_reader, from_slice, from_str, from_value};
pub use value::{remove_version, set_version, version_of};
pub use version::TagValue;
pub use write::{to_string, to_string_pretty, to_value, to_vec, to_writer};

/// What the macros expand to. This is no API, and may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use super::declare::{needs_no_escape, number, tag_value, type_tag};
    pub use super::testing::declared::assert_chain;
    pub use super::testing::rewrite::{TypeUnderTest, WithTags, WithoutTags};
    pub use super::version::{TypeTag, count};
}
