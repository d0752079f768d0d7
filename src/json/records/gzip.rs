//! Gzipped files, which are unpacked as they stream by.

use std::fs::File;
use std::io::{self, Read, Seek as _, SeekFrom};
use std::path::{Path, PathBuf};

use flate2::read::MultiGzDecoder;

use super::encoding::{ByteStream, unreadable};

pub const MAGIC: [u8; 2] = [0x1f, 0x8b];

/// Reads every member of a file, as `gzip -d` does: appending to a log adds one.
pub struct GzipReader(MultiGzDecoder<ByteStream>);

impl GzipReader {
    pub fn new(packed: ByteStream) -> Self {
        GzipReader(MultiGzDecoder::new(packed))
    }
}

impl Read for GzipReader {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0.read(out).map_err(|error| {
            let how = match error.kind() {
                io::ErrorKind::UnexpectedEof => "it is cut short".to_owned(),
                io::ErrorKind::InvalidInput | io::ErrorKind::InvalidData => error.to_string(),
                _ => return error,
            };
            let help = "get an intact copy; you can test it with `gzip -t`";
            unreadable(format!("the gzip file is damaged: {how}"), help)
        })
    }
}

fn has_extension(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"))
}

/// The name that the file has once it is unpacked.
pub fn unpacked_name(path: &Path) -> PathBuf {
    if has_extension(path) { path.with_extension("") } else { path.to_owned() }
}

/// What a `.gz` file says of its unpacked size. It is only an estimate: it counts the last member, and
/// wraps around at 4 GiB.
pub fn unpacked_size(path: &Path) -> Option<u64> {
    if !has_extension(path) || !path.is_file() {
        return None;
    }
    let (mut file, mut size) = (File::open(path).ok()?, [0; 4]);
    file.seek(SeekFrom::End(-4)).and_then(|_| file.read_exact(&mut size)).ok()?;
    Some(u32::from_le_bytes(size).into())
}
