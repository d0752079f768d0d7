//! Files that are replaced whole or not at all.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result};
use tempfile::NamedTempFile;

/// Longer chains of symbolic links are taken for loops.
const MAX_LINKS: usize = 40;
/// Around the random part of a temporary file's name.
const PREFIX: &str = ".cargo-safe-";
const SUFFIX: &str = ".tmp";

/// A replacement for a file, which stays as it is until [`AtomicFile::commit`].
pub struct AtomicFile {
    temporary: NamedTempFile,
    destination: PathBuf,
}

impl AtomicFile {
    /// Symbolic links are followed, and an existing file's permissions, group and ACL are kept.
    pub fn create(path: &Path) -> Result<Self> {
        Self::beside(path).with_context(|| format!("could not write `{}`", path.display()))
    }

    fn beside(path: &Path) -> io::Result<Self> {
        let destination = follow_links(path)?;
        let existing = std::fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            return Err(io::Error::other("it is not a regular file"));
        }
        let folder = destination.parent().filter(|folder| !folder.as_os_str().is_empty());
        let mut builder = tempfile::Builder::new();
        builder.prefix(PREFIX).suffix(SUFFIX);
        #[cfg(unix)]
        if existing.is_none() {
            // As for any new file; the umask still applies.
            builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        }
        let temporary = builder.tempfile_in(folder.unwrap_or(Path::new(".")))?;
        // The lock ends with the process, which tells a file in use from one that was left behind.
        let _ = temporary.as_file().try_lock();
        if let Some(existing) = existing {
            #[cfg(unix)]
            keep_owner(&existing, temporary.as_file())?;
            #[cfg(target_os = "linux")]
            keep_attributes(&destination, temporary.as_file())?;
            temporary.as_file().set_permissions(existing.permissions())?;
        }
        Ok(AtomicFile { temporary, destination })
    }

    /// Puts the text on the disk, after which [`AtomicFile::commit`] takes only a moment.
    pub fn sync(&self) -> Result<()> {
        let context = || format!("could not write `{}`", self.destination.display());
        self.temporary.as_file().sync_all().with_context(context)
    }

    pub fn commit(self) -> Result<()> {
        self.sync()?;
        let context = || format!("could not write `{}`", self.destination.display());
        self.temporary.persist(&self.destination).map_err(|e| e.error).with_context(context)?;
        Ok(())
    }

    /// Leaves the file as it is, and becomes `FILE.extension`.
    pub fn commit_beside(mut self, extension: &str) -> Result<()> {
        self.destination.add_extension(extension);
        self.commit()
    }

    /// Gives the file that is about to be replaced a second name, and returns it. That is
    /// `FILE.extension`, or else the first of `FILE.extension.2` and so on that is free.
    pub fn link_original(&self, extension: &str) -> io::Result<PathBuf> {
        let first: PathBuf = self.destination.with_added_extension(extension);
        let (mut path, mut number) = (first.clone(), 1_u64);
        loop {
            match std::fs::hard_link(&self.destination, &path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => number += 1,
                other => return other.map(|()| path),
            }
            path = first.with_added_extension(number.to_string());
        }
    }
}

/// Under another group, the same permissions would open the file to other people.
#[cfg(unix)]
fn keep_owner(old: &std::fs::Metadata, new: &std::fs::File) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt as _, fchown};
    // Only a privileged user may keep another's ownership.
    let _ = fchown(new, Some(old.uid()), None);
    if new.metadata()?.gid() == old.gid() {
        return Ok(());
    }
    fchown(new, None, Some(old.gid()))
        .map_err(|error| io::Error::other(format!("its group could not be kept: {error}")))
}

/// Copies the extended attributes. Those of `system.` hold the ACL, and must end up the same.
#[cfg(target_os = "linux")]
fn keep_attributes(old: &Path, new: &std::fs::File) -> io::Result<()> {
    use rustix::fs::{XattrFlags, fremovexattr, fsetxattr, getxattr, listxattr};
    use rustix::io::Errno;
    let lost = |error: Errno| io::Error::other(format!("its ACL could not be kept: {error}"));
    // Linux allows no longer list or value.
    let (mut names, mut value) = (vec![0_u8; 1 << 16], vec![0_u8; 1 << 16]);
    let length: usize = match listxattr(old, &mut names[..]) {
        Err(Errno::NOTSUP) => return Ok(()),
        other => other.map_err(lost)?,
    };
    // The new file may have inherited an ACL from its folder.
    match fremovexattr(new, "system.posix_acl_access") {
        Ok(()) | Err(Errno::NODATA | Errno::NOTSUP) => {}
        Err(error) => return Err(lost(error)),
    }
    for name in names[..length].split(|&byte| byte == 0).filter(|name| !name.is_empty()) {
        let copied = getxattr(old, name, &mut value[..])
            .and_then(|length| fsetxattr(new, name, &value[..length], XattrFlags::empty()));
        if name.starts_with(b"system.") {
            copied.map_err(lost)?;
        }
    }
    Ok(())
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.temporary.as_file_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.temporary.as_file_mut().flush()
    }
}

pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut file = AtomicFile::create(path)?;
    file.write_all(bytes).with_context(|| format!("could not write `{}`", path.display()))?;
    file.commit()
}

/// Removes the temporary files that killed runs left beside `path`.
pub fn remove_abandoned(path: &Path) {
    let Ok(path) = follow_links(path).and_then(std::path::absolute) else { return };
    for entry in path.parent().and_then(|it| it.read_dir().ok()).into_iter().flatten().flatten() {
        let is_ours = entry
            .file_name()
            .to_str()
            .is_some_and(|it| it.starts_with(PREFIX) && it.ends_with(SUFFIX));
        if is_ours
            && entry.file_type().is_ok_and(|kind| kind.is_file())
            && std::fs::File::open(entry.path()).is_ok_and(|file| file.try_lock().is_ok())
        {
            let _ = std::fs::remove_file(entry.path());
        }
    }
}

/// Where a write to `path` lands, whether or not a file is there yet.
pub fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        match std::fs::read_link(&path) {
            Ok(target) => path = path.parent().unwrap_or(Path::new("")).join(target),
            Err(_) => return Ok(path),
        }
    }
    Err(io::Error::other("too many levels of symbolic links"))
}
