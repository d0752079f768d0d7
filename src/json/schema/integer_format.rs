//! The formats with which schemars and OpenAPI give an integer its width, such as `uint32`.

use std::ops::RangeInclusive;

pub struct IntegerFormat {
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
        Some(IntegerFormat { is_signed: unsigned.is_none(), bits })
    }

    pub fn least(&self) -> i128 {
        if self.is_signed { i128::MIN >> (128 - self.bits) } else { 0 }
    }

    pub fn most(&self) -> u128 {
        u128::MAX >> (128 - self.bits + u32::from(self.is_signed))
    }

    /// As floats, which round the ends of the widest formats.
    pub fn range(&self) -> RangeInclusive<f64> {
        self.least() as f64..=self.most() as f64
    }
}
