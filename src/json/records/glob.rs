//! The files that a `fixtures` or `rejects` pattern matches.

use std::path::{Path, PathBuf};

use anyhow::Result;
use globset::{GlobBuilder, GlobMatcher};

use crate::json::files;
use crate::report::{InputError, Location};

/// The matches of a pattern that is written at `location`, in order.
pub fn expand(pattern: &str, location: &Location) -> Result<Vec<PathBuf>> {
    files::expand(&location.file.with_file_name(""), pattern, |rest: &str| {
        let glob = GlobBuilder::new(rest).literal_separator(true).build().map_err(|error| {
            InputError::new(format!("invalid pattern: {}", error.kind()), location.clone())
        })?;
        let matcher: GlobMatcher = glob.compile_matcher();
        Ok(move |path: &Path| matcher.is_match(path))
    })
}
