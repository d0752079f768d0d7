//! A chain's `expected` folder, in the form that `audit-json --bless` gives it.

use std::path::{Path, PathBuf};
use std::{fs, io};

use super::compare::{AddedKey, Json};
use super::files::{ExpectedFiles, normalize_path};
use super::manifest::DeclaredChain;
use super::records::to_utf8;
use super::rewrite::{Repeats, Results};
use crate::versioned::error::BoxError;

/// Set to `1`, this makes `assert_chain!` write the folder.
pub(super) const BLESS: &str = "CARGO_SAFE_BLESS";

pub(super) struct ReadRecord {
    pub(super) line: usize,
    /// What the type wrote, unless it failed.
    pub(super) results: Option<Results>,
}

type Fixtures = [(PathBuf, Vec<ReadRecord>)];

pub(super) struct ExpectedFolder<'a> {
    chain: &'a DeclaredChain,
    path: PathBuf,
}

impl<'a> ExpectedFolder<'a> {
    pub(super) fn new(chain: &'a DeclaredChain, setting: &str) -> Self {
        Self { chain, path: normalize_path(&chain.folder.join(setting.replace('\\', "/"))) }
    }

    pub(super) fn files(&self) -> ExpectedFiles<'_> {
        ExpectedFiles { folder: &self.path, base: &self.chain.folder }
    }

    /// Every difference between the folder and the results, and then the cure.
    pub(super) fn compare(&self, fixtures: &Fixtures) -> io::Result<Vec<String>> {
        let mut failures: Vec<String> = Vec::new();
        for (fixture, records) in fixtures {
            failures.extend(self.compare_file(fixture, records, AddedKey::Passes));
        }
        let orphans = self.orphans(fixtures)?.into_iter();
        failures.extend(orphans.map(|file| {
            format!("{}: the fixture of these results is gone", self.chain.show(&file))
        }));
        if let Some(first) = failures.first_mut() {
            *first +=
                &format!(" (if the results are right, record them with `{BLESS}=1 cargo test`)");
        }
        Ok(failures)
    }

    /// Writes the files that differ, and removes those without a fixture. Every record must have a result.
    pub(super) fn bless(&self, fixtures: &Fixtures) -> Result<(), BoxError> {
        for (fixture, records) in fixtures {
            if !self.compare_file(fixture, records, AddedKey::Differs).is_empty() {
                let file: PathBuf = self.files().file_for(fixture);
                write_results(&file, records)
                    .map_err(|error| format!("cannot write {}: {error}", self.chain.show(&file)))?;
            }
        }
        for file in self.orphans(fixtures)? {
            fs::remove_file(&file)
                .map_err(|error| format!("cannot remove {}: {error}", self.chain.show(&file)))?;
        }
        Ok(())
    }

    fn compare_file(&self, fixture: &Path, records: &[ReadRecord], added: AddedKey) -> Vec<String> {
        if records.iter().all(|read| read.results.is_none()) {
            return Vec::new();
        }
        let file: PathBuf = self.files().file_for(fixture);
        let (fixture, shown) = (self.chain.show(fixture), self.chain.show(&file));
        if !file.exists() {
            return vec![format!("{fixture}: it has no expected results in {shown}")];
        }
        let expected: Vec<Json> = match read_results(&file) {
            Ok(expected) => expected,
            Err(error) => return vec![format!("{shown}: {error}")],
        };
        if expected.len() != records.len() {
            let (results, records) = (expected.len(), records.len());
            return vec![format!(
                "{shown}: the number of results is {results}, but the number of records is {records}"
            )];
        }
        let compare = |(read, expected): (&ReadRecord, &Json)| {
            let reason: String =
                read.results.as_ref()?.difference(expected, added, &Repeats::new())?;
            Some(format!("{fixture}:{}: {reason}", read.line))
        };
        records.iter().zip(&expected).filter_map(compare).collect()
    }

    fn orphans(&self, fixtures: &Fixtures) -> io::Result<Vec<PathBuf>> {
        self.files().orphans(fixtures.iter().map(|(file, _)| file.as_path()))
    }
}

fn read_results(file: &Path) -> Result<Vec<Json>, BoxError> {
    match Json::parse(&to_utf8(&fs::read(file)?)?)? {
        Json::Array(results) => Ok(results),
        _ => Err("the file must hold one array, with a result for each record".into()),
    }
}

fn write_results(file: &Path, records: &[ReadRecord]) -> Result<(), BoxError> {
    let results = records.iter().flat_map(|read| &read.results).map(|results| &results.first);
    let text: String = serde_json::to_string_pretty(&Vec::from_iter(results))?;
    file.parent().map(fs::create_dir_all).transpose()?;
    // Renamed into place, so that an interrupted test leaves the old file whole.
    let temporary: PathBuf = file.with_added_extension(format!("{}.tmp", std::process::id()));
    let written = fs::write(&temporary, text + "\n").and_then(|()| fs::rename(&temporary, file));
    Ok(written.inspect_err(|_| drop(fs::remove_file(&temporary)))?)
}
