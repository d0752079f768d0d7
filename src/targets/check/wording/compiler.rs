//! What the compiler said, or why it could not be asked, in words.

use super::Wording;
use crate::project::graph::FeatureId;
use crate::report::text::{count, short_list};
use crate::targets::check::finding::{Cause, CompilerFailure, Guess, Obstacle, UnverifiedBuild};
use crate::targets::compile::StepKind;

/// A build script's last lines say why it gave up.
const SCRIPT_LINES: usize = 40;
const MAX_FEATURES: usize = 12;

impl Wording<'_> {
    pub fn could_not_check(&self, build: &UnverifiedBuild, targets: &str) -> String {
        let Wording { member, culprit, .. } = self;
        let why = match build.obstacle {
            Obstacle::Step(StepKind::BuildScript) => {
                format!("the build script of `{culprit}` failed")
            }
            Obstacle::Step(StepKind::Rustc) => format!("rustc did not finish `{culprit}`"),
            Obstacle::Step(StepKind::Sysroot) => "the standard library did not build".to_owned(),
            Obstacle::Step(StepKind::Cargo) => "Cargo did not finish".to_owned(),
            Obstacle::Environment => {
                format!("`{culprit}` failed, perhaps because something is missing on this machine")
            }
            Obstacle::ScriptForOtherHost => {
                format!(
                    "`{culprit}` failed, but its build script behaves differently when it runs on that target"
                )
            }
            Obstacle::StandIn { .. } => {
                format!(
                    "`{culprit}` failed, perhaps because a stand-in took the place of the C toolchain"
                )
            }
        };
        format!("`{member}` could not be checked here for {targets}: {why}")
    }

    pub fn rests_on(&self, guess: &Guess, targets: &str) -> String {
        let Wording { member, culprit, .. } = self;
        let what = match guess {
            Guess::ShippedBindings => format!("`{culprit}` was compiled with `--cfg docsrs`"),
            Guess::Probe { tools, .. } => format!(
                "the build script of `{culprit}` probed a stand-in for {}",
                short_list(tools, usize::MAX)
            ),
            Guess::Host { hosts, .. } => format!(
                "the build script of `{culprit}` may do something else on the host {}",
                short_list(&self.scope.universe.names(hosts), 3)
            ),
        };
        format!("`{member}` compiles here for {targets}, but that rests on a guess: {what}")
    }

    pub fn guess_note(&self, guess: &Guess) -> String {
        match guess {
            Guess::ShippedBindings => {
                "it makes its bindings only on the target's own system; that \
                cfg selects a copy of them, and may also turn on items of other systems"
                    .to_owned()
            }
            Guess::Probe { cfgs, .. } => {
                let cfgs: Vec<String> = cfgs.iter().map(|cfg| format!("`{cfg}`")).collect();
                format!(
                    "a stand-in always answers yes, and the script then set {}",
                    short_list(&cfgs, 6)
                )
            }
            Guess::Host { .. } => format!("it was run only on {}", self.scope.toolchain.host),
        }
    }

    pub fn compiler_notes(&self, failure: &CompilerFailure) -> Vec<String> {
        let package = &self.scope.graph.packages[self.finding.culprit()];
        let mut notes: Vec<String> = Vec::new();
        match (failure.further_errors, self.shown_target()) {
            (0, None) => {}
            (0, Some(target)) => notes.push(format!("this is the error for {target}")),
            (more, target) => notes.push(format!(
                "rustc reports {} in this crate{}",
                count(more, "more error"),
                target.map_or(String::new(), |target| format!(" for {target}"))
            )),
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
        notes
    }

    pub fn unverified_notes(&self, build: &UnverifiedBuild) -> Vec<String> {
        let mut notes =
            Vec::from_iter(self.shown_target().map(|it| format!("this is the output for {it}")));
        if let Obstacle::StandIn { package, tools } = &build.obstacle {
            notes.push(format!(
                "the build script of `{}` got its answers from a stand-in for {}",
                self.scope.graph.packages[*package].name,
                short_list(tools, usize::MAX)
            ));
        }
        notes.push("it may or may not build for that target".to_owned());
        notes.extend(self.tier_note());
        notes
    }

    pub fn tool_output(&self) -> Option<String> {
        match &self.finding.cause {
            Cause::Compiler(failure) => Some(failure.error.rendered.clone()),
            Cause::Unverified(build) if matches!(build.obstacle, Obstacle::Step(_)) => {
                Some(last_lines(&build.output))
            }
            Cause::Unverified(build) => Some(build.output.clone()),
            _ => None,
        }
    }

    /// The target that the output comes from, if the finding has several.
    fn shown_target(&self) -> Option<String> {
        let universe = &self.scope.universe;
        let has_several = self.finding.target_names(universe).len() > 1;
        let target = self.finding.route.target?;
        has_several.then(|| universe.variant(target).triple().to_owned())
    }
}

fn last_lines(output: &str) -> String {
    let lines: Vec<&str> = output.lines().collect();
    match lines.len().saturating_sub(SCRIPT_LINES) {
        0 => output.to_owned(),
        cut => format!("({} left out)\n{}", count(cut, "line"), lines[cut..].join("\n")),
    }
}
