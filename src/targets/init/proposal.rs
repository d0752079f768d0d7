//! What `init` would declare in one table: a few builds, each with its entries.

use indexmap::IndexMap;

use super::entries::DraftEntry;
use crate::project::graph::{CliFeatures, CrateSelection};
use crate::project::platform::TargetSet;
use crate::project::scope::BuildFlags;
use crate::project::workspace::CrateGroup;

/// A build apart from its targets. The default has the library, the binaries and default features.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct BuildShape {
    /// Only `supported-targets` answers for the dependencies of tests, and it has no other keys.
    pub with_tests: bool,
    pub no_default_features: bool,
    pub features: Vec<String>,
    pub only_lib: bool,
}

impl BuildShape {
    pub fn supported_targets() -> BuildShape {
        BuildShape { with_tests: true, ..BuildShape::default() }
    }

    pub fn flags(&self) -> BuildFlags {
        let groups = self.only_lib.then_some(CrateGroup::Lib).into_iter().collect();
        BuildFlags {
            features: CliFeatures::new(&self.features, false, self.no_default_features),
            crates: CrateSelection { groups, named: Vec::new() },
            rustflags: Vec::new(),
        }
    }

    pub fn without_tests(&self) -> BuildShape {
        BuildShape { with_tests: false, ..self.clone() }
    }
}

/// No target is in two builds, since a Cargo command would make only the first.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Proposal {
    pub builds: IndexMap<BuildShape, Vec<DraftEntry>>,
}

impl Proposal {
    pub fn entries(&self) -> impl Iterator<Item = &DraftEntry> {
        self.builds.values().flatten()
    }

    pub fn claim(&self) -> TargetSet {
        claim_of(self.entries())
    }

    pub fn holds(&self) -> TargetSet {
        self.entries().map(|entry| &entry.holds).collect()
    }

    /// Whether `entry` adds a target to the build of this shape, and takes none from another.
    pub fn has_room_for(&self, shape: &BuildShape, entry: &DraftEntry) -> bool {
        let mut others = self.builds.iter().filter(|(other, _)| *other != shape);
        !entry.claim.is_subset(&self.holds())
            && others.all(|(_, own)| own.iter().all(|it| !it.holds.intersects(&entry.holds)))
    }

    pub fn add(&mut self, shape: &BuildShape, entry: DraftEntry) {
        let entries = self.builds.entry(shape.clone()).or_default();
        entries.retain(|known| !known.claim.is_subset(&entry.claim));
        entries.push(entry);
    }
}

pub fn claim_of<'a>(entries: impl IntoIterator<Item = &'a DraftEntry>) -> TargetSet {
    entries.into_iter().map(|entry| &entry.claim).collect()
}
