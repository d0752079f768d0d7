//! What the user can do by hand, which follows from the cause alone. Where `fix` has tried a change
//! that works, that takes its place.

use super::Wording;
use crate::project::graph::{CompileKind, DependencyKind};
use crate::project::platform::MissingLinking;
use crate::project::scope::BuildOrigin;
use crate::report::Level;
use crate::targets::check::finding::{Cause, Guess, Obstacle, SourceFailure};
use crate::targets::compile::StepKind;
use crate::targets::source::ProofKind;
use crate::util::files::read_text;

impl Wording<'_> {
    pub fn hint(&self) -> String {
        let Wording { scope, finding, member, culprit } = *self;
        let (direct, give_up) = (self.direct_dependency(), self.give_up_target());
        let package = &scope.graph.packages[finding.culprit()];
        let is_members_code = scope.is_member(finding.culprit());
        let accept = match finding.level {
            Level::Error => "`--warn unverified-build` lets the run pass without this build",
            _ => "`--allow unverified-build` hides this",
        };
        let natively = || format!("check this build on a machine that runs that target; {accept}");
        let with_compiler = || {
            let variable: String = self.triple().replace(['-', '.'], "_");
            format!(
                "to be certain, set `CC_{variable}` to a real C compiler for that target; {accept}"
            )
        };
        match &finding.cause {
            _ if !finding.sibling_features.is_empty() => {
                format!("turn on the features that `{member}` needs in its own Cargo.toml")
            }
            Cause::Declaration(_) | Cause::Source(_) if finding.is_on_host => match scope.runs_cargo {
                true => "build on another host".to_owned(),
                false => "build on another host, and list the hosts that you use in the `hosts` setting".to_owned(),
            },
            Cause::Declaration(CompileKind::Artifact(_)) => {
                format!("give the artifact a `target` that `{culprit}` supports")
            }
            Cause::Declaration(_) => self.for_declaration(),
            Cause::UnknownVersion(CompileKind::Host) => {
                "the version of the host's system cannot be checked, so make sure that yours is supported".to_owned()
            }
            Cause::UnknownVersion(_) => {
                "add the version to the triple in `--target`, or set it in the `aliases` setting".to_owned()
            }
            Cause::RfcRules(_) => {
                format!("each entry in the `supported-targets` of `{member}` must repeat every condition of one entry of `{culprit}`")
            }
            Cause::Source(failure) if is_members_code => self.for_own_code(failure),
            Cause::Compiler(_) if finding.is_on_host => match package.source {
                None => "fix this code".to_owned(),
                Some(_) => format!("look for a release of `{culprit}` that builds with this Rust on this machine, or do without `{direct}`"),
            },
            Cause::Compiler(_) if is_members_code => {
                format!("fix this code, put it under a `cfg`, or {give_up}")
            }
            Cause::CrateTypes(MissingLinking::StaticRuntime) => {
                format!("add `-C target-feature=-crt-static` to the rustflags for that target, or {give_up}")
            }
            Cause::CrateTypes(_) if finding.is_about_member() => {
                format!("add \"rlib\" or \"staticlib\" to the `crate-type` of `{culprit}`, or {give_up}")
            }
            Cause::Source(_) | Cause::Compiler(_) | Cause::CrateTypes(_) => {
                format!("move `{direct}` under a `[target]` table, replace it, or {give_up}")
            }
            Cause::EmptyCrate(_) => {
                format!("move `{culprit}` under a `[target]` table, or turn on what its `cfg` asks for")
            }
            Cause::Panics(_) => self.panics_help(),
            Cause::Unverified(build) => match build.obstacle {
                Obstacle::ScriptForOtherHost => natively(),
                Obstacle::StandIn { .. } => with_compiler(),
                Obstacle::Step(StepKind::Sysroot) => {
                    format!("std has dependencies on crates.io, so its first build needs the network; {accept}")
                }
                Obstacle::Step(StepKind::Rustc | StepKind::Cargo) => {
                    "run it again; if memory ran out, pass `--jobs 1`".to_owned()
                }
                Obstacle::Step(StepKind::BuildScript) | Obstacle::Environment => {
                    format!("if the output names a missing tool, library or environment variable, supply it; {accept}")
                }
            },
            Cause::Guess(Guess::ShippedBindings) => natively(),
            Cause::Guess(Guess::Probe { .. }) => with_compiler(),
            Cause::Guess(Guess::Host { .. }) => {
                "if the script means the target, make it read `CARGO_CFG_TARGET_OS` or a similar variable; otherwise check this build on that host too".to_owned()
            }
        }
    }

    fn for_declaration(&self) -> String {
        let Wording { scope, finding, member, culprit } = *self;
        let (claimed, setting) = (&scope.selected[finding.member].claim.surely, self.setting());
        if !scope
            .support
            .get(&finding.culprit())
            .is_some_and(|it| it.truth.surely.intersects(claimed))
        {
            return format!("change the {setting} of `{member}`, or do without `{culprit}`");
        }
        let table = self.declared_table().unwrap_or_else(|| "a `[target]` table".to_owned());
        format!(
            "narrow the {setting} of `{member}`, or move `{}` under {table}",
            self.direct_dependency()
        )
    }

    fn for_own_code(
        &self,
        SourceFailure { proof, crate_index, crate_kind, .. }: &SourceFailure,
    ) -> String {
        let (package, give_up) =
            (&self.scope.graph.packages[self.finding.culprit()], self.give_up_target());
        if !crate_kind.is_library() && package.library().is_some() {
            return match self.scope.declaration(self.finding.route.path.start()) {
                Some(_) => "put this code under a `cfg`, or declare a build for that target with `only = [\"lib\"]`",
                None => "put this code under a `cfg`, or pass `--lib` if only the library is meant for that target",
            }
            .to_owned();
        }
        if proof.kind != ProofKind::NeedsStd {
            return format!("put this code under a `cfg`, or {give_up}");
        }
        // A crate that says `no_std` already is not told to become so.
        let root = &package.crates[*crate_index].root;
        let is_attribute =
            |line: &str| line.contains("no_std") && !line.trim_start().starts_with("//");
        let text: String = read_text(root).unwrap_or_default();
        let mut attributes =
            (1..).zip(text.lines()).filter(|(_, line)| is_attribute(line)).peekable();
        if attributes.peek().is_none() {
            format!("make it `#![no_std]`, or {give_up}")
        } else if proof.place.file == *root && attributes.any(|(at, _)| at == proof.place.line) {
            format!("make its `no_std` attribute apply on that target too, or {give_up}")
        } else {
            format!(
                "use `core` or `alloc` instead of `std`, put this code under a `cfg`, or {give_up}"
            )
        }
    }

    /// A member on the way is the user's own code, and what follows it is the dependency to move.
    fn direct_dependency(&self) -> &str {
        let below = || self.finding.route.path.packages().skip(1);
        let direct = below().find(|&it| !self.scope.is_member(it)).or(below().next());
        direct.map_or("it", |package| &self.scope.graph.packages[package].name)
    }

    /// Where the member claims the target.
    fn setting(&self) -> &'static str {
        match self.scope.selected[self.finding.member].origin {
            BuildOrigin::Declared(_) => "`builds`",
            BuildOrigin::Plain | BuildOrigin::EachFeature => "`supported-targets`",
        }
    }

    fn triple(&self) -> &str {
        self.finding.route.target.map_or("TRIPLE", |it| self.scope.universe.variant(it).triple())
    }

    fn give_up_target(&self) -> String {
        match self.scope.declaration(self.finding.route.path.start()) {
            Some(_) if self.scope.requested.is_empty() => {
                format!("narrow the {} of `{}`", self.setting(), self.member)
            }
            None if self
                .scope
                .selected
                .iter()
                .any(|it| it.id != self.scope.selected[self.finding.member].id)
                && !self.scope.selected[self.finding.member].must_support_target =>
            {
                format!(
                    "give `{}` a `supported-targets` that leaves the target out, so that it is skipped",
                    self.member
                )
            }
            _ => "choose another target".to_owned(),
        }
    }

    /// The header of the table that the culprit's declaration spells, if one can.
    fn declared_table(&self) -> Option<String> {
        let scope = self.scope;
        let [only] = scope.declaration(self.finding.culprit())?.entries.as_slice() else {
            return None;
        };
        let list = match scope.graph.dependency(self.finding.route.path.hops.first()?).kind {
            DependencyKind::Development => "dev-dependencies",
            _ => "dependencies",
        };
        // Cargo matches no table that has a version in its name.
        let is_plain = |name: &str| scope.universe.catalogue.get(name).is_some();
        match only.name() {
            Some(name) if !is_plain(name) => None,
            Some(name) if !name.contains('.') => Some(format!("`[target.{only}.{list}]`")),
            _ if only.has_version() => None,
            _ => Some(format!("`[target.'{only}'.{list}]`")),
        }
    }
}
