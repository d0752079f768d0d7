//! What fails in one state of the workspace, by names, so that two states can be compared.

use std::collections::{BTreeMap, BTreeSet};

use crate::project::graph::{Package, PackageId};
use crate::project::platform::TargetSet;
use crate::project::scope::{SelectedId, SureScope};
use crate::targets::check::{CheckResult, MemberFinding};

pub type Triples = BTreeSet<String>;

/// A package in one build. A compatible update leaves it the same, and so does the copy's path.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FailingCrate {
    pub build: SelectedId,
    name: String,
    /// The part of the version that compatible releases share.
    series: (u64, u64),
    /// Whether only tests need it.
    is_for_tests: bool,
    /// Whether only a denied lint stops it. That needs no cure, but no cure may bring one about.
    is_for_lint: bool,
}

impl FailingCrate {
    pub fn new(scope: &SureScope, build: SelectedId, package: PackageId) -> FailingCrate {
        let Package { name, version, .. } = &scope.graph.packages[package];
        let series = (version.major, if version.major == 0 { version.minor } else { 0 });
        FailingCrate { build, name: name.clone(), series, is_for_tests: false, is_for_lint: false }
    }

    /// The culprit of a finding, and where it fails.
    pub fn of(scope: &SureScope, finding: &MemberFinding) -> (FailingCrate, Triples) {
        let culprit = FailingCrate::new(scope, finding.member, finding.culprit());
        (
            FailingCrate { is_for_tests: finding.is_for_tests, ..culprit },
            triples(scope, finding.targets()),
        )
    }
}

#[derive(Default)]
pub struct Failures {
    /// Also those that no finding shows, and those that could not be checked.
    crates: BTreeMap<FailingCrate, Triples>,
    builds: BTreeMap<SelectedId, Triples>,
}

impl Failures {
    pub fn new(scope: &SureScope, result: &CheckResult) -> Failures {
        let mut failures = Failures::default();
        for (&build, sources) in &result.sources {
            for (&package, targets) in &sources.failing {
                let known = failures.crates.entry(FailingCrate::new(scope, build, package));
                known.or_default().extend(triples(scope, targets));
            }
        }
        for finding in &result.findings {
            let (culprit, targets) = FailingCrate::of(scope, finding);
            if !finding.rules_out.is_empty() {
                failures.builds.entry(finding.member).or_default().extend(targets.clone());
            }
            if finding.cause.stops_the_build() || finding.casts_doubt() {
                failures.crates.entry(culprit).or_default().extend(targets);
            }
        }
        for &(build, package, target) in &result.denied {
            let culprit =
                FailingCrate { is_for_lint: true, ..FailingCrate::new(scope, build, package) };
            let triple: &str = scope.universe.variant(target).triple();
            failures.crates.entry(culprit).or_default().insert(triple.to_owned());
        }
        failures
    }

    /// With the ids that the builds have in a state with other members.
    pub fn renumbered(self, ids: &BTreeMap<SelectedId, SelectedId>) -> Failures {
        let crates = self.crates.into_iter().filter_map(|(culprit, targets)| {
            Some((FailingCrate { build: *ids.get(&culprit.build)?, ..culprit }, targets))
        });
        let builds = self.builds.into_iter().filter_map(|(id, it)| Some((*ids.get(&id)?, it)));
        Failures { crates: crates.collect(), builds: builds.collect() }
    }

    pub fn is_empty(&self) -> bool {
        self.crates.is_empty() && self.builds.is_empty()
    }

    pub fn has_any(&self, culprit: &FailingCrate, targets: &Triples) -> bool {
        self.crates.get(culprit).is_some_and(|failing| !failing.is_disjoint(targets))
    }

    /// Whether a finding of another state says nothing that is not so in this one.
    pub fn accounts_for(&self, scope: &SureScope, finding: &MemberFinding) -> bool {
        let (culprit, targets) = FailingCrate::of(scope, finding);
        self.crates.get(&culprit).is_some_and(|failing| targets.is_subset(failing))
            && (finding.rules_out.is_empty()
                || targets.iter().all(|it| self.fails(finding.member, it)))
    }

    /// Whether a finding of another state stops a build or its tests, and is new.
    pub fn lacks(&self, scope: &SureScope, finding: &MemberFinding) -> bool {
        (!finding.rules_out.is_empty() || finding.is_for_tests)
            && !self.accounts_for(scope, finding)
    }

    pub fn fails(&self, build: SelectedId, triple: &str) -> bool {
        self.builds.get(&build).is_some_and(|failing| failing.contains(triple))
    }

    pub fn fails_tests(&self, build: SelectedId, triple: &str) -> bool {
        self.crates
            .iter()
            .any(|(it, failing)| it.is_for_tests && it.build == build && failing.contains(triple))
    }

    pub fn breaks_what_passed(&self, before: &Failures) -> bool {
        self.is_worse_than(before, |build, triple| !before.fails(build, triple), |_| false)
    }

    /// Whether anything fails here that did not `before`, on a triple that `counts`. In a build
    /// that failed already, a crate that `was_hidden` may have been at fault all along.
    pub fn is_worse_than(
        &self,
        before: &Failures,
        counts: impl Fn(SelectedId, &str) -> bool,
        was_hidden: impl Fn(&FailingCrate) -> bool,
    ) -> bool {
        let is_new = |(culprit, targets): (&FailingCrate, &Triples)| {
            let is_known =
                |triple: &String| before.crates.get(culprit).is_some_and(|it| it.contains(triple));
            // The tests of a member that fails are not looked at, so their failures are always hidden.
            let is_excused = |triple: &String| {
                before.fails(culprit.build, triple)
                    && (culprit.is_for_tests
                        || was_hidden(&FailingCrate { is_for_lint: false, ..culprit.clone() }))
            };
            targets.iter().any(|it| counts(culprit.build, it) && !is_known(it) && !is_excused(it))
        };
        let breaks_a_build = self.builds.iter().any(|(&build, targets)| {
            targets.iter().any(|triple| counts(build, triple) && !before.fails(build, triple))
        });
        breaks_a_build || self.crates.iter().any(is_new)
    }
}

pub fn triples(scope: &SureScope, targets: &TargetSet) -> Triples {
    targets.iter().map(|target| scope.universe.variant(target).triple().to_owned()).collect()
}
