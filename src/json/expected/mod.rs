//! A chain's `expected` folder: for each fixture file, an array with the result of each record.
//!
//! The files are stored in users' repositories, and the library's test helper reads them too, so their
//! names and their form must not change. `values` reads them in step with the fixtures, a worker
//! compares each value with its record's result, and `bless` writes them.

mod bless;
mod values;

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

pub use bless::{Blessing, stored_text};
pub use values::{ExpectedReader, ExpectedValues, FileFault, expected_reader};

use super::files::ExpectedFiles;
use crate::report::Location;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ExpectedFolder {
    pub path: PathBuf,
    /// The setting, in the file that paths start from.
    pub location: Location,
}

impl ExpectedFolder {
    pub fn files(&self) -> ExpectedFiles<'_> {
        ExpectedFiles {
            folder: &self.path,
            base: self.location.file.parent().unwrap_or(Path::new("")),
        }
    }

    pub fn overlaps(&self, other: &ExpectedFolder) -> bool {
        self.path.starts_with(&other.path) || other.path.starts_with(&self.path)
    }
}
