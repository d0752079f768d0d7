//! Reads a folder of fixtures with the real types, splitting records as `audit-json` does.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::{fs, io};

use serde::de::DeserializeOwned;
use serde_json::value::RawValue;

use super::records::{has_extension, to_utf8};
use crate::versioned::error::BoxError;
use crate::versioned::{Profile, Versioned, from_str};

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
    let files: BTreeSet<PathBuf> = match find_files(path) {
        Ok(files) if files.is_empty() => panic!("no JSON fixture in {}", path.display()),
        Ok(files) => files,
        Err(error) => panic!("cannot list {}: {error}", path.display()),
    };
    let mut records: Vec<T> = Vec::new();
    let mut failures: Vec<String> = Vec::new();
    for file in files {
        for outcome in read_file(&file).unwrap_or_else(|error| vec![Err(format!(" {error}"))]) {
            match outcome {
                Ok(record) => records.push(record),
                Err(failure) => failures.push(format!("{}:{failure}", file.display())),
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    records
}

fn find_files(root: &Path) -> io::Result<BTreeSet<PathBuf>> {
    if root.is_file() {
        return Ok(BTreeSet::from([root.to_owned()]));
    }
    let mut files: BTreeSet<PathBuf> = BTreeSet::new();
    let mut visited: BTreeSet<PathBuf> = BTreeSet::new();
    let mut folders: Vec<PathBuf> = vec![root.to_owned()];
    while let Some(folder) = folders.pop() {
        // A symbolic link may lead back up.
        if !visited.insert(folder.canonicalize()?) {
            continue;
        }
        for entry in fs::read_dir(folder)? {
            let path: PathBuf = entry?.path();
            if path.is_dir() {
                folders.push(path);
            } else if has_extension(&path, &["json", "jsonl", "ndjson"]) {
                files.insert(path);
            }
        }
    }
    Ok(files)
}

/// Each record of a file, or its line and why it was refused.
fn read_file<T: Versioned + DeserializeOwned>(
    file: &Path,
) -> Result<Vec<Result<T, String>>, BoxError> {
    let text: String = String::from_utf8(to_utf8(&fs::read(file)?)?)?;
    let records: Vec<&str> = if has_extension(file, &["jsonl", "ndjson"]) {
        text.lines().filter(|line| !line.trim().is_empty()).collect()
    } else {
        split_values::<T>(&text)?
    };
    if records.is_empty() {
        return Err("the file holds no record".into());
    }
    let line_of = |record: &str| {
        let offset: usize = record.as_ptr().addr() - text.as_ptr().addr();
        text[..offset].matches('\n').count() + 1
    };
    let read = |record| from_str(record).map_err(|error| format!("{}: {error}", line_of(record)));
    Ok(records.into_iter().map(read).collect())
}

fn split_values<T: Versioned + DeserializeOwned>(text: &str) -> serde_json::Result<Vec<&str>> {
    let mut records: Vec<&str> = Vec::new();
    for value in serde_json::Deserializer::from_str(text).into_iter::<&RawValue>() {
        let json: &str = value?.get();
        if json.starts_with('[') && !is_one_untagged_record::<T>(json) {
            let items: Vec<&RawValue> = serde_json::from_str(json)?;
            records.extend(items.into_iter().map(RawValue::get));
        } else {
            records.push(json);
        }
    }
    Ok(records)
}

/// Whether an array is no list of records, but the payload of the chain's untagged version.
fn is_one_untagged_record<T: Versioned + DeserializeOwned>(array: &str) -> bool {
    Profile::of::<T>().reads(None)
        && from_str::<Vec<T>>(array).is_err()
        && from_str::<T>(array).is_ok()
}
