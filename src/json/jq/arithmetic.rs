//! jq's operators.

use std::ops::{Add, Div, Mul, Neg, Rem, Sub};
use std::rc::Rc;

use jaq_core::ops::Math;

use super::{JqError, JqResult};
use crate::json::value::number::{self, Number};
use crate::json::value::{MAX_BYTES, Object, Value};

fn computed(number: Number) -> JqResult {
    Ok(Value::Number(number::computed(number)))
}

impl Add for Value {
    type Output = JqResult;

    fn add(self, other: Value) -> JqResult {
        match (self, other) {
            (Value::Null, value) | (value, Value::Null) => Ok(value),
            (Value::Number(left), Value::Number(right)) => computed(left + right),
            (Value::String(left), Value::String(right)) => Ok(Value::String(left + right)),
            (Value::Array(mut left), Value::Array(right)) => {
                Rc::make_mut(&mut left).extend(Rc::unwrap_or_clone(right));
                Ok(Value::Array(left))
            }
            (Value::Object(mut left), Value::Object(right)) => {
                Rc::make_mut(&mut left).append(Rc::unwrap_or_clone(right));
                Ok(Value::Object(left))
            }
            (left, right) => Err(JqError::math(left, Math::Add, right)),
        }
    }
}

impl Sub for Value {
    type Output = JqResult;

    fn sub(self, other: Value) -> JqResult {
        match (self, other) {
            (Value::Number(left), Value::Number(right)) => computed(left - right),
            (Value::Array(left), Value::Array(right)) => {
                Ok(left.iter().filter(|element| !right.contains(element)).cloned().collect())
            }
            (left, right) => Err(JqError::math(left, Math::Sub, right)),
        }
    }
}

impl Mul for Value {
    type Output = JqResult;

    fn mul(self, other: Value) -> JqResult {
        match (self, other) {
            (Value::Number(left), Value::Number(right)) => computed(left * right),
            (Value::String(text), Value::Number(times))
            | (Value::Number(times), Value::String(text)) => {
                repeat(&text, number::to_float(&times))
            }
            (Value::Object(mut left), Value::Object(right)) => {
                merge(Rc::make_mut(&mut left), &right);
                Ok(Value::Object(left))
            }
            (left, right) => Err(JqError::math(left, Math::Mul, right)),
        }
    }
}

fn repeat(text: &str, times: f64) -> JqResult {
    if text.len() as f64 * times > MAX_BYTES as f64 {
        return Err(JqError::str("the repeated string is larger than a record may be"));
    }
    Ok(if times > 0.0 { text.repeat((times as usize).max(1)).into() } else { Value::Null })
}

fn merge(into: &mut Object, from: &Object) {
    for (key, value) in from.members() {
        match (into.get_mut(key), value) {
            (Some(Value::Object(ours)), Value::Object(theirs)) => merge(Rc::make_mut(ours), theirs),
            _ => into.insert(key.clone(), value.clone()),
        }
    }
}

impl Div for Value {
    type Output = JqResult;

    fn div(self, other: Value) -> JqResult {
        match (self, other) {
            (Value::Number(left), Value::Number(right)) if right != Number::Int(0) => {
                computed(left / right)
            }
            (Value::String(text), Value::String(separator)) => Ok(match separator.as_str() {
                _ if text.is_empty() => Value::from_iter([]),
                "" => text.chars().map(|character| Value::String(character.into())).collect(),
                separator => text.split(separator).map(Value::from).collect(),
            }),
            (left, right) => Err(JqError::math(left, Math::Div, right)),
        }
    }
}

impl Rem for Value {
    type Output = JqResult;

    fn rem(self, other: Value) -> JqResult {
        let whole = |number: &Number| match number {
            Number::Int(_) | Number::BigInt(_) => number.clone(),
            _ => Number::Float(number::to_float(number).trunc()),
        };
        match (self, other) {
            (Value::Number(left), Value::Number(right)) if whole(&right) != Number::Int(0) => {
                computed(whole(&left) % whole(&right))
            }
            (left, right) => Err(JqError::math(left, Math::Rem, right)),
        }
    }
}

impl Neg for Value {
    type Output = JqResult;

    fn neg(self) -> JqResult {
        match self {
            Value::Number(number) => computed(-number),
            other => Err(JqError::typ(other, "a number")),
        }
    }
}
