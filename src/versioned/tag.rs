//! The wire format's tag rules, apart from any JSON value type.
//!
//! The command compiles this file too, so it uses no module but `decimal`.

use super::decimal::Decimal;

/// Holds the version in an object, beside the payload's own keys.
pub(crate) const OBJECT_VERSION: &str = "!v";
/// Holds the version in a wrapper.
pub(crate) const WRAPPER_VERSION: &str = "~v";
/// Holds the payload in a wrapper.
pub(crate) const WRAPPER_DATA: &str = "~d";

/// Where an object keeps its version. Any other JSON value is untagged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TagShape {
    /// Has `"!v"`. Every other key is payload, `"~v"` and `"~d"` included.
    Tagged,
    /// Has exactly `"~v"` and `"~d"`. The payload may be any value, an object too.
    Wrapped,
    /// Has neither version key. A lone `"~d"` is ordinary data.
    Untagged,
    /// Has `"~v"` but is no wrapper: `"~d"` is missing, or there is a third key.
    Malformed,
}

impl TagShape {
    /// Classifies an object by its keys, in any order.
    pub(crate) fn of<K: AsRef<[u8]>>(keys: impl IntoIterator<Item = K>) -> Self {
        let (mut version, mut data, mut other) = (false, false, false);
        for key in keys {
            match key.as_ref() {
                key if key == OBJECT_VERSION.as_bytes() => return Self::Tagged,
                key if key == WRAPPER_VERSION.as_bytes() => version = true,
                key if key == WRAPPER_DATA.as_bytes() => data = true,
                _ => other = true,
            }
        }
        match (version, data, other) {
            (false, _, _) => Self::Untagged,
            (true, true, false) => Self::Wrapped,
            (true, _, _) => Self::Malformed,
        }
    }
}

/// The version that the text of a JSON number spells, if it is exactly a 32-bit integer.
///
/// `1.0`, `10e-1` and `-0` count. No float is involved, so `1.00000000000000000001` does not.
pub(crate) fn parse_version(number: &str) -> Option<i32> {
    let plain: Option<i32> = number.parse().ok().filter(|_| !number.starts_with('+'));
    plain.or_else(|| Decimal::of(number)?.to_integer()?.try_into().ok())
}

#[cfg(test)]
mod tests {
    use super::{TagShape, parse_version};

    #[test]
    fn keys_decide_the_shape() {
        let cases: [(&[&str], TagShape); 9] = [
            (&[], TagShape::Untagged),
            (&["a", "~d"], TagShape::Untagged),
            (&["a", "!v"], TagShape::Tagged),
            (&["~v", "~d", "!v"], TagShape::Tagged),
            (&["~v", "~d"], TagShape::Wrapped),
            (&["~d", "~v"], TagShape::Wrapped),
            (&["~v"], TagShape::Malformed),
            (&["~v", "a"], TagShape::Malformed),
            (&["~v", "~d", "a"], TagShape::Malformed),
        ];
        for (keys, shape) in cases {
            assert_eq!(TagShape::of(keys), shape, "{keys:?}");
        }
    }

    #[test]
    fn every_spelling_of_an_integer_is_a_version() {
        let cases: [(&str, i32); 11] = [
            ("1", 1),
            ("1.0", 1),
            ("10e-1", 1),
            ("0.012E+3", 12),
            ("1200", 1200),
            ("-0", 0),
            ("0e99999999999999999999", 0),
            ("100000000000000000000000e-23", 1),
            ("0.00000000000000000000007e23", 7),
            ("2147483647", i32::MAX),
            ("-2147483648", i32::MIN),
        ];
        for (text, version) in cases {
            assert_eq!(parse_version(text), Some(version), "{text}");
        }
    }

    #[test]
    fn fractions_overflows_and_other_text_are_not() {
        let numbers = "1.5 1e-1 1.00000000000000000001 2147483648 -2147483649 4294967297 1e10 \
                       1e9223372036854775807 1e-9223372036854775808 1e99999999999999999999";
        let others = ["", "-", "1.", ".1", "1e", "+1", "--1", "\"1\"", "null", "NaN", " 1"];
        for text in numbers.split_whitespace().chain(others) {
            assert_eq!(parse_version(text), None, "{text}");
        }
    }
}
