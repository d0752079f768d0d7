//! Versioned values in a field: `#[serde(with = "cargo_safe::nested")]`.
//!
//! The field keeps its own tag and migrates along its own chain, so the type around it need not
//! change when it does. It may be a [`Versioned`](crate::Versioned) type or any
//! [container](Readable) of them. Without the attribute, serde reads and writes the field plainly.
//!
//! ```
//! # #[derive(serde::Serialize, serde::Deserialize)]
//! # struct Pet { name: String }
//! # impl cargo_safe::Versioned for Pet {
//! #     const VERSION: Option<i32> = Some(4);
//! #     type Older = ();
//! #     type Newer = ();
//! # }
//! #[derive(serde::Serialize, serde::Deserialize)]
//! struct Household {
//!     #[serde(with = "cargo_safe::nested")]
//!     pets: Vec<Pet>,
//!     // serde needs `default` to let a field with `with` be absent.
//!     #[serde(default, with = "cargo_safe::nested")]
//!     visitor: Option<Pet>,
//! }
//!
//! let home: Household = serde_json::from_str(r#"{"pets": [{"!v": 4, "name": "Miso"}]}"#)?;
//! assert_eq!(
//!     serde_json::to_string(&home)?,
//!     r#"{"pets":[{"!v":4,"name":"Miso"}],"visitor":null}"#
//! );
//! # Ok::<(), serde_json::Error>(())
//! ```

use serde::{Deserializer, Serializer};

use super::containers::{Readable, Writable};

/// Writes a field with its tags.
///
/// # Errors
///
/// As [`to_string`](crate::to_string), in the serializer's error type.
pub fn serialize<T, S>(value: &T, serializer: S) -> Result<S::Ok, S::Error>
where
    T: Writable + ?Sized,
    S: Serializer,
{
    value.write_tagged(serializer)
}

/// Reads a field, and migrates it.
///
/// # Errors
///
/// As [`from_str`](crate::from_str), in the deserializer's error type.
pub fn deserialize<'de, T, D>(deserializer: D) -> Result<T, D::Error>
where
    T: Readable,
    D: Deserializer<'de>,
{
    T::read_tagged(deserializer)
}
