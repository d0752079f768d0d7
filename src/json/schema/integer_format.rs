//! The formats with which schemars and OpenAPI give an integer its width, such as `uint32`.
//!
//! `jsonschema` lets a format check strings only. So each schema that has one of these gets a keyword of
//! ours beside it, before it is compiled.

use std::ops::RangeInclusive;

use jsonschema::{Keyword, ValidationError};

use super::instance::JsonRepresentation;
use crate::json::value::number::{self, Number};
use crate::json::value::{Value, brief};

pub const KEYWORD: &str = "x-cargo-safe-integer-format";

pub struct IntegerFormat {
    name: String,
    is_signed: bool,
    bits: u32,
}

impl IntegerFormat {
    /// A bare `int` or `uint` is an `isize` or a `usize`, and counts as 64 bits.
    pub fn named(name: &str) -> Option<IntegerFormat> {
        let unsigned = name.strip_prefix('u');
        let bits = match unsigned.unwrap_or(name).strip_prefix("int")? {
            "" => 64,
            width @ ("8" | "16" | "32" | "64" | "128") => width.parse().ok()?,
            _ => return None,
        };
        Some(IntegerFormat { name: name.to_owned(), is_signed: unsigned.is_none(), bits })
    }

    fn least(&self) -> i128 {
        if self.is_signed { i128::MIN >> (128 - self.bits) } else { 0 }
    }

    fn most(&self) -> u128 {
        u128::MAX >> (128 - self.bits + u32::from(self.is_signed))
    }

    /// As floats, which round the ends of the widest formats.
    pub fn range(&self) -> RangeInclusive<f64> {
        self.least() as f64..=self.most() as f64
    }

    /// serde reads no integer that is written with a fraction or an exponent.
    fn holds(&self, number: &Number) -> bool {
        let fits = |integer: i128| match u128::try_from(integer) {
            Ok(positive) => positive <= self.most(),
            Err(_) => integer >= self.least(),
        };
        match number {
            Number::Int(integer) => fits(*integer as i128),
            other => {
                let text = other.to_string();
                (text.parse().map(fits))
                    .unwrap_or_else(|_| text.parse().is_ok_and(|large: u128| large <= self.most()))
            }
        }
    }
}

impl<'i> Keyword<'i, JsonRepresentation> for IntegerFormat {
    fn is_valid(&self, instance: &'i Value) -> bool {
        if let Value::Number(number) = instance { self.holds(number) } else { true }
    }

    fn validate(&self, instance: &'i Value) -> Result<(), ValidationError<'i>> {
        let Value::Number(number) = instance else { return Ok(()) };
        if self.holds(number) {
            return Ok(());
        }
        let (shown, name) = (brief(number), &self.name);
        let is_misspelled =
            number::is_whole(number) && number.to_string().contains(['.', 'e', 'E']);
        Err(ValidationError::custom(if is_misspelled {
            format!(
                "{shown} has a fraction or an exponent, which the format `{name}` does not allow"
            )
        } else {
            let (least, most) = (self.least(), self.most());
            format!("{shown} is not of the format `{name}`, an integer from {least} to {most}")
        }))
    }
}
