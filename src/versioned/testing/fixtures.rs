//! Reads a folder of fixtures with the real types, splitting records as `audit-json` does.

use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;

use super::files::{files_under, holds_lines};
use super::records::{Record, read_records};
use crate::versioned::{Profile, Versioned, from_slice};

/// Asserts that `T` reads every record at `path`, and returns them in the order of their file names.
///
/// `path` is a file, or a folder that is searched for `.json`, `.jsonl` and `.ndjson` files at any
/// depth. The last two hold one record a line. Other files hold one or more JSON values, and an
/// array among them is a list of records.
///
/// # Panics
///
/// With every record that is refused, every file that has no record, or if there is no file.
#[track_caller]
pub fn assert_fixtures<T: Versioned + DeserializeOwned>(path: impl AsRef<Path>) -> Vec<T> {
    let path: &Path = path.as_ref();
    let mut files: Vec<PathBuf> = vec![path.to_owned()];
    if !path.is_file() {
        files = files_under(path, usize::MAX, |_| true).unwrap_or_else(|error| panic!("{error}"));
        let is_json =
            |file: &Path| file.extension().is_some_and(|it| it.eq_ignore_ascii_case("json"));
        files.retain(|file| is_json(file) || holds_lines(file));
    }
    assert!(!files.is_empty(), "no JSON fixture in {}", path.display());
    let mut records: Vec<T> = Vec::new();
    let mut failures: Vec<String> = Vec::new();
    for file in files {
        let found = read_records(&file, |array| !is_one_untagged_record::<T>(array));
        let found = found.map_err(|error| failures.push(format!("{}: {error}", file.display())));
        for Record { line, json } in found.unwrap_or_default() {
            match json.and_then(|json| from_slice(&json).map_err(|error| error.to_string())) {
                Ok(record) => records.push(record),
                Err(reason) => failures.push(format!("{}:{line}: {reason}", file.display())),
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    records
}

/// Whether an array is no list of records, but the payload of the chain's untagged version.
fn is_one_untagged_record<T: Versioned + DeserializeOwned>(array: &[u8]) -> bool {
    Profile::of::<T>().reads(None)
        && from_slice::<Vec<T>>(array).is_err()
        && from_slice::<T>(array).is_ok()
}
