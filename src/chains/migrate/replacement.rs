//! `--in-place`: a file is replaced whole, once all its records have succeeded, or not at all.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Read as _, Write as _};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context as _, Result, bail};

use super::Piece;
use crate::chains::records::Input;
use crate::files::AtomicFile;
use crate::report::{Location, Shell};

pub struct Replacement {
    path: PathBuf,
    /// The path from the current folder, where it lies below it.
    name: String,
    /// How the file looked before it was read.
    seen: Look,
    state: State,
}

type Look = (u64, Option<SystemTime>);

enum State {
    /// Nothing has changed in so many bytes after the byte-order mark, and nothing is written.
    Current(u64),
    Writing(AtomicFile),
    Abandoned,
}

fn look(path: &Path) -> Result<Look> {
    let file = fs_err::metadata(path)?;
    if !file.is_file() {
        bail!("`--in-place` cannot replace `{}`: it is not a regular file", path.display());
    }
    Ok((file.len(), file.modified().ok()))
}

impl Replacement {
    /// One for each of `files`. A second name for one file leaves it to the first.
    pub fn plan(files: &[Input]) -> Result<Vec<Replacement>> {
        let mut planned: HashSet<PathBuf> = HashSet::new();
        let here = std::env::current_dir().unwrap_or_default();
        let plan = |path: &Path| {
            let (seen, first) = (look(path)?, planned.insert(fs_err::canonicalize(path)?));
            let state = if first { State::Current(0) } else { State::Abandoned };
            let name = Location::whole_file(path).file_name(&here);
            Ok(Replacement { path: path.to_owned(), name, seen, state })
        };
        files.iter().map(Input::name).map(plan).collect()
    }

    /// Takes the file's next piece, and says whether the file was replaced.
    pub fn add(&mut self, piece: Piece<'_>, shell: &Shell) -> Result<bool> {
        let (encoding, last) = (piece.segment.encoding, piece.segment.last);
        let context = || format!("could not write `{}`, so it is left as it was", self.name);
        let mut file = match std::mem::replace(&mut self.state, State::Abandoned) {
            State::Abandoned => return Ok(false),
            _ if piece.failed => {
                shell.warn(format!("`{}` is left as it was", self.name));
                return Ok(false);
            }
            State::Current(bytes) if !piece.changed => {
                self.state = State::Current(bytes + encoding.encode(piece.new).len() as u64);
                return Ok(false);
            }
            State::Current(bytes) => {
                let mut file = AtomicFile::create(&self.path)?;
                let unchanged = encoding.mark().len() as u64 + bytes;
                File::open(&self.path)
                    .and_then(|old| io::copy(&mut old.take(unchanged), &mut file))
                    .with_context(context)?;
                file
            }
            State::Writing(file) => file,
        };
        file.write_all(&encoding.encode(piece.new)).with_context(context)?;
        if !last {
            self.state = State::Writing(file);
            return Ok(false);
        }
        if look(&self.path)? != self.seen {
            bail!("`{}` changed while it was being migrated, so it is left as it is", self.name);
        }
        file.commit()?;
        shell.detail("Replaced", &self.name);
        Ok(true)
    }
}
