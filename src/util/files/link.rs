//! Makes a file or a folder appear in a second place.

use std::io;
use std::path::Path;

use walkdir::{DirEntry, WalkDir};

use super::without_caches;

/// Copying more files than this would hold up a failed check for too long.
const MAX_COPIED: usize = 10_000;

/// Makes a symbolic link at `place`, or else a copy: on Windows, a link takes a privilege that
/// most users lack.
pub fn link_or_copy(real: &Path, place: &Path) -> io::Result<()> {
    let linked: io::Result<()> = symlink(real, place);
    // A copy onto a link that is there already would overwrite what it leads to.
    if place.symlink_metadata().is_ok() { linked } else { copy(real, place, MAX_COPIED) }
}

#[cfg(unix)]
pub fn symlink(real: &Path, place: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(real, place)
}

#[cfg(windows)]
pub fn symlink(real: &Path, place: &Path) -> io::Result<()> {
    use std::os::windows::fs::{symlink_dir, symlink_file};
    if real.is_dir() { symlink_dir(real, place) } else { symlink_file(real, place) }
}

/// Leaves out what no build reads: git's folder, build folders, and the one that holds the copy.
fn copy(real: &Path, place: &Path, limit: usize) -> io::Result<()> {
    let unwanted = |it: &DirEntry| it.file_name() == ".git" || place.starts_with(it.path());
    // Cargo names any file that it needs and that could not be listed.
    let walk = without_caches(WalkDir::new(real).follow_links(true), unwanted);
    let entries: Vec<DirEntry> = walk.take(limit + 1).collect();
    if entries.len() > limit {
        return Err(io::Error::other(format!(
            "no symbolic link can be made, and `{}` has too many files to copy; \
             on Windows, turn on Developer Mode",
            real.display()
        )));
    }
    for entry in entries {
        let mut copied = place.to_owned();
        copied.extend(entry.path().strip_prefix(real).into_iter().flatten());
        if entry.file_type().is_dir() {
            fs_err::create_dir(copied)?;
        } else if entry.file_type().is_file() {
            fs_err::copy(entry.path(), copied)?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::fs;

    use tempfile::TempDir;

    use super::*;

    fn folder_with(files: &[&str]) -> TempDir {
        let root = TempDir::new().unwrap();
        for file in files {
            fs::create_dir_all(root.path().join(file).parent().unwrap()).unwrap();
            fs::write(root.path().join(file), file).unwrap();
        }
        root
    }

    #[test]
    fn a_copy_has_the_sources_and_leaves_out_itself() {
        let root = folder_with(&["src/lib.rs", ".git/HEAD", "target/CACHEDIR.TAG", "cache/old"]);
        let place = root.path().join("cache/copy");
        copy(root.path(), &place, 10).unwrap();
        assert_eq!(fs::read_to_string(place.join("src/lib.rs")).unwrap(), "src/lib.rs");
        assert_eq!(fs::read_dir(&place).unwrap().count(), 1);

        copy(&place.join("src/lib.rs"), &place.join("one"), 10).unwrap();
        assert_eq!(fs::read_to_string(place.join("one")).unwrap(), "src/lib.rs");
    }

    #[test]
    fn a_large_folder_is_not_copied() {
        let root = folder_with(&["real/a", "real/b", "real/c"]);
        let error = copy(&root.path().join("real"), &root.path().join("copy"), 2).unwrap_err();
        assert!(error.to_string().contains("too many files"), "{error}");
        assert!(!root.path().join("copy").exists());
    }

    #[test]
    fn a_place_that_is_taken_is_not_written() {
        let root = folder_with(&["a", "b"]);
        link_or_copy(&root.path().join("a"), &root.path().join("place")).unwrap();
        let _ = link_or_copy(&root.path().join("b"), &root.path().join("place"));
        assert_eq!(fs::read_to_string(root.path().join("place")).unwrap(), "a");
    }
}
