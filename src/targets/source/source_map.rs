//! Reading source files, and the way from a token back to its text and its line.

use std::io::ErrorKind;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock, PoisonError, RwLock, Weak};

use crate::project::syntax::{BytePos, lexer};
use crate::report::Location;
use crate::util::files::SeenFile;

#[derive(Debug)]
pub struct SourceFile {
    pub path: PathBuf,
    pub start: BytePos,
    pub text: String,
}

/// Why a file was not read.
pub type Unreadable = &'static str;
pub const MISSING: Unreadable = "it does not exist";

/// Gives each file a range of positions, so that a token can be traced from any crate.
#[derive(Debug, Default)]
pub struct SourceMap {
    files: RwLock<Vec<Entry>>,
}

/// A large program has hundreds of megabytes of source. So a text goes once its crate is walked, and
/// is read again if another crate needs it, as for a macro.
#[derive(Debug)]
struct Entry {
    positions: Range<BytePos>,
    seen: SeenFile,
    in_walk: Weak<SourceFile>,
    read_again: OnceLock<Option<Arc<SourceFile>>>,
}

impl SourceMap {
    /// `seen` gets each path that is tried. A missing one counts too, since it may appear.
    pub fn load(
        &self,
        path: &Path,
        seen: &mut Vec<SeenFile>,
    ) -> Result<Arc<SourceFile>, Unreadable> {
        let (this, bytes) = SeenFile::read(path);
        seen.push(this.clone());
        let bytes: Vec<u8> = bytes.map_err(|error| match error.kind() {
            ErrorKind::NotFound | ErrorKind::NotADirectory => MISSING,
            ErrorKind::Unsupported => "it is not a regular file",
            ErrorKind::FileTooLarge => "it is larger than 16 MiB",
            _ => "it cannot be read",
        })?;
        let text = String::from_utf8(bytes).map_err(|_| "it is not UTF-8")?;
        let mut files = self.files.write().unwrap_or_else(PoisonError::into_inner);
        let start: BytePos = files.last().map_or(BytePos(1), |last| last.positions.end);
        let end = u32::try_from(start.0 as usize + text.len() + 1);
        let end = BytePos(end.map_err(|_| "4 GiB of sources have been read already")?);
        let file = Arc::new(SourceFile { path: path.to_owned(), start, text });
        let (in_walk, read_again) = (Arc::downgrade(&file), OnceLock::new());
        files.push(Entry { positions: start..end, seen: this, in_walk, read_again });
        Ok(file)
    }

    pub fn file(&self, at: BytePos) -> Option<Arc<SourceFile>> {
        let files = self.files.read().unwrap_or_else(PoisonError::into_inner);
        let index = files.partition_point(|file| file.positions.start <= at).checked_sub(1)?;
        let Entry { positions, seen, in_walk, read_again } = files.get(index)?;
        let read = || {
            let (now, bytes) = SeenFile::read(&seen.path);
            let text = String::from_utf8(bytes.ok()?).ok()?;
            let file = SourceFile { path: now.path, start: positions.start, text };
            (now.content == seen.content).then(|| Arc::new(file))
        };
        in_walk.upgrade().or_else(|| read_again.get_or_init(read).clone())
    }

    /// The token at this position, as written.
    pub fn spelling(&self, at: BytePos) -> String {
        self.file(at).map(|file| file.token(at).to_owned()).unwrap_or_default()
    }

    /// The identifier at this position, without any `r#`.
    pub fn identifier(&self, at: BytePos) -> String {
        self.file(at).map(|file| file.identifier(at).to_owned()).unwrap_or_default()
    }

    /// The value of the string literal at this position.
    pub fn string(&self, at: BytePos) -> String {
        lexer::unquote(&self.spelling(at))
    }

    pub fn locate(&self, at: BytePos) -> Option<Location> {
        self.file(at).map(|file| file.locate(at))
    }
}

impl SourceFile {
    pub fn contains(&self, at: BytePos) -> bool {
        at >= self.start && (at.0 - self.start.0) as usize <= self.text.len()
    }

    pub fn token(&self, at: BytePos) -> &str {
        let offset = at.0.checked_sub(self.start.0);
        lexer::first_token(offset.and_then(|at| self.text.get(at as usize..)).unwrap_or_default())
    }

    pub fn identifier(&self, at: BytePos) -> &str {
        self.token(at).trim_start_matches("r#")
    }

    pub fn string(&self, at: BytePos) -> String {
        lexer::unquote(self.token(at))
    }

    pub fn locate(&self, at: BytePos) -> Location {
        let offset = at.0.saturating_sub(self.start.0) as usize;
        Location::in_text(&self.path, &self.text, offset..offset + self.token(at).len())
    }
}
