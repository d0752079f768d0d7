//! The second job: which locked crates can really end up in my build?

pub mod vendor;
pub mod view;

use anyhow::{Context as _, Result};
use jiff::Timestamp;

/// The time that a reproducible build gives to what it makes.
fn source_date() -> Result<Option<Timestamp>> {
    let Some(text) = std::env::var_os("SOURCE_DATE_EPOCH").filter(|text| !text.is_empty()) else {
        return Ok(None);
    };
    let seconds: Option<i64> = text.to_string_lossy().parse().ok().filter(|&it| it >= 0);
    seconds.and_then(|it| Timestamp::from_second(it).ok()).map(Some).with_context(|| {
        format!("SOURCE_DATE_EPOCH must be seconds since 1970, not `{}`", text.display())
    })
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
