//! Tells whether Cargo changed the lock during a run.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::{Cargo, CargoConfig};

/// The content of each file that may be the lock. Only Cargo knows the workspace's root, and by
/// the time it has said so, it has brought the lock up to date.
#[derive(Clone, Default)]
pub struct LockSnapshot(HashMap<PathBuf, Vec<u8>>);

impl LockSnapshot {
    pub fn take(cargo: &Cargo, config: &CargoConfig) -> Result<LockSnapshot> {
        let start = cargo.manifest_path.as_deref().unwrap_or(Path::new("."));
        let start = start.canonicalize().unwrap_or_default();
        let candidates = start.ancestors().map(|folder| folder.join("Cargo.lock"));
        let read = |path: PathBuf| Some((path.canonicalize().ok()?, std::fs::read(path).ok()?));
        Ok(LockSnapshot(candidates.chain(config.lock_path()?).filter_map(read).collect()))
    }

    /// False for a lock that did not exist before.
    pub fn differs_from(&self, lock: &Path) -> bool {
        let before = lock.canonicalize().ok().and_then(|path| self.0.get(&path));
        before.is_some_and(|before| std::fs::read(lock).is_ok_and(|now| now != *before))
    }
}
