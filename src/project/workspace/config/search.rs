//! Where Cargo looks for its config files.

use std::path::{Path, PathBuf};

/// The files that Cargo reads when it runs in `folder`, the strongest first.
pub fn config_files(folder: &Path) -> Vec<PathBuf> {
    let mut folders: Vec<PathBuf> = folder.ancestors().map(|it| it.join(".cargo")).collect();
    // A home above the project keeps its place among the other folders.
    folders.extend(cargo_home(folder).filter(|home| !folders.contains(home)));
    // Where a folder has both names, Cargo takes the older one.
    let file_in = |folder: &PathBuf| {
        ["config", "config.toml"].map(|name| folder.join(name)).into_iter().find(|it| it.exists())
    };
    folders.iter().filter_map(file_in).collect()
}

fn cargo_home(folder: &Path) -> Option<PathBuf> {
    match std::env::var_os("CARGO_HOME").filter(|home| !home.is_empty()) {
        Some(home) => Some(folder.join(home)),
        None => Some(std::env::home_dir()?.join(".cargo")),
    }
}
