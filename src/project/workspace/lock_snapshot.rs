//! Tells whether Cargo changed the lock during a run.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::{Cargo, CargoConfig};
use crate::util::files::SeenFile;

/// Each file that may be the lock, as it was. Only Cargo knows the workspace's root, and by
/// the time it has said so, it has brought the lock up to date.
#[derive(Clone, Default)]
pub struct LockSnapshot(Vec<SeenFile>);

impl LockSnapshot {
    pub fn take(cargo: &Cargo, config: &CargoConfig) -> Result<LockSnapshot> {
        let start = cargo.manifest_path.as_deref().unwrap_or(Path::new("."));
        let start = start.canonicalize().unwrap_or_default();
        let candidates = start.ancestors().map(|folder| folder.join("Cargo.lock"));
        let read = |path: PathBuf| Some(SeenFile::read(&path.canonicalize().ok()?).0);
        Ok(LockSnapshot(candidates.chain(config.lock_path()?).filter_map(read).collect()))
    }

    /// False for a lock that did not exist before.
    pub fn differs_from(&self, lock: &Path) -> bool {
        let Ok(lock) = lock.canonicalize() else { return false };
        self.0.iter().any(|before| before.path == lock && !before.reads_the_same())
    }
}
