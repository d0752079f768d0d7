//! What a check found, as values. Rules read these, and never a finished sentence.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::project::graph::{
    CompileKind, CrateIndex, CrateKind, DependencyPath, FeatureChain, FeatureId, PackageId,
    SureBuild, UnitId,
};
use crate::project::platform::{
    MissingLinking, SystemVersion, TargetSet, TargetUniverse, Term, VariantId,
};
use crate::project::scope::SelectedId;
use crate::report::{Code, Evidence, Level, Location};
use crate::targets::compile::{Diagnostic, Guess, StepKind};
use crate::targets::link::Lack;
use crate::targets::source::{PanickingCall, Proof};

const MAX_OTHER_PATHS: usize = 2;

/// One package that is at fault in one member's builds, for one cause. It is never changed. A large
/// workspace can have a million of these, so what is large in one is shared or boxed.
#[derive(Clone)]
pub struct MemberFinding {
    pub member: SelectedId,
    pub level: Level,
    pub cause: Cause,
    /// It ends at the package that is at fault.
    pub route: Route,
    /// What that package is compiled for and does not support: targets, or hosts.
    pub unsupported: TargetSet,
    /// The member's targets whose builds that breaks. Empty for a finding that only warns.
    pub rules_out: TargetSet,
    pub is_on_host: bool,
    /// Whether only tests, examples and benchmarks that no flag selects would meet it.
    pub is_for_tests: bool,
    /// Whether another finding about the member stands for it in a readable report.
    pub is_consequence: bool,
    /// Whether other targets fail at other lines.
    pub has_other_places: bool,
    /// The features of other selected members with which it does compile, if there are any.
    pub sibling_features: Vec<SiblingFeature>,
}

/// Why a package is at fault. A new kind of finding is a new case here, and the compiler then names
/// each place that must say what it means.
#[derive(Clone)]
pub enum Cause {
    /// Its declaration leaves out what it is compiled for.
    Declaration(CompileKind),
    /// Its declaration covers some versions of a system, and nobody said which one is meant.
    UnknownVersion(CompileKind),
    /// Under `--relations rfc`, the rules cannot show these terms to be within its declaration.
    RfcRules(BTreeSet<Term>),
    /// Its source shows that it cannot compile.
    Source(SourceFailure),
    /// The `#![cfg]` at this place leaves nothing of it.
    EmptyCrate(Box<Location>),
    /// The target can make none of the crate types of its library.
    CrateTypes(MissingLinking),
    /// rustc refused one of its crates.
    Compiler(Box<CompilerFailure>),
    /// It uses symbols that nothing in the build or on the system has.
    Symbols(Box<MissingSymbols>),
    /// Its build stopped for a reason that may lie with this machine.
    Unverified(Box<UnverifiedBuild>),
    /// It compiles, but perhaps only because of this.
    Guess(Box<Guess>),
    /// It compiles, but calls what can only panic there.
    Panics(RunTimePanics),
}

#[derive(Clone, Default)]
pub struct RunTimePanics {
    /// The first call of each such function.
    pub calls: Vec<PanickingCall>,
    /// The other dependencies with such calls, whose findings this one stands for.
    pub other_packages: BTreeSet<PackageId>,
}

#[derive(Clone)]
pub struct CompilerFailure {
    /// As it is for [`Route::target`]. Of a dependency's errors, it is the first.
    pub error: Diagnostic,
    /// Where that is, in the package's own files if it is in any.
    pub place: Option<Location>,
    pub further_errors: usize,
    pub crate_index: CrateIndex,
    pub crate_kind: CrateKind,
    /// Those that the package was compiled with.
    pub features: Vec<FeatureId>,
}

#[derive(Clone)]
pub struct MissingSymbols {
    pub symbols: Vec<MissingSymbol>,
    /// Whether another version of the system than the stated one has them.
    pub is_by_version: bool,
    /// The crate that was linked.
    pub program: String,
    pub system: &'static str,
    /// The oldest version with all that the program uses.
    pub needs: Option<SystemVersion>,
}

#[derive(Clone)]
pub struct MissingSymbol {
    pub symbol: String,
    pub lack: Lack,
    pub function: Option<String>,
    pub place: Option<Location>,
}

#[derive(Clone)]
pub struct UnverifiedBuild {
    pub obstacle: Obstacle,
    pub output: String,
    pub place: Option<Location>,
}

/// What kept the compiler from a verdict that can be trusted.
#[derive(Clone, Debug)]
pub enum Obstacle {
    Step(StepKind),
    /// rustc accepts the crate, and this tool failed on it.
    Linter(&'static str),
    /// lld refused what another linker, or this one with the real libraries, may accept.
    Linker,
    /// rustc's error tells of a missing tool, variable or resource.
    Environment,
    /// The package's build script asks which machine it runs on, and would do something else on the
    /// target's own.
    ScriptForOtherHost,
    /// The build script of `package` may have passed on the answers of stand-ins for these tools.
    StandIn {
        package: PackageId,
        tools: Vec<&'static str>,
    },
}

impl Cause {
    /// The line that fails.
    pub fn place(&self) -> Option<&Location> {
        match self {
            Cause::Source(failure) => Some(&failure.proof.place),
            Cause::Compiler(failure) => failure.place.as_ref(),
            Cause::Symbols(all) => all.symbols.iter().find_map(|it| it.place.as_ref()),
            Cause::Unverified(build) => build.place.as_ref(),
            Cause::Guess(guess) if let Guess::Host { place, .. } = &**guess => Some(place),
            Cause::Panics(panics) => panics.calls.first().map(|call| &call.place),
            _ => None,
        }
    }

    /// What showed it, whether it stops the build, and its code, unless the culprit decides that.
    fn kind(&self) -> (Evidence, bool, Option<Code>) {
        match self {
            Cause::Declaration(_) => (Evidence::Declaration, true, None),
            Cause::UnknownVersion(_) | Cause::RfcRules(_) => (Evidence::Declaration, false, None),
            Cause::Source(_) | Cause::CrateTypes(_) => (Evidence::Source, true, None),
            Cause::EmptyCrate(_) => (Evidence::Source, false, Some(Code::EmptyDependency)),
            Cause::Panics(_) => (Evidence::Source, false, Some(Code::UnsupportedAtRunTime)),
            Cause::Compiler(_) => (Evidence::Compiler, true, None),
            Cause::Symbols(it) if it.is_by_version => {
                (Evidence::Compiler, true, Some(Code::UnsupportedVersion))
            }
            Cause::Symbols(_) => (Evidence::Compiler, true, Some(Code::UndefinedSymbol)),
            Cause::Unverified(_) | Cause::Guess(_) => {
                (Evidence::Compiler, false, Some(Code::UnverifiedBuild))
            }
        }
    }

    pub fn evidence(&self) -> Evidence {
        self.kind().0
    }

    /// If so, it is an error where its target matters.
    pub fn stops_the_build(&self) -> bool {
        self.kind().1
    }
}

#[derive(Clone)]
pub struct SourceFailure {
    /// The proof for [`Route::target`].
    pub proof: Arc<Proof>,
    pub crate_index: CrateIndex,
    pub crate_kind: CrateKind,
    /// The packages below it that fail too, and whose findings this one stands for.
    pub hidden_below: BTreeSet<PackageId>,
}

/// A feature that is on in a build of all selected members, and off in that of one alone.
#[derive(Clone)]
pub struct SiblingFeature {
    pub package: PackageId,
    pub feature: FeatureId,
    pub enabled_by: FeatureChain,
}

/// How a package gets into a member's build.
#[derive(Clone)]
pub struct Route {
    /// The best supported target that shows the finding, if it is about targets of rustc's.
    pub target: Option<VariantId>,
    pub path: DependencyPath,
    /// The paths for other targets that start at another line of the member's manifest.
    pub other_paths: Vec<(VariantId, DependencyPath)>,
}

impl MemberFinding {
    /// A finding that rules nothing out.
    pub fn new(member: SelectedId, level: Level, cause: Cause, route: Route) -> Self {
        MemberFinding {
            member,
            level,
            cause,
            route,
            unsupported: TargetSet::default(),
            rules_out: TargetSet::default(),
            is_on_host: false,
            is_for_tests: false,
            is_consequence: false,
            has_other_places: false,
            sibling_features: Vec::new(),
        }
    }

    /// The targets that it rules out, or else those that it is about.
    pub fn targets(&self) -> &TargetSet {
        if self.rules_out.is_empty() { &self.unsupported } else { &self.rules_out }
    }

    /// Whether reading found that a dependency of the culprit lacks an item.
    pub fn is_for_missing_item(&self) -> bool {
        matches!(&self.cause, Cause::Source(failure) if failure.proof.lacking.is_some())
    }

    /// Whether it leaves a build in doubt, though it rules nothing out.
    pub fn casts_doubt(&self) -> bool {
        matches!(self.cause, Cause::Unverified(_) | Cause::EmptyCrate(_))
    }

    /// The package that is at fault, which may be the member itself.
    pub fn culprit(&self) -> PackageId {
        self.route.path.end
    }

    /// Whether the member itself is at fault, as opposed to a dependency.
    pub fn is_about_member(&self) -> bool {
        self.route.path.depth == 0
            && self.cause.evidence() != Evidence::Declaration
            && !matches!(self.cause, Cause::EmptyCrate(_))
    }

    pub fn code(&self) -> Code {
        match self.cause.kind().2 {
            _ if !self.sibling_features.is_empty() => Code::NeedsSiblingFeature,
            Some(code) => code,
            None if self.is_on_host => Code::UnsupportedHost,
            None if self.is_about_member() => Code::UnsupportedTarget,
            None => Code::UnsupportedDependency,
        }
    }

    /// The names of what is unsupported, the best supported first.
    pub fn target_names(&self, universe: &TargetUniverse) -> Vec<String> {
        match &self.cause {
            Cause::RfcRules(terms) => terms.iter().map(ToString::to_string).collect(),
            _ => universe.names(&self.unsupported),
        }
    }
}

impl Route {
    /// The route to `unit` for `target`, which is one of `targets`.
    pub fn find(
        universe: &TargetUniverse,
        build: &SureBuild,
        unit: UnitId,
        target: VariantId,
        targets: &TargetSet,
    ) -> Route {
        let path = build.dependency_path(unit, target);
        let along = |target: VariantId| build.targets_along(&build.path(unit, target), unit);
        let mut unexplained = (targets & &build.units[unit].compiled) - &TargetSet::single(target);
        if !unexplained.is_empty() {
            unexplained -= &along(target);
        }
        let first_line = |path: &DependencyPath| path.first_hop().map(|it| it.dependency);
        let mut other_paths: Vec<(VariantId, DependencyPath)> = Vec::new();
        for _ in 0..MAX_OTHER_PATHS {
            let Some(other) = universe.best(&unexplained) else { break };
            unexplained -= &along(other);
            let other_path = build.dependency_path(unit, other);
            // Another line of the member's is another thing to change.
            if other_path.depth > 0 && first_line(&other_path) != first_line(&path) {
                other_paths.push((other, other_path));
            }
        }
        Route { target: Some(target), path, other_paths }
    }
}
