//! A copy of the workspace in which any file can be changed, and the user's own stay as they are.
//!
//! It is made of symbolic links to the real files, laid out as they are from the root of the file
//! system, so that every relative path still holds. Only a folder with a changed file in it is a
//! real one. Where the system allows no links, the files that the manifests lead to are copied.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{self, Write as _};
use std::path::{MAIN_SEPARATOR, Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

use anyhow::{Context as _, Result, anyhow, ensure};
use tempfile::TempDir;

use super::document::{Document, TomlNode};
use super::{Cargo, CargoConfig, Workspace};
use crate::report::InputError;
use crate::util::files::store::{self, Lease, Store, WORKSPACE_COPIES};
use crate::util::files::{
    Cache, ChangedFile, link_or_copy, relative_path, resolve_path, symlink, unless_missing,
};
use crate::util::git::Checkout;

/// Stands for the lock, wherever Cargo's config puts that.
pub const LOCK: &str = "Cargo.lock";
const MANIFEST: &str = "Cargo.toml";
/// Cargo and rustup look for these in the folders above a package.
const FOUND_ABOVE: [&str; 3] = [MANIFEST, "rust-toolchain", "rust-toolchain.toml"];

const LONG_AGO: Duration = Duration::from_secs(1_000_000_000);

/// The text of files, by their path from the workspace's root. A missing file has none.
pub type Files = BTreeMap<PathBuf, String>;

pub struct WorkspaceCopy {
    /// The user's Cargo, pointed at the copy and kept from the real lock and target folder.
    pub cargo: Cargo,
    real_root: PathBuf,
    real_lock: PathBuf,
    /// Stands for the root of the file system.
    top: PathBuf,
    /// What each file that was asked for or changed has in the real workspace.
    originals: Files,
    /// The real files that [`WorkspaceCopy::shadow`] has replaced.
    shadowed: BTreeSet<PathBuf>,
    /// For a revision: the folder of its files, and the work tree whose place they take.
    moved: Option<[PathBuf; 2]>,
    _turn: Option<File>,
    _spare: Option<TempDir>,
    _lease: Lease,
    _store: Store,
}

impl WorkspaceCopy {
    /// `others` are folders of packages that no manifest names yet.
    pub fn new(workspace: &Workspace, cargo: &Cargo, others: &[PathBuf]) -> Result<WorkspaceCopy> {
        let (real_root, config) = (workspace.root.clone(), CargoConfig::load(cargo)?);
        let real_lock: PathBuf =
            resolve_path(&real_root, &config.resolve(cargo, workspace)?.lock_path);
        let mut copy: WorkspaceCopy = WorkspaceCopy::empty(real_root, real_lock, cargo, None)?;
        let mut patches: Vec<(String, PathBuf)> = config.patch_paths()?;
        patches.iter_mut().for_each(|(_, path)| *path = resolve_path(&copy.real_root, path));
        let own = manifests(workspace).filter_map(Path::parent).map(Path::to_owned);
        let others = others.iter().chain(patches.iter().map(|(_, path)| path));
        copy.link_all(own.chain(others.cloned()).collect())
            .context("could not link a copy of the workspace")?;
        copy.set(&Files::new())?;

        copy.cargo.manifest_path = Some(copy.inside(&locate(cargo, &[])?));
        // Only if this folder exists does Cargo keep what rustc told it, and not ask in every call.
        let target: PathBuf = copy.top.with_file_name("target");
        fs_err::create_dir_all(&target)?;
        let unused =
            ["build.target-dir", "build.build-dir"].map(|key| (key.to_owned(), target.clone()));
        // A patch that led to the real files would bring in a second package of each name there.
        let patches: Vec<_> =
            patches.into_iter().map(|(key, path)| (key, copy.inside(&path))).collect();
        for (key, path) in unused.into_iter().chain(patches) {
            let quoted = toml_edit::Value::from(path.to_string_lossy().as_ref());
            copy.cargo.config.push(format!("{key}={quoted}"));
        }
        if let Some(folder) = config.lock_path()?.and(copy.path(Path::new(LOCK)).parent()) {
            copy.cargo.use_lock_in(folder);
        }
        // An absolute path in `package.workspace` would lead Cargo back to the real lock.
        ensure!(
            locate(&copy.cargo, &["--workspace"])? == copy.path(Path::new(MANIFEST)),
            "a manifest names its workspace by an absolute path; make that path relative"
        );
        Ok(copy)
    }

    /// The workspace at `root` in a checkout, laid out where the work tree is. Its Cargo runs in the copy, and
    /// so finds the revision's own config, and then that of the folders around the work tree.
    pub fn of_revision(root: &Path, cargo: &Cargo, checkout: &Checkout) -> Result<WorkspaceCopy> {
        let config: CargoConfig = CargoConfig::load(cargo)?;
        let configured: Option<PathBuf> = config.lock_path()?;
        let moved_lock = configured.as_ref().and_then(|today| checkout.path_in_checkout(today));
        // Where git ignores the lock, today's has the versions that are known to build.
        let today: PathBuf = configured.unwrap_or(checkout.path_in_work_tree(root).join(LOCK));
        let mut locks = moved_lock.into_iter().chain([root.join(LOCK), today]);
        let lock: PathBuf = locks.find(|it| it.exists()).unwrap_or(root.join(LOCK));
        let mut copy: WorkspaceCopy =
            WorkspaceCopy::empty(root.to_owned(), lock, cargo, Some(checkout))?;
        // A revision never changes, so what Cargo has built of it stays fresh.
        checkout.files.iter().try_for_each(|file| set_age(file, LONG_AGO))?;
        copy.link_all(vec![checkout.tree.clone()])
            .context("could not link a copy of the revision")?;
        copy.set(&Files::new())?;
        let here: PathBuf = copy.inside(&dunce::canonicalize(".")?);
        copy.make_real(&here)?;
        copy.cargo.folder = Some(here);
        copy.cargo.use_lock_in(&copy.path(Path::new(LOCK)).with_file_name(""));
        // A config that git does not know belongs to this machine, and not to today's code.
        let own = config.files().filter(|file| checkout.is_untracked(file));
        copy.cargo.config.splice(..0, own.map(|file| file.to_string_lossy().into_owned()));
        Ok(copy)
    }

    fn empty(
        real_root: PathBuf,
        real_lock: PathBuf,
        cargo: &Cargo,
        checkout: Option<&Checkout>,
    ) -> Result<WorkspaceCopy> {
        let store = Store::open(Cache::from_environment().folder())?;
        // With the same path in every run, what was read and compiled there can be used again.
        let place: PathBuf =
            checkout.map_or(real_root.clone(), |it| it.path_in_work_tree(&real_root));
        let label = place.file_name().unwrap_or_default().to_string_lossy();
        let lease = store.lease(
            &WORKSPACE_COPIES,
            &label,
            &(&place, checkout.map(|it| it.tree.file_name())),
        )?;
        let turn =
            store::open_lock(&lease.path.join("in-use")).ok().filter(|it| it.try_lock().is_ok());
        let spare = turn.is_none().then(|| tempfile::tempdir_in(&lease.path)).transpose()?;
        let top = spare.as_ref().map_or(lease.path.as_path(), TempDir::path).join("root");
        let _ = std::fs::remove_dir_all(&top);
        Ok(WorkspaceCopy {
            cargo: Cargo { copy_top: Some(top.clone()), ..cargo.clone() },
            real_lock,
            real_root,
            top,
            originals: Files::new(),
            shadowed: BTreeSet::new(),
            moved: checkout.map(|it| [it.tree.clone(), it.path_in_work_tree(&it.tree)]),
            _turn: turn,
            _spare: spare,
            _lease: lease,
            _store: store,
        })
    }

    /// Gives the copy this text for a real file, and that file's age: Cargo then compiles it again only when
    /// the real one changes.
    pub fn shadow(&mut self, real: &Path, text: &str) -> Result<()> {
        self.replace(real, text)
            .with_context(|| format!("could not write `{}`", self.path(real).display()))?;
        self.shadowed.insert(real.to_owned());
        set_age(&self.path(real), fs_err::metadata(real)?.modified()?.duration_since(UNIX_EPOCH)?)
    }

    pub fn remove_shadows(&mut self) -> Result<()> {
        for real in std::mem::take(&mut self.shadowed) {
            fs_err::remove_file(self.path(&real))?;
            link_or_copy(&real, &self.path(&real))?;
        }
        Ok(())
    }

    /// A lock that Cargo has just written would make it run a build script again that watches its whole package.
    pub fn backdate_lock(&self) -> Result<()> {
        let lock: PathBuf = self.path(Path::new(LOCK));
        if lock.is_file() && !lock.is_symlink() { set_age(&lock, LONG_AGO) } else { Ok(()) }
    }

    /// Where a file of the workspace is in the copy. An absolute path is taken as it is.
    pub fn path(&self, from_root: &Path) -> PathBuf {
        self.inside(&self.real_path(from_root))
    }

    pub fn original(&mut self, from_root: &Path) -> Result<&str> {
        if !self.originals.contains_key(from_root) {
            let text = unless_missing(fs_err::read_to_string(self.real_path(from_root)))?;
            self.originals.insert(from_root.to_owned(), text.unwrap_or_default());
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

    /// Gives the copy manifests of its own, for a Cargo command that writes them.
    pub fn detach_manifests(&mut self, workspace: &Workspace) -> Result<()> {
        for manifest in manifests(workspace) {
            self.original(&relative_path(&workspace.root, manifest))?;
        }
        self.set(&Files::new())
    }

    /// What it takes to make the workspace as the copy is now.
    pub fn changed_files(&self) -> Result<Vec<ChangedFile>> {
        let mut changed: Vec<ChangedFile> = Vec::new();
        for (file, before) in &self.originals {
            let after: String =
                unless_missing(fs_err::read_to_string(self.path(file)))?.unwrap_or_default();
            if after != *before {
                changed.push(ChangedFile {
                    path: self.real_path(file),
                    before: before.clone(),
                    after,
                });
            }
        }
        Ok(changed)
    }

    /// The real file that one in the copy stands for.
    pub fn outside(&self, path: &Path) -> PathBuf {
        let Ok(rest) = path.strip_prefix(&self.top) else { return path.to_owned() };
        let place: PathBuf = self.system_root().join(rest);
        self.moved
            .iter()
            .find_map(|[tree, work_tree]| Some(tree.join(place.strip_prefix(work_tree).ok()?)))
            .unwrap_or(place)
    }

    /// `text` with the real paths in the place of the copy's.
    pub fn with_real_paths(&self, text: &str) -> String {
        let top: String = format!("{}{MAIN_SEPARATOR}", self.top.display());
        text.replace(&top, &self.system_root().to_string_lossy())
    }

    /// An error from the copy, as if it came from the workspace.
    pub fn real_error(&self, error: anyhow::Error) -> anyhow::Error {
        match error.downcast::<InputError>() {
            Ok(mut error) => {
                error.location.file = self.outside(&error.location.file);
                error.into()
            }
            Err(error) => anyhow!(self.with_real_paths(&format!("{error:#}"))),
        }
    }

    fn real_path(&self, from_root: &Path) -> PathBuf {
        match from_root == Path::new(LOCK) {
            true => self.real_lock.clone(),
            false => resolve_path(&self.real_root, from_root),
        }
    }

    fn system_root(&self) -> &Path {
        let within: &Path = self.moved.as_ref().map_or(&self.real_root, |[_, work_tree]| work_tree);
        within.ancestors().last().unwrap_or(within)
    }

    /// Where a file of a revision would lie in the work tree.
    fn place(&self, real: &Path) -> PathBuf {
        let moved =
            |[tree, work_tree]: &[PathBuf; 2]| Some(work_tree.join(real.strip_prefix(tree).ok()?));
        self.moved.as_ref().and_then(moved).unwrap_or(real.to_owned())
    }

    fn inside(&self, real: &Path) -> PathBuf {
        self.top.join(
            self.place(real).strip_prefix(self.system_root()).unwrap_or(Path::new("elsewhere")),
        )
    }

    /// Links these folders, and all that their manifests lead to, however far.
    fn link_all(&self, mut waiting: Vec<PathBuf>) -> io::Result<()> {
        let mut wanted: BTreeSet<PathBuf> = BTreeSet::new();
        while let Some(path) = waiting.pop() {
            let is_in_reach: bool =
                path.exists() && self.place(&path).starts_with(self.system_root());
            if !is_in_reach || !wanted.insert(path.clone()) {
                continue;
            }
            if let Some(folder) = path.parent().filter(|_| path.ends_with(MANIFEST)) {
                // Cargo says what is wrong with a manifest that cannot be read.
                if let Ok(manifest) = Document::read(&path) {
                    named_paths(manifest.root(), folder, &mut waiting);
                }
            } else if path.is_dir() {
                waiting
                    .extend(path.ancestors().flat_map(|it| FOUND_ABOVE.map(|name| it.join(name))));
            }
        }
        let is_outermost = |it: &&PathBuf| !it.ancestors().skip(1).any(|up| wanted.contains(up));
        let mut above: BTreeSet<PathBuf> = BTreeSet::new();
        for path in wanted.iter().filter(is_outermost) {
            let place = self.inside(path);
            std::fs::create_dir_all(place.parent().unwrap_or(&place))?;
            link_or_copy(path, &place)?;
            above.extend(self.place(path).ancestors().skip(1).map(Path::to_owned));
        }
        // A build script or a macro may read anything beside those. What is there already stays.
        for entry in above.iter().filter_map(|it| it.read_dir().ok()).flatten().flatten() {
            let _ = symlink(&entry.path(), &self.inside(&entry.path()));
        }
        Ok(())
    }

    /// Leaves no link on the way to a folder of the copy, so that a write there cannot land in the real one.
    fn make_real(&self, deepest: &Path) -> io::Result<()> {
        let folders: Vec<&Path> =
            deepest.ancestors().take_while(|it| it.starts_with(&self.top)).collect();
        for folder in folders.into_iter().rev() {
            let Ok(real) = std::fs::read_link(folder) else {
                std::fs::create_dir_all(folder)?;
                continue;
            };
            std::fs::remove_file(folder).or_else(|_| std::fs::remove_dir(folder))?;
            std::fs::create_dir(folder)?;
            for entry in std::fs::read_dir(real)? {
                let entry = entry?;
                link_or_copy(&entry.path(), &folder.join(entry.file_name()))?;
            }
        }
        Ok(())
    }

    fn replace(&self, from_root: &Path, text: &str) -> io::Result<()> {
        let path = self.path(from_root);
        self.make_real(path.parent().unwrap_or(&path))?;
        // A file that stays as it is keeps its age, so that Cargo runs no build script again.
        if !path.is_symlink() && std::fs::read(&path).is_ok_and(|old| old == text.as_bytes()) {
            return Ok(());
        }
        unless_missing(std::fs::remove_file(&path))?;
        if text.is_empty() { Ok(()) } else { File::create_new(&path)?.write_all(text.as_bytes()) }
    }
}

impl Drop for WorkspaceCopy {
    fn drop(&mut self) {
        // This removes links, and never what they lead to.
        let _ = std::fs::remove_dir_all(&self.top);
    }
}

fn set_age(file: &Path, since_epoch: Duration) -> Result<()> {
    Ok(fs_err::OpenOptions::new()
        .write(true)
        .open(file)?
        .file()
        .set_modified(UNIX_EPOCH + since_epoch)?)
}

fn manifests(workspace: &Workspace) -> impl Iterator<Item = &Path> {
    let members = workspace.members.iter().map(|member| &member.manifest);
    members.chain([&workspace.root_manifest]).map(|manifest| manifest.path.as_path())
}

fn locate(cargo: &Cargo, flags: &[&str]) -> Result<PathBuf> {
    let arguments = flags.iter().chain(&["--message-format=plain"]).map(Into::into);
    Ok(cargo.output("locate-project", &Vec::from_iter(arguments))?.trim_end().into())
}

/// Adds the packages that a manifest names, and whatever else it names outside its `folder`.
fn named_paths(node: TomlNode, folder: &Path, found: &mut Vec<PathBuf>) {
    if let Some(text) = node.value().and_then(|value| value.as_str()) {
        if node.key() == "path" || text.starts_with("..") {
            let mut path: PathBuf = resolve_path(folder, Path::new(text));
            // The root of a crate has its modules beside it.
            if path.extension().is_some_and(|it| it == "rs") {
                path.pop();
            }
            found.push(path);
        }
    } else if node.is_table() || node.value().is_none_or(|value| value.is_array()) {
        let parts = if node.is_table() { node.entries() } else { node.elements() };
        parts.into_iter().flatten().for_each(|part| named_paths(part, folder, found));
    }
}
