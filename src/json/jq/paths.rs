//! What jaq needs of a value type: reading and updating along paths, as jq does it.

use std::rc::Rc;

use jaq_core::box_iter::{BoxIter, box_once};
use jaq_core::path::Opt;
use jaq_core::val::Range;
use jaq_core::{Exn, ValX};

use super::{JqError, JqResult};
use crate::json::value::number::{self, Number};
use crate::json::value::{MAX_BYTES, Object, Value};

type UpdateResult<'a> = ValX<'a, Value>;

const ITERABLE: &str = "an array or an object";

impl jaq_core::ValT for Value {
    fn from_num(text: &str) -> JqResult {
        // jq reads spellings such as `.5` and `01.5`, which JSON does not allow.
        let spelled_as_json = crate::json::value::parse(text.as_bytes()).ok();
        let lenient = || match Number::from_str_radix(text, 10) {
            Some(integer) => Some(Value::Number(integer)),
            None => text.parse::<f64>().ok().filter(|float| float.is_finite()).map(Value::from),
        };
        (spelled_as_json.filter(|value| matches!(value, Value::Number(_))).or_else(lenient))
            .ok_or_else(|| JqError::typ(text.into(), "a number"))
    }

    fn from_map<I: IntoIterator<Item = (Self, Self)>>(members: I) -> JqResult {
        let mut object = Object::with_capacity(1);
        for (key, value) in members {
            let Value::String(key) = key else { return Err(JqError::typ(key, "an object's key")) };
            object.insert(key, value);
        }
        Ok(object.into())
    }

    fn key_values(self) -> BoxIter<'static, Result<(Value, Value), JqError>> {
        match self {
            Value::Array(elements) => {
                Box::new((0_usize..).map(Value::from).zip(Rc::unwrap_or_clone(elements)).map(Ok))
            }
            Value::Object(object) => {
                let members = Rc::unwrap_or_clone(object).into_members().into_iter();
                Box::new(members.map(|(key, value)| Ok((Value::String(key), value))))
            }
            other => box_once(Err(JqError::typ(other, ITERABLE))),
        }
    }

    fn values(self) -> Box<dyn Iterator<Item = JqResult>> {
        match self {
            Value::Array(elements) => Box::new(Rc::unwrap_or_clone(elements).into_iter().map(Ok)),
            other => Box::new(other.key_values().map(|member| member.map(|(_, value)| value))),
        }
    }

    fn index(self, index: &Value) -> JqResult {
        let found: Option<&Value> = match (&self, index) {
            (Value::Object(object), Value::String(key)) => object.get(key),
            (Value::Null, _) => None,
            (Value::Array(elements), Value::Number(at)) => {
                position(at, elements.len()).and_then(|at| elements.get(at))
            }
            (Value::Array(_) | Value::String(_), Value::Object(slice)) => {
                return self.range(bounds_of(slice));
            }
            (Value::Array(_), Value::Array(_)) => {
                return super::builtins::indices(self, index.clone());
            }
            _ => return Err(JqError::index(self, index.clone())),
        };
        Ok(found.cloned().unwrap_or_default())
    }

    fn range(self, bounds: Range<&Value>) -> JqResult {
        match &self {
            Value::Null => Ok(Value::Null),
            Value::Array(elements) => {
                Ok(elements[span(bounds, elements.len())?].iter().cloned().collect())
            }
            Value::String(text) => {
                let span = span(bounds, text.chars().count())?;
                Ok(Value::String(text.chars().skip(span.start).take(span.len()).collect()))
            }
            _ => Err(JqError::typ(self, "an array or a string")),
        }
    }

    fn map_values<'a, I: Iterator<Item = UpdateResult<'a>>>(
        self,
        optional: Opt,
        update: impl Fn(Value) -> I,
    ) -> UpdateResult<'a> {
        match self {
            Value::Array(elements) => {
                let elements = Rc::unwrap_or_clone(elements).into_iter();
                elements.filter_map(|element| update(element).next()).collect()
            }
            Value::Object(object) => {
                let mut updated = Object::with_capacity(object.len());
                for (key, value) in Rc::unwrap_or_clone(object).into_members() {
                    if let Some(value) = update(value).next() {
                        updated.push(key, value?);
                    }
                }
                Ok(updated.into())
            }
            other => optional.fail(other, |other| JqError::typ(other, ITERABLE).into()),
        }
    }

    fn map_index<'a, I: Iterator<Item = UpdateResult<'a>>>(
        mut self,
        index: &Value,
        optional: Opt,
        update: impl Fn(Value) -> I,
    ) -> UpdateResult<'a> {
        let was_null = self.is_null();
        match index {
            Value::String(_) if was_null => self = Object::default().into(),
            Value::Number(_) if was_null => self = Value::from_iter([]),
            _ => {}
        }
        let next = |old: Option<&mut Value>| {
            update(old.map(std::mem::take).unwrap_or_default()).next().transpose()
        };
        match (&mut self, index) {
            (Value::Object(object), Value::String(key)) => {
                let object = Rc::make_mut(object);
                match next(object.get_mut(key))? {
                    Some(value) => object.insert(key.clone(), value),
                    None => drop(object.remove(key)),
                }
            }
            (Value::Array(elements), Value::Number(at)) => {
                let elements = Rc::make_mut(elements);
                let Some(at) = position(at, elements.len()).filter(|&at| at < MAX_BYTES) else {
                    return Err(JqError::str(format_args!("index {index} is out of bounds")).into());
                };
                match next(elements.get_mut(at))? {
                    Some(value) => {
                        elements.resize(elements.len().max(at + 1), Value::Null);
                        elements[at] = value;
                    }
                    None if at < elements.len() => drop(elements.remove(at)),
                    None => {}
                }
            }
            (Value::Array(_) | Value::Null, Value::Object(slice)) => {
                return self.map_range(bounds_of(slice), optional, update);
            }
            _ => return optional.fail(self, |this| JqError::index(this, index.clone()).into()),
        }
        Ok(if was_null && self.children().next().is_none() { Value::Null } else { self })
    }

    fn map_range<'a, I: Iterator<Item = UpdateResult<'a>>>(
        self,
        bounds: Range<&Value>,
        optional: Opt,
        update: impl Fn(Value) -> I,
    ) -> UpdateResult<'a> {
        let not_an_array = |value: Value| Exn::from(JqError::typ(value, "an array"));
        let mut elements: Vec<Value> = match self {
            Value::Array(elements) => Rc::unwrap_or_clone(elements),
            Value::Null => Vec::new(),
            other => return optional.fail(other, not_an_array),
        };
        let span = span(bounds, elements.len())?;
        let replacement = match update(elements.drain(span.clone()).collect()).next().transpose()? {
            Some(Value::Array(replacement)) => Rc::unwrap_or_clone(replacement),
            Some(other) => return Err(not_an_array(other)),
            None => Vec::new(),
        };
        elements.splice(span.start..span.start, replacement);
        Ok(Value::Array(Rc::new(elements)))
    }

    fn as_bool(&self) -> bool {
        !matches!(self, Value::Null | Value::Bool(false))
    }

    fn into_string(self) -> Value {
        if self.as_str().is_some() { self } else { self.to_string().into() }
    }
}

impl jaq_std::ValT for Value {
    fn into_seq<S: FromIterator<Value>>(self) -> Result<S, Value> {
        match self {
            Value::Array(elements) => Ok(Rc::unwrap_or_clone(elements).into_iter().collect()),
            other => Err(other),
        }
    }

    fn is_int(&self) -> bool {
        matches!(self, Value::Number(Number::Int(_) | Number::BigInt(_)))
    }

    fn as_isize(&self) -> Option<isize> {
        if let Value::Number(number) = self { number.as_isize() } else { None }
    }

    fn as_f64(&self) -> Option<f64> {
        if let Value::Number(number) = self { Some(number::to_float(number)) } else { None }
    }

    fn is_utf8_str(&self) -> bool {
        self.as_str().is_some()
    }

    fn as_bytes(&self) -> Option<&[u8]> {
        self.as_str().map(str::as_bytes)
    }

    fn as_sub_str(&self, part: &[u8]) -> Value {
        Value::String(String::from_utf8_lossy(part).into())
    }

    fn from_utf8_bytes(bytes: impl AsRef<[u8]> + Send + 'static) -> Value {
        Value::String(String::from_utf8_lossy(bytes.as_ref()).into())
    }
}

/// A slice as it stands in a path.
impl From<Range<Value>> for Value {
    fn from(bounds: Range<Value>) -> Value {
        let members = [("start", bounds.start), ("end", bounds.end)].into_iter();
        members.map(|(key, v)| (key.into(), v.unwrap_or_default())).collect::<Object>().into()
    }
}

pub fn bounds_of(slice: &Object) -> Range<&Value> {
    slice.get("start")..slice.get("end")
}

/// A negative index counts from the end. The result may lie past it.
pub fn position(index: &Number, length: usize) -> Option<usize> {
    let index = number::to_float(index).floor();
    let from_start = if index < 0.0 { index + length as f64 } else { index };
    (from_start >= 0.0).then_some(from_start as usize)
}

pub fn span(bounds: Range<&Value>, length: usize) -> Result<std::ops::Range<usize>, JqError> {
    let resolve = |bound: Option<&Value>, default: usize, round: fn(f64) -> f64| match bound {
        None | Some(Value::Null) => Ok(default),
        Some(Value::Number(at)) => {
            let at = Number::Float(round(number::to_float(at)));
            Ok(position(&at, length).unwrap_or(0).min(length))
        }
        Some(other) => Err(JqError::typ(other.clone(), "the bound of a slice")),
    };
    let start = resolve(bounds.start, 0, f64::floor)?;
    Ok(start..resolve(bounds.end, length, f64::ceil)?.max(start))
}
