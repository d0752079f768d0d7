//! A temporary folder that does not outlast its run for long, however that ends.

use std::fs::File;
use std::io::Write as _;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use tempfile::TempDir;

use crate::util::interrupt;

const FOLDER_PREFIX: &str = "cargo-safe-checkout-";
/// A file in the folder, which its run keeps locked. It is empty until it is locked.
const IN_USE: &str = "in-use";
/// A folder that is this old, and was never locked, is not about to be.
const NEVER_LOCKED: Duration = Duration::from_secs(60 * 60);

/// It goes when it is dropped, or when a signal ends the program. After a kill, the next run removes it.
pub struct ScratchFolder {
    _in_use: File,
    folder: TempDir,
}

impl ScratchFolder {
    pub fn new() -> Result<ScratchFolder> {
        // On Windows, `canonicalize` gives a `\\?\` path, which is not for git, Cargo or a message.
        let parent: PathBuf = dunce::canonicalize(std::env::temp_dir())?;
        for entry in parent.read_dir().into_iter().flatten().flatten() {
            let is_ours: bool = entry.file_name().to_string_lossy().starts_with(FOLDER_PREFIX);
            if is_ours && is_abandoned(&entry.path()) {
                // It may be another user's.
                let _ = std::fs::remove_dir_all(entry.path());
            }
        }
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let folder: TempDir = builder.prefix(FOLDER_PREFIX).tempdir_in(parent)?;
        let mut in_use: File = File::create(folder.path().join(IN_USE))?;
        if in_use.try_lock().is_ok() {
            in_use.write_all(b"locked")?;
        }
        interrupt::hold()?.folders.push(folder.path().to_owned());
        Ok(ScratchFolder { _in_use: in_use, folder })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }
}

/// A lock ends with its process.
fn is_abandoned(folder: &Path) -> bool {
    let in_use: PathBuf = folder.join(IN_USE);
    if in_use.metadata().is_ok_and(|facts| facts.len() > 0) {
        return File::open(in_use).is_ok_and(|file| file.try_lock().is_ok());
    }
    let changed = folder.metadata().and_then(|facts| facts.modified());
    changed.is_ok_and(|time| time.elapsed().is_ok_and(|age| age > NEVER_LOCKED))
}
