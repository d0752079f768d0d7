//! Assertions for the tests of a chain. Each panics with what it found.
//!
//! ```no_run
//! # #[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
//! # struct Person { name: String }
//! # impl cargo_safe::Versioned for Person {
//! #     const VERSION: Option<i32> = Some(1);
//! #     type Older = ();
//! #     type Newer = ();
//! # }
//! use cargo_safe::testing;
//!
//! testing::assert_matches_manifest::<Person>("Cargo.toml", "person");
//! for person in testing::assert_fixtures::<Person>("fixtures/person") {
//!     testing::assert_round_trip(&person);
//! }
//! ```

mod compare;
pub(super) mod declared;
mod expected;
mod files;
mod fixtures;
mod glob;
mod losses;
mod manifest;
mod records;
pub(super) mod rewrite;

use std::fmt::Debug;

use serde::Serialize;
use serde::de::DeserializeOwned;

pub use self::fixtures::assert_fixtures;
pub use self::manifest::assert_matches_manifest;
use super::{Profile, Readable, Versioned, Writable, from_str, to_string};

/// Asserts that a type reads the files of a chain in `Cargo.toml`: `assert_chain!(Type, manifest, chain)`.
///
/// This checks them under `cargo test`, where `cargo safe audit-json` is not installed. The type
/// needs `Deserialize` and `Serialize`. If it is also [`Versioned`](crate::Versioned), it is read
/// and written with its tags. Name the type itself, and not a type parameter.
///
/// ```toml
/// [package.metadata.safe.chains.job]
/// test-only = true                     # the commands pass over this chain
/// fixtures = ["records/*.jsonl"]       # the type must read each record
/// rejects = ["records/bad/*.jsonl"]    # optional: it must refuse each of these
/// expected = "expected"                # optional: what it must write for each fixture
/// ```
///
/// ```no_run
/// #[derive(serde::Serialize, serde::Deserialize)]
/// struct Job { millis: u64 }
///
/// cargo_safe::testing::assert_chain!(Job, "Cargo.toml", "job");
/// ```
///
/// A fixture also fails if the type ignores one of its keys that `drops` does not list, or cannot read
/// back what it writes for it. A result may have keys that its `expected` file lacks.
///
/// `CARGO_SAFE_BLESS=1 cargo test` writes the `expected` folder, with such keys and in the form of
/// `audit-json --bless`, unless a record fails. The manifest is read by `cargo metadata --no-deps`,
/// which needs no network.
///
/// # Panics
///
/// With the file and line of each record that fails, or if the manifest has no such chain, the chain
/// has no fixtures, or a pattern matches no file.
#[doc(inline)]
pub use crate::__assert_chain as assert_chain;

/// Asserts at compile time that the chain of `T` is [consistent](Versioned#inconsistent-chains-do-not-compile).
///
/// Reading or writing `T` checks the same, so this is for a crate that only defines the types.
pub const fn assert_consistent<T: Versioned>() {
    let _: Profile = Profile::of::<T>();
}

/// Asserts that `value` is the same after it is written and read.
///
/// # Panics
///
/// If it differs, or cannot be written or read.
#[track_caller]
pub fn assert_round_trip<T: Readable + Writable + PartialEq + Debug>(value: &T) {
    let read: T = resend(value);
    assert_eq!(&read, value, "the value changed when written and read");
}

/// Asserts that the JSON of `older` is read as the `T` that the migration makes of `older`.
///
/// # Panics
///
/// If the two differ, or a step fails.
#[track_caller]
pub fn assert_migrates<T>(older: T::Older)
where
    T: Versioned<Older: Versioned + Serialize> + DeserializeOwned + PartialEq + Debug,
    T: TryFrom<T::Older, Error: Debug>,
{
    assert_converts::<T::Older, T>(older);
}

/// Asserts that the JSON of `newer` is read as the `T` that the reverse migration makes of `newer`.
///
/// # Panics
///
/// If the two differ, or a step fails.
#[track_caller]
pub fn assert_reverse_migrates<T>(newer: T::Newer)
where
    T: Versioned<Newer: Versioned + Serialize> + DeserializeOwned + PartialEq + Debug,
    T: TryFrom<T::Newer, Error: Debug>,
{
    assert_converts::<T::Newer, T>(newer);
}

/// Asserts that `value` is the same after a program of the next version reads it and sends it back.
///
/// # Panics
///
/// If it differs, or a step fails.
#[track_caller]
pub fn assert_lossless<T>(value: &T)
where
    T: Versioned<Newer: Readable + Writable> + Serialize + DeserializeOwned + PartialEq + Debug,
{
    let newer: T::Newer = resend(value);
    let back: T = resend(&newer);
    assert_eq!(&back, value, "the value changed going up a version and back");
}

#[track_caller]
fn assert_converts<S, T>(source: S)
where
    S: Versioned + Serialize,
    T: Versioned + DeserializeOwned + PartialEq + Debug + TryFrom<S, Error: Debug>,
{
    let (from, to) = (S::name(), T::name());
    let read: T = resend(&source);
    match T::try_from(source) {
        Ok(migrated) => assert_eq!(read, migrated, "{from} gives another {to} by way of JSON"),
        Err(error) => panic!("the migration from {from} to {to} failed: {error:?}"),
    }
}

/// Writes `value`, and reads the text as `T`.
#[track_caller]
fn resend<T: Readable>(value: &impl Writable) -> T {
    let json: String = match to_string(value) {
        Ok(json) => json,
        Err(error) => panic!("{error}"),
    };
    match from_str(&json) {
        Ok(read) => read,
        Err(error) => panic!("{error}\n  JSON: {json}"),
    }
}
