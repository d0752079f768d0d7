//! From the failures in a member's builds to the few that are worth a finding.
//!
//! Each build goes through four phases:
//!
//! 1. [`CulpritSearch::counted_failures`] drops what follows from another failure, or is on a
//!    target that the member does not claim.
//! 2. [`CulpritSearch::new_targets`] drops what a declaration or an earlier build has said.
//! 3. [`CulpritSearch::split_by_level`] tells errors from warnings and notes.
//! 4. [`Culprit::absorb`] joins what one package does wrong in different builds.

use std::cmp::Reverse;
use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::SourceGoal;
use super::failures::{self, Shown, is_member_needing_std, is_on_host};
use super::reading::ReadBuild;
use crate::check_targets::FailingTargets;
use crate::check_targets::advice::Advice;
use crate::check_targets::builds::MemberBuilds;
use crate::check_targets::finding::{Cause, MemberFinding, Route, SourceFailure};
use crate::check_targets::trials::FailureSite;
use crate::evidence::{CrateFailure, Proof, ProofKind};
use crate::files::read_text;
use crate::graph::{CompileKind, Crate, CrateIndex, CrateKind, PackageId, SureBuild, UnitId};
use crate::platform::{TargetSet, TargetUniverse, VariantId};
use crate::report::Level;

/// One package that fails for one kind of reason, over all of a member's builds. Unlike a
/// [`MemberFinding`] it still holds a build, so that changes of features can be tried on it.
pub struct Culprit<'a> {
    pub level: Level,
    pub example: FailingBuild<'a>,
    /// What it is compiled for and fails on: targets, or hosts.
    unsupported: TargetSet,
    /// The member's targets whose builds that breaks.
    pub broken: TargetSet,
    has_other_proofs: bool,
}

/// The build and the best supported target that show a culprit.
pub struct FailingBuild<'a> {
    pub build: &'a SureBuild<'a>,
    pub host: VariantId,
    pub unit: UnitId,
    pub target: VariantId,
    pub proof: &'a Proof,
    /// Every package that fails in this build, and where.
    pub failing: Rc<FailingTargets>,
    crate_index: CrateIndex,
    crate_kind: CrateKind,
    is_on_host: bool,
    hidden_below: BTreeSet<PackageId>,
}

/// What tells culprits apart. Its order is the report's: errors first, and the member's own first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct CulpritKey {
    level: Reverse<Level>,
    is_dependency: bool,
    is_for_tests: bool,
    package: PackageId,
    is_on_host: bool,
    /// Each test, example and benchmark gets a finding of its own.
    development_crate: Option<CrateIndex>,
    proof_kind: ProofKind,
}

pub struct CulpritSearch<'a> {
    pub member: &'a MemberBuilds<'a>,
    /// The findings that declarations have given.
    pub declared: &'a [MemberFinding],
    pub goal: SourceGoal,
    /// With `-v`, no failure is hidden behind another.
    pub shows_everything: bool,
}

/// What the builds without tests, which come first, settle for those that follow.
#[derive(Default)]
pub struct WithoutTests {
    /// The targets on which the member is not meant to be built.
    pub unclaimed: TargetSet,
    pub failing: FailingTargets,
}

impl<'a> CulpritSearch<'a> {
    pub fn run(&self, builds: &[ReadBuild<'a>]) -> (Vec<Culprit<'a>>, WithoutTests) {
        let universe = &self.member.scope.universe;
        let mut culprits: BTreeMap<CulpritKey, Culprit<'a>> = BTreeMap::new();
        let mut earlier = WithoutTests::default();
        for &ReadBuild { position, host, ref findings } in builds {
            let build = &self.member.builds[position].build;
            let (failures, failing) =
                self.counted_failures(build, findings.failures.clone(), &mut earlier);
            let shown: Shown = match self.shows_everything {
                true => build.units.iter().map(|unit| unit.compiled.clone()).collect(),
                false => failures::shown(build, &failures),
            };
            for failure in failures.iter().filter(|it| it.targets.intersects(&shown[it.unit])) {
                let targets = self.new_targets(build, failure, &earlier) & &shown[failure.unit];
                for (level, broken) in self.split_by_level(build, host, failure, &targets) {
                    let (unit, Some(target)) = (failure.unit, universe.best(&broken)) else {
                        continue;
                    };
                    let example = FailingBuild {
                        build,
                        host,
                        unit,
                        target,
                        proof: failure.what,
                        failing: Rc::clone(&failing),
                        crate_index: failure.krate.index,
                        crate_kind: failure.kind,
                        is_on_host: is_on_host(build, failure),
                        hidden_below: match self.goal {
                            SourceGoal::CheckClaims => {
                                failures::hidden_below(build, unit, target, &failures, &shown)
                            }
                            SourceGoal::Survey | SourceGoal::SurveyInFull => BTreeSet::new(),
                        },
                    };
                    let culprit = Culprit::new(level, example, broken);
                    match culprits.entry(culprit.key(self.member)) {
                        Entry::Vacant(place) => drop(place.insert(culprit)),
                        Entry::Occupied(mut known) => known.get_mut().absorb(universe, culprit),
                    }
                }
            }
        }
        // Tests on the host have many dependencies that need `std`, and one says as much as all.
        let mut told = TargetSet::default();
        culprits.retain(|key, culprit| {
            let lacks_std = |it: VariantId| universe.variant(it).spec.metadata.std == Some(false);
            if !key.is_for_tests || self.shows_everything || !culprit.broken.iter().all(lacks_std) {
                return true;
            }
            let is_new = !culprit.broken.is_subset(&told);
            told |= &culprit.broken;
            is_new
        });
        (culprits.into_values().collect(), earlier)
    }

    /// The failures that count, and where each package fails even if that is not reported.
    fn counted_failures(
        &self,
        build: &SureBuild,
        failures: Vec<CrateFailure<'a>>,
        earlier: &mut WithoutTests,
    ) -> (Vec<CrateFailure<'a>>, Rc<FailingTargets>) {
        let has_tests = build.request.tests_are_implied;
        let mut failures = failures::root_failures(self.member.scope, build, failures);
        if self.goal == SourceGoal::CheckClaims && !has_tests {
            earlier.unclaimed |= &failures::drop_unclaimed(self.member, build, &mut failures);
        }
        let mut failing = FailingTargets::default();
        for failure in &mut failures {
            let package = build.units[failure.unit].package;
            *failing.entry(package).or_default() |= &failure.targets;
            // What `drop_unclaimed` left of the member's own failure is meant to stay.
            if has_tests || !is_member_needing_std(build, failure) {
                failure.targets -= &earlier.unclaimed;
            }
            if !has_tests {
                *earlier.failing.entry(package).or_default() |= &failure.targets;
            }
        }
        (failures, Rc::new(failing))
    }

    /// The targets of a failure about which nothing has been said yet.
    fn new_targets(
        &self,
        build: &SureBuild,
        failure: &CrateFailure,
        earlier: &WithoutTests,
    ) -> TargetSet {
        let package = build.units[failure.unit].package;
        let is_about_it =
            |it: &&MemberFinding| it.member == self.member.id && it.culprit() == package;
        let mut said: TargetSet =
            self.declared.iter().filter(is_about_it).map(|it| &it.rules_out).collect();
        if build.request.tests_are_implied {
            // The tests of a member that cannot build there are beside the point too.
            let packages = [package, self.member.selected.package];
            said |=
                &packages.iter().filter_map(|it| earlier.failing.get(it)).collect::<TargetSet>();
        }
        &failure.targets - &said
    }

    /// Evidence is an error for named triples and the first two tiers, and a note for the rest. It is
    /// at most a warning where only tests are affected, or the member does not claim the targets.
    fn split_by_level(
        &self,
        build: &SureBuild,
        host: VariantId,
        failure: &CrateFailure,
        targets: &TargetSet,
    ) -> [(Level, TargetSet); 2] {
        let scope = self.member.scope;
        let major = targets.filter(|target| {
            let variant =
                scope.universe.variant(if is_on_host(build, failure) { host } else { target });
            variant.named || variant.tier().is_some_and(|tier| tier <= 2)
        });
        let is_unclaimed = is_member_needing_std(build, failure)
            && scope.requested.is_empty()
            && !targets.iter().any(|target| scope.universe.variant(target).named);
        let level = if build.request.tests_are_implied || is_unclaimed {
            Level::Warning
        } else {
            Level::Error
        };
        [(Level::Note, targets - &major), (level, major)]
    }
}

impl<'a> Culprit<'a> {
    fn new(level: Level, example: FailingBuild<'a>, broken: TargetSet) -> Self {
        let unsupported = match example.build.units[example.unit].compile_kind {
            _ if example.is_on_host => TargetSet::single(example.host),
            CompileKind::Artifact(target) => TargetSet::single(target),
            _ => broken.clone(),
        };
        Culprit { level, example, unsupported, broken, has_other_proofs: false }
    }

    fn key(&self, member: &MemberBuilds) -> CulpritKey {
        let FailingBuild { build, unit, proof, is_on_host, .. } = self.example;
        let package = build.units[unit].package;
        CulpritKey {
            level: Reverse(self.level),
            is_dependency: package != member.selected.package,
            is_for_tests: build.request.tests_are_implied,
            package,
            is_on_host,
            development_crate: self
                .example
                .crate_kind
                .is_development()
                .then_some(self.example.crate_index),
            proof_kind: proof.kind,
        }
    }

    pub fn site(&self) -> FailureSite<'_> {
        let FailingBuild { build, unit, target, proof, .. } = self.example;
        FailureSite { build, unit, target, broken: &self.broken, clues: proof.into() }
    }

    /// The example with the better supported target is kept.
    fn absorb(&mut self, universe: &TargetUniverse, other: Culprit<'a>) {
        self.unsupported |= &other.unsupported;
        self.broken |= &other.broken;
        self.has_other_proofs |= self.example.proof != other.example.proof;
        let both: TargetSet = [self.example.target, other.example.target].into_iter().collect();
        if universe.best(&both) != Some(self.example.target) {
            self.example = other.example;
        }
    }

    /// With the advice that holds where no change of features is known to work.
    pub fn to_finding(&self, member: &MemberBuilds) -> MemberFinding {
        let FailingBuild { build, unit, target, proof, crate_kind, is_on_host, .. } = self.example;
        let route = Route::find(&member.scope.universe, build, unit, target, &self.broken);
        let package = build.package(unit);
        let is_members_code = member.scope.is_member(build.units[unit].package);
        let advice = match proof.kind {
            _ if is_on_host => Advice::UseAnotherHost,
            _ if !is_members_code => Advice::MoveOrReplace,
            _ if !crate_kind.is_library() && package.library().is_some() => Advice::SelectLibrary,
            ProofKind::NeedsStd => without_std(&package.crates[self.example.crate_index], proof),
            _ => Advice::AddCfg,
        };
        let is_for_tests = build.request.tests_are_implied;
        let cause = Cause::Source(Box::new(SourceFailure {
            proof: proof.clone(),
            has_other_proofs: self.has_other_proofs,
            crate_index: self.example.crate_index,
            crate_kind,
            is_on_host,
            is_for_tests,
            sibling_features: Vec::new(),
            hidden_below: self.example.hidden_below.clone(),
        }));
        MemberFinding {
            unsupported: self.unsupported.clone(),
            rules_out: if is_for_tests { TargetSet::default() } else { self.broken.clone() },
            ..MemberFinding::new(member.id, self.level, cause, advice, route)
        }
    }
}

/// A crate that says `no_std` already is not told to become so.
fn without_std(failing: &Crate, proof: &Proof) -> Advice {
    let is_attribute = |line: &str| line.contains("no_std") && !line.trim_start().starts_with("//");
    let text = read_text(&failing.root).unwrap_or_default();
    let mut attributes = (1..).zip(text.lines()).filter(|(_, line)| is_attribute(line)).peekable();
    if attributes.peek().is_none() {
        Advice::BecomeNoStd
    } else if proof.place.file == failing.root && attributes.any(|(at, _)| at == proof.place.line) {
        Advice::WidenNoStd
    } else {
        Advice::DoWithoutStd
    }
}
