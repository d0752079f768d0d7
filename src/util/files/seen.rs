//! Reading a file, and noticing later that it has changed.

use std::fs::Metadata;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

use super::digest;

const LARGEST_FILE: u64 = 16 << 20;

/// A file system's clock may tick this slowly, so a second write within it can keep the times.
const CLOCK_TICK: Duration = Duration::from_secs(2);

/// What reading one path gave.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SeenFile {
    pub path: PathBuf,
    /// A digest of the bytes, or of the reason why there were none.
    pub content: u64,
    /// A digest of the file's metadata, if that is sure to change with the bytes.
    stamp: Option<u64>,
}

impl SeenFile {
    pub fn read(path: &Path, now: SystemTime) -> (SeenFile, io::Result<Vec<u8>>) {
        // The metadata comes first, so that a write during the reading outdates the stamp.
        let (stamp, bytes) = match std::fs::metadata(path) {
            Ok(metadata) => (stamp(&metadata, now), read_bytes(path, &metadata)),
            Err(error) => (None, Err(error)),
        };
        let stamp = if bytes.is_ok() { stamp } else { None };
        let content = digest(&bytes.as_ref().map_err(io::Error::kind));
        (SeenFile { path: path.to_owned(), content, stamp }, bytes)
    }

    /// The same file with its present stamp, or `None` if it reads differently now.
    pub fn confirmed(&self, now: SystemTime) -> Option<SeenFile> {
        let present_stamp = || stamp(&std::fs::metadata(&self.path).ok()?, now);
        if self.stamp.is_some() && self.stamp == present_stamp() {
            return Some(self.clone());
        }
        let (present, _) = SeenFile::read(&self.path, now);
        (present.content == self.content).then_some(present)
    }
}

fn read_bytes(path: &Path, metadata: &Metadata) -> io::Result<Vec<u8>> {
    if !metadata.is_file() {
        Err(ErrorKind::Unsupported.into())
    } else if metadata.len() > LARGEST_FILE {
        Err(ErrorKind::FileTooLarge.into())
    } else {
        std::fs::read(path)
    }
}

fn stamp(metadata: &Metadata, now: SystemTime) -> Option<u64> {
    let (changed, inode) = inode_change(metadata)?;
    let is_settled = now.duration_since(changed).is_ok_and(|age| age > CLOCK_TICK);
    is_settled.then(|| digest(&(changed, inode, metadata.len(), metadata.modified().ok())))
}

/// When the file's inode last changed, and its number. The time of modification is not enough,
/// because archives and copying tools set it as they like.
#[cfg(unix)]
fn inode_change(metadata: &Metadata) -> Option<(SystemTime, u64)> {
    use std::os::unix::fs::MetadataExt as _;
    let (seconds, nanoseconds) = (metadata.ctime(), metadata.ctime_nsec());
    let since_epoch = Duration::new(seconds.try_into().ok()?, nanoseconds.try_into().ok()?);
    Some((SystemTime::UNIX_EPOCH.checked_add(since_epoch)?, metadata.ino()))
}

/// Elsewhere `std` tells no such time, so files are always compared by their content.
#[cfg(not(unix))]
fn inode_change(_: &Metadata) -> Option<(SystemTime, u64)> {
    None
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    fn later() -> SystemTime {
        SystemTime::now() + 2 * CLOCK_TICK
    }

    #[test]
    fn a_file_gets_a_stamp_only_once_the_clock_has_ticked() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let written = file.path().metadata().unwrap().modified().unwrap();
        let (seen, _) = SeenFile::read(file.path(), written + CLOCK_TICK / 2);
        assert_eq!(seen.stamp, None);
        assert!(seen.confirmed(later()).unwrap().stamp.is_some());
    }

    #[test]
    fn a_file_with_the_same_stamp_is_not_read() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let (seen, _) = SeenFile::read(file.path(), later());
        // Reading would notice this.
        let other_content = SeenFile { content: !seen.content, ..seen };
        assert!(other_content.confirmed(later()).is_some());
    }

    #[test]
    fn a_copy_with_the_same_text_is_confirmed_under_its_new_stamp() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let (seen, _) = SeenFile::read(file.path(), later());
        tempfile::NamedTempFile::new().unwrap().persist(file.path()).unwrap();
        assert_ne!(seen.confirmed(later()).unwrap().stamp, seen.stamp);
    }
}
