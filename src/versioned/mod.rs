//! The public library: versioned JSON on serde.

mod chain;
mod containers;
mod error;
pub mod nested;
mod profile;
mod read;
mod tag;
pub mod testing;
mod value;
mod write;

pub use chain::{Source, Versioned};
pub use containers::{Readable, Tagged, Writable};
pub use error::{Error, ErrorKind};
pub use profile::{Kind, Profile};
pub use read::{from_reader, from_slice, from_str, from_value};
pub use value::{remove_version, set_version, version_of};
pub use write::{to_string, to_string_pretty, to_value, to_vec, to_writer};
