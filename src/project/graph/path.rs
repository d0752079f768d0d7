//! How a package gets into a build, as a value that outlives the build.

use super::{Build, Certainty, DependencyId, EnabledBy, PackageId, PathStep, UnitId};
use crate::project::platform::VariantId;

#[derive(Clone, Debug)]
pub struct DependencyPath {
    /// Empty where `end` is a root itself.
    pub hops: Vec<Hop>,
    pub end: PackageId,
}

/// A package on a path, and its declaration that leads on.
#[derive(Clone, Debug)]
pub struct Hop {
    pub package: PackageId,
    pub dependency: DependencyId,
    /// Empty for a dependency that is not optional.
    pub enabled_by: FeatureChain,
}

/// What turned a feature on, what turned that on, and so on up to a declaration or the command line.
#[derive(Clone, Debug, Default)]
pub struct FeatureChain {
    pub links: Vec<EnabledBy>,
    /// Whether the build compiles dev-dependencies. Under resolver 1 they count even if not.
    pub builds_tests: bool,
}

impl DependencyPath {
    /// From the root to the end.
    pub fn packages(&self) -> impl Iterator<Item = PackageId> {
        self.hops.iter().map(|hop| hop.package).chain([self.end])
    }

    pub fn start(&self) -> PackageId {
        self.hops.first().map_or(self.end, |hop| hop.package)
    }
}

impl<C: Certainty> Build<'_, C> {
    /// A shortest path from a root to `unit` in the build for `target`.
    pub fn dependency_path(&self, unit: UnitId, target: VariantId) -> DependencyPath {
        let hop = |step: PathStep| Hop {
            package: self.units[step.from].package,
            dependency: step.dependency,
            enabled_by: self.feature_chain(self.why_enabled(step, target)),
        };
        let hops = self.path(unit, target).into_iter().map(hop).collect();
        DependencyPath { hops, end: self.units[unit].package }
    }

    /// For the result of a `why_` method.
    pub fn feature_chain(&self, links: Vec<EnabledBy>) -> FeatureChain {
        FeatureChain { links, builds_tests: self.request.dev }
    }
}
