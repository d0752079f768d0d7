//! Makes this program available under the names of other tools.

use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result};

use crate::util::files::store::short_digest;

/// A file below `parent` that starts this program as `name`.
pub fn program(parent: &Path, name: &str) -> Result<PathBuf> {
    Ok(folder_with(parent, &[name])?.join(format!("{name}{}", std::env::consts::EXE_SUFFIX)))
}

/// A folder below `parent` in which each of `names` starts this program.
pub fn folder_with(parent: &Path, names: &[&str]) -> Result<PathBuf> {
    let program = std::env::current_exe().context("could not find this program's own file")?;
    // A symbolic link follows an upgrade of the program. A copy does not.
    let age = if cfg!(unix) { None } else { std::fs::metadata(&program)?.modified().ok() };
    let folder = parent.join(format!("tools-{}", short_digest(&(&program, age, names))));
    let make = || -> io::Result<()> {
        std::fs::create_dir_all(&folder)?;
        for name in names {
            // Build scripts ask for some of Microsoft's tools with `.exe`, on any host.
            let suffix = if name.ends_with(".exe") { "" } else { std::env::consts::EXE_SUFFIX };
            match link(&program, &folder.join(format!("{name}{suffix}"))) {
                Err(error) if error.kind() != io::ErrorKind::AlreadyExists => return Err(error),
                _ => {}
            }
        }
        Ok(())
    };
    make().with_context(|| format!("could not write `{}`", folder.display()))?;
    Ok(folder)
}

#[cfg(unix)]
fn link(program: &Path, path: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(program, path)
}

/// The cache may be on another drive than the program, so the links share one copy of it.
#[cfg(not(unix))]
fn link(program: &Path, path: &Path) -> io::Result<()> {
    let copy = path.with_file_name("cargo-safe.copy");
    if !copy.exists() {
        let mut file = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(path))?;
        io::copy(&mut std::fs::File::open(program)?, &mut file)?;
        file.persist_noclobber(&copy).map(drop).or_else(|failure| match copy.exists() {
            true => Ok(()),
            false => Err(failure.error),
        })?;
    }
    std::fs::hard_link(copy, path)
}
