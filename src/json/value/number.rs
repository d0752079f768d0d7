//! Numbers. One that was read keeps its spelling until something computes with it.

use std::ops::Range;
use std::rc::Rc;

pub use jaq_json::Num as Number;

use crate::json::decimal::Decimal;

/// Longer integers stay text: converting one takes quadratic time.
const MAX_INTEGER_DIGITS: usize = 4096;
/// Below this, every whole float is exactly one integer.
const EXACT_FLOATS: f64 = (1_u64 << 53) as f64;
/// What serde reads as an `i64` or a `u64`, if it is written without an exponent.
const INTEGER_RANGE: Range<f64> = i64::MIN as f64..u64::MAX as f64;

/// The number that `text` spells. It must be a JSON or jq number.
pub fn from_text(text: &str) -> Number {
    let integer = text != "-0" && text.len() <= MAX_INTEGER_DIGITS;
    let parsed = integer.then(|| Number::from_str_radix(text, 10)).flatten();
    parsed.unwrap_or_else(|| Number::Dec(Rc::new(text.to_owned())))
}

/// A computed number. Whole floats become integers, so that `4 / 2` is written `2` as jq does.
pub fn computed(number: Number) -> Number {
    match number {
        Number::Float(float) if float.fract() == 0.0 && float.abs() < EXACT_FLOATS => {
            Number::from_integral(float as i64)
        }
        Number::Float(float) if INTEGER_RANGE.contains(&float) && float.fract() == 0.0 => {
            // The shortest digits that mean this float, as in jq: 1700000001123 * 1e6 must end in
            // zeros. A power of two is meant exactly.
            let exact = float as i128;
            let is_exact = exact.unsigned_abs().is_power_of_two();
            from_text(&if is_exact { exact.to_string() } else { float.to_string() })
        }
        other => other,
    }
}

pub fn to_float(number: &Number) -> f64 {
    match number {
        Number::Int(integer) => *integer as f64,
        Number::Float(float) => *float,
        Number::Dec(text) => text.parse().unwrap_or(f64::NAN),
        Number::BigInt(big) => big.to_string().parse().unwrap_or(f64::NAN),
    }
}

pub fn is_whole(number: &Number) -> bool {
    match number {
        Number::Int(_) | Number::BigInt(_) => true,
        Number::Float(float) => float.fract() == 0.0,
        Number::Dec(text) => Decimal::of(text).is_some_and(|it| it.exponent >= 0),
    }
}

pub fn is_written_as_integer(number: &Number) -> bool {
    match number {
        Number::Int(_) | Number::BigInt(_) => true,
        Number::Float(_) => false,
        Number::Dec(text) => !text.contains(['.', 'e', 'E']),
    }
}

pub fn to_decimal(number: &Number) -> Decimal {
    Decimal::of(&number.to_string()).unwrap_or_default()
}

pub fn is_positive(number: &Number) -> bool {
    let exact: Decimal = to_decimal(number);
    !exact.negative && !exact.digits.is_empty()
}

/// The number as an integer, however it is spelled, if it is one of at most 38 digits.
pub fn to_integer(number: &Number) -> Option<i128> {
    if let Number::Int(integer) = number {
        return Some(*integer as i128);
    }
    Decimal::of(&number.to_string())?.to_integer()
}

/// Equality to the last digit. `==` is jq's, which compares fractions as floats.
pub fn identical(left: &Number, right: &Number) -> bool {
    match (left, right) {
        (Number::Int(left), Number::Int(right)) => left == right,
        (Number::Dec(left), Number::Dec(right)) if left == right => true,
        _ => Decimal::of(&left.to_string()) == Decimal::of(&right.to_string()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_number_are_identical() {
        let same = |left: &str, right: &str| identical(&from_text(left), &from_text(right));
        assert!(same("100", "1e2") && same("1.10", "1.1") && same("-0", "0.0e7"));
        assert!(!same("0.1234567890123456789012", "0.1234567890123456789013"));
        assert!(!same("-1.5", "1.5") && !same("1e400", "1e401"));
    }

    #[test]
    fn wholeness_is_judged_by_the_digits() {
        assert!(["1.0", "1e400", "120e-1", "-0"].map(from_text).iter().all(is_whole));
        assert!(!["1.00000000000000000001", "1e-400"].map(from_text).iter().any(is_whole));
        assert_eq!(to_integer(&from_text("-1.2e3")), Some(-1200));
        assert_eq!(to_integer(&from_text("1.5")), None);
    }
}
