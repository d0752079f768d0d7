//! A chain's `expected` folder: for each fixture file, an array with the result of each record.
//!
//! The files are stored in users' repositories, and the library's test helper reads them too, so their
//! names and their form must not change. `values` reads them in step with the fixtures, a worker
//! compares each value with its record's result, and `bless` writes them.

mod bless;
mod values;

use std::collections::HashSet;
use std::path::{Component, Path, PathBuf};

use serde::{Deserialize, Serialize};
use walkdir::WalkDir;

pub use bless::{Blessing, stored_text};
pub use values::{ExpectedReader, ExpectedValues, FileFault};

use super::records::normalize_path;
use crate::report::Location;

const SUFFIX: &str = ".expected.json";
/// Stands for `..` in the path of a fixture.
const UP: &str = "_up";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ExpectedFolder {
    pub path: PathBuf,
    /// The setting, in the file that paths start from.
    pub location: Location,
}

impl ExpectedFolder {
    /// The file with the results of `fixture`.
    pub fn file_for(&self, fixture: &Path) -> PathBuf {
        let base = normalize_path(self.location.file.parent().unwrap_or(Path::new("")));
        let shared =
            base.components().zip(fixture.components()).take_while(|(a, b)| a == b).count();
        let mut path = self.path.clone();
        path.extend(base.components().skip(shared).map(|_| UP));
        path.extend(fixture.components().skip(shared).filter_map(|part| match part {
            Component::Normal(name) => Some(name),
            Component::ParentDir => Some(UP.as_ref()),
            _ => None,
        }));
        path.as_mut_os_string().push(SUFFIX);
        path
    }

    /// Whether `file` is one of this folder's, and so no fixture.
    pub fn holds(&self, file: &Path) -> bool {
        file.starts_with(&self.path)
            && file.as_os_str().as_encoded_bytes().ends_with(SUFFIX.as_bytes())
    }

    pub fn overlaps(&self, other: &ExpectedFolder) -> bool {
        self.path.starts_with(&other.path) || other.path.starts_with(&self.path)
    }

    /// The folder's files that belong to none of `fixtures`.
    pub fn orphans<'a>(&self, fixtures: impl Iterator<Item = &'a Path>) -> Vec<PathBuf> {
        let wanted: HashSet<PathBuf> = fixtures.map(|fixture| self.file_for(fixture)).collect();
        let walk = WalkDir::new(&self.path).sort_by_file_name().into_iter();
        let entries =
            walk.filter_entry(|entry| !entry.path().join("CACHEDIR.TAG").exists()).flatten();
        (entries.filter(|entry| entry.file_type().is_file()).map(walkdir::DirEntry::into_path))
            .filter(|file| self.holds(file) && !wanted.contains(file))
            .collect()
    }
}
