//! Where the crates of one build lie in a plan.

use std::rc::Rc;

use super::configs::{ConfigId, ConfigSet};
use super::crates::CrateId;
use crate::project::graph::{CompileKind, CrateKind, PackageId, RootCrate, UnitId};
use crate::project::platform::{TargetSet, VariantId};

pub type BuildHandle = Vec<UnitCrate>;

/// One crate of one unit.
#[derive(Debug)]
pub struct UnitCrate {
    pub unit: UnitId,
    pub owner: (PackageId, CompileKind),
    pub(super) planned: Rc<PlannedCrate>,
}

/// A crate with its configuration for each target of a build. Builds that agree on all of that
/// share one of these.
#[derive(Debug)]
pub(super) struct PlannedCrate {
    pub crate_id: CrateId,
    pub krate: RootCrate,
    /// A library or a binary that is compiled as a test counts as one.
    pub kind: CrateKind,
    /// A digest of all that `configs` follows from.
    pub signature: u64,
    /// In the order of the targets.
    pub configs: Vec<(VariantId, ConfigId)>,
}

impl PlannedCrate {
    pub fn targets_in(&self, configs: &ConfigSet) -> TargetSet {
        let chosen = self.configs.iter().filter(|(_, config)| configs.contains(*config));
        chosen.map(|(target, _)| *target).collect()
    }

    pub fn config(&self, target: VariantId) -> Option<ConfigId> {
        let index = self.configs.binary_search_by_key(&target, |(target, _)| *target).ok()?;
        Some(self.configs[index].1)
    }
}
