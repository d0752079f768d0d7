//! Small text files, as editors save them.

use std::io::Read as _;
use std::path::Path;

use anyhow::{Context as _, Result, bail};

use crate::report::{InputError, Location};

/// The largest manifest, lock, chain file, schema or migration that is read.
const MAX_MEBIBYTES: u64 = 64;

/// The text of a UTF-8 file, or of a UTF-16 file with a byte-order mark, without that mark.
pub fn read_text(path: &Path) -> Result<String> {
    let limit = MAX_MEBIBYTES << 20;
    let mut bytes: Vec<u8> = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
        .with_context(|| format!("could not read `{}`", path.display()))?;
    if bytes.len() as u64 > limit {
        bail!("`{}` is larger than the limit of {MAX_MEBIBYTES} MiB", path.display());
    }
    Ok(decode(path, bytes)?)
}

fn decode(path: &Path, mut bytes: Vec<u8>) -> Result<String, InputError> {
    match bytes.as_slice() {
        [0xff, 0xfe, rest @ ..] => return decode_utf16(path, rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => return decode_utf16(path, rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, ..] => drop(bytes.drain(..3)),
        [0, _, ..] | [_, 0, ..] => {
            let message = "the file looks like UTF-16 without a byte-order mark";
            return Err(
                InputError::new(message, Location::whole_file(path)).help("save it as UTF-8")
            );
        }
        _ => {}
    }
    String::from_utf8(bytes).map_err(|error| {
        let at = error.utf8_error().valid_up_to();
        let place = Location::in_text(path, &String::from_utf8_lossy(error.as_bytes()), at..at + 3);
        InputError::new("the file is not UTF-8", place).help("save it as UTF-8")
    })
}

fn decode_utf16(path: &Path, bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, InputError> {
    let (pairs, odd) = bytes.as_chunks::<2>();
    let text = char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<String, _>>();
    text.ok().filter(|_| odd.is_empty()).ok_or_else(|| {
        InputError::new("the file starts as UTF-16 but is damaged", Location::whole_file(path))
    })
}
