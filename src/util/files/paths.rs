//! Paths from one folder to another, and where a path really leads.

use std::io;
use std::path::{Component, Path, PathBuf};

use super::follow_links;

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

/// The absolute path, free of links and `..`, at which `path` is or would be created.
pub fn real_path(path: &Path) -> io::Result<PathBuf> {
    let mut resolved = PathBuf::new();
    for part in std::path::absolute(path)?.components() {
        match part {
            Component::ParentDir => _ = resolved.pop(),
            Component::Normal(name) => {
                let target: PathBuf = follow_links(&resolved.join(name))?;
                resolved = target.canonicalize().unwrap_or(target);
            }
            Component::Prefix(_) | Component::RootDir | Component::CurDir => resolved.push(part),
        }
    }
    Ok(resolved)
}

/// The inputs in a `.d` file. Each has a line of its own, as a goal of make's with nothing after it.
pub fn dep_info_inputs(text: &str) -> impl Iterator<Item = PathBuf> {
    let goals =
        text.lines().filter(|it| !it.starts_with('#')).filter_map(|it| it.strip_suffix(':'));
    goals.map(|goal| goal.replace("\\ ", " ").into())
}
