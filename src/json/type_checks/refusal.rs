//! `rejected-by-type`: the value that serde's message is about.
//!
//! serde_json says where it was in the text. That is the value itself, unless serde buffered the
//! object around it, as it does for `flatten` and for most enums. Then the value is the one that the
//! message quotes, or the only one without which the message changes.

use super::TypeCheck;
use crate::json::engine::describe_value;
use crate::json::problem::Problem;
use crate::json::type_reader::{Refusal, TypeAnswer};
use crate::json::value::{self, Pointer, Value};

/// Values that are looked at, and values that are tried, for one refusal.
const MAX_SUSPECTS: usize = 2000;
const MAX_TRIED: usize = 48;
const MAX_MESSAGE_BYTES: usize = 1000;

impl TypeCheck<'_> {
    pub fn describe_refusal(
        &self,
        refusal: &Refusal,
        record: &Value,
        text: &[u8],
        may_search: bool,
    ) -> Problem {
        let around = match refusal.position {
            (0, _) => refusal.pointer.clone(),
            (line, column) => {
                let before = text.split_inclusive(|&byte| byte == b'\n').take(line - 1);
                path_at(text, before.map(<[u8]>::len).sum::<usize>() + column)
            }
        };
        let pointer = self.search(&refusal.message, record, &around, may_search).unwrap_or(around);
        let message: String = value::cut_short(&refusal.message, MAX_MESSAGE_BYTES);
        self.problem(&format!("refuses {}: {message}", describe_value(&pointer))).about(pointer)
    }

    /// The same for a record that was made from the type.
    pub fn describe_made(&self, refusal: &Refusal, record: &Value) -> Problem {
        self.describe_refusal(refusal, record, record.to_string().as_bytes(), false)
    }

    /// A value inside the one at `around` that `message` is about.
    fn search(
        &self,
        message: &str,
        record: &Value,
        around: &Pointer,
        may_probe: bool,
    ) -> Option<Pointer> {
        let outer = record.at(&around.0)?;
        if missing_field(message).is_some() || is_quoted(message, None, outer) {
            return None;
        }
        let mut suspects: Vec<(Pointer, &Value)> =
            outer.descendants(around).take(MAX_SUSPECTS).collect();
        let named =
            |(pointer, value): &(Pointer, &Value)| is_quoted(message, pointer.0.last(), value);
        let is_narrowed = suspects.iter().any(named);
        if is_narrowed {
            suspects.retain(named);
        } else {
            suspects.retain(|(_, value)| value.children().next().is_none());
        }
        let first = suspects.first().filter(|_| is_narrowed).map(|(pointer, _)| pointer.clone());
        if !may_probe || suspects.len() > MAX_TRIED || (is_narrowed && suspects.len() == 1) {
            return first;
        }
        let answers = self.probe(suspects.iter().map(|(at, _)| record.edited(&at.0, None)));
        let mut decisive = suspects.iter().zip(answers).filter(|((at, _), answer)| match answer {
            TypeAnswer::Refused(other) if other.message == message => false,
            // Without its tag, a record is refused for that.
            TypeAnswer::Refused(_) => !self.is_tag(&at.0),
            other => matches!(other, TypeAnswer::Written(_)),
        });
        match (decisive.next(), decisive.next()) {
            (Some(((pointer, _), _)), None) => Some(pointer.clone()),
            _ => first,
        }
    }

    pub fn is_tag(&self, path: &[String]) -> bool {
        match (self.settings().tag_pointers.as_slice(), path) {
            ([], [key]) => super::versions::is_named_like_a_tag(key),
            (pointers, _) => pointers.iter().any(|pointer| pointer.0 == path),
        }
    }
}

pub fn missing_field(message: &str) -> Option<&str> {
    Some(message.split_once("missing field `")?.1.split_once('`')?.0)
}

pub fn unknown_variant(message: &str) -> Option<&str> {
    Some(message.split_once("unknown variant `")?.1.split_once("`, ")?.0)
}

/// Whether serde's message names this value, or its key.
fn is_quoted(message: &str, key: Option<&String>, value: &Value) -> bool {
    let names = match value {
        Value::String(text) => {
            vec![format!("string {:?}", text.as_str()), format!("unknown variant `{text}`")]
        }
        Value::Number(_) => vec![format!("integer `{value}`"), format!("point `{value}`")],
        Value::Bool(_) => vec![format!("boolean `{value}`")],
        Value::Null => vec!["type: null".to_owned(), "type: unit value".to_owned()],
        Value::Array(_) if key.is_some() => vec!["type: sequence".to_owned()],
        Value::Object(_) if key.is_some() => vec!["type: map".to_owned()],
        _ => Vec::new(),
    };
    let by_key = key.map(|key| format!("unknown field `{key}`"));
    names.iter().chain(&by_key).any(|name| message.contains(name))
}

/// The path that a parser is at when it has read `length` bytes of a valid `text`.
fn path_at(text: &[u8], length: usize) -> Pointer {
    enum OpenContainer<'t> {
        Index(usize),
        /// `None` until the member's key is read.
        Key(Option<&'t [u8]>),
    }
    let (mut levels, mut at): (Vec<OpenContainer<'_>>, usize) = (Vec::new(), 0);
    while let Some(byte) = text[..length.min(text.len())].get(at) {
        let start = at;
        at += 1;
        match (byte, levels.last_mut()) {
            (b'[', _) => levels.push(OpenContainer::Index(0)),
            (b'{', _) => levels.push(OpenContainer::Key(None)),
            (b']' | b'}', _) => drop(levels.pop()),
            (b',', Some(OpenContainer::Index(index))) => *index += 1,
            (b',', Some(OpenContainer::Key(key))) => *key = None,
            (b'"', level) => {
                at = start + value::ValueScanner::default().end(&text[start..]).unwrap_or(1);
                if let Some(OpenContainer::Key(key @ None)) = level {
                    *key = Some(&text[start..at]);
                }
            }
            _ => {}
        }
    }
    let part = |level: OpenContainer<'_>| match level {
        OpenContainer::Index(index) => Some(index.to_string()),
        OpenContainer::Key(key) => Some(value::parse(key?).ok()?.as_str()?.to_owned()),
    };
    Pointer(levels.into_iter().map_while(part).collect())
}
