//! The builds that a change must leave alone: every member's own, whatever the flags of the check
//! select, and those for this machine.

use std::cell::OnceCell;

use anyhow::{Result, ensure};

use super::checked::Checked;
use super::failures::{Failures, Triples, triples};
use super::losses::{have_same_targets, losses, same_in};
use crate::project::graph::{Package, PackageId, PackageSet};
use crate::project::platform::TargetSet;
use crate::project::scope::{MemberTargets, ScopeOptions, SelectedId, SureScope};
use crate::project::workspace::{Cargo, Metadata};
use crate::report::Evidence;
use crate::targets::check::{BuildPlanner, CheckResult, SourceGoal, check_by_compiling};
use crate::targets::compile::Linters;

/// One state of the workspace, with all those builds read.
pub struct Claims {
    options: ScopeOptions,
    scope: SureScope,
    targets: MemberTargets,
    result: CheckResult,
    failures: Failures,
    compiled: OnceCell<Failures>,
}

impl Claims {
    /// `own` is the user's check.
    pub fn read(own: &Checked, cargo: Cargo, metadata: Metadata) -> Result<Claims> {
        let (hosts, tier) = (own.options.hosts.clone(), own.options.tier);
        let toolchain = own.options.toolchain.clone();
        let options = ScopeOptions { hosts, tier, toolchain, ..ScopeOptions::new(cargo)? };
        let scope = SureScope::load_with(&options, || Ok(metadata))?;
        let (presumed, mut targets) = (presumed_targets(&scope), scope.assign().targets);
        for (build, targets) in scope.selected.iter().zip(&mut targets) {
            if scope.declaration(build.package).is_none() {
                *targets &= &presumed;
            }
            *targets |= &host(&scope);
        }
        let result =
            own.checker.read(&scope, &targets, SourceGoal::CompareBuilds, &options.cargo.shell);

        let failures = Failures::new(&scope, &result);
        Ok(Claims { options, scope, targets, result, failures, compiled: OnceCell::new() })
    }

    /// What fails. The first call must come while the files are in this state.
    pub fn failures(&self, own: &Checked) -> &Failures {
        if own.checker.compiles {
            self.compiled.get_or_init(|| self.compile(own))
        } else {
            &self.failures
        }
    }

    /// To compile all that a `cfg(…)` covers would take too long, and so would other
    /// members than those of the user's `own` check.
    fn compile(&self, own: &Checked) -> Failures {
        let Claims { options, scope, result, .. } = self;
        let host: TargetSet = host(scope);
        let named = scope.selected.iter().zip(&self.targets).map(|(build, targets)| {
            let is_selected: bool = own.scope.selected.iter().any(|it| it.id == build.id);
            targets
                .filter(|it| is_selected && (scope.universe.variant(it).named || host.contains(it)))
        });
        let (named, mut result): (MemberTargets, CheckResult) = (named.collect(), result.clone());
        // A target with no standard library here has been read, which is all that can be done.
        let _ = check_by_compiling(
            &BuildPlanner::new(scope, &named, own.checker.dev),
            options,
            &own.checker,
            &Linters::default(),
            &mut result,
        );
        Failures::new(scope, &result)
    }

    /// For each build, the targets on which nothing is known to fail. `checked` is the user's check
    /// of the same state, in which the compiler may have seen more.
    fn building(&self, checked: &Checked) -> MemberTargets {
        let (scope, mut building) = (&self.scope, self.targets.clone());
        let triple = |target| scope.universe.variant(target).triple();
        for (build, targets) in building.iter_mut_enumerated() {
            *targets -= scope.universe.symbolic_targets();
            *targets -= &self.result.unclaimed(build);
            *targets = targets.filter(|it| !self.failures.fails(build, triple(it)));
        }
        let findings = checked.result.findings.iter();
        for finding in findings.filter(|it| it.cause.evidence() == Evidence::Compiler) {
            let failing: Triples = triples(&checked.scope, &finding.rules_out);
            for build in self.users_of(&checked.scope.graph.packages[finding.route.path.start()]) {
                building[build] = building[build].filter(|it| !failing.contains(triple(it)));
            }
        }
        building
    }

    /// The builds that may compile a package of another graph.
    fn users_of(&self, package: &Package) -> Vec<SelectedId> {
        let Claims { scope, .. } = self;
        let users = PackageSet::leading_to(&scope.graph, same_in(&scope.graph, package));
        scope.selected.keys().filter(|&it| users.contains(scope.selected[it].package)).collect()
    }

    /// The targets that build here, and that have lost a feature or a crate in the state `after`.
    /// No reading can tell that their code does without it.
    pub fn deprived_in(&self, after: &Claims, checked: &Checked) -> Result<Vec<String>> {
        ensure!(
            have_same_targets(&self.scope, &after.scope)
                && self.targets.len() == after.targets.len(),
            "the change alters the workspace's builds"
        );
        let building: MemberTargets = self.building(checked);
        let [old, new] =
            [self, after].map(|claims| BuildPlanner::new(&claims.scope, &building, true));
        let packages = self.scope.graph.packages.iter();
        let same: Vec<Option<PackageId>> =
            packages.map(|it| same_in(&after.scope.graph, it)).collect();
        let mut deprived = TargetSet::default();
        for build in old.members() {
            for (old, new) in old.alone(build).builds.iter().zip(new.alone(build).builds.iter()) {
                let lost = losses(&old.build, &new.build, &same);
                deprived |=
                    &lost.iter().map(|it| &it.targets).collect::<TargetSet>().filter(|target| {
                        let triple: &str = self.scope.universe.variant(target).triple();
                        !(old.build.request.tests_are_implied
                            && self.failures.fails_tests(build, triple))
                    });
            }
        }
        Ok(self.scope.universe.names(&deprived))
    }
}

pub fn host(scope: &SureScope) -> TargetSet {
    scope.universe.plain().filter(|it| scope.universe.variant(it).triple() == scope.toolchain.host)
}

/// What a member that declares nothing is taken to be built for: tier 1, and the `--target` flags.
pub fn presumed_targets(scope: &SureScope) -> TargetSet {
    let usual = scope.universe.plain().filter(|it| scope.universe.variant(it).tier() == Some(1));
    scope.requested.iter().fold(usual | &host(scope), |targets, one| targets | &one.claim.surely)
}
