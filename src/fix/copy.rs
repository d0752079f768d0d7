//! A copy of the workspace in which manifests and the lock can be changed.
//!
//! It is made of symbolic links to the real files, laid out as they are from the root of the file
//! system, so that relative paths between packages still hold. Only a folder with a changed file in
//! it is a real one. Where the system allows no links, the files are copied.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{self, Write as _};
use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result};
use tempfile::TempDir;

use super::link::link_or_copy;
use crate::files::store::{self, Lease, Store, WORKSPACE_COPIES};
use crate::files::{Cache, resolve_path};
use crate::scope::SureScope;

pub const LOCK: &str = "Cargo.lock";

/// The text of files, by their path from the workspace's root.
pub type Files = BTreeMap<PathBuf, String>;

pub struct WorkspaceCopy {
    real_root: PathBuf,
    /// Stands for the root of the file system.
    top: PathBuf,
    /// What each file that was asked for or changed has in the real workspace.
    originals: Files,
    _turn: Option<File>,
    _spare: Option<TempDir>,
    _lease: Lease,
    _store: Store,
}

impl WorkspaceCopy {
    pub fn new(scope: &SureScope) -> Result<WorkspaceCopy> {
        let real_root = scope.workspace.root.clone();
        let store = Store::open(Cache::from_environment().folder())?;
        // With the same path in every run, what was read and compiled there can be used again.
        let label = real_root.file_name().unwrap_or_default().to_string_lossy();
        let lease = store.lease(&WORKSPACE_COPIES, &label, &real_root)?;
        let turn =
            store::open_lock(&lease.path.join("in-use")).ok().filter(|it| it.try_lock().is_ok());
        let spare = turn.is_none().then(|| tempfile::tempdir_in(&lease.path)).transpose()?;
        let top = spare.as_ref().map_or(lease.path.as_path(), TempDir::path).join("root");
        let _ = std::fs::remove_dir_all(&top);
        let copy = WorkspaceCopy {
            real_root,
            top,
            originals: Files::new(),
            _turn: turn,
            _spare: spare,
            _lease: lease,
            _store: store,
        };
        copy.link_all(scope).context("could not link a copy of the workspace")?;
        Ok(copy)
    }

    /// Where a file of the workspace is in the copy.
    pub fn path(&self, from_root: &Path) -> PathBuf {
        self.inside(&resolve_path(&self.real_root, from_root))
    }

    pub fn original(&mut self, from_root: &Path) -> Result<&str> {
        if !self.originals.contains_key(from_root) {
            let text = fs_err::read_to_string(resolve_path(&self.real_root, from_root))?;
            self.originals.insert(from_root.to_owned(), text);
        }
        Ok(&self.originals[from_root])
    }

    /// Gives the copy these files, and all others as they are in the workspace.
    pub fn set(&mut self, files: &Files) -> Result<()> {
        self.original(Path::new(LOCK))?;
        for (path, original) in &self.originals {
            self.replace(path, files.get(path).unwrap_or(original))
                .with_context(|| format!("could not write `{}`", self.path(path).display()))?;
        }
        Ok(())
    }

    fn inside(&self, real: &Path) -> PathBuf {
        let system_root = self.real_root.ancestors().last().unwrap_or(&self.real_root);
        self.top.join(real.strip_prefix(system_root).unwrap_or(Path::new("elsewhere")))
    }

    /// Links the workspace, the packages outside it, and the manifests above those, which they may
    /// inherit from.
    fn link_all(&self, scope: &SureScope) -> io::Result<()> {
        let local = scope.graph.packages.iter().filter(|package| package.source.is_none());
        let mut folders: BTreeSet<PathBuf> =
            local.filter_map(|package| Some(package.manifest.parent()?.to_owned())).collect();
        // Cargo reads a patch even if nothing uses it.
        let patches = scope.workspace.root_manifest.at(&["patch"]).and_then(|it| it.entries().ok());
        let patches = patches.into_iter().flatten().flat_map(|it| it.entries().unwrap_or_default());
        let patched = patches.filter_map(|patch| patch.get("path")?.string().ok());
        folders.extend(patched.map(|path| resolve_path(&self.real_root, Path::new(path))));
        folders.insert(self.real_root.clone());
        let is_outermost =
            |it: &&PathBuf| !it.ancestors().skip(1).any(|above| folders.contains(above));
        let mut above: BTreeSet<&Path> = BTreeSet::new();
        for folder in folders.iter().filter(is_outermost) {
            let place = self.inside(folder);
            std::fs::create_dir_all(place.parent().unwrap_or(&place))?;
            link_or_copy(folder, &place)?;
            above.extend(folder.ancestors().skip(1));
        }
        let mut manifests = above.iter().map(|it| it.join("Cargo.toml")).filter(|it| it.is_file());
        manifests.try_for_each(|manifest| link_or_copy(&manifest, &self.inside(&manifest)))
    }

    /// No link may be left on the way to the file, or the write would land in the real workspace.
    fn replace(&self, from_root: &Path, text: &str) -> io::Result<()> {
        let path = self.path(from_root);
        let folders: Vec<&Path> =
            path.ancestors().skip(1).take_while(|it| it.starts_with(&self.top)).collect();
        for folder in folders.into_iter().rev() {
            let Ok(real) = std::fs::read_link(folder) else { continue };
            std::fs::remove_file(folder).or_else(|_| std::fs::remove_dir(folder))?;
            std::fs::create_dir(folder)?;
            for entry in std::fs::read_dir(real)? {
                let entry = entry?;
                link_or_copy(&entry.path(), &folder.join(entry.file_name()))?;
            }
        }
        // A file that stays as it is keeps its age, so that Cargo runs no build script again.
        if !path.is_symlink() && std::fs::read(&path).is_ok_and(|old| old == text.as_bytes()) {
            return Ok(());
        }
        std::fs::remove_file(&path)?;
        File::create_new(&path)?.write_all(text.as_bytes())
    }
}

impl Drop for WorkspaceCopy {
    fn drop(&mut self) {
        // This removes links, and never what they lead to.
        let _ = std::fs::remove_dir_all(&self.top);
    }
}
