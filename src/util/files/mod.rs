//! Reading and writing files safely: the helpers that every command shares.

mod atomic;
mod cache;
mod link;
mod paths;
mod scratch;
mod seen;
pub mod store;
mod text;
mod transaction;
mod walk;

use std::io;

pub use atomic::{AtomicFile, follow_links, remove_abandoned, write_atomically};
pub use cache::{Cache, digest};
pub use link::{link_or_copy, symlink};
pub use paths::{dep_info_inputs, real_path, relative_path, resolve_path};
pub use scratch::ScratchFolder;
pub use seen::SeenFile;
pub use text::read_text;
pub use transaction::{ChangedFile, finish_interrupted_writes, write_together};
pub use walk::{is_folder_with, without_caches};

pub fn unless_missing<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}
