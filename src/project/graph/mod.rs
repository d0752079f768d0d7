//! What Cargo compiles for a target and a host. Pure, and for many targets at once.
//!
//! A *root* is a package that a build was asked for, and a *unit* is a package compiled for the
//! target or for the host. A *table* is the condition of a `[target.…]` table.

mod build;
mod certainty;
mod describe;
mod features;
mod import;
mod joint;
mod model;
mod package_set;
mod path;
mod queue;
mod request;
mod roots;
mod selection;
#[cfg(test)]
mod tests;

pub use build::{Build, MaybeBuild, PathStep, SureBuild, Unit, UnitId, resolve};
pub use certainty::{Certainty, Maybe, Surely};
pub use features::EnabledBy;
pub use import::{STUB_BUILD_SCRIPT, STUB_TABLE};
pub use model::{
    ArtifactTarget, Crate, CrateIndex, CrateKind, Dependency, DependencyId, DependencyKind,
    FeatureId, FeatureValue, Graph, Package, PackageId, TableId,
};
pub use package_set::PackageSet;
pub use path::{DependencyPath, FeatureChain, Hop};
pub use request::{
    BuildRequest, BuildRoot, CliFeatures, CompileKind, FeatureChange, PlatformMatches, RootCrates,
};
pub use selection::{CrateSelection, NAMED_CRATE_FLAGS, RootCrate};
