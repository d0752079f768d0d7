//! Reading and writing files safely: the helpers that every command shares.

mod atomic;
mod cache;
mod paths;
mod rollback;
pub mod store;
mod text;

pub use atomic::{AtomicFile, follow_links, remove_abandoned, write_atomically};
pub use cache::{Cache, digest};
pub use paths::{relative_path, resolve_path};
pub use rollback::Rollback;
pub use text::read_text;
