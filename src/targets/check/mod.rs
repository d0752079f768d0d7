//! The rules of `check-targets`.
//!
//! [`declared`], [`sources`] and [`compiled`] each look for the failures in a member's builds.
//! [`failure`] gives those their levels and makes them [`MemberFinding`]s, which are values: a
//! [`Cause`] and the way to it. For a report, [`mod@fold`] joins the repeats and [`wording`] writes the
//! sentences. The package at fault in a finding is its *culprit*.

mod builds;
mod clues;
mod compiled;
mod cover;
mod coverage;
mod crate_types;
mod declared;
mod failure;
mod finding;
mod fold;
mod manifest;
mod rfc;
mod settings;
mod siblings;
mod sources;
mod summary;
mod symbolic;
mod tables;
#[cfg(test)]
mod tests;
mod versions;
mod wording;

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

pub use builds::{BuildPlanner, MemberBuilds};
pub use clues::{Clues, is_private};
pub use compiled::check_by_compiling;
use compiled::{BuildVerdict, Needs, Verdict};
pub use cover::covering_sets;
pub use coverage::Coverage;
pub use declared::check_declarations;
pub use finding::{Cause, MemberFinding};
pub use fold::{Folded, fold};
pub use manifest::entry_of;
pub use settings::undeclared;
pub use sources::SourceGoal;
pub use summary::finish;

use crate::project::graph::PackageId;
use crate::project::platform::{TargetSet, VariantId};
use crate::project::scope::{MemberTargets, SelectedId, SureScope, TargetAssignment};
use crate::report::text::short_list;
use crate::report::{Finding, Shell};

#[derive(Clone, Copy)]
pub struct Checker {
    /// Whether the dependencies of tests count even where no flag selects them.
    pub dev: bool,
    pub reads_sources: bool,
    /// Whether the compiler is asked after the reading.
    pub compiles: bool,
    /// Whether it then generates code, and links.
    pub links: bool,
}

impl Checker {
    /// Checks up to the compiler: the declarations, and then the sources.
    pub fn read(
        &self,
        scope: &SureScope,
        targets: &MemberTargets,
        goal: SourceGoal,
        shell: &Shell,
    ) -> CheckResult {
        let planner = BuildPlanner::new(scope, targets, self.dev);
        let mut result = check_declarations(&planner);
        if self.reads_sources {
            sources::check_sources(&planner, goal, &mut result, shell);
        }
        result
    }
}

/// The packages whose sources fail and where, even if no finding shows that.
pub type FailingTargets = FxHashMap<PackageId, TargetSet>;
/// What reading a member's builds without tests settles, also for those with tests.
#[derive(Clone, Default)]
pub struct WithoutTests {
    /// The bare-metal targets that a `cfg(…)` covers by accident, if the member needs `std`.
    pub unclaimed: TargetSet,
    pub failing: FailingTargets,
}

#[derive(Clone, Default)]
pub struct CheckResult {
    pub findings: Vec<MemberFinding>,
    /// Every package that the members compile together.
    pub compiled: BTreeSet<PackageId>,
    pub sources: BTreeMap<SelectedId, WithoutTests>,
    /// Empty unless the compiler was asked.
    pub verdicts: Vec<BuildVerdict>,
    pub lints: Vec<Finding>,
    /// Where one of those would stop a plain build.
    pub denied: Vec<(SelectedId, PackageId, VariantId)>,
}

impl CheckResult {
    pub fn ruled_out(&self, member: SelectedId) -> TargetSet {
        self.findings.iter().filter(|it| it.member == member).map(|it| &it.rules_out).collect()
    }

    pub fn unclaimed(&self, member: SelectedId) -> TargetSet {
        self.sources.get(&member).iter().map(|it| &it.unclaimed).collect()
    }

    /// The warning of a survey whose builds have stubs in them.
    pub fn unread_stubs(&self, scope: &SureScope) -> Option<String> {
        let stubs =
            self.compiled.iter().map(|&it| &scope.graph.packages[it]).filter(|it| it.is_stub);
        let names: BTreeSet<String> = stubs.map(|it| format!("`{}`", it.name)).collect();
        (!names.is_empty()).then(|| {
            format!(
                "the vendor folder lacks the code of {}, which may rule out more targets; \
                 run `cargo safe vendor` again with the targets that you need",
                short_list(&Vec::from_iter(names), 3)
            )
        })
    }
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
    findings.extend(versions::too_old(scope, &assignment.targets));
    for builds in scope.builds_by_member() {
        if builds.iter().any(|&id| !assignment.targets[id].is_empty()) {
            findings.extend(tables::unreachable(scope, &builds));
        }
    }
    findings.extend(compiled.iter().filter_map(|package| scope.unreadable.get(package)).cloned());
    findings
}
