//! What Cargo compiles for a target and a host. Pure, and for many targets at once.

mod build;
mod describe;
mod features;
mod import;
mod joint;
mod model;
mod queue;
mod request;

pub use build::{Build, PathStep, Unit, UnitId, resolve};
pub use features::EnabledBy;
pub use import::{STUB_BUILD_SCRIPT, STUB_TABLE};
pub use model::{
    ArtifactTarget, Crate, CrateKind, Dependency, DependencyKind, FeatureValue, Graph, Package,
    PackageId,
};
pub use request::{
    BuildRequest, BuildRoot, CliFeatures, CompileKind, FeatureChange, PlatformMatches,
};
