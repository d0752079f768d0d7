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
use crate::project::graph::{
    CompileKind, Crate, CrateIndex, CrateKind, PackageId, SureBuild, UnitId,
};
use crate::project::platform::{TargetSet, TargetUniverse, VariantId};
use crate::report::Level;
use crate::targets::check::advice::Advice;
use crate::targets::check::builds::MemberBuilds;
use crate::targets::check::finding::{Cause, MemberFinding, Route, SourceFailure};
use crate::targets::check::trials::FailureSite;
use crate::targets::check::{FailingTargets, levels};
use crate::targets::source::{CrateFailure, Proof, ProofKind};
use crate::util::files::read_text;

/// One package that fails for one kind of reason, over all of a member's builds. Unlike a
/// [`MemberFinding`] it still holds a build, so that changes of features can be tried on it.
pub struct Culprit<'a> {
    pub level: Level,
    pub example: FailingBuild<'a>,
    /// What it is compiled for and fails on: targets, or hosts.
    unsupported: TargetSet,
    /// The member's targets whose builds that breaks.
    pub broken: TargetSet,
    /// Whether another culprit stands for it in a readable report.
    pub is_consequence: bool,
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
    is_consequence: bool,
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
            let shown: Shown = failures::shown(build, &failures);
            let lost = self.lost_targets(&earlier);
            for failure in &failures {
                let mut parts = vec![(false, &failure.targets & &shown[failure.unit])];
                // A survey lists what rules a target out, and one cause is enough for that.
                if self.goal == SourceGoal::CheckClaims {
                    parts.push((true, &failure.targets - &shown[failure.unit]));
                }
                for (is_consequence, part) in parts.iter().filter(|(_, part)| !part.is_empty()) {
                    let targets = self.new_targets(build, failure, &earlier) & part;
                    for (level, broken) in
                        self.split_by_level(build, host, failure, &targets, &lost)
                    {
                        let Some(target) = universe.best(&broken) else { continue };
                        let mut example = FailingBuild::new(build, host, failure, target, &failing);
                        if self.goal == SourceGoal::CheckClaims && !is_consequence {
                            example.hidden_below = failures::hidden_below(
                                build,
                                failure.unit,
                                target,
                                &failures,
                                &shown,
                            );
                        }
                        let culprit = Culprit::new(level, example, broken, *is_consequence);
                        match culprits.entry(culprit.key(self.member)) {
                            Entry::Vacant(place) => drop(place.insert(culprit)),
                            Entry::Occupied(mut known) => known.get_mut().absorb(universe, culprit),
                        }
                    }
                }
            }
        }
        // Tests on the host have many dependencies that need `std`, and one says as much as all.
        let mut told = TargetSet::default();
        let lacks_std = |it: VariantId| universe.variant(it).spec.metadata.std == Some(false);
        for (key, culprit) in &mut culprits {
            if key.is_for_tests && !key.is_consequence && culprit.broken.iter().all(lacks_std) {
                culprit.is_consequence = culprit.broken.is_subset(&told);
                told |= &culprit.broken;
            }
        }
        culprits.retain(|_, it| self.goal == SourceGoal::CheckClaims || !it.is_consequence);
        (culprits.into_values().collect(), earlier)
    }

    /// The targets of the entries of which nothing is left.
    fn lost_targets(&self, found: &WithoutTests) -> TargetSet {
        let MemberBuilds { scope, id, targets, .. } = *self.member;
        if self.goal != SourceGoal::CheckClaims {
            return TargetSet::default();
        }
        let declared = self.declared.iter().filter(|it| it.member == id).map(|it| &it.rules_out);
        let failing: TargetSet = found.failing.values().chain(declared).collect();
        levels::of_lost_entries(scope, id, &(targets - &found.unclaimed), &failing)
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

    /// A failure that only tests meet is at most a warning.
    fn split_by_level(
        &self,
        build: &SureBuild,
        host: VariantId,
        failure: &CrateFailure,
        targets: &TargetSet,
        lost: &TargetSet,
    ) -> [(Level, TargetSet); 2] {
        let is_major = |it: VariantId| levels::is_major(self.member.scope.universe.variant(it));
        let major = targets.filter(|target| match is_on_host(build, failure) {
            true => is_major(host),
            false => is_major(target) || lost.contains(target),
        });
        let level = if build.request.tests_are_implied { Level::Warning } else { Level::Error };
        [(Level::Note, targets - &major), (level, major)]
    }
}

impl<'a> FailingBuild<'a> {
    fn new(
        build: &'a SureBuild<'a>,
        host: VariantId,
        failure: &CrateFailure<'a>,
        target: VariantId,
        failing: &Rc<FailingTargets>,
    ) -> Self {
        FailingBuild {
            build,
            host,
            unit: failure.unit,
            target,
            proof: failure.what,
            failing: Rc::clone(failing),
            crate_index: failure.krate.index,
            crate_kind: failure.kind,
            is_on_host: is_on_host(build, failure),
            hidden_below: BTreeSet::new(),
        }
    }
}

impl<'a> Culprit<'a> {
    fn new(
        level: Level,
        example: FailingBuild<'a>,
        broken: TargetSet,
        is_consequence: bool,
    ) -> Self {
        let unsupported = match example.build.units[example.unit].compile_kind {
            _ if example.is_on_host => TargetSet::single(example.host),
            CompileKind::Artifact(target) => TargetSet::single(target),
            _ => broken.clone(),
        };
        Culprit { level, example, unsupported, broken, is_consequence, has_other_proofs: false }
    }

    fn key(&self, member: &MemberBuilds) -> CulpritKey {
        let FailingBuild { build, unit, proof, is_on_host, .. } = self.example;
        let package = build.units[unit].package;
        CulpritKey {
            level: Reverse(self.level),
            is_consequence: self.is_consequence,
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
            is_consequence: self.is_consequence,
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
