//! Reading source files. All file access is here.

use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use super::source_map::{SourceFile, SourceMap, Unreadable};
use crate::util::files::SeenFile;

/// Reads one crate's files, and remembers what it found.
pub struct FileReader<'a> {
    pub source_map: &'a SourceMap,
    /// Each path that was tried. A missing one counts too, since it may appear.
    pub seen: Vec<SeenFile>,
}

impl FileReader<'_> {
    pub fn load(&mut self, path: &Path) -> Result<Arc<SourceFile>, Unreadable> {
        let (seen, bytes) = SeenFile::read(path, SystemTime::now());
        self.seen.push(seen);
        let text = String::from_utf8(bytes.map_err(unreadable)?);
        self.source_map.add(path, text.map_err(|_| Unreadable::Because("it is not UTF-8"))?)
    }
}

fn unreadable(error: io::Error) -> Unreadable {
    match error.kind() {
        ErrorKind::NotFound | ErrorKind::NotADirectory => Unreadable::Missing,
        ErrorKind::Unsupported => Unreadable::Because("it is not a regular file"),
        ErrorKind::FileTooLarge => Unreadable::Because("it is larger than 16 MiB"),
        _ => Unreadable::Because("it cannot be read"),
    }
}
