//! The value type. Clones are cheap, and share what they do not change.

use std::cmp::Ordering;
use std::rc::Rc;

use super::number::{self, Number};
use super::{MAX_BYTES, MAX_DEPTH, Object};

/// Short strings, which most keys are, need no allocation.
pub type Text = ecow::EcoString;

#[derive(Clone, Debug, Default)]
pub enum Value {
    #[default]
    Null,
    Bool(bool),
    Number(Number),
    String(Text),
    Array(Rc<Vec<Value>>),
    Object(Rc<Object>),
}

impl Value {
    pub fn as_str(&self) -> Option<&str> {
        match self {
            Value::String(text) => Some(text),
            _ => None,
        }
    }

    pub fn as_object(&self) -> Option<&Object> {
        match self {
            Value::Object(object) => Some(object),
            _ => None,
        }
    }

    pub fn as_object_mut(&mut self) -> Option<&mut Object> {
        match self {
            Value::Object(object) => Some(Rc::make_mut(object)),
            _ => None,
        }
    }

    pub fn is_null(&self) -> bool {
        matches!(self, Value::Null)
    }

    pub fn type_name(&self) -> &'static str {
        ["null", "boolean", "number", "string", "array", "object"][self.type_order()]
    }

    /// The values directly inside an array or an object.
    pub fn children(&self) -> impl Iterator<Item = &Value> {
        let (elements, members): (&[Value], &[(Text, Value)]) = match self {
            Value::Array(elements) => (elements, &[]),
            Value::Object(object) => (&[], object.members()),
            _ => (&[], &[]),
        };
        elements.iter().chain(members.iter().map(|(_, value)| value))
    }

    pub fn for_each_child_mut(&mut self, mut visit: impl FnMut(&mut Value)) {
        match self {
            Value::Array(elements) => Rc::make_mut(elements).iter_mut().for_each(visit),
            Value::Object(object) => Rc::make_mut(object).iter_mut().for_each(|(_, v)| visit(v)),
            _ => {}
        }
    }

    /// The same JSON value to the last digit, whatever the order of keys.
    pub fn identical(&self, other: &Value) -> bool {
        self.equal_by(other, number::identical)
    }

    fn equal_by(&self, other: &Value, numbers: fn(&Number, &Number) -> bool) -> bool {
        let equal = |left: &Value, right: &Value| left.equal_by(right, numbers);
        match (self, other) {
            (Value::Null, Value::Null) => true,
            (Value::Bool(left), Value::Bool(right)) => left == right,
            (Value::Number(left), Value::Number(right)) => numbers(left, right),
            (Value::String(left), Value::String(right)) => left == right,
            (Value::Array(left), Value::Array(right)) => {
                Rc::ptr_eq(left, right)
                    || (left.len() == right.len()
                        && left.iter().zip(right.iter()).all(|(left, right)| equal(left, right)))
            }
            (Value::Object(left), Value::Object(right)) => {
                Rc::ptr_eq(left, right) || left.matches(right, equal)
            }
            _ => false,
        }
    }

    /// Says what keeps a computed value from being written as a record and read again.
    pub fn check_writable(&self) -> Result<(), String> {
        self.add_text_size(0, &mut 0)
    }

    /// The same, for a value whose text is known to take `bytes`.
    pub fn check_writable_in(&self, bytes: usize) -> Result<(), String> {
        check_size(bytes).and_then(|()| self.check_writable())
    }

    /// Adds a lower bound of the length of this value's text to `bytes`.
    fn add_text_size(&self, depth: usize, bytes: &mut usize) -> Result<(), String> {
        *bytes += 1;
        match self {
            Value::Number(Number::Float(float)) if !float.is_finite() => {
                return Err(format!("holds {self}, which is not a JSON number"));
            }
            Value::String(text) => *bytes += text.len(),
            Value::Array(_) | Value::Object(_) if depth == MAX_DEPTH => {
                return Err(format!("is nested deeper than the limit of {MAX_DEPTH} levels"));
            }
            Value::Array(_) | Value::Object(_) => {
                self.children().try_for_each(|child| child.add_text_size(depth + 1, bytes))?;
            }
            _ => {}
        }
        check_size(*bytes)
    }

    fn type_order(&self) -> usize {
        match self {
            Value::Null => 0,
            Value::Bool(_) => 1,
            Value::Number(_) => 2,
            Value::String(_) => 3,
            Value::Array(_) => 4,
            Value::Object(_) => 5,
        }
    }
}

fn check_size(bytes: usize) -> Result<(), String> {
    if bytes > MAX_BYTES {
        return Err(format!("is larger than the limit of {} MiB", MAX_BYTES >> 20));
    }
    Ok(())
}

/// jq's equality.
impl PartialEq for Value {
    fn eq(&self, other: &Value) -> bool {
        self.equal_by(other, Number::eq)
    }
}

impl Eq for Value {}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Value) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// jq's order: by type, and objects by their sorted keys before their values.
impl Ord for Value {
    fn cmp(&self, other: &Value) -> Ordering {
        fn sorted(object: &Object) -> (Vec<&Text>, Vec<&Value>) {
            let mut members: Vec<&(Text, Value)> = object.members().iter().collect();
            members.sort_unstable_by_key(|(key, _)| key);
            members.into_iter().map(|(key, value)| (key, value)).unzip()
        }
        match (self, other) {
            (Value::Bool(left), Value::Bool(right)) => left.cmp(right),
            (Value::Number(left), Value::Number(right)) => left.cmp(right),
            (Value::String(left), Value::String(right)) => left.cmp(right),
            (Value::Array(left), Value::Array(right)) => left.cmp(right),
            (Value::Object(left), Value::Object(right)) => sorted(left).cmp(&sorted(right)),
            _ => self.type_order().cmp(&other.type_order()),
        }
    }
}

impl From<bool> for Value {
    fn from(boolean: bool) -> Self {
        Value::Bool(boolean)
    }
}

impl From<isize> for Value {
    fn from(integer: isize) -> Self {
        Value::Number(Number::Int(integer))
    }
}

impl From<usize> for Value {
    fn from(integer: usize) -> Self {
        Value::Number(Number::from_integral(integer))
    }
}

impl From<f64> for Value {
    fn from(float: f64) -> Self {
        Value::Number(number::computed(Number::Float(float)))
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Value::String(text.into())
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Value::String(text.into())
    }
}

impl From<Object> for Value {
    fn from(object: Object) -> Self {
        Value::Object(Rc::new(object))
    }
}

impl FromIterator<Value> for Value {
    fn from_iter<I: IntoIterator<Item = Value>>(elements: I) -> Self {
        Value::Array(Rc::new(elements.into_iter().collect()))
    }
}

impl From<&serde_json::Value> for Value {
    fn from(value: &serde_json::Value) -> Self {
        match value {
            serde_json::Value::Null => Value::Null,
            serde_json::Value::Bool(boolean) => Value::Bool(*boolean),
            serde_json::Value::Number(n) => Value::Number(number::from_text(&n.to_string())),
            serde_json::Value::String(text) => text.as_str().into(),
            serde_json::Value::Array(elements) => elements.iter().map(Value::from).collect(),
            serde_json::Value::Object(members) => {
                members.iter().map(|(key, v)| (key.into(), v.into())).collect::<Object>().into()
            }
        }
    }
}
