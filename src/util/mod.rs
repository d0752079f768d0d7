//! Files, processes and signals. Nothing here knows of Cargo.

pub mod files;
pub mod git;
pub mod index;
pub mod interrupt;
pub mod process;
