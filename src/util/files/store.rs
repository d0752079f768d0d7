//! Folders of the cache that are too large to keep for ever, such as sysroots and target folders.
//!
//! Each has a lock file beside it. A run holds a shared lock on those it uses, and only a folder
//! that can be locked exclusively is removed. The lock file's age is the time since its last use.

use std::fs::File;
use std::hash::Hash;
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use anyhow::{Context as _, Result};
use tempfile::TempDir;

const DAY: Duration = Duration::from_secs(24 * 60 * 60);
const MAX_UNUSED: Duration = DAY.saturating_mul(30);
/// An empty file that is as old as its folder.
const BIRTH_MARK: &str = ".created";

/// One kind of folder, and its limits.
pub struct Shelf {
    name: &'static str,
    capacity: usize,
    /// How long a folder may go on growing before it is started afresh.
    lifetime: Option<Duration>,
}

pub const SYSROOTS: Shelf = Shelf { name: "sysroots", capacity: 48, lifetime: None };
/// Cargo never removes the artifacts of old versions and features.
pub const TARGET_FOLDERS: Shelf =
    Shelf { name: "target-folders", capacity: 8, lifetime: Some(DAY.saturating_mul(14)) };

pub const WORKSPACE_COPIES: Shelf = Shelf { name: "workspace-copies", capacity: 8, lifetime: None };

pub struct Store {
    root: PathBuf,
    /// Takes the place of a cache that cannot be written, for this run.
    _temporary: Option<TempDir>,
}

/// A folder that nobody removes while this value lives.
pub struct Lease {
    pub path: PathBuf,
    _lock: SharedLock,
}

struct SharedLock(File);

impl Drop for SharedLock {
    /// Closing is not enough: a child that another thread is starting shares the file for a moment.
    fn drop(&mut self) {
        let _ = self.0.unlock();
    }
}

impl Store {
    pub fn open(cache: Option<&Path>) -> Result<Store> {
        let usable = |folder: &Path| -> io::Result<PathBuf> {
            std::fs::create_dir_all(folder)?;
            tempfile::tempfile_in(folder)?;
            std::path::absolute(folder)
        };
        if let Some(Ok(root)) = cache.map(usable) {
            return Ok(Store { root, _temporary: None });
        }
        let temporary = tempfile::Builder::new().prefix("cargo-safe-").tempdir().context(
            "neither the cache nor the temporary folder can be written; set CARGO_SAFE_CACHE to a folder that can",
        )?;
        Ok(Store { root: temporary.path().to_owned(), _temporary: Some(temporary) })
    }

    /// `label` is for people who look at the cache. `key` tells the folders apart.
    pub fn lease(&self, shelf: &Shelf, label: &str, key: &impl Hash) -> Result<Lease> {
        let folder = self.root.join(shelf.name);
        let label: String =
            label.chars().filter(|c| c.is_alphanumeric() || "-_".contains(*c)).collect();
        let path = folder.join(format!("{label:.48}-{}", short_digest(key)));
        let lease = || -> io::Result<Lease> {
            std::fs::create_dir_all(&folder)?;
            if shelf.lifetime.is_some_and(|limit| age(&path.join(BIRTH_MARK)) > Some(limit)) {
                remove_unless_in_use(&path);
            }
            let lock = lock_shared(&lock_path(&path))?;
            std::fs::create_dir_all(&path)?;
            let _ = File::create_new(path.join(BIRTH_MARK));
            Ok(Lease { path: path.clone(), _lock: lock })
        };
        let lease = lease().with_context(|| format!("could not write `{}`", path.display()))?;
        remove_surplus(&folder, shelf.capacity);
        Ok(lease)
    }
}

pub fn short_digest(key: &impl Hash) -> String {
    format!("{:016x}", super::cache::digest(key))
}

fn lock_path(folder: &Path) -> PathBuf {
    folder.with_extension("lock")
}

pub fn open_lock(path: &Path) -> io::Result<File> {
    File::options().read(true).write(true).create(true).truncate(false).open(path)
}

fn lock_shared(path: &Path) -> io::Result<SharedLock> {
    loop {
        let lock = open_lock(path)?;
        match lock.lock_shared() {
            // Some network file systems have no locks. Nothing is ever removed from those.
            Err(error) if error.kind() != io::ErrorKind::Unsupported => return Err(error),
            _ => {}
        }
        // Another run may have removed the folder and its lock file while this one waited.
        if path.exists() {
            let _ = lock.set_modified(SystemTime::now());
            return Ok(SharedLock(lock));
        }
    }
}

fn age(file: &Path) -> Option<Duration> {
    Some(std::fs::metadata(file).ok()?.modified().ok()?.elapsed().unwrap_or_default())
}

/// Removes what has been unused for long, and the least recently used beyond the capacity.
fn remove_surplus(shelf: &Path, capacity: usize) {
    let files = std::fs::read_dir(shelf).into_iter().flatten().flatten().map(|file| file.path());
    let mut locks: Vec<(Duration, PathBuf)> = files
        .filter(|path| path.extension().is_some_and(|extension| extension == "lock"))
        .filter_map(|path| Some((age(&path)?, path)))
        .collect();
    locks.sort_unstable();
    for (position, (unused, lock)) in locks.into_iter().enumerate() {
        if position >= capacity || unused > MAX_UNUSED {
            remove_unless_in_use(&lock.with_extension(""));
        }
    }
}

fn remove_unless_in_use(folder: &Path) {
    let Ok(lock) = open_lock(&lock_path(folder)) else { return };
    if lock.try_lock().is_err() {
        return;
    }
    // The lock file goes last, so that a later run finishes a removal that was cut short.
    if std::fs::remove_dir_all(folder).is_ok() || !folder.exists() {
        let _ = std::fs::remove_file(lock_path(folder));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PAIR: Shelf = Shelf { name: "pair", capacity: 2, lifetime: Some(DAY) };

    fn make_old(file: &Path, days: u32) {
        open_lock(file).unwrap().set_modified(SystemTime::now() - DAY * days).unwrap();
    }

    #[test]
    fn the_least_recently_used_folder_goes_unless_it_is_in_use() {
        let cache = tempfile::tempdir().unwrap();
        let store = Store::open(Some(cache.path())).unwrap();
        let held = store.lease(&PAIR, "held", &0).unwrap();
        make_old(&lock_path(&held.path), 9);
        let old = store.lease(&PAIR, "old", &0).unwrap().path;
        make_old(&lock_path(&old), 5);
        let recent = store.lease(&PAIR, "recent", &0).unwrap().path;
        make_old(&lock_path(&recent), 1);
        let new = store.lease(&PAIR, "new", &0).unwrap().path;
        let left = [&held.path, &old, &recent, &new].map(|path| path.exists());
        assert_eq!(left, [true, false, true, true]);
    }

    #[test]
    fn a_folder_goes_when_it_is_long_unused_and_starts_afresh_when_it_is_old() {
        let cache = tempfile::tempdir().unwrap();
        let store = Store::open(Some(cache.path())).unwrap();
        let unused = store.lease(&PAIR, "unused", &0).unwrap().path;
        make_old(&lock_path(&unused), 31);
        let grown = store.lease(&PAIR, "grown", &0).unwrap().path;
        assert!(!unused.exists());

        std::fs::write(grown.join("artifact"), "").unwrap();
        assert!(store.lease(&PAIR, "grown", &0).unwrap().path.join("artifact").exists());
        make_old(&grown.join(BIRTH_MARK), 2);
        assert!(!store.lease(&PAIR, "grown", &0).unwrap().path.join("artifact").exists());
    }
}
