//! Starting other programs with an environment that we chose.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

/// With these, a git that runs in any folder works on one repository. Git sets them for a hook.
const GIT_REPOSITORY_VARIABLES: [&str; 12] = [
    "GIT_ALTERNATE_OBJECT_DIRECTORIES",
    "GIT_COMMON_DIR",
    "GIT_DIR",
    "GIT_GRAFT_FILE",
    "GIT_IMPLICIT_WORK_TREE",
    "GIT_INDEX_FILE",
    "GIT_NAMESPACE",
    "GIT_OBJECT_DIRECTORY",
    "GIT_PREFIX",
    "GIT_QUARANTINE_PATH",
    "GIT_SHALLOW_FILE",
    "GIT_WORK_TREE",
];

/// Neither the program nor any git that it starts is pointed at the user's repository.
pub fn command(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(program);
    for name in GIT_REPOSITORY_VARIABLES {
        command.env_remove(name);
    }
    command
}

/// The file that starts the program `name` in `folder`.
pub fn program_in(folder: &Path, name: &str) -> Option<PathBuf> {
    let mut spellings = ["", ".exe"].into_iter().map(|end| folder.join(format!("{name}{end}")));
    spellings.find(|path| path.is_file())
}

/// The same in the first folder of a `PATH` that has it.
pub fn find(name: &str, path: &OsStr) -> Option<PathBuf> {
    std::env::split_paths(path).find_map(|folder| program_in(&folder, name))
}
