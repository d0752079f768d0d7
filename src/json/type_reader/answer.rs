//! What a type reader is asked about one record, and what it answers.

use crate::json::chain_set::TypeReaderProgram;
use crate::json::value::{Pointer, brief};
use crate::report::Location;

// The kinds of answer, as in `program.rs`.
const WRITTEN: u8 = 0;
const REFUSED: u8 = 1;
const UNWRITABLE: u8 = 2;

/// What is wanted of a record. The numbers are those of `program.rs`.
#[derive(Clone, Copy, PartialEq)]
pub enum TypeQuestion {
    /// Read it, and answer with what the type then writes.
    Write = 0,
    /// As `Write`, by serde alone: without a loader, and for a payload that lacks the tag of a `Versioned` type.
    WritePayload = 1,
    /// Whether the type can write and dump, its JSON Schema, and what its loader returns if that is another type.
    Facts = 2,
    /// The log of `spy.rs`.
    Trace = 3,
    /// As `Write`, but the answer is what `Debug` prints with `{:#?}`.
    Dump = 4,
}

/// Where the records of a request come from. Each kind has its own limits of time.
#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    Stored,
    /// A stored record with one value changed.
    Altered,
    Made,
}

#[derive(Clone, Debug)]
pub enum TypeAnswer {
    /// What the type wrote after reading the record.
    Written(Vec<u8>),
    Refused(Box<Refusal>),
    /// The rest of a sentence about the type: "overflows the stack".
    Failed(String),
    /// The type has crashed or timed out so often that it is no longer asked.
    Skipped,
}

#[derive(Clone, Debug)]
pub struct Refusal {
    /// Without serde_json's line and column.
    pub message: String,
    /// That line, from 1, and the bytes of it that were read. The line is 0 if it is not known.
    pub position: (usize, usize),
    /// Where the library says it was.
    pub pointer: Pointer,
}

impl TypeAnswer {
    pub(super) fn decode(kind: u8, bytes: &[u8], program: &TypeReaderProgram) -> TypeAnswer {
        if kind == WRITTEN {
            return TypeAnswer::Written(bytes.to_vec());
        }
        let text = String::from_utf8_lossy(bytes);
        match kind {
            REFUSED => {
                let (message, position, pointer): (String, _, String) =
                    serde_json::from_str(&text).unwrap_or_default();
                let (message, pointer) =
                    (without_positions(&message), Pointer::parse(&pointer).unwrap_or_default());
                TypeAnswer::Refused(Box::new(Refusal { message, position, pointer }))
            }
            UNWRITABLE => TypeAnswer::Failed(format!(
                "reads the record, but cannot write it: {}",
                brief(text)
            )),
            // A panic, as its place and its message.
            _ => {
                let (place, message) = text.split_once('\0').unwrap_or(("", &text));
                let place = Location::whole_file(place).file_name(&program.workspace_root);
                TypeAnswer::Failed(format!("panics at {place}: {}", brief(message)))
            }
        }
    }
}

/// serde_json counts lines from the start of the record, which would mislead in a file of many.
fn without_positions(message: &str) -> String {
    fn after_number(text: &str) -> Option<&str> {
        let rest = text.trim_start_matches(|c: char| c.is_ascii_digit());
        (rest.len() < text.len()).then_some(rest)
    }
    let mut parts = message.split(" at line ");
    let mut kept = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        match after_number(part).and_then(|rest| after_number(rest.strip_prefix(" column ")?)) {
            Some(rest) => kept += rest,
            None => kept.extend([" at line ", part]),
        }
    }
    kept
}
