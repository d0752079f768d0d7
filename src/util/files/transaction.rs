//! Changes several files: all of them or none, even if the program is killed on the way.
//!
//! A journal in the workspace's root lists the files. Each gets its new text and then its old one
//! beside it, and only then is any renamed. So the files that are left tell how far a run came, and
//! [`settle`] ends the job in the same way for this run and for the next. It only ever renames
//! those neighbours, so a journal that came with a checkout cannot write anything else.

use std::fs::File;
use std::io::{self, Read as _, Write as _};
use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result, bail, ensure};
use serde::{Deserialize, Serialize};
use sha2::{Digest as _, Sha256};

use super::{AtomicFile, real_path, relative_path, remove_abandoned, unless_missing};
use crate::report::Shell;
use crate::util::interrupt;

const JOURNAL: &str = ".cargo-safe-journal";
const NEW: &str = "cargo-safe-new";
const OLD: &str = "cargo-safe-old";

pub struct ChangedFile {
    pub path: PathBuf,
    /// The text that the change started from. Empty for a file that does not exist.
    pub before: String,
    pub after: String,
}

#[derive(Serialize, Deserialize)]
struct Entry {
    /// From the journal's folder.
    path: PathBuf,
    existed: bool,
    new_digest: Vec<u8>,
}

enum Settled {
    New,
    Old,
    /// Both a file that was changed and one that was not have been edited since.
    Mixed(Vec<PathBuf>),
}

/// `root` is the workspace's. A file that no longer has its text `before` stops the whole change.
pub fn write_together(root: &Path, files: &[ChangedFile]) -> Result<()> {
    if files.is_empty() {
        return Ok(());
    }
    let _signals_wait = interrupt::hold()?;
    let root: PathBuf = dunce::canonicalize(root)?;
    let entries: Vec<Entry> = files.iter().map(|file| entry(&root, file)).collect::<Result<_>>()?;
    let mut journal: fs_err::File = fs_err::File::create_new(root.join(JOURNAL))?;
    // The lock ends with the process, which tells a journal in use from one that was left behind.
    let _ = journal.file().lock();
    let mut stage_all = || -> Result<()> {
        journal.write_all(&serde_json::to_vec(&entries)?)?;
        journal.sync_all()?;
        files.iter().zip(&entries).try_for_each(|(file, it)| stage(&root.join(&it.path), file))
    };
    let staged: Result<()> = stage_all();
    let settled: Result<Settled> = settle(&root, &entries);
    staged?;
    match settled? {
        Settled::New => Ok(()),
        Settled::Old | Settled::Mixed(_) => bail!("another program changed one of the files"),
    }
}

/// Ends a change that a killed run left in `start` or a folder above it.
pub fn finish_interrupted_writes(start: &Path, shell: &Shell) -> Result<()> {
    let Ok(start) = dunce::canonicalize(start) else { return Ok(()) };
    for root in start.ancestors() {
        let path: PathBuf = root.join(JOURNAL);
        let Some(Ok(mut journal)) = path.is_file().then(|| File::open(&path)) else { continue };
        let _ = journal.lock();
        if !path.exists() {
            continue;
        }
        let mut text: Vec<u8> = Vec::new();
        journal.read_to_end(&mut text)?;
        // Nothing is staged before the journal is whole.
        let entries: Vec<Entry> = serde_json::from_slice(&text).unwrap_or_default();
        let failure = || format!("could not end the interrupted change in `{}`", path.display());
        match settle(root, &entries).with_context(failure)? {
            Settled::New => shell.status("Finished", "the change of a run that was killed"),
            Settled::Old => shell.status("Undid", "the change of a run that was killed"),
            Settled::Mixed(kept) => kept.iter().for_each(|file| {
                shell.warn(format!(
                    "the change of a run that was killed was undone, except in `{}`, which you have edited since",
                    file.display()
                ))
            }),
        }
    }
    Ok(())
}

fn entry(root: &Path, ChangedFile { path, before, after }: &ChangedFile) -> Result<Entry> {
    let (name, now) = (path.display(), read(path)?);
    // The file is replaced by a new one, which its own permissions would not stop.
    ensure!(!path.metadata().is_ok_and(|it| it.permissions().readonly()), "`{name}` is read-only");
    ensure!(
        now.as_deref().unwrap_or_default() == before.as_bytes(),
        "`{name}` changed during the check"
    );
    let real: PathBuf = dunce::simplified(&real_path(path)?).to_owned();
    fs_err::create_dir_all(real.parent().unwrap_or(root))?;
    let new_digest: Vec<u8> = Sha256::digest(after).to_vec();
    Ok(Entry { path: relative_path(root, &real), existed: now.is_some(), new_digest })
}

fn stage(path: &Path, file: &ChangedFile) -> Result<()> {
    remove_staged(path)?;
    for (extension, text) in [(NEW, &file.after), (OLD, &file.before)] {
        let mut staged: AtomicFile = AtomicFile::create(path)?;
        let failure = || format!("could not write `{}`", path.display());
        staged.write_all(text.as_bytes()).with_context(failure)?;
        staged.commit_beside(extension)?;
    }
    Ok(())
}

/// Goes forward if that overwrites no edit, and else back. Then it removes all traces.
fn settle(root: &Path, entries: &[Entry]) -> Result<Settled> {
    let paths: Vec<PathBuf> = entries.iter().map(|it| root.join(&it.path)).collect();
    let has = |path: &Path, extension: &str| path.with_added_extension(extension).exists();
    let is_ready = |path: &PathBuf| {
        let (now, old) = (read(path), read(&path.with_added_extension(OLD)));
        matches!((now, old), (Ok(now), Ok(Some(old)))
            if !has(path, NEW) || now.as_deref().unwrap_or_default() == old)
    };
    let mut waiting = paths.iter().filter(|path| has(path, NEW));
    let renamed: io::Result<()> = match paths.iter().all(is_ready) {
        true => waiting.try_for_each(|it| fs_err::rename(it.with_added_extension(NEW), it)),
        false => Ok(()),
    };
    let is_new = |(path, entry): (&PathBuf, &Entry)| {
        read(path).is_ok_and(|now| Sha256::digest(now.unwrap_or_default())[..] == entry.new_digest)
    };
    let mut kept: Vec<PathBuf> = Vec::new();
    let goes_back: bool = paths.iter().any(|path| has(path, NEW));
    for (path, entry) in paths.iter().zip(entries) {
        if !goes_back || has(path, NEW) || !has(path, OLD) {
            continue;
        }
        match (is_new((path, entry)), entry.existed) {
            (true, true) => fs_err::rename(path.with_added_extension(OLD), path)?,
            (true, false) => fs_err::remove_file(path)?,
            (false, _) => kept.push(entry.path.clone()),
        }
    }
    let is_done: bool = !goes_back
        && (paths.iter().any(|path| has(path, OLD)) || paths.iter().zip(entries).any(is_new));
    for path in &paths {
        remove_staged(path)?;
        remove_abandoned(path);
    }
    remove(&root.join(JOURNAL))?;
    renamed?;
    Ok(match kept.is_empty() {
        true if is_done => Settled::New,
        true => Settled::Old,
        false => Settled::Mixed(kept),
    })
}

/// The old text goes first, since alone it says that the file was replaced.
fn remove_staged(path: &Path) -> io::Result<()> {
    [OLD, NEW].into_iter().try_for_each(|extension| remove(&path.with_added_extension(extension)))
}

fn read(path: &Path) -> io::Result<Option<Vec<u8>>> {
    unless_missing(fs_err::read(path))
}

fn remove(path: &Path) -> io::Result<()> {
    unless_missing(fs_err::remove_file(path)).map(drop)
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::report::Verbosity;

    const NAMES: [&str; 3] = ["a", "created", "c"];

    /// Stages some files, renames the first few, edits others, and lets the next run at that.
    fn after_a_kill(staged: usize, renamed: usize, edited: &[&str]) -> Vec<String> {
        let folder = tempfile::tempdir().unwrap();
        let root = &dunce::canonicalize(folder.path()).unwrap();
        let files = NAMES.map(|name| {
            let before = if name == "created" { "" } else { "old" }.to_owned();
            if !before.is_empty() {
                fs::write(root.join(name), &before).unwrap();
            }
            ChangedFile { path: root.join(name), before, after: "new".to_owned() }
        });
        let entries = files.each_ref().map(|file| entry(root, file).unwrap());
        fs::write(root.join(JOURNAL), serde_json::to_vec(&entries).unwrap()).unwrap();
        files[..staged].iter().for_each(|file| stage(&file.path, file).unwrap());
        for file in &files[..renamed] {
            fs::rename(file.path.with_added_extension(NEW), &file.path).unwrap();
        }
        edited.iter().for_each(|name| fs::write(root.join(name), "edited").unwrap());

        let shell = Shell { verbosity: Verbosity::Quiet, color: anstream::ColorChoice::Never };
        finish_interrupted_writes(root, &shell).unwrap();
        let texts = NAMES.iter().filter_map(|name| fs::read_to_string(root.join(name)).ok());
        let texts: Vec<String> = texts.collect();
        assert_eq!(root.read_dir().unwrap().count(), texts.len());
        texts
    }

    #[test]
    fn the_next_run_leaves_all_files_old_or_all_new() {
        for staged in 0..3 {
            assert_eq!(after_a_kill(staged, 0, &[]), ["old", "old"]);
        }
        for renamed in 0..=3 {
            assert_eq!(after_a_kill(3, renamed, &[]), ["new", "new", "new"]);
        }
    }

    #[test]
    fn an_edit_since_the_kill_is_never_overwritten() {
        assert_eq!(after_a_kill(3, 2, &["a"]), ["edited", "new", "new"]);
        assert_eq!(after_a_kill(3, 2, &["c"]), ["old", "edited"]);
        assert_eq!(after_a_kill(3, 2, &["a", "c"]), ["edited", "edited"]);
    }
}
