//! Reading and writing files safely: the helpers that every command shares.

mod atomic;
mod cache;
mod rollback;
pub mod store;
mod text;

pub use atomic::{AtomicFile, follow_links, write_atomically};
pub use cache::Cache;
pub use rollback::Rollback;
pub use text::read_text;
