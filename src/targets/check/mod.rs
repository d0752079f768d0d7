//! The rules of `check-targets`.
//!
//! [`check_declarations`], [`check_sources`] and [`compiled::check_by_compiling`] each give
//! [`MemberFinding`]s. Those are values: a [`Cause`](finding::Cause), the way to it, and
//! [`Advice`](advice::Advice). Only [`wording`] turns them into sentences.

mod advice;
mod builds;
mod clues;
mod compiled;
mod consequences;
mod cover;
mod coverage;
mod crate_types;
mod declared;
mod finding;
mod levels;
mod manifest;
mod repeats;
mod rfc;
mod run;
mod settings;
mod sources;
mod symbolic;
mod tables;
#[cfg(test)]
mod tests;
mod trials;
mod wording;

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

pub use advice::{FeatureEdit, Trial};
pub use builds::BuildPlanner;
pub use clues::Clues;
pub use compiled::{BuildVerdict, Verdict};
pub use consequences::fold_consequences;
pub use cover::covering_sets;
pub use coverage::Coverage;
pub use declared::check_declarations;
pub use finding::MemberFinding;
pub use manifest::entry_of;
pub use repeats::fold_repeats;
pub use run::Checker;
pub use sources::{SourceGoal, check_sources, targets_with_unseen_items};
pub use trials::{feature_trials, ways_to_culprit};

use crate::project::graph::PackageId;
use crate::project::platform::TargetSet;
use crate::project::scope::{SelectedId, SureScope, TargetAssignment};
use crate::report::Finding;

#[derive(Clone, Copy, Debug)]
pub struct CheckOptions {
    /// Whether the dependencies of tests count even where no flag selects them.
    pub dev: bool,
}

/// The bare-metal targets that a `cfg(…)` covers by accident, for the builds that need `std`.
pub type UnclaimedTargets = BTreeMap<SelectedId, TargetSet>;

/// The packages whose sources fail and where, even if no finding shows that.
pub type FailingTargets = FxHashMap<PackageId, TargetSet>;
/// The same for each build.
pub type FailingPackages = BTreeMap<SelectedId, FailingTargets>;

#[derive(Default)]
pub struct CheckResult {
    pub findings: Vec<MemberFinding>,
    /// Every package that the members compile together.
    pub compiled: BTreeSet<PackageId>,
    pub unclaimed: UnclaimedTargets,
    pub failing: FailingPackages,
    /// Empty unless the compiler was asked.
    pub verdicts: Vec<BuildVerdict>,
}

/// The warnings about the workspace's own manifests and about declarations that cannot be read.
pub fn warnings(
    scope: &SureScope,
    assignment: &TargetAssignment,
    compiled: &BTreeSet<PackageId>,
) -> Vec<Finding> {
    let mut findings = scope.warnings.clone();
    findings.extend(settings::undeclared(scope));
    findings.extend(settings::unused_overrides(scope));
    for builds in scope.builds_by_member() {
        if builds.iter().any(|&id| !assignment.targets[id].is_empty()) {
            findings.extend(tables::unreachable(scope, &builds));
        }
    }
    findings.extend(compiled.iter().filter_map(|package| scope.unreadable.get(package)).cloned());
    findings
}
