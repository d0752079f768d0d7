//! A store of results that can be worked out again. Any fault in it is a miss.

use std::hash::{DefaultHasher, Hash, Hasher as _};
use std::path::{Path, PathBuf};

/// The default one stores nothing.
#[derive(Clone, Debug, Default)]
pub struct Cache {
    folder: Option<PathBuf>,
    /// Tells this build of the program from others, whose entries may mean something else.
    program: u64,
}

impl Cache {
    /// The cache under `$CARGO_SAFE_CACHE`, else in the user's cache folder.
    pub fn from_environment() -> Self {
        let executable = std::env::current_exe().and_then(std::fs::metadata).ok();
        let build = executable.map(|file| (file.len(), file.modified().ok()));
        Cache {
            folder: variable("CARGO_SAFE_CACHE")
                .or_else(|| Some(user_folder()?.join("cargo-safe"))),
            program: digest(&(env!("CARGO_PKG_VERSION"), build)),
        }
    }

    /// For what is too large to be an entry.
    pub fn folder(&self) -> Option<&Path> {
        self.folder.as_deref()
    }

    /// `kind` names a folder; `key` must cover everything that the value depends on.
    pub fn get(&self, kind: &str, key: &impl Hash) -> Option<Vec<u8>> {
        let mut bytes = std::fs::read(self.path(kind, key)?).ok()?;
        let seal = bytes.split_off(bytes.len().checked_sub(size_of::<u64>())?);
        (seal == self.seal(key, &bytes)).then_some(bytes)
    }

    /// It writes in place, which is much quicker for thousands of entries. One that is torn has no seal.
    pub fn put(&self, kind: &str, key: &impl Hash, bytes: &[u8]) {
        let Some(path) = self.path(kind, key) else { return };
        let write = || std::fs::write(&path, [bytes, &self.seal(key, bytes)].concat());
        if write().is_err() {
            let _ = path.parent().map(std::fs::create_dir_all);
            let _ = write();
        }
    }

    fn path(&self, kind: &str, key: &impl Hash) -> Option<PathBuf> {
        Some(self.folder.as_ref()?.join(kind).join(format!("{:016x}", digest(key))))
    }

    fn seal(&self, key: &impl Hash, bytes: &[u8]) -> [u8; 8] {
        digest(&(self.program, key, bytes)).to_le_bytes()
    }
}

pub fn digest(value: &impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

fn variable(name: &str) -> Option<PathBuf> {
    std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

fn user_folder() -> Option<PathBuf> {
    if cfg!(windows) {
        variable("LOCALAPPDATA")
    } else if cfg!(target_os = "macos") {
        Some(variable("HOME")?.join("Library/Caches"))
    } else {
        variable("XDG_CACHE_HOME").or_else(|| Some(variable("HOME")?.join(".cache")))
    }
}
