#![doc = include_str!("../docs/library.md")]
#![warn(missing_docs, missing_debug_implementations)]

mod versioned;

#[doc(hidden)]
pub use versioned::__private;
pub use versioned::{
    Error, ErrorKind, Kind, Profile, Readable, Source, TagValue, Tagged, Versioned, Writable,
    from_reader, from_slice, from_str, from_value, nested, remove_version, set_version, testing,
    to_string, to_string_pretty, to_value, to_vec, to_writer, version_of,
};
