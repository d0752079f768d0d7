//! Reading a file, and noticing later that it has changed.

use std::fs::Metadata;
use std::hash::BuildHasher as _;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};

const LARGEST_FILE: u64 = 16 << 20;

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
    pub fn read(path: &Path) -> (SeenFile, io::Result<Vec<u8>>) {
        // The metadata comes first, so that a write during the reading outdates the stamp.
        let metadata: io::Result<Metadata> = std::fs::metadata(path);
        let stamp: Option<u64> = metadata.as_ref().ok().and_then(|it| stamp(it, SystemTime::now()));
        let bytes: io::Result<Vec<u8>> = metadata.and_then(|it| read_bytes(path, &it));
        // A run reads a hundred megabytes, and this hash of bytes is several times as quick.
        let content: u64 = FxBuildHasher.hash_one(bytes.as_ref().map_err(io::Error::kind));
        let stamp: Option<u64> = if bytes.is_ok() { stamp } else { None };
        (SeenFile { path: path.to_owned(), content, stamp }, bytes)
    }

    pub fn reads_the_same(&self) -> bool {
        let present_stamp = || stamp(&std::fs::metadata(&self.path).ok()?, SystemTime::now());
        (self.stamp.is_some() && self.stamp == present_stamp())
            || SeenFile::read(&self.path).0.content == self.content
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

/// The time of modification is not enough, because archives and copying tools set it as they like.
#[cfg(unix)]
fn stamp(file: &Metadata, now: SystemTime) -> Option<u64> {
    use std::os::unix::fs::MetadataExt as _;
    let now = now.duration_since(SystemTime::UNIX_EPOCH).ok()?.as_secs().cast_signed();
    // A file system's clock may tick every two seconds, and a second write in a tick keeps the times.
    (now.saturating_sub(file.ctime()) > 2).then(|| {
        super::digest(&(
            file.ctime(),
            file.ctime_nsec(),
            file.ino(),
            file.len(),
            file.modified().ok(),
        ))
    })
}

/// Elsewhere `std` does not tell when a file last changed, so its content is always compared.
#[cfg(not(unix))]
fn stamp(_: &Metadata, _: SystemTime) -> Option<u64> {
    None
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_file_gets_a_stamp_only_once_the_clock_has_ticked() {
        let file = tempfile::tempfile().unwrap().metadata().unwrap();
        let after = |seconds| file.modified().unwrap() + std::time::Duration::from_secs(seconds);
        assert!(stamp(&file, after(1)).is_none() && stamp(&file, after(4)).is_some());
    }

    #[test]
    fn a_file_is_read_only_if_its_stamp_differs() {
        let (seen, _) = SeenFile::read(Path::new("LICENSE-MIT"));
        // Reading would notice this.
        assert!(SeenFile { content: !seen.content, ..seen.clone() }.reads_the_same());
        assert!(SeenFile { stamp: Some(0), ..seen.clone() }.reads_the_same());
        assert!(!SeenFile { stamp: Some(0), content: !seen.content, ..seen }.reads_the_same());
    }
}
