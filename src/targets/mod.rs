//! Targets: rustc's catalogue, cfg logic, sets, and OS and environment versions.

mod builder;
mod catalogue;
mod cfgs;
mod entry;
mod flatten;
mod relations;
mod releases;
mod rustc;
mod rustflags;
mod set;
mod space;
mod target;
#[cfg(test)]
mod tests;
mod truth;
mod unknown;
mod version;

pub use builder::{Claim, Options, Relations, SpaceBuilder};
pub use catalogue::{Catalogue, Spec};
pub use cfgs::{atoms, is_custom, parts};
pub use entry::Entry;
pub use flatten::{Term, TooLarge, flatten};
pub use releases::{Named, VersionKey};
pub use rustc::Rustc;
pub use rustflags::Rustflags;
pub use set::TargetSet;
pub use space::Space;
pub use target::Target;
pub use truth::Truth;
pub use version::Version;
