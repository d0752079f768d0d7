//! Advice in words.

use super::Wording;
use crate::project::graph::DependencyKind;
use crate::project::scope::BuildOrigin;
use crate::report::text::short_list;
use crate::report::{Code, Level};
use crate::targets::check::advice::{Advice, Removed};

const ACCEPT_DOUBT: &str = "`--warn unverified-build` lets the run pass without this build";

impl Wording<'_> {
    pub fn help(&self) -> String {
        let Wording { member, culprit, .. } = self;
        // A member on the way is the user's own code, and what follows it is the dependency to move.
        let direct =
            self.finding.route.path.packages().skip(1).find(|&it| !self.scope.is_member(it));
        let direct = direct.or(self.finding.route.path.packages().nth(1));
        let direct = direct.map_or("it", |package| &self.scope.graph.packages[package].name);
        let accept = match self.finding.level {
            Level::Error => ACCEPT_DOUBT,
            _ => "`--allow unverified-build` hides this",
        };
        match &self.finding.advice {
            Advice::ChangeFeatures { trial, still_failing, .. } => {
                let change = self.feature_change(trial);
                match self.quoted_names(still_failing).as_slice() {
                    [] => change,
                    names => format!("{change}; {} would still fail", short_list(names, 3)),
                }
            }
            Advice::DropDependency => {
                format!("change the {} of `{member}`, or do without `{culprit}`", self.setting())
            }
            Advice::MoveUnderDeclaredTable => format!(
                "narrow the {} of `{member}`, or move `{direct}` under {}",
self.setting(),
                self.declared_table().unwrap_or_else(|| "a `[target]` table".to_owned())
            ),
            Advice::MoveOrReplace => format!(
                "move `{direct}` under a `[target]` table, replace it, or {}",
                self.give_up_target()
            ),
            Advice::MoveOrEnable => format!(
                "move `{culprit}` under a `[target]` table, or turn on what its `cfg` asks for"
            ),
            Advice::AvoidCall => self.panics_help(),
            Advice::BecomeNoStd => format!("make it `#![no_std]`, or {}", self.give_up_target()),
            Advice::WidenNoStd => format!("make its `no_std` attribute apply on that target too, or {}", self.give_up_target()),
            Advice::DoWithoutStd => format!(
                "use `core` or `alloc` instead of `std`, put this code under a `cfg`, or {}",
                self.give_up_target()
            ),
            Advice::AddCfg => format!("put this code under a `cfg`, or {}", self.give_up_target()),
            Advice::SelectLibrary if self.scope.declaration(self.finding.route.path.start()).is_some() => {
                "put this code under a `cfg`, or declare a build for that target with `only = [\"lib\"]`".to_owned()
            }
            Advice::SelectLibrary => {
                "put this code under a `cfg`, or pass `--lib` if only the library is meant for that target".to_owned()
            }
            Advice::UseAnotherHost if self.scope.runs_cargo => "build on another host".to_owned(),
            Advice::UseAnotherHost => {
                "build on another host, and list the hosts that you use in the `hosts` setting".to_owned()
            }
            Advice::CheckHostVersion => {
                "the version of the host's system cannot be checked, so make sure that yours is supported".to_owned()
            }
            Advice::NameVersion => {
                "add the version to the triple in `--target`, or set it in the `aliases` setting".to_owned()
            }
            Advice::RetargetArtifact => {
                format!("give the artifact a `target` that `{culprit}` supports")
            }
            Advice::LinkRuntimeDynamically => format!(
                "add `-C target-feature=-crt-static` to the rustflags for that target, or {}",
                self.give_up_target()
            ),
            Advice::AddCrateType => format!(
                "add \"rlib\" or \"staticlib\" to the `crate-type` of `{culprit}`, or {}",
                self.give_up_target()
            ),
            Advice::MendCode if self.finding.code() == Code::UnsupportedHost => "fix this code".to_owned(),
            Advice::MendCode => format!("fix this code, put it under a `cfg`, or {}", self.give_up_target()),
            Advice::ReplaceBuildTool => format!("look for a release of `{culprit}` that builds with this Rust on this machine, or do without `{direct}`"),
            Advice::AskForSiblingFeature => format!("turn on the features that `{member}` needs in its own Cargo.toml"),
            Advice::SupplyTool => format!("if the output names a missing tool, library or environment variable, supply it; {accept}"),
            Advice::ConfigureCToolchain => format!("to be certain, set `CC_{}` to a real C compiler for that target; {accept}", self.triple().replace(['-', '.'], "_")),
            Advice::CheckNatively => format!("check this build on a machine that runs that target; {accept}"),
            Advice::CheckOnHost => "if the script means the target, make it read `CARGO_CFG_TARGET_OS` or a similar variable; otherwise check this build on that host too".to_owned(),
            Advice::FetchStdDependencies => format!("std has dependencies on crates.io, so its first build needs the network; {accept}"),
            Advice::RunAgain => "run it again; if memory ran out, pass `--jobs 1`".to_owned(),
            Advice::SpellOutEntries => {
                format!("each entry in the `supported-targets` of `{member}` must repeat every condition of one entry of `{culprit}`")
            }
        }
    }

    pub fn advice_notes(&self) -> Vec<String> {
        let Advice::ChangeFeatures { trial, .. } = &self.finding.advice else { return Vec::new() };
        let mut notes: Vec<String> = Vec::new();
        if let Some(Removed::Feature { package, feature, enabled_by }) = &trial.removes {
            let graph = &self.scope.graph;
            let (package, why) = (&graph.packages[*package], graph.describe_chain(enabled_by));
            let feature = &package.features[*feature].name;
            notes.push(format!("the feature `{feature}` of `{}` {why}", package.name));
        }
        if trial.leaves_the_lock {
            notes.push(
                "that feature needs crates that are not in Cargo.lock yet, so they were not checked"
                    .to_owned(),
            );
        }
        notes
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
            None if self.scope.builds_by_member().len() > 1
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
