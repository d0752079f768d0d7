//! Where a chain's files are: the matches of its patterns, and the names in its `expected` folder.
//!
//! The command compiles this file too, so it uses only std.

use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};
use std::{fs, io};

const EXPECTED_SUFFIX: &str = ".expected.json";
/// Stands for `..` in the name of an expected file.
const UP: &str = "_up";

/// The folder that a pattern starts in, and the rest of it, from the first part with a wildcard.
pub(crate) fn split_pattern(folder: &Path, pattern: &str) -> (PathBuf, String) {
    let pattern: String = pattern.replace('\\', "/");
    let wildcard: usize = pattern.find(['*', '?', '[', '{']).unwrap_or(pattern.len());
    let (fixed, rest) = pattern.split_at(pattern[..wildcard].rfind('/').map_or(0, |at| at + 1));
    (normalize_path(&folder.join(fixed)), rest.to_owned())
}

/// The files that `pattern` matches from `folder`, in order. `compile` makes the test for a relative
/// path from the rest of the pattern.
///
/// As in a shell, a wildcard passes over hidden names. It also passes over build and cache
/// folders, and takes an extension in any case.
pub(crate) fn expand<Test: Fn(&Path) -> bool, E: From<io::Error>>(
    folder: &Path,
    pattern: &str,
    compile: impl FnOnce(&str) -> Result<Test, E>,
) -> Result<Vec<PathBuf>, E> {
    let (start, rest) = split_pattern(folder, pattern);
    if start.join(&rest).is_file() {
        return Ok(vec![normalize_path(&start.join(&rest))]);
    }
    let matches: Test = compile(&rest)?;
    if !start.is_dir() {
        return Ok(Vec::new());
    }
    let depth: usize = if rest.contains("**") { usize::MAX } else { rest.split('/').count() };
    let with_hidden: bool = rest.split(['/', '{', ',']).any(|part| part.starts_with('.'));
    let is_visible = |path: &Path| {
        with_hidden || !path.file_name().unwrap_or_default().as_encoded_bytes().starts_with(b".")
    };
    let mut files: Vec<PathBuf> = files_under(&start, depth, is_visible)?;
    files.retain(|file| {
        let relative: &Path = file.strip_prefix(&start).unwrap_or(file);
        let lower = relative.extension().unwrap_or_default().to_ascii_lowercase();
        matches(relative) || matches(&relative.with_extension(lower))
    });
    Ok(files)
}

/// The files at most `depth` levels under `start`, outside cache folders, in order. Links are followed.
pub(crate) fn files_under(
    start: &Path,
    depth: usize,
    is_wanted: impl Fn(&Path) -> bool,
) -> io::Result<Vec<PathBuf>> {
    let mut files: Vec<PathBuf> = Vec::new();
    // Each folder, with the real paths of those around it.
    let mut folders: Vec<(PathBuf, Vec<PathBuf>)> = vec![(start.to_owned(), Vec::new())];
    while let Some((folder, mut around)) = folders.pop() {
        let named = |error: io::Error| {
            io::Error::new(error.kind(), format!("cannot list `{}`: {error}", folder.display()))
        };
        let real: PathBuf = folder.canonicalize().map_err(named)?;
        if around.len() == depth || around.contains(&real) {
            continue;
        }
        around.push(real);
        for entry in fs::read_dir(&folder).map_err(named)? {
            let path: PathBuf = entry.map_err(named)?.path();
            if !is_wanted(&path) {
                continue;
            }
            // A dead link counts as a file, so that reading it fails if it matches.
            if path.is_file() || !path.exists() {
                files.push(path);
            } else if path.is_dir() && !path.join("CACHEDIR.TAG").exists() {
                folders.push((path, around.clone()));
            }
        }
    }
    files.sort();
    Ok(files)
}

/// `path` without `.` and, where no symbolic link gives it a meaning of its own, without `..`.
pub(crate) fn normalize_path(path: &Path) -> PathBuf {
    path.components().fold(PathBuf::new(), |mut path, part| {
        if part == Component::ParentDir && path.file_name().is_some() && !path.is_symlink() {
            path.pop();
        } else {
            path.push(part);
        }
        path
    })
}

/// Whether a file of this name has one record on each line.
pub(crate) fn holds_lines(file: &Path) -> bool {
    let extension = file.extension().unwrap_or_default().to_ascii_lowercase();
    extension == "jsonl" || extension == "ndjson"
}

/// A chain's `expected` folder. It is stored in users' repositories, so its names must not change.
pub(crate) struct ExpectedFiles<'a> {
    pub(crate) folder: &'a Path,
    /// The folder of the file that declares the chain.
    pub(crate) base: &'a Path,
}

impl ExpectedFiles<'_> {
    /// The file with the results of `fixture`.
    pub(crate) fn file_for(&self, fixture: &Path) -> PathBuf {
        let base: PathBuf = normalize_path(self.base);
        let shared: usize =
            base.components().zip(fixture.components()).take_while(|(a, b)| a == b).count();
        let mut file: PathBuf = self.folder.to_owned();
        file.extend(base.components().skip(shared).map(|_| UP));
        file.extend(fixture.components().skip(shared).filter_map(|part| match part {
            Component::Normal(name) => Some(name),
            Component::ParentDir => Some(UP.as_ref()),
            _ => None,
        }));
        file.as_mut_os_string().push(EXPECTED_SUFFIX);
        file
    }

    /// Whether `file` is one of these, and so no fixture.
    pub(crate) fn holds(&self, file: &Path) -> bool {
        file.starts_with(self.folder) && file.to_string_lossy().ends_with(EXPECTED_SUFFIX)
    }

    /// Those that belong to none of `fixtures`.
    pub(crate) fn orphans<'a>(
        &self,
        fixtures: impl Iterator<Item = &'a Path>,
    ) -> io::Result<Vec<PathBuf>> {
        if !self.folder.is_dir() {
            return Ok(Vec::new());
        }
        let wanted: BTreeSet<PathBuf> = fixtures.map(|fixture| self.file_for(fixture)).collect();
        // Blessing removes these, so nothing that a link leads to may be among them.
        let mut files: Vec<PathBuf> = files_under(self.folder, usize::MAX, |it| !it.is_symlink())?;
        files.retain(|file| self.holds(file) && !wanted.contains(file));
        Ok(files)
    }
}
