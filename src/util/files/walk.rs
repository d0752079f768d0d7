//! The walk through a folder of sources.

use walkdir::{DirEntry, WalkDir};

/// The entries of `walk` that can be read. Below its root it leaves out each cache, such as a target
/// folder, and whatever is `unwanted`, with all that is in them.
pub fn without_caches(
    walk: WalkDir,
    unwanted: impl Fn(&DirEntry) -> bool,
) -> impl Iterator<Item = DirEntry> {
    let is_wanted = move |entry: &DirEntry| {
        entry.depth() == 0 || !(unwanted(entry) || is_folder_with(entry, "CACHEDIR.TAG"))
    };
    walk.into_iter().filter_entry(is_wanted).flatten()
}

pub fn is_folder_with(entry: &DirEntry, name: &str) -> bool {
    entry.file_type().is_dir() && entry.path().join(name).exists()
}
