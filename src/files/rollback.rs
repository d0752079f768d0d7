//! Files that go back to what they were, unless their changes are kept.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context as _, Result};

use super::write_atomically;
use crate::interrupt;

/// Each file with its content, or `None` if it did not exist.
type SavedFiles = Vec<(PathBuf, Option<Vec<u8>>)>;

/// Restores the files when it is dropped, and when a signal ends the program.
pub struct Rollback {
    saved: Option<Arc<SavedFiles>>,
    _on_interrupt: interrupt::Guard,
}

impl Rollback {
    pub fn new(paths: impl IntoIterator<Item = PathBuf>) -> Result<Rollback> {
        let save = |path: PathBuf| match fs_err::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok((path, None)),
            content => content.map(|content| (path, Some(content))),
        };
        let saved: Arc<SavedFiles> =
            Arc::new(paths.into_iter().map(save).collect::<io::Result<_>>()?);
        let for_signal = Arc::clone(&saved);
        let guard = interrupt::on_interrupt(move || drop(restore(&for_signal)))?;
        Ok(Rollback { saved: Some(saved), _on_interrupt: guard })
    }

    /// A signal waits for `work`, which would otherwise write after the files are restored.
    pub fn uninterrupted<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let _held = interrupt::hold()?;
        work()
    }

    pub fn keep_changes(mut self) {
        self.saved = None;
    }

    pub fn restore(mut self) -> Result<()> {
        self.saved.take().map_or(Ok(()), |saved| self.uninterrupted(|| restore(&saved)))
    }
}

impl Drop for Rollback {
    fn drop(&mut self) {
        let _held = interrupt::hold();
        if let Some(saved) = &self.saved {
            // Another error is on its way to the user already.
            let _ = restore(saved);
        }
    }
}

/// Goes on after a failure, so that as much as can be is restored.
fn restore(saved: &SavedFiles) -> Result<()> {
    let changed = saved.iter().filter(|(path, content)| std::fs::read(path).ok() != *content);
    let results = changed.map(|(path, content)| match content {
        Some(content) => write_atomically(path, content),
        None => Ok(fs_err::remove_file(path)?),
    });
    results
        .collect::<Vec<Result<()>>>()
        .into_iter()
        .collect::<Result<()>>()
        .context("could not restore a file")
}
