//! What the compiler said, or why it could not be asked, in words.

use itertools::Itertools as _;

use super::Wording;
use crate::project::graph::FeatureId;
use crate::report::text::{count, short_list};
use crate::report::{Finding, Level};
use crate::targets::check::finding::{CompilerFailure, Obstacle, UnverifiedBuild};
use crate::targets::compile::{Guess, StepKind};

/// A build script's last lines say why it gave up.
const SCRIPT_LINES: usize = 40;
/// Some scripts print each command with its whole environment.
const LINE_LENGTH: usize = 500;
const MAX_FEATURES: usize = 12;
const NATIVELY: &str = "check this build on a machine that runs that target";

impl Wording<'_> {
    pub fn unverified(
        &self,
        UnverifiedBuild { obstacle, output, place }: &UnverifiedBuild,
    ) -> Finding {
        let Wording { scope, member, culprit, targets, .. } = self;
        let mut notes =
            Vec::from_iter(self.shown_target().map(|it| format!("this is the output for {it}")));
        let supply = self.or_accept(&match variables(output).as_slice() {
            [] => "if the output names a missing tool, library or environment variable, supply it".to_owned(),
            names => format!("the output asks for {}; set it in the environment, or in the `[env]` table of Cargo's config", names.join(" or ")),
        });
        let again = "run it again; if memory ran out, pass `--jobs 1`".to_owned();
        let (why, help) = match obstacle {
            Obstacle::Step(StepKind::BuildScript) => {
                (format!("the build script of `{culprit}` failed"), supply)
            }
            Obstacle::Step(StepKind::Rustc) => (format!("rustc did not finish `{culprit}`"), again),
            Obstacle::Step(StepKind::Cargo) => ("Cargo did not finish".to_owned(), again),
            Obstacle::Step(StepKind::Sysroot) => (
                "the standard library did not build".to_owned(),
                self.or_accept(
                    "std has dependencies on crates.io, so its first build needs the network",
                ),
            ),
            Obstacle::Linter(tool) => (
                format!("rustc accepts `{culprit}`, but {tool} failed"),
                self.or_accept("mend what the output names"),
            ),
            Obstacle::Linker => (
                "rust-lld could not take the place of the target's linker".to_owned(),
                self.or_accept("link this build with the target's own toolchain"),
            ),
            Obstacle::Environment => (
                format!("`{culprit}` failed, perhaps because something is missing on this machine"),
                supply,
            ),
            Obstacle::ScriptForOtherHost => (
                format!(
                    "`{culprit}` failed, but its build script behaves differently when it runs on that target"
                ),
                self.or_accept(NATIVELY),
            ),
            Obstacle::StandIn { package, tools } => {
                let (name, tools) =
                    (&scope.graph.packages[*package].name, short_list(tools, usize::MAX));
                notes.push(format!(
                    "the build script of `{name}` got its answers from a stand-in for {tools}"
                ));
                let why = "perhaps because a stand-in took the place of the C toolchain";
                (format!("`{culprit}` failed, {why}"), self.with_c_compiler())
            }
        };
        if !matches!(obstacle, Obstacle::Linter(_)) {
            notes.push("it may or may not build for that target".to_owned());
        }
        notes.extend(self.tier_note());
        let output =
            if matches!(obstacle, Obstacle::Step(_)) { last_lines(output) } else { output.clone() };
        let message = format!("`{member}` could not be checked here for {targets}: {why}");
        Finding { notes, output: Some(output), ..self.report(message, place.clone()) }.help(help)
    }

    pub fn guess(&self, guess: &Guess) -> Finding {
        let Wording { scope, member, culprit, targets, .. } = self;
        let rests_on = |what: String| {
            let message = format!(
                "`{member}` compiles here for {targets}, but that rests on a guess: {what}"
            );
            self.report(message, self.finding.cause.place().cloned())
        };
        match guess {
            Guess::ShippedBindings => rests_on(format!("`{culprit}` was compiled with `--cfg docsrs`"))
                .note("it makes its bindings only on the target's own system; that cfg selects a copy of them, and may also turn on items of other systems")
                .help(self.or_accept(NATIVELY)),
            Guess::Probe { tools, cfgs } => {
                let cfgs: Vec<String> = cfgs.iter().map(|cfg| format!("`{cfg}`")).collect();
                let (tools, cfgs) = (short_list(tools, usize::MAX), short_list(&cfgs, 6));
                rests_on(format!("the build script of `{culprit}` probed a stand-in for {tools}"))
                    .note(format!("a stand-in always answers yes, and the script then set {cfgs}"))
                    .help(self.with_c_compiler())
            }
            Guess::NoTable => self
                .report(format!("`{member}` compiles for {targets}, but its link was not checked"), None)
                .note("cargo-safe has no list of the symbols of that system, and no copy of its C library")
                .help(self.or_accept("link this build with the target's own toolchain")),
            Guess::Host { hosts, .. } => {
                let hosts = short_list(&scope.universe.names(hosts), 3);
                rests_on(format!("the build script of `{culprit}` may do something else on the host {hosts}"))
                    .note(format!("it was run only on {}", scope.toolchain.host))
                    .help("if the script means the target, make it read `CARGO_CFG_TARGET_OS` or a similar variable; otherwise check this build on that host too")
            }
        }
    }

    pub fn compiler(&self, failure: &CompilerFailure) -> Finding {
        let package = &self.scope.graph.packages[self.finding.culprit()];
        let mut notes =
            Vec::from_iter(self.shown_target().map(|it| format!("this is the error for {it}")));
        if failure.further_errors > 0 {
            let more = count(failure.further_errors, "more error");
            notes.push(format!("rustc reports {more} in this crate"));
        }
        if !package.features.is_empty() {
            let name = |&feature: &FeatureId| format!("`{}`", package.features[feature].name);
            let features: Vec<String> = failure.features.iter().map(name).collect();
            let features = match features.len() {
                0 => "no features".to_owned(),
                1 => format!("the feature {}", features[0]),
                _ => format!("the features {}", short_list(&features, MAX_FEATURES)),
            };
            notes.push(format!("`{}` was compiled with {features}", package.label()));
        }
        notes.extend(self.sibling_notes());
        notes.extend(self.tier_note());
        let message = self.cannot_build(failure.crate_index, failure.crate_kind);
        let report = self.report(message, failure.place.clone()).help(self.for_code(None));
        Finding { notes, output: Some(failure.error.rendered.clone()), ..report }
    }

    fn with_c_compiler(&self) -> String {
        let target = self.finding.route.target.map(|it| self.scope.universe.variant(it).triple());
        let name: String = target.unwrap_or("TRIPLE").replace(['-', '.'], "_");
        self.or_accept(&format!(
            "to be certain, set `CC_{name}` to a real C compiler for that target"
        ))
    }

    fn or_accept(&self, help: &str) -> String {
        let accept = match self.finding.level {
            Level::Error => "`--warn unverified-build` lets the run pass without this build",
            _ => "`--allow unverified-build` hides this",
        };
        format!("{help}; {accept}")
    }

    /// The target that the output comes from, if the finding has several.
    fn shown_target(&self) -> Option<String> {
        let universe = &self.scope.universe;
        let has_several = self.finding.target_names(universe).len() > 1;
        let target = self.finding.route.target?;
        has_several.then(|| universe.variant(target).triple().to_owned())
    }
}

/// The first few that a complaint names as ones to set. A script's other output lists all that it reads.
fn variables(output: &str) -> Vec<String> {
    let complaint: &str = output.rsplit("--- stderr").next().unwrap_or_default();
    let asks = |text: &&str| {
        ["set", "variable", "specif"].iter().any(|it| text.to_lowercase().contains(it))
    };
    let words = complaint
        .split("\n\n")
        .filter(asks)
        .flat_map(|it| it.split(|c: char| !c.is_alphanumeric() && !"_=".contains(c)));
    let is_variable = |word: &&str| {
        word.trim_matches('_').contains('_')
            && word.chars().all(|it| it.is_ascii_uppercase() || it.is_ascii_digit() || it == '_')
            && !["CARGO_", "RUST_", "OUT_DIR"].iter().any(|it| word.starts_with(it))
    };
    words.filter(is_variable).unique().take(2).map(|it| format!("`{it}`")).collect()
}

pub fn last_lines(output: &str) -> String {
    let shorten = |line: &str| match line.char_indices().nth(LINE_LENGTH) {
        Some((end, _)) => format!("{}…", &line[..end]),
        None => line.to_owned(),
    };
    let lines: Vec<String> = output.lines().map(shorten).collect();
    match lines.len().saturating_sub(SCRIPT_LINES) {
        0 => lines.join("\n"),
        cut => format!("({} left out)\n{}", count(cut, "line"), lines[cut..].join("\n")),
    }
}
