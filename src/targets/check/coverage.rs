//! What a check covered. A member that was passed over is named, and a check of nothing is no pass.

use std::collections::BTreeSet;

use anyhow::{Result, bail};

use super::builds::BuildPlanner;
use super::{Checker, versions};
use crate::project::graph::{CrateKind, PackageId};
use crate::project::platform::{Relations, TargetSet, TargetVariant};
use crate::project::scope::{MemberTargets, SelectedId, SureScope};
use crate::report::{Code, Finding};
use crate::targets::link::System;

#[derive(Default)]
pub struct Coverage {
    pub members: usize,
    pub builds: usize,
    pub packages: usize,
    pub targets: usize,
    pub has_read_sources: bool,
    /// The targets whose versions were not held against any symbol.
    pub unchecked_versions: Vec<String>,
    /// One for each selected member that was not checked.
    pub warnings: Vec<Finding>,
    has_unknown_targets: bool,
}

impl Coverage {
    pub fn of(scope: &SureScope, assigned: &MemberTargets, checker: &Checker) -> Coverage {
        let has_read_sources = checker.reads_sources
            && scope.relations != Relations::Rfc
            && scope.has_stated_targets();
        let checked = |(id, targets): (SelectedId, &TargetSet)| {
            let member = &scope.selected[id];
            match scope.relations {
                _ if has_read_sources && !scope.states_targets(id) => TargetSet::default(),
                Relations::Rustc => targets - scope.universe.symbolic_targets(),
                // There every `cfg(…)` is symbolic.
                Relations::Rfc if member.unmatched.len() >= member.entries.len().max(1) => {
                    TargetSet::default()
                }
                Relations::Rfc => targets.clone(),
            }
        };
        let targets: MemberTargets = assigned.iter_enumerated().map(checked).collect();
        let planner = BuildPlanner::new(scope, &targets, checker.dev);
        let (mut packages, mut built) = (BTreeSet::<PackageId>::new(), BTreeSet::new());
        for build in planner.together(&planner.members()).iter().map(|it| &it.build) {
            let units = || build.units.iter().map(|unit| unit.package);
            packages.extend(units());
            built.extend(units().filter(|_| !build.request.tests_are_implied));
        }

        let is_unchecked = |it: &&TargetVariant| {
            !checker.links || System::of(&it.spec).is_none_or(|it| !it.has_versions())
        };
        let mut coverage = Coverage {
            packages: if built.is_empty() { 0 } else { packages.len() },
            targets: scope.universe.names(&targets.iter().collect()).len(),
            has_read_sources,
            unchecked_versions: versions::named(scope, &targets)
                .into_iter()
                .filter(is_unchecked)
                .map(TargetVariant::name)
                .collect(),
            ..Coverage::default()
        };
        for mut builds in scope.builds_by_member() {
            builds.retain(|&id| !assigned[id].is_empty());
            let Some(&first) = builds.first() else { continue };
            let member = &scope.selected[first];
            let with_targets = builds.iter().filter(|&&id| !targets[id].is_empty()).count();
            // A library is read in full as a part of the members that use it.
            let is_covered_by_others = !scope.states_targets(first)
                && scope.package(member).crate_of(CrateKind::Binary).is_none();
            if built.contains(&member.package) && (with_targets > 0 || is_covered_by_others) {
                coverage.members += 1;
                coverage.builds += with_targets.max(1);
                continue;
            }
            let (why, help) = match with_targets {
                0 if scope.states_targets(first) => {
                    coverage.has_unknown_targets = true;
                    ("rustc knows none of its targets", "mend its `supported-targets`")
                }
                0 => (
                    "it declares no targets",
                    "give it a `supported-targets`, as `cargo safe init` does, or leave it out with `--exclude`",
                ),
                // A flag such as `--lib` leaves out the members that have no such crate.
                _ if member.crates.is_empty() && !member.flags.crates.is_default() => continue,
                _ => (
                    "it has no library or binary to build with these features",
                    "turn on its `required-features`, select its other crates with a flag such as `--all-targets` or in a declared build, or leave it out with `--exclude`",
                ),
            };
            let member = scope.member(member);
            let message = format!("`{}` was not checked, because {why}", member.name);
            let place = member.manifest.at(&["package", "name"]).map(|name| name.location());
            let finding = Finding::new(Code::UncheckedMember, message).at(place).help(help);
            coverage.warnings.push(Finding { package: Some(member.name.clone()), ..finding });
        }
        coverage
    }

    pub fn require_any(&self) -> Result<()> {
        match self.members {
            0 if self.has_unknown_targets => {
                bail!("nothing was checked, because rustc knows none of the declared targets")
            }
            0 => bail!(
                "nothing was checked, because these targets, flags and features build no crate of \
                 the selected members"
            ),
            _ => Ok(()),
        }
    }
}
