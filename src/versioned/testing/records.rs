//! Splits a file into records, as `audit-json` does.

use std::fs;
use std::path::Path;

use serde_json::value::RawValue;

use super::files::holds_lines;
use crate::versioned::error::BoxError;
use crate::versioned::read::pass::without_position;

pub(super) struct Record {
    pub(super) line: usize,
    /// Its text, or why its end could not be found.
    pub(super) json: Result<Vec<u8>, String>,
}

/// The records of a file, of which there must be one. `is_list` says whether a top-level array holds records.
pub(super) fn read_records(
    file: &Path,
    is_list: impl Fn(&[u8]) -> bool,
) -> Result<Vec<Record>, BoxError> {
    let bytes: Vec<u8> = fs::read(file)?;
    if bytes.starts_with(&[0x1F, 0x8B]) {
        return Err("the library cannot read gzip: keep this file unpacked".into());
    }
    let text: Vec<u8> = to_utf8(&bytes)?;
    let records: Vec<Record> = if holds_lines(file) {
        let lines = text.split(|&byte| byte == b'\n').zip(1..);
        (lines.filter(|(json, _)| !json.trim_ascii().is_empty()))
            .map(|(json, line)| Record { line, json: Ok(json.to_vec()) })
            .collect()
    } else {
        split_values(&text, is_list)?
    };
    if records.is_empty() {
        return Err("the file holds no record".into());
    }
    Ok(records)
}

fn split_values(text: &[u8], is_list: impl Fn(&[u8]) -> bool) -> serde_json::Result<Vec<Record>> {
    let (mut counted, mut line) = (0_usize, 1_usize);
    let mut line_of = |part: &[u8]| {
        let offset: usize = part.as_ptr().addr() - text.as_ptr().addr();
        line += text[counted..offset].iter().filter(|&&byte| byte == b'\n').count();
        counted = offset;
        line
    };
    let mut records: Vec<Record> = Vec::new();
    let mut rest: &[u8] = text.trim_ascii_start();
    while let Some(value) =
        serde_json::Deserializer::from_slice(rest).into_iter::<&RawValue>().next()
    {
        let own: &[u8] = value.as_ref().map_or(rest, |value| value.get().as_bytes());
        let is_list: bool = own.starts_with(b"[") && is_list(own);
        let length: usize = match value {
            Ok(value) => {
                let items = if is_list { serde_json::from_str(value.get())? } else { vec![value] };
                for json in items.into_iter().map(|item| item.get().as_bytes()) {
                    records.push(Record { line: line_of(json), json: Ok(json.to_vec()) });
                }
                value.get().len()
            }
            Err(error) => {
                let line: usize = line_of(rest) + error.line().saturating_sub(1);
                let reason: String =
                    format!("invalid JSON: {}", without_position(&error.to_string()));
                records.push(Record { line, json: Err(reason) });
                // In a list, nothing after an error can be told apart.
                let next = rest.windows(2).position(|pair| matches!(pair, b"\n{" | b"\n["));
                next.filter(|_| !is_list).unwrap_or(rest.len())
            }
        };
        rest = rest[length..].trim_ascii_start();
    }
    Ok(records)
}

/// A file's bytes without their byte-order mark, and converted if they are UTF-16.
pub(super) fn to_utf8(bytes: &[u8]) -> Result<Vec<u8>, BoxError> {
    let unit: fn([u8; 2]) -> u16 = match bytes {
        [0xFF, 0xFE, ..] => u16::from_le_bytes,
        [0xFE, 0xFF, ..] => u16::from_be_bytes,
        [0xEF, 0xBB, 0xBF, rest @ ..] | rest => return Ok(rest.to_vec()),
    };
    let (pairs, []) = bytes[2..].as_chunks() else {
        return Err("the file ends in half a UTF-16 character".into());
    };
    Ok(String::from_utf16(&Vec::from_iter(pairs.iter().copied().map(unit)))?.into_bytes())
}
