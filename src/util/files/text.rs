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
    let (text, encoding, is_damaged) = encoding_rs::UTF_8.decode(&bytes);
    let (at, message): (usize, String) = match text.bytes().take(2).position(|byte| byte == 0) {
        Some(at) => (at, "the file looks like UTF-16 without a byte-order mark".to_owned()),
        None if is_damaged => (
            text.find(char::REPLACEMENT_CHARACTER).unwrap_or(0),
            format!("the file is not {}", encoding.name()),
        ),
        None => return Ok(text.into_owned()),
    };
    let place: Location = Location::in_text(path, &text, at..text.ceil_char_boundary(at + 1));
    Err(InputError::new(message, place).help("save it as UTF-8").into())
}
