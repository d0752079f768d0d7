//! Targets: rustc's catalogue, cfg logic, sets, and OS and environment versions.
//!
//! A *variant* is a triple built in one way: for one version of its system, with certain rustflags,
//! or as a host. The *universe* is all variants of one run. An entry that matches no known target
//! gets a *symbolic* variant, which the rules of the `supported-targets` RFC evaluate.

mod builder;
mod catalogue;
mod cfgs;
mod entry;
mod evaluate;
mod flatten;
mod kinds;
mod linking;
mod relations;
mod releases;
mod rustc;
mod rustflags;
mod suggest;
#[cfg(test)]
mod tests;
mod universe;
mod unknown;
mod variant;
mod version;

pub use builder::{Relations, UniverseBuilder, UniverseOptions};
pub use catalogue::{Catalogue, TargetSpec};
pub use cfgs::{SINGLE_VALUED, atoms, is_custom, parts};
pub use entry::TargetEntry;
pub use evaluate::{TargetTruth, on_one_target};
pub use flatten::{Term, flatten};
pub use linking::MissingLinking;
pub use releases::{ResolvedName, VERSION_KEYS};
pub use rustc::{Rustc, RustcCommand, too_old};
pub use rustflags::Rustflags;
pub use universe::{TargetSet, TargetUniverse, VariantId};
pub use variant::TargetVariant;
pub use version::SystemVersion;
