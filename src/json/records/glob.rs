//! The files that a `fixtures` or `rejects` pattern matches.

use std::path::{Component, Path, PathBuf};

use anyhow::{Context as _, Result};
use globset::GlobBuilder;
use walkdir::{DirEntry, WalkDir};

use crate::report::{InputError, Location};

/// The matches of a pattern that is written at `location`, in order.
///
/// As in a shell, a wildcard passes over hidden names. It also passes over build and cache
/// folders, and takes an extension in any case.
pub fn expand(pattern: &str, location: &Location) -> Result<Vec<PathBuf>> {
    let folder = location.file.parent().unwrap_or(Path::new(""));
    let pattern = pattern.replace('\\', "/");
    if folder.join(&pattern).is_file() {
        return Ok(vec![normalize_path(&folder.join(&pattern))]);
    }
    let wildcard = pattern.find(['*', '?', '[', '{']).unwrap_or(pattern.len());
    let (fixed, rest) = pattern.split_at(pattern[..wildcard].rfind('/').map_or(0, |at| at + 1));
    let matcher = (GlobBuilder::new(rest).literal_separator(true).build())
        .map_err(|error| {
            InputError::new(format!("invalid pattern: {}", error.kind()), location.clone())
        })?
        .compile_matcher();
    let start = normalize_path(&folder.join(fixed));
    if !start.is_dir() {
        return Ok(Vec::new());
    }
    let depth = if rest.contains("**") { usize::MAX } else { rest.split('/').count() };
    let wants_hidden = rest.split(['/', '{', ',']).any(|part| part.starts_with('.'));
    let visible = |entry: &DirEntry| {
        let hidden = entry.file_name().as_encoded_bytes().starts_with(b".") && !wants_hidden;
        let cache = entry.file_type().is_dir() && entry.path().join("CACHEDIR.TAG").exists();
        entry.depth() == 0 || !(hidden || cache)
    };
    let matches = |path: &Path| {
        let relative = path.strip_prefix(&start).unwrap_or(path);
        let lower = relative.extension().unwrap_or_default().to_ascii_lowercase();
        matcher.is_match(relative) || matcher.is_match(relative.with_extension(lower))
    };
    let mut files: Vec<PathBuf> = Vec::new();
    let walk = WalkDir::new(&start).follow_links(true).max_depth(depth).sort_by_file_name();
    for entry in walk.into_iter().filter_entry(visible) {
        match entry {
            Ok(entry) if entry.file_type().is_file() && matches(entry.path()) => {
                files.push(entry.into_path())
            }
            Ok(_) => {}
            // Neither a loop nor a dead link that the pattern does not match can hide a fixture.
            Err(error) if error.loop_ancestor().is_some() => {}
            Err(error) if error.path().is_some_and(|path| !path.exists() && !matches(path)) => {}
            Err(error) => {
                return Err(error).with_context(|| format!("could not look for `{pattern}`"));
            }
        }
    }
    Ok(files)
}

/// `path` without `.` and, where no symbolic link gives it a meaning of its own, without `..`.
pub fn normalize_path(path: &Path) -> PathBuf {
    let mut normalized = PathBuf::new();
    for part in path.components() {
        if part == Component::ParentDir
            && normalized.file_name().is_some()
            && !normalized.is_symlink()
        {
            normalized.pop();
        } else {
            normalized.push(part);
        }
    }
    normalized
}
