//! Writes the files that `--fix` changes: all of them, or none.

use std::io::Write as _;
use std::path::PathBuf;

use anyhow::{Context as _, Result, ensure};

use crate::files::{AtomicFile, Rollback};

pub struct ChangedFile {
    pub path: PathBuf,
    /// The text that the trials started from.
    pub before: String,
    pub after: String,
}

pub fn write(files: &[ChangedFile]) -> Result<()> {
    let stage = |ChangedFile { path, before, after }: &ChangedFile| -> Result<AtomicFile> {
        let name = path.display();
        // The file is replaced by a new one, which its own permissions would not stop.
        ensure!(!fs_err::metadata(path)?.permissions().readonly(), "`{name}` is read-only");
        ensure!(fs_err::read(path)? == before.as_bytes(), "`{name}` changed during the check");
        let mut file = AtomicFile::create(path)?;
        file.write_all(after.as_bytes()).with_context(|| format!("could not write `{name}`"))?;
        Ok(file)
    };
    let write_all = || -> Result<()> {
        let staged: Vec<AtomicFile> = files.iter().map(stage).collect::<Result<_>>()?;
        let rollback = Rollback::new(files.iter().map(|file| file.path.clone()))?;
        rollback.uninterrupted(|| staged.into_iter().try_for_each(AtomicFile::commit))?;
        rollback.keep_changes();
        Ok(())
    };
    write_all().context("`--fix` changed nothing")
}
