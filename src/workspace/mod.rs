//! What Cargo and the manifests say about a workspace.

pub mod document;
