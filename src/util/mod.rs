//! Files, processes, git, signals, patterns and sets. Nothing here knows of Cargo.

pub mod bit_set;
pub mod files;
pub mod git;
pub mod index;
pub mod interrupt;
pub mod pattern;
pub mod process;
pub mod reachable;
pub mod truth;
