//! The files of one git revision, in a temporary folder, and those that git ignores. The repository
//! itself is only read.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context as _, Result, bail, ensure};
use tempfile::TempDir;

use crate::util::files::{ScratchFolder, resolve_path, symlink};
use crate::util::{interrupt, process};

/// With these, git writes every file as it was committed, and nothing in the repository.
const SETTINGS: [&str; 14] = [
    "core.autocrlf=false",
    "core.eol=lf",
    "core.fsmonitor=",
    "core.hooksPath=/dev/null",
    "core.sparseCheckout=false",
    "core.splitIndex=false",
    "core.untrackedCache=false",
    "filter.lfs.process=",
    "filter.lfs.required=false",
    "filter.lfs.smudge=",
    "gc.auto=0",
    "index.sparse=false",
    "maintenance.auto=false",
    "submodule.recurse=false",
];
const MAX_LFS_POINTER_BYTES: u64 = 1024;

/// Why a path of a checkout does not hold what the revision had there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Gap {
    /// A submodule whose commit is not in this clone.
    Submodule,
    /// A file of Git LFS, or of a partial clone, that is not downloaded.
    Lfs,
    /// It leads out of the revision's files, to what is there today.
    Outside,
}

pub struct Checkout {
    pub revision: String,
    /// Its regular files, with those of its submodules.
    pub files: Vec<PathBuf>,
    pub gaps: Vec<(PathBuf, Gap)>,
    /// The root of the work tree.
    work_tree: PathBuf,
    /// The root of its files, which is named after the commit.
    pub tree: PathBuf,
    folder: ScratchFolder,
}

impl Checkout {
    /// `revision` of the repository that holds the folder `within`.
    pub fn create(revision: &str, within: &Path) -> Result<Checkout> {
        let ask = |arguments: &[&str]| run(git(within).arg("rev-parse").args(arguments));
        let (up, git_dir) = match (ask(&["--show-cdup"])?, ask(&["--absolute-git-dir"])?) {
            (Ok(up), Ok(git_dir)) => (up, git_dir),
            (Err(why), _) | (_, Err(why)) => bail!(
                "`--since` needs the git repository that holds `{}`: {why}\n\
                 run it in a clone, or leave `--since` out",
                within.display()
            ),
        };
        let wanted: String = format!("{revision}^{{commit}}");
        let Ok(commit) = ask(&["--verify", "--quiet", "--end-of-options", &wanted])? else {
            if ask(&["--is-shallow-repository"])?.is_ok_and(|shallow| shallow == "true") {
                bail!(
                    "this shallow clone does not have the revision `{revision}`\n\
                     run `git fetch --unshallow --tags`; in GitHub Actions, check out with `fetch-depth: 0`"
                );
            }
            bail!(
                "git does not know the revision `{revision}`\ncheck its spelling, or run `git fetch --tags`"
            );
        };
        let work_tree: PathBuf = resolve_path(&dunce::canonicalize(within)?, Path::new(&up));
        let folder = ScratchFolder::new().context("could not make a temporary folder")?;
        let mut checkout = Checkout {
            revision: revision.to_owned(),
            files: Vec::new(),
            gaps: Vec::new(),
            work_tree,
            tree: folder.path().join(&commit),
            folder,
        };
        // A signal waits, or else git would go on writing after the folder is removed.
        let held = interrupt::hold()?;
        let extracted = checkout.extract(Path::new(&git_dir), &commit, &checkout.tree.clone());
        drop(held);
        extracted.with_context(|| format!("could not check out `{revision}`"))?;
        Ok(checkout)
    }

    /// Writes a commit of the repository, or of a submodule, into the folder `into`.
    fn extract(&mut self, git_dir: &Path, commit: &str, into: &Path) -> Result<()> {
        let scratch: TempDir = tempfile::tempdir_in(self.folder.path())?;
        let objects: PathBuf = scratch.path().join("objects");
        fs_err::create_dir_all(objects.join("info"))?;
        fs_err::create_dir_all(into)?;
        let ask = |arguments: &[&str]| -> Result<String> {
            let mut command: Command = git(into);
            command.env("GIT_DIR", git_dir).env("GIT_WORK_TREE", into);
            command.env("GIT_INDEX_FILE", scratch.path().join("index"));
            run(command.env("GIT_OBJECT_DIRECTORY", &objects).args(arguments))?
                .map_err(anyhow::Error::msg)
        };
        // What a partial clone has to download lands here, and not among its own objects.
        let common: PathBuf = into.join(ask(&["rev-parse", "--git-common-dir"])?);
        let own_objects: PathBuf = common.join("objects");
        fs_err::write(objects.join("info/alternates"), own_objects.as_os_str().as_encoded_bytes())?;
        // One file that the clone lacks stops the first way. The second writes all the others.
        if ask(&["read-tree", "--reset", "-u", commit]).is_err() {
            ask(&["read-tree", "--reset", commit])?;
            let _ = ask(&["-c", "protocol.allow=never", "checkout-index", "--all", "--force"]);
        }

        for entry in ask(&["ls-tree", "-r", "-z", commit])?.split('\0') {
            let Some((facts, name)) = entry.split_once('\t') else { continue };
            let path: PathBuf = resolve_path(into, Path::new(name));
            match Vec::from_iter(facts.split(' ')).as_slice() {
                [_, "commit", commit] => {
                    // One that was moved or removed is still in the repository, under its name.
                    let listed = ask(&["config", "-z", "--file", ".gitmodules", "--list"]);
                    let listed: String = listed.unwrap_or_default();
                    let own_name: Option<&str> = listed.split('\0').find_map(|setting| {
                        setting.strip_prefix("submodule.")?.strip_suffix(&format!(".path\n{name}"))
                    });
                    let stored = |dir: &Path| dir.join("modules").join(own_name.unwrap_or(name));
                    let in_place: PathBuf = self.path_in_work_tree(&path).join(".git");
                    let places: [PathBuf; 3] = [in_place, stored(git_dir), stored(&common)];
                    let mut places = places.iter().filter(|place| place.exists());
                    if !places.any(|place| self.extract(place, commit, &path).is_ok()) {
                        self.gaps.push((path, Gap::Submodule));
                    }
                }
                [_, _, object] if path.symlink_metadata().is_err() => {
                    let is_in_clone: bool =
                        ask(&["-c", "protocol.allow=never", "cat-file", "-e", object]).is_ok();
                    ensure!(!is_in_clone, "git could not write `{name}`");
                    fs_err::create_dir_all(path.with_file_name(""))?;
                    fs_err::write(&path, "This file is not in the clone.\n")?;
                    self.gaps.push((path.clone(), Gap::Lfs));
                    self.files.push(path);
                }
                _ if path.is_symlink() => self.redirect_link(&path)?,
                _ => {
                    if let Some(object) = lfs_object(&path, &common) {
                        match object.is_file() {
                            true => drop(fs_err::copy(object, &path)?),
                            false => self.gaps.push((path.clone(), Gap::Lfs)),
                        }
                    }
                    self.files.push(path);
                }
            }
        }
        Ok(())
    }

    /// A link must lead where it does from the work tree, but never to today's files in it.
    fn redirect_link(&self, link: &Path) -> Result<()> {
        let (target, folder) = (fs_err::read_link(link)?, link.with_file_name(""));
        if resolve_path(&folder, &target).starts_with(&self.tree) {
            return Ok(());
        }
        let today: PathBuf = resolve_path(&self.path_in_work_tree(&folder), &target);
        let wanted: PathBuf = self.path_in_checkout(&today).unwrap_or(today);
        fs_err::remove_file(link).or_else(|_| fs_err::remove_dir(link))?;
        Ok(symlink(&wanted, link)?)
    }

    /// Where a file of the work tree lies, or would lie, in the checkout.
    pub fn path_in_checkout(&self, today: &Path) -> Option<PathBuf> {
        let real = || Some(dunce::canonicalize(today.parent()?).ok()?.join(today.file_name()?));
        let real: PathBuf = real().unwrap_or_else(|| today.to_owned());
        Some(self.tree.join(real.strip_prefix(&self.work_tree).ok()?))
    }

    /// Where a file of the checkout lies, or would lie, in the work tree.
    pub fn path_in_work_tree(&self, then: &Path) -> PathBuf {
        then.strip_prefix(&self.tree).map_or_else(|_| then.to_owned(), |it| self.work_tree.join(it))
    }

    /// The files of the work tree that have this extension, and that git does not ignore.
    pub fn files_of_today(&self, extension: &str) -> Result<Vec<PathBuf>> {
        let arguments = ["ls-files", "-z", "--cached", "--others", "--exclude-standard"];
        let listed: String = run(git(&self.work_tree).args(arguments))?.unwrap_or_default();
        let files = listed.split('\0').map(|name| resolve_path(&self.work_tree, Path::new(name)));
        Ok(files.filter(|file| file.extension().is_some_and(|it| it == extension)).collect())
    }

    /// Whether a file lies in the work tree, and git does not track it.
    pub fn is_untracked(&self, file: &Path) -> bool {
        let tracked = || run(git(&self.work_tree).args(["ls-files", "--error-unmatch"]).arg(file));
        self.path_in_checkout(file).is_some() && tracked().is_ok_and(|listed| listed.is_err())
    }

    /// Why `path`, once its links are followed, is not as the revision had it.
    pub fn gap_at(&self, path: &Path) -> Option<Gap> {
        let real: PathBuf = path.ancestors().find_map(|it| dunce::canonicalize(it).ok())?;
        let known = self.gaps.iter().find(|(place, _)| real.starts_with(place));
        known.map(|&(_, gap)| gap).or((!real.starts_with(&self.tree)).then_some(Gap::Outside))
    }

    /// `text` with the checkout's files named as the repository names them.
    pub fn without_folder(&self, text: &str) -> String {
        let tree: String = self.tree.join("").to_string_lossy().into_owned();
        // A place in a file is written with `/` on Windows too.
        text.replace(&tree, "").replace(&tree.replace('\\', "/"), "")
    }
}

/// The files below `folder` that `git add` would pass over. There are none outside a repository, or
/// if git ignores the folder itself, which then is not meant to be committed.
pub fn ignored_within(folder: &Path) -> Vec<String> {
    let ask = |arguments: &[&str]| process::output(git(folder).args(arguments)).ok()?.ok();
    if ask(&["check-ignore", "--quiet", "."]).is_some() {
        return Vec::new();
    }
    let listed = ask(&["ls-files", "-z", "--others", "--ignored", "--exclude-standard"]);
    listed.unwrap_or_default().split_terminator('\0').map(str::to_owned).collect()
}

fn git(folder: &Path) -> Command {
    let mut command: Command = process::command("git");
    command.current_dir(folder).env("GIT_OPTIONAL_LOCKS", "0");
    command.env_remove("GIT_ATTR_SOURCE").env_remove("GIT_CONFIG");
    let links: Option<&str> = cfg!(unix).then_some("core.symlinks=true");
    command.args(SETTINGS.into_iter().chain(links).flat_map(|setting| ["-c", setting]));
    command
}

/// What git printed, or else what it complained of.
fn run(command: &mut Command) -> Result<Result<String, String>> {
    process::output(command).context("`--since` needs git")
}

/// Where a repository keeps the content of `file`, if that is a pointer of Git LFS.
fn lfs_object(file: &Path, repository: &Path) -> Option<PathBuf> {
    file.metadata().ok().filter(|facts| facts.len() < MAX_LFS_POINTER_BYTES)?;
    let text: String = std::fs::read_to_string(file).ok()?;
    let mut lines = text.strip_prefix("version https://git-lfs.github.com/spec/")?.lines();
    let hash: &str = lines.find_map(|line| line.strip_prefix("oid sha256:"))?;
    let hash: &str = Some(hash).filter(|it| it.bytes().all(|digit| digit.is_ascii_hexdigit()))?;
    Some(repository.join("lfs/objects").join(hash.get(..2)?).join(hash.get(2..4)?).join(hash))
}
