//! The stand-in for a foreign target's `pkg-config`. It finds every library.
//!
//! If the host has the library, it gives the host's answer. Otherwise it claims the oldest version
//! that was asked for.

use std::process::ExitCode;

use anyhow::Result;

use super::call::{Call, Effect};

pub fn run(call: &Call) -> Result<ExitCode> {
    if call.has(&["--version"]) {
        return call.print("0.29.2");
    }
    call.record(Effect::Answered)?;
    // This machine's copy of the library has a real version, and headers for scripts that read them.
    if call.hand_over_if_it_works() {
        return Ok(ExitCode::SUCCESS);
    }
    call.print(if call.has(&["--modversion"]) { least_version(&call.words) } else { "" })
}

/// The oldest version that the request accepts, which turns on the least in the crate.
fn least_version(words: &[String]) -> &str {
    let from_flag = words.iter().find_map(|word| {
        word.strip_prefix("--atleast-version=").or(word.strip_prefix("--exact-version="))
    });
    let terms: Vec<&str> = words.iter().flat_map(|word| word.split_whitespace()).collect();
    let from_term =
        terms.windows(2).find(|pair| [">=", "="].contains(&pair[0])).map(|pair| pair[1]);
    from_flag.or(from_term).unwrap_or("1.0.0")
}
