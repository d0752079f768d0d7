//! What the builds of a view do with the packages that it keeps.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use itertools::Itertools as _;

use super::{LockPlan, bundled};
use crate::project::graph::{CompileKind, DependencyId, FeatureId, PackageId};
use crate::project::workspace::LockedId;

/// The first that holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    /// A build without tests compiles it for the target, or builds its native sources in.
    Shipped,
    /// Such a build compiles it for the host.
    Build,
    Dev,
}

/// What any build turns on in one package.
#[derive(Default)]
pub struct PackageUse {
    pub features: BTreeSet<FeatureId>,
    pub dependencies: BTreeSet<DependencyId>,
}

impl LockPlan<'_> {
    /// Those that Cargo describes, in the lock's order. One that `[replace]` replaces is not.
    pub fn kept_packages(&self) -> Vec<(LockedId, PackageId)> {
        let built = self.kept.iter().filter(|&&at| self.lock.packages[at].replacement.is_none());
        built.filter_map(|&at| Some((at, self.in_graph[at]?))).unique_by(|&(_, id)| id).collect()
    }

    /// For each of [`LockPlan::kept_packages`].
    pub fn uses(&self) -> BTreeMap<PackageId, PackageUse> {
        let mut uses: BTreeMap<PackageId, PackageUse> = BTreeMap::new();
        for (build, _) in &self.builds {
            for (id, unit) in build.units.iter_enumerated() {
                let used = uses.entry(unit.package).or_default();
                let features = build.package(id).features.keys();
                used.features.extend(
                    features.filter(|&it| build.feature(id, it).intersects(&unit.compiled)),
                );
                used.dependencies.extend(unit.edges.iter().map(|edge| edge.dependency));
            }
        }
        // In doubt, a package gets all that the lock allows.
        let is_in_doubt = !self.scope.config.unmodelled.is_empty();
        let use_of = |(_, id): (LockedId, PackageId)| {
            let package = &self.scope.graph.packages[id];
            let used = uses.remove(&id).filter(|_| !is_in_doubt).unwrap_or_else(|| PackageUse {
                features: package.possible_features.iter().copied().collect(),
                dependencies: package.dependencies.keys().collect(),
            });
            (id, used)
        };
        self.kept_packages().into_iter().map(use_of).collect()
    }

    /// Tests may turn on features that bring in more than their own dependencies, so this takes a
    /// plan without them.
    pub fn roles(&self) -> Result<BTreeMap<LockedId, Role>> {
        let has_tests = self.builds.iter().any(|(build, _)| build.request.dev);
        let other = has_tests
            .then(|| LockPlan::new(self.scope, self.lock, self.targets.clone(), false))
            .transpose()?;
        let plain = other.as_ref().unwrap_or(self);
        let mut is_for_target: BTreeMap<PackageId, bool> = BTreeMap::new();
        for unit in plain.builds.iter().flat_map(|(build, _)| &build.units) {
            *is_for_target.entry(unit.package).or_default() |=
                unit.compile_kind != CompileKind::Host;
        }
        is_for_target.extend(bundled::native_sources(plain).into_iter().map(|it| (it, true)));
        let role = |at: LockedId| match self.in_graph[at].and_then(|id| is_for_target.get(&id)) {
            _ if !plain.kept.contains(&at) => Role::Dev,
            Some(false) => Role::Build,
            // One that only doubt keeps may ship.
            Some(true) | None => Role::Shipped,
        };
        Ok(self.kept.iter().map(|&at| (at, role(at))).collect())
    }
}
