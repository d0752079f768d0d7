//! The exact value of a JSON number, however it is spelled.
//!
//! The command compiles this file too, so it uses no other module.

/// `digits` × 10^`exponent`, with no zero at either end of the digits. So `1.50` and `15e-1` are equal.
#[derive(Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Decimal {
    pub(crate) negative: bool,
    pub(crate) digits: String,
    pub(crate) exponent: i64,
}

impl Decimal {
    /// `None` unless `text` is a number.
    pub(crate) fn of(text: &str) -> Option<Decimal> {
        let unsigned: &str = text.strip_prefix('-').unwrap_or(text);
        let (mantissa, power) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, "0"));
        let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|it| it.is_ascii_digit());
        if ![whole, fraction, power.strip_prefix(['+', '-']).unwrap_or(power)]
            .into_iter()
            .all(is_digits)
        {
            return None;
        }
        let all: String = [whole, fraction].concat();
        let beyond: i64 = if power.starts_with('-') { i64::MIN } else { i64::MAX };
        let shift: i64 = whole.len() as i64 - all.trim_end_matches('0').len() as i64;
        Some(match all.trim_matches('0') {
            "" => Decimal::default(),
            digits => Decimal {
                negative: text.starts_with('-'),
                digits: digits.to_owned(),
                exponent: power.parse().unwrap_or(beyond).saturating_add(shift),
            },
        })
    }

    /// The number, if it is an integer of at most 38 digits.
    pub(crate) fn to_integer(&self) -> Option<i128> {
        let scale: i128 = 10_i128.checked_pow(self.exponent.try_into().ok()?)?;
        let magnitude: i128 = if self.digits.is_empty() { 0 } else { self.digits.parse().ok()? };
        magnitude.checked_mul(if self.negative { -scale } else { scale })
    }
}
