//! Chains for the tests, and reading through every entry point at once.

use std::fmt::Debug;

use cargo_safe::{Error, Readable, Tagged};
use serde::{Deserialize, Serialize};

/// `versioned!(Type = Some(1), Older, Newer)`; the neighbours default to none.
macro_rules! versioned {
    ($type:ty = $version:expr) => {
        versioned!($type = $version, (), ());
    };
    ($type:ty = $version:expr, $older:ty, $newer:ty) => {
        impl cargo_safe::Versioned for $type {
            const VERSION: Option<i32> = $version;
            type Older = $older;
            type Newer = $newer;
        }
    };
}
pub(crate) use versioned;

/// A chain of five, numbered out of order, whose steps leave a trail in the text.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Scrap {
    pub scrap: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Note {
    pub note: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Line(pub String);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Memo {
    pub memo: String,
}

/// Has the payload of `Memo`, so only the tag tells them apart.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Letter {
    pub memo: String,
}

versioned!(Scrap = None, (), Note);
versioned!(Note = Some(5), Scrap, Line);
versioned!(Line = Some(-1), Note, ());
versioned!(Memo = Some(2), Line, Letter);
versioned!(Letter = Some(3), Memo, ());

macro_rules! steps {
    ($($from:ident.$old:tt => $to:ident.$new:tt,)+) => {$(
        impl From<$from> for $to {
            fn from(source: $from) -> Self {
                Self { $new: format!("{} {}", source.$old, stringify!($to)) }
            }
        }
    )+};
}

steps! {
    Scrap.scrap => Note.note,
    Note.note => Line.0,
    Line.0 => Memo.memo,
    Memo.memo => Letter.memo,
    Note.note => Scrap.scrap,
    Line.0 => Note.note,
    Letter.memo => Memo.memo,
}

/// A chain without an untagged version, whose step can fail.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PetV1 {
    pub age: String,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Pet {
    pub age: u8,
}

versioned!(PetV1 = Some(1));
versioned!(Pet = Some(2), PetV1, ());

impl TryFrom<PetV1> for Pet {
    type Error = std::num::ParseIntError;

    fn try_from(old: PetV1) -> Result<Self, Self::Error> {
        old.age.parse().map(|age| Self { age })
    }
}

/// Reads text through every entry point that takes text, and asserts that they agree.
#[track_caller]
pub fn read_text<T: Readable + PartialEq + Debug>(json: &str) -> Result<T, Error> {
    let read: Result<T, Error> = cargo_safe::from_str(json);
    let bytes: &[u8] = json.as_bytes();
    for other in [cargo_safe::from_slice(bytes), cargo_safe::from_reader(bytes)] {
        assert_eq!(outline(&other), outline(&read), "{json}");
    }
    for foreign in [serde_json::from_str(json), serde_json::from_reader(bytes)] {
        let foreign: Option<T> = foreign.ok().map(|Tagged(value)| value);
        assert_eq!(foreign.as_ref(), read.as_ref().ok(), "{json}");
    }
    read
}

/// As [`read_text`], and through a `Value` too.
#[track_caller]
pub fn read<T: Readable + PartialEq + Debug>(json: &str) -> Result<T, Error> {
    let read: Result<T, Error> = read_text(json);
    let value: serde_json::Value = serde_json::from_str(json).unwrap();
    let foreign: Option<T> = Tagged::deserialize(&value).ok().map(|Tagged(value)| value);
    assert_eq!(foreign.as_ref(), read.as_ref().ok(), "{json}");
    let from_value: Result<T, Error> = cargo_safe::from_value(value);
    assert_eq!(outline(&from_value), outline(&read), "{json}");
    read
}

fn outline<T>(read: &Result<T, Error>) -> Result<&T, (cargo_safe::ErrorKind, &str)> {
    read.as_ref().map_err(|error| (error.kind(), error.path()))
}

/// The message of the panic that `assertion` must raise.
#[track_caller]
pub fn panic_of<R>(assertion: impl FnOnce() -> R + std::panic::UnwindSafe) -> String {
    let payload = std::panic::catch_unwind(assertion).err();
    *payload.expect("a panic").downcast::<String>().unwrap()
}
