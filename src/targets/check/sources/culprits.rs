//! From what reading found in a member's builds to the failures that are worth a finding.
//!
//! A failure is dropped if it follows from another, if it is on a target that the member does not
//! claim, or if a declaration or a build without tests has said as much.

use std::collections::BTreeSet;

use super::SourceGoal;
use super::failures::{self, Shown, is_member_needing_std, is_on_host};
use super::reading::ReadBuild;
use crate::project::graph::SureBuild;
use crate::project::platform::{TargetSet, VariantId};
use crate::targets::check::WithoutTests;
use crate::targets::check::builds::MemberBuilds;
use crate::targets::check::failure::Failure;
use crate::targets::check::finding::{Cause, MemberFinding, SourceFailure};
use crate::targets::source::CrateFailure;

pub struct CulpritSearch<'a> {
    pub member: &'a MemberBuilds<'a>,
    /// The findings that declarations have given for the member.
    pub declared: &'a [&'a MemberFinding],
    pub goal: SourceGoal,
}

impl<'a> CulpritSearch<'a> {
    pub fn run(&self, builds: &[ReadBuild]) -> (Vec<Failure<'a>>, WithoutTests) {
        let universe = &self.member.scope.universe;
        let lacks_std = |it: VariantId| universe.variant(it).spec.metadata.std == Some(false);
        let (mut all, mut earlier) = (Vec::<Failure>::new(), WithoutTests::default());
        for &ReadBuild { position, host, ref findings } in builds {
            let build = &self.member.builds[position].build;
            let found = self.counted_failures(build, findings.failures.clone(), &mut earlier);
            let mut shown: Shown = failures::shown(build, &found);
            let mut has_hidden: bool =
                found.iter().any(|it| !it.targets.is_subset(&shown[it.unit]));
            // Tests on the host have many dependencies that need `std`, and one says as much as all.
            let mut told = TargetSet::default();
            for one in &found {
                // Nearly every crate fails on bare metal, and one cause is enough to rule that out.
                let is_brief = matches!(self.goal, SourceGoal::Survey | SourceGoal::CompareBuilds);
                if is_brief && !one.targets.intersects(&shown[one.unit]) {
                    continue;
                }
                let targets: TargetSet = self.new_targets(build, one, &earlier);
                if build.request.tests_are_implied && targets.iter().all(lacks_std) {
                    shown[one.unit] -= &told;
                    has_hidden = true;
                    told |= &(&targets & &shown[one.unit]);
                }
                let parts =
                    [(false, &targets & &shown[one.unit]), (true, targets - &shown[one.unit])];
                for (is_consequence, targets) in parts {
                    let Some(target) = universe.best(&targets) else { continue };
                    let hidden_below = match (is_brief, is_consequence) {
                        (true, true) => continue,
                        (false, false) if has_hidden => {
                            failures::hidden_below(build, one.unit, target, &found, &shown)
                        }
                        _ => BTreeSet::new(),
                    };
                    let (proof, crate_index, crate_kind) =
                        (one.what.clone(), one.krate.index, one.kind);
                    let source = SourceFailure { proof, crate_index, crate_kind, hidden_below };
                    all.push(Failure {
                        hosts: is_on_host(build, one).then(|| TargetSet::single(host)),
                        is_consequence,
                        ..Failure::new(build, one.unit, targets, Cause::Source(source))
                    });
                }
            }
        }
        (all, earlier)
    }

    /// The failures that count. `earlier` learns where each package fails, even if that is not reported.
    fn counted_failures<'r>(
        &self,
        build: &SureBuild,
        failures: Vec<CrateFailure<'r>>,
        earlier: &mut WithoutTests,
    ) -> Vec<CrateFailure<'r>> {
        let has_tests = build.request.tests_are_implied;
        let mut failures = failures::root_failures(self.member.scope, build, failures);
        if self.goal == SourceGoal::CheckClaims && !has_tests {
            earlier.unclaimed |= &failures::drop_unclaimed(self.member, build, &mut failures);
        }
        for failure in &mut failures {
            // What `drop_unclaimed` left of the member's own failure is meant to stay.
            if has_tests || !is_member_needing_std(build, failure) {
                failure.targets -= &earlier.unclaimed;
            }
            if !has_tests {
                let package = build.units[failure.unit].package;
                *earlier.failing.entry(package).or_default() |= &failure.targets;
            }
        }
        failures
    }

    /// The targets of a failure about which nothing has been said yet.
    fn new_targets(
        &self,
        build: &SureBuild,
        failure: &CrateFailure,
        earlier: &WithoutTests,
    ) -> TargetSet {
        let package = build.units[failure.unit].package;
        let about_it = self.declared.iter().filter(|it| it.culprit() == package);
        let mut said: TargetSet = about_it.map(|it| &it.rules_out).collect();
        if build.request.tests_are_implied {
            // The tests of a member that cannot build there are beside the point too.
            let packages = [package, self.member.selected.package];
            said |=
                &packages.iter().filter_map(|it| earlier.failing.get(it)).collect::<TargetSet>();
        }
        &failure.targets - &said
    }
}
