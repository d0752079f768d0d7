//! Lets `jsonschema` validate our values as they are.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashSet};
use std::iter::Map;
use std::slice;

use jsonschema::JsonType;
use jsonschema::json::{self as representation, JsonNumber, NodeIdentity};

use crate::json::decimal::Decimal;
use crate::json::value::number::{self, Number};
use crate::json::value::{Object, Text, Value};

pub struct JsonRepresentation;

impl representation::Json for JsonRepresentation {
    type Node<'a> = &'a Value;
    type PreparedKey = String;
    type StringBuffer = ();

    const ACYCLIC: bool = true;
    const KEYS_PER_LOOKUP: usize = 8;

    fn prepare_key(key: &str) -> String {
        key.to_owned()
    }

    fn with_string_node<T>(_: &mut (), text: &str, visit: impl FnOnce(&Value) -> T) -> T {
        visit(&text.into())
    }
}

impl<'a> representation::Node<'a, JsonRepresentation> for &'a Value {
    type Object = &'a Object;
    type Array = &'a [Value];
    type Number = NumberRef<'a>;

    fn as_object(&self) -> Option<&'a Object> {
        Value::as_object(self)
    }

    fn as_array(&self) -> Option<&'a [Value]> {
        if let Value::Array(elements) = self { Some(elements) } else { None }
    }

    fn as_string(&self) -> Option<Cow<'a, str>> {
        self.as_str().map(Cow::Borrowed)
    }

    fn as_number(&self) -> Option<NumberRef<'a>> {
        if let Value::Number(number) = self { Some(NumberRef(number)) } else { None }
    }

    fn as_boolean(&self) -> Option<bool> {
        if let Value::Bool(boolean) = self { Some(*boolean) } else { None }
    }

    fn is_null(&self) -> bool {
        Value::is_null(self)
    }

    fn json_type(&self) -> JsonType {
        match self {
            Value::Null => JsonType::Null,
            Value::Bool(_) => JsonType::Boolean,
            Value::Number(_) => JsonType::Number,
            Value::String(_) => JsonType::String,
            Value::Array(_) => JsonType::Array,
            Value::Object(_) => JsonType::Object,
        }
    }

    /// As far as serde_json tells numbers apart. `exact` has the last word.
    fn equals_value(&self, expected: &serde_json::Value) -> bool {
        match (self, expected) {
            (Value::String(ours), serde_json::Value::String(theirs)) => ours == theirs,
            (Value::Array(_) | Value::Object(_), _)
                if !(expected.is_array() || expected.is_object()) =>
            {
                false
            }
            _ => to_serde(self) == *expected,
        }
    }

    fn to_value(&self) -> Cow<'a, serde_json::Value> {
        Cow::Owned(to_serde(self))
    }

    fn identity(&self) -> Option<NodeIdentity> {
        Some(NodeIdentity::new(std::ptr::from_ref::<Value>(self).addr()))
    }
}

/// Each number becomes the nearest that serde_json holds, however it is spelled.
pub fn to_serde(value: &Value) -> serde_json::Value {
    match value {
        Value::Null => serde_json::Value::Null,
        Value::Bool(boolean) => (*boolean).into(),
        Value::Number(number) => NumberRef(number).to_number().into_owned().into(),
        Value::String(text) => text.as_str().into(),
        Value::Array(elements) => elements.iter().map(to_serde).collect(),
        Value::Object(object) => {
            object.members().iter().map(|(key, member)| (key.as_str(), to_serde(member))).collect()
        }
    }
}

type ObjectMember<'a> = (&'a str, &'a Value);

impl<'a> representation::Object<'a, JsonRepresentation> for &'a Object {
    type Node = &'a Value;
    type MemberName = &'a str;
    type MembersIter =
        Map<slice::Iter<'a, (Text, Value)>, fn(&'a (Text, Value)) -> ObjectMember<'a>>;

    fn len(&self) -> usize {
        Object::len(self)
    }

    fn get(&self, key: &String) -> Option<&'a Value> {
        Object::get(self, key)
    }

    fn members(&self) -> Self::MembersIter {
        Object::members(self).iter().map(|(key, value)| (key.as_str(), value))
    }
}

impl<'a> representation::Array<'a, JsonRepresentation> for &'a [Value] {
    type Node = &'a Value;
    type ElementsIter = slice::Iter<'a, Value>;

    fn len(&self) -> usize {
        <[Value]>::len(self)
    }

    fn elements(&self) -> Self::ElementsIter {
        self.iter()
    }

    fn is_unique(&self) -> bool {
        let mut seen: HashSet<ExactValue> = HashSet::with_capacity(<[Value]>::len(self));
        self.iter().all(|element| seen.insert(ExactValue::of(element)))
    }
}

/// What [identical](Value::identical) values have in common, for a set of them.
#[derive(PartialEq, Eq, Hash)]
pub enum ExactValue {
    Null,
    Bool(bool),
    Integer(i128),
    Number(Decimal),
    String(Text),
    Array(Vec<ExactValue>),
    Object(BTreeMap<Text, ExactValue>),
}

impl ExactValue {
    pub fn of(value: &Value) -> ExactValue {
        match value {
            Value::Null => ExactValue::Null,
            Value::Bool(boolean) => ExactValue::Bool(*boolean),
            Value::Number(number) => number::to_integer(number).map_or_else(
                || ExactValue::Number(number::to_decimal(number)),
                ExactValue::Integer,
            ),
            Value::String(text) => ExactValue::String(text.clone()),
            Value::Array(elements) => ExactValue::Array(elements.iter().map(Self::of).collect()),
            Value::Object(object) => ExactValue::Object(
                object.members().iter().map(|(key, it)| (key.clone(), Self::of(it))).collect(),
            ),
        }
    }
}

pub struct NumberRef<'a>(&'a Number);

impl NumberRef<'_> {
    fn integer<T: TryFrom<i128>>(&self) -> Option<T> {
        number::to_integer(self.0)?.try_into().ok()
    }
}

impl JsonNumber for NumberRef<'_> {
    fn as_u64(&self) -> Option<u64> {
        self.integer()
    }

    fn as_i64(&self) -> Option<i64> {
        self.integer()
    }

    fn as_f64(&self) -> Option<f64> {
        // A tiny `multipleOf` must stay above zero.
        let nearest: f64 = number::to_float(self.0);
        let is_tiny: bool = nearest == 0.0 && number::is_positive(self.0);
        Some(if is_tiny { f64::MIN_POSITIVE } else { nearest.clamp(f64::MIN, f64::MAX) })
    }

    fn as_str(&self) -> Cow<'_, str> {
        Cow::Owned(self.0.to_string())
    }

    fn to_number(&self) -> Cow<'_, serde_json::Number> {
        let exact = || self.as_i64().map(Into::into).or_else(|| self.as_u64().map(Into::into));
        let nearest = || serde_json::Number::from_f64(self.as_f64()?);
        Cow::Owned(exact().or_else(nearest).unwrap_or_else(|| 0.into()))
    }

    fn is_integer(&self) -> bool {
        number::is_whole(self.0)
    }

    fn is_written_as_integer(&self) -> bool {
        number::is_written_as_integer(self.0)
    }
}
