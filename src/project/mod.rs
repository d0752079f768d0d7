//! What the jobs know of the user's project: its manifests, its targets and what Cargo compiles.

#[cfg(test)]
pub mod fixture;
pub mod graph;
pub mod platform;
pub mod scope;
pub mod syntax;
pub mod workspace;
