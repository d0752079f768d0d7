//! What reading found in one build, unit by unit.

use std::sync::Arc;

use super::analysis::PanickingCall;
use super::proof::Proof;
use crate::project::graph::{CompileKind, CrateKind, PackageId, RootCrate, SureBuild, UnitId};
use crate::project::platform::TargetSet;
use crate::report::Location;

#[derive(Debug, Default)]
pub struct BuildFindings<'a> {
    pub failures: Vec<CrateFailure<'a>>,
    /// The libraries that a `#![cfg]` empties, with that attribute.
    pub emptied: Vec<Found<&'a Location>>,
    /// The calls in libraries, binaries and examples. A test that panics says so itself.
    pub panics: Vec<Found<&'a PanickingCall>>,
}

/// One crate of a unit cannot compile in the builds for some targets.
pub type CrateFailure<'a> = Found<&'a Arc<Proof>>;

/// Something that holds for one crate of a unit, in the builds for these targets.
#[derive(Clone, Debug)]
pub struct Found<T> {
    pub unit: UnitId,
    /// What the unit is, which also finds it in another build.
    pub owner: (PackageId, CompileKind),
    pub krate: RootCrate,
    /// A library or a binary that is compiled as a test counts as one.
    pub kind: CrateKind,
    pub what: T,
    pub targets: TargetSet,
}

impl<'a> BuildFindings<'a> {
    pub fn is_empty(&self) -> bool {
        self.failures.is_empty() && self.emptied.is_empty() && self.panics.is_empty()
    }

    pub fn packages(&self) -> impl Iterator<Item = PackageId> {
        let failing = self.failures.iter().map(|it| it.owner.0);
        let emptied = self.emptied.iter().map(|it| it.owner.0);
        failing.chain(emptied).chain(self.panics.iter().map(|it| it.owner.0))
    }

    /// What holds for `part`, which must give its packages the features that they have in our build.
    pub fn narrowed_to(&self, part: &SureBuild<'_>) -> BuildFindings<'a> {
        BuildFindings {
            failures: narrow(&self.failures, part),
            emptied: narrow(&self.emptied, part),
            panics: narrow(&self.panics, part),
        }
    }
}

fn narrow<T: Copy>(all: &[Found<T>], part: &SureBuild<'_>) -> Vec<Found<T>> {
    let in_part = |found: &Found<T>| {
        let unit = part.unit_of(found.owner.0, found.owner.1)?;
        let targets = part.targets_compiling(unit, found.krate) & &found.targets;
        (!targets.is_empty()).then_some(Found { unit, targets, ..*found })
    };
    all.iter().filter_map(in_part).collect()
}
