//! Puts a value at one place of a record, and reads what the type says to it through `type_reader/spy.rs`.
//!
//! The record around the place need not be valid. The nearest key is given twice: a struct complains of the
//! second only after it has taken the first value, and before it misses any other field.

use std::iter::zip;
use std::rc::Rc;

use crate::json::type_checks::TypeCheck;
use crate::json::type_reader::{Origin, TypeAnswer, TypeQuestion};
use crate::json::value::{ANY, Object, Value};

/// The text that stands for a hole, and the start of a key that is the index of a field.
pub const HOLE: &str = "\0?";
pub const INDEX: &str = "\0#";

/// One error that the type made, or one thing that it said.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Event {
    pub kind: Said,
    /// The first is a message or a name. What was wanted is followed by the identity of its type.
    pub words: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Said {
    Done,
    /// What was wanted in place of the hole.
    Wanted,
    WrongKind,
    WrongLength,
    /// The kind was right, or the type checks it by itself.
    Refused,
    Missing,
    Repeated,
    /// The fields of the struct that is wanted. It is read directly, and not from a buffer.
    Fields,
    /// The fields of a struct that takes no others.
    OnlyFields,
    Variants,
    /// The name of a flattened enum of which no variant is there.
    NoVariant,
    /// An untagged enum has tried all its variants, whose own errors say more.
    NoMatch,
}

/// Where a value goes.
#[derive(Clone, Default)]
pub struct Place {
    way: Option<Rc<(Place, Step)>>,
    pub depth: usize,
    /// For how many levels it has been read as a `serde_json::Value`, which takes no hole and no repeated key.
    pub opaque: usize,
}

pub enum Step {
    /// With the members that must stand before it.
    Field(Value, String),
    Entry(Value, String),
    Key(Value),
    /// After these. In a tuple, with the complaint that shows that one more was taken.
    Element(Vec<Value>, Option<Event>),
    Content(String),
}

#[derive(Clone, Default, PartialEq)]
pub struct Reply {
    pub events: Vec<Event>,
    /// Whether the type has shown that it takes the value.
    pub is_taken: bool,
}

impl Reply {
    /// The names in each event of this kind.
    pub fn words(&self, kind: Said) -> impl Iterator<Item = &String> {
        self.events.iter().filter(move |it| it.kind == kind).flat_map(|it| &it.words)
    }

    pub fn has(&self, kind: Said) -> bool {
        self.events.iter().any(|event| event.kind == kind)
    }

    /// Whether the type has found fault with nothing but missing fields.
    pub fn is_quiet(&self) -> bool {
        !self.events.is_empty()
            && self.events.iter().all(|it| matches!(it.kind, Said::Done | Said::Missing))
    }

    /// Without each of `others`, once.
    pub fn without(&self, others: &[Event]) -> Reply {
        let mut events: Vec<Event> = self.events.clone();
        for other in others {
            events.iter().position(|it| it == other).map(|position| events.remove(position));
        }
        Reply { events, ..*self }
    }
}

impl Place {
    pub fn then(&self, step: Step) -> Place {
        let opaque: usize = self.opaque + usize::from(self.opaque > 0);
        Place { way: Some(Rc::new((self.clone(), step))), depth: self.depth + 1, opaque }
    }

    pub fn inside_a_value(self) -> Place {
        Place { opaque: self.opaque.max(1), ..self }
    }

    pub fn is_key(&self) -> bool {
        matches!(self.way.as_deref(), Some((_, Step::Key(_))))
    }

    /// What the samples of this place are filed under.
    pub fn name(&self) -> String {
        match self.way.as_deref() {
            None => String::new(),
            Some((_, Step::Field(_, key) | Step::Content(key))) => key.clone(),
            Some((around, _)) => around.name() + ANY,
        }
    }

    /// The encoded record with `value` here, and whether it has a repeated key.
    fn record(&self, mut value: Value, entry: &Value) -> (Vec<u8>, bool) {
        let (mut place, mut is_repeated) = (self, false);
        while let Some((around, step)) = place.way.as_deref() {
            let beside = |others: &Value| others.as_object().cloned().unwrap_or_default();
            let (mut object, key, member): (Object, String, Value) = match step {
                Step::Element(before, _) => {
                    (value, place) = (before.iter().cloned().chain([value]).collect(), around);
                    continue;
                }
                Step::Field(others, key) | Step::Entry(others, key) => {
                    (beside(others), key.clone(), value)
                }
                Step::Key(others) => (beside(others), as_key(&value), entry.clone()),
                Step::Content(key) => (Object::default(), key.clone(), value),
            };
            if matches!(step, Step::Field(..))
                && around.opaque == 0
                && !std::mem::replace(&mut is_repeated, true)
            {
                object.push(key.as_str().into(), member.clone());
            }
            object.push(key.into(), member);
            (value, place) = (object.into(), around);
        }
        (encode(&value, Vec::new()), is_repeated)
    }

    /// One reply for each value.
    pub fn ask(&self, check: &TypeCheck<'_>, values: &[Value]) -> Vec<Reply> {
        let with = |entry: Value| -> Vec<Reply> {
            let (texts, repeats): (Vec<Vec<u8>>, Vec<bool>) =
                values.iter().map(|it| self.record(it.clone(), &entry)).unzip();
            let answers: Vec<TypeAnswer> = check.ask(TypeQuestion::Trace, &texts, Origin::Made);
            zip(answers, repeats).map(|(it, is_repeated)| self.reply(it, is_repeated)).collect()
        };
        let mut replies: Vec<Reply> = with(true.into());
        // A key is taken if the value behind it is looked at.
        if self.is_key() {
            let others: Vec<Reply> = with(if self.opaque > 0 { Value::Null } else { HOLE.into() });
            zip(&mut replies, others)
                .for_each(|(it, other)| it.is_taken = it.events != other.events);
        }
        replies
    }

    fn reply(&self, answer: TypeAnswer, is_repeated: bool) -> Reply {
        let events: Vec<Event> = match answer {
            TypeAnswer::Written(log) => {
                String::from_utf8_lossy(&log).split('\x1e').filter_map(decode).collect()
            }
            _ => vec![Event { kind: Said::Refused, words: vec![String::new()] }],
        };
        let goes_on = |event: &Event| matches!(self.way.as_deref(), Some((_, Step::Element(_, Some(it)))) if it == event);
        let sign: Said = if is_repeated { Said::Repeated } else { Said::Done };
        Reply { is_taken: events.iter().any(|event| event.kind == sign || goes_on(event)), events }
    }
}

pub fn as_key(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

fn encode(value: &Value, mut bytes: Vec<u8>) -> Vec<u8> {
    fn head(kind: u8, length: usize, mut bytes: Vec<u8>) -> Vec<u8> {
        bytes.push(kind);
        bytes.extend((length as u32).to_le_bytes());
        bytes
    }
    fn leaf(kind: u8, text: &str, bytes: Vec<u8>) -> Vec<u8> {
        let (kind, text) = text.strip_prefix(INDEX).map_or((kind, text), |index| (b'#', index));
        let mut bytes: Vec<u8> = head(if text == HOLE { b'?' } else { kind }, text.len(), bytes);
        bytes.extend(text.bytes());
        bytes
    }
    match value {
        Value::String(text) => leaf(b'"', text, bytes),
        Value::Array(elements) => {
            elements.iter().fold(head(b'[', elements.len(), bytes), |bytes, it| encode(it, bytes))
        }
        Value::Object(object) => {
            bytes = head(b'{', object.len(), bytes);
            object
                .members()
                .iter()
                .fold(bytes, |bytes, (key, it)| encode(it, leaf(b':', key, bytes)))
        }
        bare => leaf(b'#', &bare.to_string(), bytes),
    }
}

fn decode(entry: &str) -> Option<Event> {
    let (letter, text) = entry.split_at_checked(1)?;
    let quoted = |skipped: usize| {
        Vec::from_iter(text.split('`').skip(1 + 2 * skipped).step_by(2).map(str::to_owned))
    };
    let words: Vec<String> = text.split('\x1f').map(str::to_owned).collect();
    let (kind, mut words): (Said, Vec<String>) = match letter {
        "O" => (Said::Done, words),
        "W" => (Said::Wanted, words),
        "T" => (Said::WrongKind, words),
        "L" => (Said::WrongLength, words),
        "M" => (Said::Missing, words),
        "D" => (Said::Repeated, words),
        "F" => (Said::Fields, words),
        "U" => (Said::OnlyFields, words),
        "V" => (Said::Variants, words),
        _ if let Some(rest) = text.strip_prefix("no variant of enum ") => {
            (Said::NoVariant, rest.split(' ').take(1).map(str::to_owned).collect())
        }
        _ if text.starts_with("data did not match any variant") => (Said::NoMatch, words),
        // A type that reads a `Value` first passes serde_json's errors on as text.
        _ if text.starts_with("missing field `") => (Said::Missing, quoted(0)),
        _ if text.starts_with("unknown variant `") => (Said::Variants, quoted(1)),
        _ if text.starts_with("unknown field `") => (Said::OnlyFields, quoted(1)),
        _ if text.starts_with("invalid type: ") => (Said::WrongKind, words),
        _ => (Said::Refused, words),
    };
    words.retain(|word| !word.is_empty() || kind == Said::Refused);
    Some(Event { kind, words })
}
