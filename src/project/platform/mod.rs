//! Targets: rustc's catalogue, cfg logic, sets, and OS and environment versions.

mod builder;
mod catalogue;
mod cfgs;
mod entry;
mod flatten;
mod kinds;
mod linking;
mod relations;
mod releases;
mod rustc;
mod rustflags;
mod set;
mod suggest;
#[cfg(test)]
mod tests;
mod truth;
mod universe;
mod unknown;
mod variant;
mod version;
mod words;

pub use builder::{Claim, Relations, UniverseBuilder, UniverseOptions};
pub use catalogue::{Catalogue, TargetSpec};
pub use cfgs::{atoms, is_custom, parts};
pub use entry::TargetEntry;
pub use flatten::{Term, TooLarge, flatten};
pub use linking::MissingLinking;
pub use releases::{ResolvedName, VersionKey};
pub use rustc::{Rustc, RustcCommand, too_old};
pub use rustflags::Rustflags;
pub use set::{TargetSet, VariantId};
pub use truth::TargetTruth;
pub use universe::TargetUniverse;
pub use variant::TargetVariant;
pub use version::SystemVersion;
