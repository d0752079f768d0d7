//! `init`: drafts declarations, and writes them into manifests.

mod draft;
mod manifest;
mod shorten;

pub use draft::{Draft, draft};
pub use manifest::{Setting, declare};
