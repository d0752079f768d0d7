//! From failures to findings: one level and one finding for each cause, whatever showed it.

use std::cmp::Reverse;

use super::finding::{Cause, MemberFinding, Route, SiblingFeature};
use crate::project::graph::{CompileKind, CrateIndex, CrateKind, PackageId, SureBuild, UnitId};
use crate::project::platform::{TargetSet, TargetVariant, VariantId};
use crate::project::scope::{SelectedId, SureScope};
use crate::report::Level;
use crate::targets::source::ProofKind;

/// What is wrong with one unit in one build of a member.
#[derive(Clone)]
pub struct Failure<'a> {
    pub build: &'a SureBuild<'a>,
    pub unit: UnitId,
    /// The member's targets whose builds that concerns.
    pub targets: TargetSet,
    /// Where it fails, if it runs at build time.
    pub hosts: Option<TargetSet>,
    pub cause: Cause,
    /// The features of other selected members with which it does compile, if there are any.
    pub sibling_features: Vec<SiblingFeature>,
    /// Whether another failure stands for it in a readable report.
    pub is_consequence: bool,
}

/// What tells findings apart. Its order is the report's: errors first, and the member's own first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct FindingKey {
    level: Reverse<Level>,
    is_consequence: bool,
    is_dependency: bool,
    is_for_tests: bool,
    package: PackageId,
    is_on_host: bool,
    has_siblings: bool,
    /// The crate and the kind of proof, for what reading found.
    source: Option<(Option<CrateIndex>, ProofKind)>,
    /// What tells any other cause apart.
    cause: String,
}

impl<'a> Failure<'a> {
    pub fn new(build: &'a SureBuild<'a>, unit: UnitId, targets: TargetSet, cause: Cause) -> Self {
        let sibling_features: Vec<SiblingFeature> = Vec::new();
        Failure {
            build,
            unit,
            targets,
            hosts: None,
            cause,
            sibling_features,
            is_consequence: false,
        }
    }

    pub fn package(&self) -> PackageId {
        self.build.units[self.unit].package
    }

    /// Whether only tests that no flag selects would meet it. A declaration holds for those too.
    fn is_for_tests(&self) -> bool {
        self.build.request.tests_are_implied && matches!(self.cause, Cause::Source(_))
    }

    /// Whether the member cannot be built for its targets.
    pub fn rules_out(&self) -> bool {
        self.cause.stops_the_build() && !self.is_for_tests() && self.sibling_features.is_empty()
    }

    /// A failure is a note where a wide `cfg(…)` covers the target by accident.
    fn level(&self, scope: &SureScope, target: &TargetVariant, is_lost: bool) -> Level {
        let matters = match &self.hosts {
            Some(hosts) => hosts
                .iter()
                .map(|it| scope.universe.variant(it))
                .any(|host| is_major(host) || host.triple() == scope.toolchain.host),
            None => is_major(target) || is_lost,
        };
        match self.cause {
            Cause::Declaration(_) => Level::Error,
            Cause::UnknownVersion(_) => Level::Warning,
            Cause::EmptyCrate(_) => Level::Note,
            _ if !matters => Level::Note,
            // Nobody expects a dynamic library on each of the targets that a `cfg(…)` covers.
            Cause::CrateTypes(_) if !target.named => Level::Warning,
            Cause::Unverified(_) => Level::Error,
            _ if self.rules_out() => Level::Error,
            _ => Level::Warning,
        }
    }

    /// The second part tells a crate's errors apart, and leaves them in the compiler's order.
    fn key(&self, member: PackageId, level: Level) -> (FindingKey, String) {
        let place = || {
            self.cause.place().map(|it| match self.build.package(self.unit).contains(&it.file) {
                true => (Some(it.file.as_os_str()), it.line, it.column),
                // A generated file has another folder for each target.
                false => (it.file.file_name(), it.line, 0),
            })
        };
        let (mut error, mut source) = (String::new(), None);
        let cause: String = match &self.cause {
            // Each test, example and benchmark gets a finding of its own.
            Cause::Source(it) => {
                let own_crate = it.crate_kind.is_development().then_some(it.crate_index);
                source = Some((own_crate, it.proof.kind));
                String::new()
            }
            Cause::Compiler(it) => {
                // One missing feature is one cause, however many errors it gives.
                if self.sibling_features.is_empty() {
                    error = format!(
                        "{:?} {}",
                        place(),
                        it.error.code.as_ref().unwrap_or(&it.error.message)
                    );
                }
                format!("{:?}", it.crate_index)
            }
            Cause::Symbols(it) => {
                let symbols = it.symbols.iter().map(|it| &it.symbol);
                format!("{} {:?}", it.is_by_version, Vec::from_iter(symbols))
            }
            Cause::Unverified(it) => format!("{:?} {:?}", place(), it.obstacle),
            Cause::Guess(it) => format!("{:?}", std::mem::discriminant(&**it)),
            Cause::CrateTypes(it) => format!("{it:?}"),
            Cause::Declaration(kind) | Cause::UnknownVersion(kind) => format!("{kind:?}"),
            Cause::RfcRules(_) | Cause::EmptyCrate(_) | Cause::Panics(_) => String::new(),
        };
        let key = FindingKey {
            level: Reverse(level),
            is_consequence: self.is_consequence,
            is_dependency: self.package() != member,
            is_for_tests: self.is_for_tests(),
            package: self.package(),
            is_on_host: self.hosts.is_some(),
            has_siblings: !self.sibling_features.is_empty(),
            source,
            cause,
        };
        (key, error)
    }
}

/// Those targets of a failure on which it has one level.
struct Part<'a> {
    failure: &'a Failure<'a>,
    targets: TargetSet,
    key: FindingKey,
    error: String,
}

impl Part<'_> {
    /// What the unit is compiled for and does not support.
    fn unsupported(&self) -> TargetSet {
        let Failure { hosts, build, unit, .. } = self.failure;
        match (hosts, build.units[*unit].compile_kind) {
            (Some(hosts), _) => hosts.clone(),
            (None, CompileKind::Artifact(target)) => TargetSet::single(target),
            (None, _) => self.targets.clone(),
        }
    }
}

/// One member's findings. `lost` comes from [`lost_targets`].
pub fn findings(
    scope: &SureScope,
    member: SelectedId,
    failures: Vec<Failure>,
    lost: &TargetSet,
) -> Vec<MemberFinding> {
    let (universe, package) = (&scope.universe, scope.selected[member].package);
    let mut parts: Vec<Part> = Vec::with_capacity(failures.len());
    for failure in &failures {
        let level = |it: VariantId| failure.level(scope, universe.variant(it), lost.contains(it));
        let mut left: TargetSet = failure.targets.clone();
        while let Some(first) = { left.iter().next() }.map(level) {
            let targets: TargetSet = left.filter(|it| level(it) == first);
            left -= &targets;
            let (key, error) = failure.key(package, first);
            parts.push(Part { failure, targets, key, error });
        }
    }
    let mut sorted: Vec<&Part> = parts.iter().collect();
    sorted.sort_by_key(|it| &it.key);
    let finding = |alike: &[&Part], error: &str| {
        let alike = || alike.iter().filter(|it| it.error == error);
        let targets: TargetSet = alike().map(|it| &it.targets).collect();
        // The best supported target is the one that is shown.
        let target = universe.best(&targets)?;
        let Part { failure: shown, key, .. } = alike().find(|it| it.targets.contains(target))?;
        let route = Route::find(universe, shown.build, shown.unit, target, &targets);
        let is_elsewhere =
            |it: &Failure| !std::ptr::eq(it, *shown) && it.cause.place() != shown.cause.place();
        Some(MemberFinding {
            unsupported: alike().fold(TargetSet::default(), |all, it| all | &it.unsupported()),
            rules_out: if shown.rules_out() { targets } else { TargetSet::default() },
            is_on_host: key.is_on_host,
            is_for_tests: key.is_for_tests,
            is_consequence: key.is_consequence,
            has_other_places: alike().any(|it| is_elsewhere(it.failure)),
            sibling_features: shown.sibling_features.clone(),
            ..MemberFinding::new(member, key.level.0, shown.cause.clone(), route)
        })
    };
    let mut findings: Vec<MemberFinding> = Vec::with_capacity(sorted.len());
    for alike in sorted.chunk_by(|one, other| one.key == other.key) {
        for (at, Part { error, .. }) in alike.iter().enumerate() {
            if alike[..at].iter().all(|it| it.error != *error) {
                findings.extend(finding(alike, error));
            }
        }
    }
    findings
}

pub fn runs_on_host(build: &SureBuild, unit: UnitId, kind: CrateKind) -> bool {
    kind == CrateKind::BuildScript || build.units[unit].compile_kind == CompileKind::Host
}

pub fn is_major(variant: &TargetVariant) -> bool {
    variant.named || variant.is_within_tier(2)
}

/// The part of `targets` that each entry covers, of the build's declaration and of `--target`.
pub fn by_entry(scope: &SureScope, id: SelectedId, targets: &TargetSet) -> Vec<TargetSet> {
    let requested = scope.requested.iter().map(|request| &request.entry);
    let entries = scope.selected[id].entries.iter().chain(requested);
    let targets = targets - scope.universe.symbolic_targets();
    entries.map(|it| scope.universe.supported(std::slice::from_ref(it)).surely & &targets).collect()
}

/// The targets of each entry for which nothing that was `tried` works, and on which that would be no
/// error otherwise. Those were not covered by accident.
pub fn lost_targets(
    scope: &SureScope,
    id: SelectedId,
    tried: &TargetSet,
    failing: &TargetSet,
) -> TargetSet {
    let is_lost = |entry: &&TargetSet| {
        entry.is_subset(failing) && !entry.iter().any(|it| is_major(scope.universe.variant(it)))
    };
    by_entry(scope, id, tried).iter().filter(is_lost).collect()
}
