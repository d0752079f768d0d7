//! The files of an earlier commit, in a temporary folder. The repository itself is only read.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context as _, Result, bail};
use tempfile::TempDir;

pub struct GitCheckout {
    pub revision: String,
    /// The root of the work tree.
    work_tree_root: PathBuf,
    folder: TempDir,
    /// Names the folder of the files, so that Cargo never takes one commit's build for another's.
    commit: String,
}

impl GitCheckout {
    /// `revision` of the repository that holds the folder `within`.
    pub fn create(revision: &str, within: &Path) -> Result<GitCheckout> {
        let ask = |arguments: &[&str]| git(Command::new("git").current_dir(within).args(arguments));
        let depth = match ask(&["rev-parse", "--show-cdup"])? {
            Ok(up) => up.matches("..").count(),
            Err(why) => bail!(
                "`--since` needs the git repository that holds `{}`: {why}\n\
                 run it in a clone, or leave `--since` out",
                within.display()
            ),
        };
        let wanted = format!("{revision}^{{commit}}");
        let Ok(commit) = ask(&["rev-parse", "--verify", "--quiet", "--end-of-options", &wanted])?
        else {
            if ask(&["rev-parse", "--is-shallow-repository"])?
                .is_ok_and(|shallow| shallow == "true")
            {
                bail!(
                    "this shallow clone does not have the revision `{revision}`\n\
                     run `git fetch --unshallow --tags`; in GitHub Actions, check out with `fetch-depth: 0`"
                );
            }
            bail!(
                "git does not know the revision `{revision}`\ncheck its spelling, or run `git fetch --tags`"
            );
        };
        let real = within.canonicalize()?;
        let work_tree_root = real.ancestors().nth(depth).unwrap_or(&real).to_owned();
        // On Windows, `canonicalize` gives a `\\?\` path, which is not for git, Cargo or a message.
        let folder = tempfile::tempdir_in(dunce::canonicalize(std::env::temp_dir())?)
            .context("could not make a temporary folder")?;
        let checkout =
            GitCheckout { revision: revision.to_owned(), work_tree_root, folder, commit };
        checkout.extract().with_context(|| format!("could not check out `{revision}`"))?;
        Ok(checkout)
    }

    fn extract(&self) -> Result<()> {
        std::fs::create_dir(self.tree())?;
        let mut prefix = std::ffi::OsString::from("--prefix=");
        prefix.push(self.tree().join(""));
        let steps = [
            vec!["read-tree".into(), "--no-sparse-checkout".into(), self.commit.as_str().into()],
            vec!["checkout-index".into(), "--all".into(), prefix],
        ];
        for arguments in steps {
            let mut command = Command::new("git");
            command
                .current_dir(dunce::simplified(&self.work_tree_root))
                .env("GIT_INDEX_FILE", self.folder.path().join("index"));
            git(command.args(["-c", "core.splitIndex=false"]).args(arguments))?
                .map_err(anyhow::Error::msg)?;
        }
        Ok(())
    }

    fn tree(&self) -> PathBuf {
        self.folder.path().join(&self.commit)
    }

    /// The temporary folder around the files.
    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// Where a file of the work tree lies in the checkout, if it was there then.
    pub fn path_in_checkout(&self, today: &Path) -> Option<PathBuf> {
        let real = today.parent()?.canonicalize().ok()?.join(today.file_name()?);
        Some(self.tree().join(real.strip_prefix(&self.work_tree_root).ok()?))
            .filter(|path| path.exists())
    }

    /// Where a file of the checkout lies, or would lie, in the work tree.
    pub fn path_in_work_tree(&self, then: &Path) -> PathBuf {
        let root = dunce::simplified(&self.work_tree_root);
        then.strip_prefix(self.tree()).map_or_else(|_| then.to_owned(), |path| root.join(path))
    }

    /// An error about files of the checkout, in terms of the repository.
    pub fn explain(&self, error: &anyhow::Error) -> anyhow::Error {
        let tree: String = self.tree().join("").to_string_lossy().into_owned();
        // A place in a file is written with `/` on Windows too.
        let text = format!("{error:#}").replace(&tree, "").replace(&tree.replace('\\', "/"), "");
        anyhow::anyhow!("could not read the chains as they were at `{}`: {text}", self.revision)
    }
}

/// What git printed, or else what it complained of.
fn git(command: &mut Command) -> Result<Result<String, String>> {
    let output = (command.stdin(Stdio::null()).output())
        .context("`--since` needs git, which could not be run")?;
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim().to_owned();
    Ok(if output.status.success() { Ok(text(&output.stdout)) } else { Err(text(&output.stderr)) })
}
