//! The formats with which schemars and OpenAPI give an integer its width, such as `uint32`.

pub struct IntegerFormat {
    pub least: i128,
    pub most: u128,
}

impl IntegerFormat {
    /// A bare `int` or `uint` is an `isize` or a `usize`, and counts as 64 bits.
    pub fn named(name: &str) -> Option<IntegerFormat> {
        let unsigned = name.strip_prefix('u');
        let bits: u32 = match unsigned.unwrap_or(name).strip_prefix("int")? {
            "" => 64,
            width @ ("8" | "16" | "32" | "64" | "128") => width.parse().ok()?,
            _ => return None,
        };
        let is_signed: bool = unsigned.is_none();
        let least: i128 = if is_signed { i128::MIN >> (128 - bits) } else { 0 };
        Some(IntegerFormat { least, most: u128::MAX >> (128 - bits + u32::from(is_signed)) })
    }
}
