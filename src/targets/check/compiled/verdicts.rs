//! One word for each member and target.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use itertools::Itertools as _;
use serde::Serialize;

use super::faults::AttemptResult;
use crate::project::platform::TargetSet;
use crate::targets::check::failure::Failure;
use crate::targets::check::finding::Cause;
use crate::targets::check::{BuildPlanner, CheckResult};

/// From the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    Compiles,
    /// It was only read, and reading found nothing against it.
    NotCompiled,
    Unverified,
    /// By the compiler's word, or by what reading proves.
    Fails,
}

/// The fields of a `build` line.
#[derive(Clone, Debug, Serialize)]
pub struct BuildVerdict {
    pub package: String,
    pub target: String,
    pub verdict: Verdict,
    /// The crates whose native code was not built.
    pub stand_ins: BTreeSet<String>,
}

/// A member with several builds for a target gets the worst of their verdicts.
pub fn of_all(
    planner: &BuildPlanner,
    read: &CheckResult,
    results: &[AttemptResult],
) -> Vec<BuildVerdict> {
    let BuildPlanner { scope, targets, .. } = *planner;
    let results = results.iter().into_group_map_by(|it| it.attempt.member);
    let mut lines: Vec<BuildVerdict> = Vec::new();
    for builds in scope.builds_by_member() {
        let mut by_name: IndexMap<String, TargetSet> = IndexMap::new();
        for target in scope.universe.ranked(&builds.iter().map(|&id| &targets[id]).collect()) {
            let variant = scope.universe.variant(target);
            let name: String = if variant.has_exact_version() {
                variant.name()
            } else {
                variant.triple().to_owned()
            };
            by_name.entry(name).or_default().insert(target);
        }
        for (target, variants) in by_name {
            let (mut verdict, mut stand_ins) = (Verdict::Compiles, BTreeSet::<String>::new());
            for &id in builds.iter().filter(|&&id| targets[id].intersects(&variants)) {
                let is_ruled_out: bool = read.ruled_out(id).intersects(&(&variants & &targets[id]));
                // One variant of a triple that compiles speaks for those that were only read.
                let mut worst: Option<Verdict> = is_ruled_out.then_some(Verdict::Fails);
                let own = results.get(&id).into_iter().flatten();
                for result in own.filter(|it| variants.contains(it.attempt.target)) {
                    let packages =
                        result.stand_ins.keys().map(|&it| result.attempt.build.package(it));
                    stand_ins.extend(packages.map(|package| package.name.clone()));
                    worst = worst.max(Some(of(&result.failures)));
                }
                verdict = verdict.max(worst.unwrap_or(Verdict::NotCompiled));
            }
            let package: String = scope.package(&scope.selected[builds[0]]).name.clone();
            lines.push(BuildVerdict { package, target, verdict, stand_ins });
        }
    }
    lines
}

/// The verdict on one attempt.
pub fn of(failures: &[Failure]) -> Verdict {
    let verdicts = failures.iter().map(|failure| match failure.cause {
        Cause::Compiler(_) if failure.rules_out() => Verdict::Fails,
        // It does compile in the build of all selected members.
        Cause::Compiler(_) => Verdict::Compiles,
        _ => Verdict::Unverified,
    });
    verdicts.max().unwrap_or(Verdict::Compiles)
}
