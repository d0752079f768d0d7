//! `--bless`: the new expected files wait in a temporary file until the audit has its verdict.

use std::fs::File;
use std::io::{self, BufWriter, Read as _, Seek as _, SeekFrom, Write as _};
use std::ops::Range;
use std::path::PathBuf;

use anyhow::{Context as _, Result};

use super::ExpectedFolder;
use crate::json::value::{TextStyle, Value};
use crate::report::Shell;
use crate::util::files::AtomicFile;

/// A result as an element of an expected file. Its keys are sorted, as a `HashMap` has no order.
pub fn stored_text(result: &Value) -> String {
    TextStyle::LISTED.text(&result.with_keys_sorted())
}

pub struct Blessing {
    spool: BufWriter<File>,
    length: u64,
    /// Where the text of the file at hand starts.
    start: u64,
    changed: Vec<(PathBuf, Range<u64>)>,
    orphans: Vec<(ExpectedFolder, PathBuf)>,
}

impl Blessing {
    pub fn new() -> Result<Blessing> {
        let spool =
            BufWriter::new(tempfile::tempfile().context("could not make a temporary file")?);
        Ok(Blessing { spool, length: 0, start: 0, changed: Vec::new(), orphans: Vec::new() })
    }

    /// Adds a value to the file at hand.
    pub fn push(&mut self, value: &[u8]) -> Result<()> {
        self.write(if self.length == self.start { b"[\n  " } else { b",\n  " })?;
        self.write(value)
    }

    /// Ends the file at hand, which will be written to `destination` if there is one.
    pub fn end_file(&mut self, destination: Option<PathBuf>) -> Result<()> {
        self.write(b"\n]\n")?;
        let range = std::mem::replace(&mut self.start, self.length)..self.length;
        self.changed.extend(destination.map(|path| (path, range)));
        Ok(())
    }

    pub fn remove(&mut self, folder: &ExpectedFolder, orphan: PathBuf) {
        self.orphans.push((folder.clone(), orphan));
    }

    /// Returns how many files were written or removed.
    pub fn commit(self, shell: &Shell) -> Result<usize> {
        let mut spool = self.spool.into_inner().context("could not write a temporary file")?;
        for (path, range) in &self.changed {
            path.parent().map(fs_err::create_dir_all).transpose()?;
            let mut file = AtomicFile::create(path)?;
            (spool.seek(SeekFrom::Start(range.start)))
                .and_then(|_| io::copy(&mut (&spool).take(range.end - range.start), &mut file))
                .with_context(|| format!("could not write `{}`", path.display()))?;
            file.commit()?;
            shell.detail("Blessed", path.to_string_lossy());
        }
        for (folder, orphan) in &self.orphans {
            fs_err::remove_file(orphan)?;
            shell.detail("Removed", orphan.to_string_lossy());
            let around = orphan.ancestors().skip(1).take_while(|around| *around != folder.path);
            // Only an empty folder can be removed so.
            let _ = around.into_iter().try_for_each(std::fs::remove_dir);
        }
        Ok(self.changed.len() + self.orphans.len())
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.length += bytes.len() as u64;
        self.spool.write_all(bytes).context("could not write a temporary file")
    }
}
