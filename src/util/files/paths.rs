//! Paths from one folder to another, worked out without the file system.

use std::path::{Component, Path, PathBuf};

/// The way from one folder to a path. Both are absolute.
pub fn relative_path(from: &Path, to: &Path) -> PathBuf {
    let shared = from.components().zip(to.components()).take_while(|(a, b)| a == b).count();
    let up = from.components().skip(shared).map(|_| Component::ParentDir);
    up.chain(to.components().skip(shared)).collect()
}

/// The reverse of [`relative_path`]. Like Cargo, it follows no symbolic link for a `..`.
pub fn resolve_path(from: &Path, way: &Path) -> PathBuf {
    let mut path = from.to_owned();
    for part in way.components() {
        match part {
            Component::ParentDir => drop(path.pop()),
            Component::CurDir => {}
            _ => path.push(part),
        }
    }
    path
}
