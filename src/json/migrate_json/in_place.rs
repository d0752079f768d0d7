//! `--in-place`: a file is replaced whole, once all its records have succeeded, or not at all.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context as _, Result, bail};
use flate2::Compression;
use flate2::write::GzEncoder;
use typed_index_collections::{TiSlice, TiVec};

use super::RewrittenSegment;
use crate::json::records::{FileFormat, GzipReader, InputFile, InputId};
use crate::report::{Location, Shell};
use crate::util::files::AtomicFile;

pub struct InPlaceFile {
    path: PathBuf,
    name: String,
    /// How the file looked before it was read.
    original_stamp: FileStamp,
    keeps_original: bool,
    state: InPlaceState,
}

/// A file's length, and the time of its last change.
type FileStamp = (u64, Option<SystemTime>);

enum InPlaceState {
    /// Nothing has changed in so many bytes after the byte-order mark, and nothing is written.
    Unchanged(u64),
    Writing(NewFile),
    Abandoned,
}

/// The file that is being written, packed as the old one was.
enum NewFile {
    Plain(AtomicFile),
    Gzipped(Box<GzEncoder<AtomicFile>>),
}

impl NewFile {
    fn new(file: AtomicFile, is_gzipped: bool) -> NewFile {
        match is_gzipped {
            true => NewFile::Gzipped(Box::new(GzEncoder::new(file, Compression::default()))),
            false => NewFile::Plain(file),
        }
    }

    fn writer(&mut self) -> &mut dyn Write {
        match self {
            NewFile::Plain(file) => file,
            NewFile::Gzipped(encoder) => encoder,
        }
    }

    fn finish(self) -> io::Result<AtomicFile> {
        match self {
            NewFile::Plain(file) => Ok(file),
            NewFile::Gzipped(encoder) => encoder.finish(),
        }
    }
}

fn open_unpacked(path: &Path, is_gzipped: bool) -> io::Result<Box<dyn Read>> {
    let file = Box::new(File::open(path)?);
    Ok(if is_gzipped { Box::new(GzipReader::new(file)) } else { file })
}

fn file_stamp(path: &Path) -> Result<FileStamp> {
    let file = fs_err::metadata(path)?;
    if !file.is_file() {
        bail!("`--in-place` cannot replace `{}`: it is not a regular file", path.display());
    }
    Ok((file.len(), file.modified().ok()))
}

/// The path from the current folder, where it lies below it.
fn name_of(path: &Path) -> String {
    Location::whole_file(path).file_name(&std::env::current_dir().unwrap_or_default())
}

impl InPlaceFile {
    /// One for each of `files`. A second name for one file leaves it to the first.
    pub fn plan(
        files: &TiSlice<InputId, InputFile>,
        keeps_original: bool,
    ) -> Result<TiVec<InputId, InPlaceFile>> {
        let mut planned: HashSet<PathBuf> = HashSet::new();
        let plan = |path: &Path| {
            let (original_stamp, first) =
                (file_stamp(path)?, planned.insert(fs_err::canonicalize(path)?));
            let state = if first { InPlaceState::Unchanged(0) } else { InPlaceState::Abandoned };
            let name = name_of(path);
            Ok(InPlaceFile { path: path.to_owned(), name, original_stamp, keeps_original, state })
        };
        files.iter().map(InputFile::name).map(plan).collect()
    }

    /// Takes the file's next piece, and says whether the file was replaced. A `refusal` ends a
    /// sentence that says why it must not be.
    pub fn add(
        &mut self,
        rewritten: RewrittenSegment<'_>,
        refusal: Option<String>,
        shell: &Shell,
    ) -> Result<bool> {
        let FileFormat { encoding, is_gzipped } = rewritten.segment.format;
        let last = rewritten.segment.last;
        let context = || format!("could not write `{}`, so it is left as it was", self.name);
        let refusal: Option<&str> =
            if rewritten.failed { Some("has a record that fails") } else { refusal.as_deref() };
        let mut file = match std::mem::replace(&mut self.state, InPlaceState::Abandoned) {
            InPlaceState::Abandoned => return Ok(false),
            _ if let Some(reason) = refusal => {
                shell.warn(format!("`{}` {reason}, so it is left as it was", self.name));
                return Ok(false);
            }
            InPlaceState::Unchanged(bytes) if !rewritten.changed => {
                self.state =
                    InPlaceState::Unchanged(bytes + encoding.encode(rewritten.new).len() as u64);
                return Ok(false);
            }
            InPlaceState::Unchanged(bytes) => {
                let mut file = NewFile::new(AtomicFile::create(&self.path)?, is_gzipped);
                let unchanged = encoding.byte_order_mark().len() as u64 + bytes;
                open_unpacked(&self.path, is_gzipped)
                    .and_then(|old| io::copy(&mut old.take(unchanged), file.writer()))
                    .with_context(context)?;
                file
            }
            InPlaceState::Writing(file) => file,
        };
        file.writer().write_all(&encoding.encode(rewritten.new)).with_context(context)?;
        if !last {
            self.state = InPlaceState::Writing(file);
            return Ok(false);
        }
        self.replace_with(file.finish().with_context(context)?, shell)?;
        Ok(true)
    }

    /// The original is the old file itself under a second name, so it also gets what another program
    /// writes in the last moment, or through a handle that it holds open.
    fn replace_with(&self, file: AtomicFile, shell: &Shell) -> Result<()> {
        let name: &str = &self.name;
        file.sync()?;
        if file_stamp(&self.path)? != self.original_stamp {
            bail!("`{name}` changed while it was being migrated, so it is left as it is");
        }
        let original: Option<PathBuf> = match file.link_original("orig") {
            Ok(original) => Some(original),
            Err(_) if !self.keeps_original => None,
            Err(error) => bail!(
                "could not keep the original of `{name}`, so it is left as it was: {error}\n\
                 where hard links cannot be made, copy the file yourself and pass `--no-backup`"
            ),
        };
        if let Err(error) = file.commit() {
            original.iter().for_each(|original| drop(std::fs::remove_file(original)));
            return Err(error);
        }
        match original {
            Some(original) if file_stamp(&original)? != self.original_stamp => shell.warn(format!(
                "`{name}` was written to while it was replaced; what was added is only in its original, `{}`",
                name_of(&original)
            )),
            Some(original) if self.keeps_original => shell.status(
                "Replaced",
                format!("`{name}`, and kept its original as `{}`", name_of(&original)),
            ),
            unwanted => {
                unwanted.iter().try_for_each(fs_err::remove_file)?;
                shell.detail("Replaced", format!("`{name}`"));
            }
        }
        Ok(())
    }
}
