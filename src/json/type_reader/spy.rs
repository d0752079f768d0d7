//! A `Deserializer` that tells what a type asks of it. Like `program.rs`, it is compiled in the user's project.
//!
//! serde buffers tagged, untagged and flattened values, and reads them with a `Deserializer` of its own.
//! That one still makes errors of our type. So each error is logged as it is made, also one that an
//! untagged enum then discards. `made/learn/probe.rs` writes the input and reads the log.

use std::cell::RefCell;
use std::fmt;
use std::hash::{Hash, Hasher};

use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{self, Deserializer, Error as _, Expected, IntoDeserializer, Unexpected, Visitor};

/// Stands where we ask what is wanted. No string has these bytes, so nearly every type refuses them.
const HOLE: &[u8] = b"\xff?";
/// Untagged enums in one another can make errors without end.
const MAX_LOG_BYTES: usize = 1 << 20;

thread_local!(static LOG: RefCell<String> = RefCell::default());

/// JSON with holes, repeated keys, and keys that are the index of a field.
pub enum Node {
    Null,
    Hole,
    Bool(bool),
    Unsigned(u64),
    Signed(i64),
    Float(f64),
    Text(String),
    /// Text that is read as a number or a flag if the type asks for one.
    Key(String),
    List(Vec<Node>),
    Map(Vec<(Node, Node)>),
}

impl Node {
    /// Each node is its kind, four bytes of length, and then its text or its children.
    fn take(input: &mut &[u8]) -> Node {
        let (kind, length) = (input[0], u32::from_le_bytes([input[1], input[2], input[3], input[4]]));
        *input = &input[5..];
        match kind {
            b'[' => return Node::List((0..length).map(|_| Node::take(input)).collect()),
            b'{' => {
                return Node::Map((0..length).map(|_| (Node::take(input), Node::take(input))).collect());
            }
            _ => {}
        }
        let (text, rest) = input.split_at(length as usize);
        let text: String = String::from_utf8_lossy(text).into_owned();
        *input = rest;
        match kind {
            b'?' => Node::Hole,
            b'"' => Node::Text(text),
            b':' => Node::Key(text),
            _ => Node::bare(&text).unwrap_or(Node::Null),
        }
    }

    fn bare(text: &str) -> Option<Node> {
        let integer = text.parse().map(Node::Unsigned).or_else(|_| text.parse().map(Node::Signed));
        integer.ok().or_else(|| text.parse().map(Node::Bool).ok()).or_else(|| text.parse().map(Node::Float).ok())
    }

    fn scalar<'de, V: Visitor<'de>>(&self, visitor: V) -> Result<V::Value, Error> {
        match *self {
            Node::Bool(flag) => visitor.visit_bool(flag),
            Node::Unsigned(number) => visitor.visit_u64(number),
            Node::Signed(number) => visitor.visit_i64(number),
            Node::Float(number) => visitor.visit_f64(number),
            _ => visitor.visit_unit(),
        }
    }

    /// serde_json gives a visitor only the kind of value that it has asked for.
    fn as_asked<'de, V: Visitor<'de>>(&'de self, fits: bool, visitor: V) -> Result<V::Value, Error> {
        match self {
            Node::Hole => Err(Error::invalid_type(Unexpected::Bytes(HOLE), &visitor)),
            _ if fits => self.deserialize_any(visitor),
            _ => Err(Error::invalid_type(Unexpected::Unit, &visitor)),
        }
    }
}

/// The log of one attempt to read `input`. It ends in `O` if the type took it.
pub fn trace(input: &[u8], read: fn(&Node) -> bool) -> String {
    LOG.take();
    if read(&Node::take(&mut { input })) {
        log('O', "");
    }
    LOG.take()
}

fn log(kind: char, text: impl fmt::Display) -> Error {
    let entry: String = format!("{kind}{text}\x1e");
    LOG.with_borrow_mut(|log| log.push_str(if log.len() < MAX_LOG_BYTES { &entry } else { "" }));
    Error(entry)
}

/// Two types of one name expect the same in words. The place of their visitors' code tells them apart.
fn identity(visitor: &dyn Expected) -> usize {
    struct LastWord(usize);
    impl Hasher for LastWord {
        fn write(&mut self, _: &[u8]) {}
        fn write_usize(&mut self, word: usize) {
            self.0 = word;
        }
        fn finish(&self) -> u64 {
            0
        }
    }
    let mut table = LastWord(0);
    (visitor as *const dyn Expected).hash(&mut table);
    // Each process is loaded at another address.
    table.0.wrapping_sub(trace as *const () as usize)
}

#[derive(Debug)]
pub struct Error(String);

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0[1..].trim_end_matches('\x1e'))
    }
}

impl std::error::Error for Error {}

impl de::Error for Error {
    fn custom<T: fmt::Display>(message: T) -> Error {
        log('R', message)
    }

    fn invalid_type(found: Unexpected<'_>, wanted: &dyn Expected) -> Error {
        let kind: char = if found == Unexpected::Bytes(HOLE) { 'W' } else { 'T' };
        log(kind, format_args!("{wanted}\x1f{}", identity(wanted)))
    }

    fn invalid_value(found: Unexpected<'_>, wanted: &dyn Expected) -> Error {
        match found {
            Unexpected::Bytes(HOLE) => Error::invalid_type(found, wanted),
            _ => log('R', wanted),
        }
    }

    fn invalid_length(length: usize, wanted: &dyn Expected) -> Error {
        log('L', format_args!("{wanted}\x1f{}\x1f{length}", identity(wanted)))
    }

    fn unknown_variant(_: &str, names: &'static [&'static str]) -> Error {
        log('V', names.join("\x1f"))
    }

    fn unknown_field(_: &str, names: &'static [&'static str]) -> Error {
        log('U', names.join("\x1f"))
    }

    fn missing_field(name: &'static str) -> Error {
        log('M', name)
    }

    fn duplicate_field(name: &'static str) -> Error {
        log('D', name)
    }
}

macro_rules! bare_values {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            match self {
                Node::Key(text) if Node::bare(text).is_some() => Node::bare(text).unwrap_or(Node::Null).scalar(visitor),
                _ => self.as_asked(!matches!(self, Node::Text(_) | Node::Key(_) | Node::List(_) | Node::Map(_)), visitor),
            }
        }
    )*};
}

macro_rules! only {
    ($kinds:pat => $($method:ident($($unused:ty),*))*) => {$(
        fn $method<V: Visitor<'de>>(self, $(_: $unused,)* visitor: V) -> Result<V::Value, Error> {
            self.as_asked(matches!(self, $kinds), visitor)
        }
    )*};
}

impl<'de> Deserializer<'de> for &'de Node {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self {
            Node::Hole => visitor.visit_borrowed_bytes(HOLE),
            Node::Text(text) | Node::Key(text) => visitor.visit_borrowed_str(text),
            Node::List(nodes) => SeqDeserializer::new(nodes.iter()).deserialize_any(visitor),
            Node::Map(entries) => {
                MapDeserializer::new(entries.iter().map(|(key, node)| (key, node))).deserialize_any(visitor)
            }
            scalar => scalar.scalar(visitor),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        if let Node::Null = self { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, name: &'static str, visitor: V) -> Result<V::Value, Error> {
        // A `RawValue` takes anything, and only serde_json can make one.
        if name.starts_with("$serde_json") {
            return serde_json::Deserializer::from_str("0").deserialize_newtype_struct(name, visitor).map_err(Error::custom);
        }
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_struct<V: Visitor<'de>>(self, _: &'static str, fields: &'static [&'static str], visitor: V) -> Result<V::Value, Error> {
        if let Node::Hole = self {
            log('F', fields.join("\x1f"));
        }
        self.as_asked(matches!(self, Node::Map(_)), visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &'static str, variants: &'static [&'static str], visitor: V) -> Result<V::Value, Error> {
        match self {
            Node::Text(_) | Node::Key(_) => visitor.visit_enum(Variant(self, None)),
            Node::Map(entries) if entries.len() == 1 => visitor.visit_enum(Variant(&entries[0].0, Some(&entries[0].1))),
            Node::Hole => self.as_asked(false, visitor).map_err(|_| log('V', variants.join("\x1f"))),
            _ => self.as_asked(false, visitor),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_unit()
    }

    bare_values! {
        deserialize_bool deserialize_f32 deserialize_f64 deserialize_i8 deserialize_i16 deserialize_i32
        deserialize_i64 deserialize_i128 deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64
        deserialize_u128
    }
    only!(Node::Null => deserialize_unit() deserialize_unit_struct(&'static str));
    only!(Node::Text(_) | Node::Key(_) => deserialize_char() deserialize_str() deserialize_string());
    only!(Node::Text(_) | Node::List(_) => deserialize_bytes() deserialize_byte_buf());
    only!(Node::List(_) => deserialize_seq() deserialize_tuple(usize) deserialize_tuple_struct(&'static str, usize));
    only!(Node::Map(_) => deserialize_map());
    serde::forward_to_deserialize_any!(identifier);
}

impl<'de> IntoDeserializer<'de, Error> for &'de Node {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

/// A variant's name, and its content unless it is written as a bare string.
struct Variant<'de>(&'de Node, Option<&'de Node>);

impl<'de> Variant<'de> {
    fn content(self) -> Result<&'de Node, Error> {
        self.1.ok_or_else(|| Error::invalid_type(Unexpected::UnitVariant, &"a variant with content"))
    }
}

impl<'de> de::EnumAccess<'de> for Variant<'de> {
    type Error = Error;
    type Variant = Self;

    fn variant_seed<S: de::DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), Error> {
        Ok((seed.deserialize(self.0)?, self))
    }
}

impl<'de> de::VariantAccess<'de> for Variant<'de> {
    type Error = Error;

    fn unit_variant(self) -> Result<(), Error> {
        self.1.map_or(Ok(()), de::Deserialize::deserialize)
    }

    fn newtype_variant_seed<S: de::DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Error> {
        seed.deserialize(self.content()?)
    }

    fn tuple_variant<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Error> {
        self.content()?.deserialize_seq(visitor)
    }

    fn struct_variant<V: Visitor<'de>>(self, fields: &'static [&'static str], visitor: V) -> Result<V::Value, Error> {
        self.content()?.deserialize_struct("", fields, visitor)
    }
}
