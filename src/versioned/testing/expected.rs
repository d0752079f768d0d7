//! A chain's `expected` folder, in the form that `audit-json --bless` gives it.

use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};
use std::{fs, io};

use super::compare::{Json, difference};
use super::glob::{files_under, normalize};
use super::manifest::DeclaredChain;
use super::records::{Record, to_utf8};
use super::rewrite::{ReadAndWrite, result_of};
use crate::versioned::error::BoxError;

/// Set to `1`, this makes `assert_chain!` write the folder.
pub(super) const BLESS: &str = "CARGO_SAFE_BLESS";
const SUFFIX: &str = ".expected.json";
/// Stands for `..` in the path of a fixture.
const UP: &str = "_up";
/// How often a record is read again before a difference counts, to see what varies by itself.
pub(super) const REPEATS: usize = 32;

pub(super) struct ReadRecord {
    pub(super) record: Record,
    /// What the type wrote, unless it failed.
    pub(super) result: Option<String>,
}

type Fixtures = [(PathBuf, Vec<ReadRecord>)];

pub(super) struct ExpectedFolder<'a> {
    chain: &'a DeclaredChain,
    path: PathBuf,
}

impl<'a> ExpectedFolder<'a> {
    pub(super) fn new(chain: &'a DeclaredChain, setting: &str) -> Self {
        Self { chain, path: normalize(&chain.folder.join(setting.replace('\\', "/"))) }
    }

    /// Whether `file` is one of this folder's, and so no fixture.
    pub(super) fn holds(&self, file: &Path) -> bool {
        file.starts_with(&self.path) && file.to_string_lossy().ends_with(SUFFIX)
    }

    /// Every difference between the folder and the results, and then the cure.
    pub(super) fn compare(
        &self,
        fixtures: &Fixtures,
        rewrite: ReadAndWrite,
    ) -> io::Result<Vec<String>> {
        let mut failures: Vec<String> = Vec::new();
        for (fixture, records) in fixtures {
            failures.extend(self.compare_file(fixture, records, rewrite));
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
    pub(super) fn bless(&self, fixtures: &Fixtures, rewrite: ReadAndWrite) -> Result<(), BoxError> {
        for (fixture, records) in fixtures {
            if !self.compare_file(fixture, records, rewrite).is_empty() {
                let file: PathBuf = self.file_for(fixture);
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

    fn compare_file(
        &self,
        fixture: &Path,
        records: &[ReadRecord],
        rewrite: ReadAndWrite,
    ) -> Vec<String> {
        if records.iter().all(|read| read.result.is_none()) {
            return Vec::new();
        }
        let file: PathBuf = self.file_for(fixture);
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
            let reason = compare_record(read, expected, rewrite)
                .unwrap_or_else(|error| Some(error.to_string()))?;
            Some(format!("{fixture}:{}: {reason}", read.record.line))
        };
        records.iter().zip(&expected).filter_map(compare).collect()
    }

    fn file_for(&self, fixture: &Path) -> PathBuf {
        let base: &Path = &self.chain.folder;
        let shared: usize =
            base.iter().zip(fixture).take_while(|(one, other)| one == other).count();
        let mut file: PathBuf = self.path.clone();
        file.extend(base.iter().skip(shared).map(|_| UP));
        for part in fixture.components().skip(shared) {
            match part {
                Component::Normal(name) => file.push(name),
                Component::ParentDir => file.push(UP),
                _ => {}
            }
        }
        file.as_mut_os_string().push(SUFFIX);
        file
    }

    /// The folder's files that belong to no fixture.
    fn orphans(&self, fixtures: &Fixtures) -> io::Result<Vec<PathBuf>> {
        if !self.path.is_dir() {
            return Ok(Vec::new());
        }
        let wanted: BTreeSet<PathBuf> =
            fixtures.iter().map(|(file, _)| self.file_for(file)).collect();
        // Blessing removes these, so nothing that a link leads to may be among them.
        let is_linked =
            |file: &Path| file.ancestors().take_while(|it| *it != self.path).any(Path::is_symlink);
        let mut files: Vec<PathBuf> = files_under(&self.path, usize::MAX, true)?;
        files.retain(|file| self.holds(file) && !wanted.contains(file) && !is_linked(file));
        Ok(files)
    }
}

fn compare_record(
    read: &ReadRecord,
    expected: &Json,
    rewrite: ReadAndWrite,
) -> Result<Option<String>, BoxError> {
    let Some(result) = &read.result else { return Ok(None) };
    let mut results: Vec<Json> = vec![Json::parse(result.as_bytes())?];
    if difference(expected, &[&results[0]], "").is_none() {
        return Ok(None);
    }
    for again in (0..REPEATS).filter_map(|_| result_of(&read.record, rewrite).ok()) {
        results.push(Json::parse(again.as_bytes())?);
    }
    Ok(difference(expected, &results.iter().collect::<Vec<&Json>>(), ""))
}

fn read_results(file: &Path) -> Result<Vec<Json>, BoxError> {
    match Json::parse(&to_utf8(&fs::read(file)?)?)? {
        Json::Array(results) => Ok(results),
        _ => Err("the file must hold one array, with a result for each record".into()),
    }
}

fn write_results(file: &Path, records: &[ReadRecord]) -> Result<(), BoxError> {
    let results = records.iter().flat_map(|read| &read.result).map(|it| Json::parse(it.as_bytes()));
    let text: String = serde_json::to_string_pretty(&results.collect::<Result<Vec<Json>, _>>()?)?;
    file.parent().map(fs::create_dir_all).transpose()?;
    // Renamed into place, so that an interrupted test leaves the old file whole.
    let temporary: PathBuf = file.with_added_extension(format!("{}.tmp", std::process::id()));
    let written = fs::write(&temporary, text + "\n").and_then(|()| fs::rename(&temporary, file));
    Ok(written.inspect_err(|_| drop(fs::remove_file(&temporary)))?)
}
