//! One word for each member and target.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use itertools::Itertools as _;
use serde::Serialize;

use super::faults::AttemptResult;
use crate::project::platform::TargetSet;
use crate::targets::check::{BuildPlanner, CheckResult};
use crate::targets::link::System;

/// From the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    Links,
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
    #[serde(flatten)]
    pub needs: Option<Needs>,
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub unchecked_symbols: BTreeSet<String>,
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub unchecked_libraries: BTreeSet<String>,
}

/// The oldest version of a system that has every symbol.
#[derive(Clone, Debug, Serialize)]
pub struct Needs {
    #[serde(skip)]
    pub system: &'static str,
    pub needs: String,
    /// With none, it is the oldest that the standard library supports.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub needed_for: Option<NeededFor>,
}

#[derive(Clone, Debug, Serialize)]
pub struct NeededFor {
    pub symbol: String,
    pub package: String,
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
            let mut linked: Vec<&AttemptResult> = Vec::new();
            for &id in builds.iter().filter(|&&id| targets[id].intersects(&variants)) {
                let is_ruled_out: bool = read.ruled_out(id).intersects(&(&variants & &targets[id]));
                // One variant of a triple that compiles speaks for those that were only read.
                let mut worst: Option<Verdict> = is_ruled_out.then_some(Verdict::Fails);
                let own = results.get(&id).into_iter().flatten();
                for result in own.filter(|it| variants.contains(it.attempt.target)) {
                    let packages =
                        result.stand_ins.keys().map(|&it| result.attempt.build.package(it));
                    stand_ins.extend(packages.map(|package| package.name.clone()));
                    worst = worst.max(Some(of(result)));
                    linked.extend(result.linked.is_some().then_some(*result));
                }
                verdict = verdict.max(worst.unwrap_or(Verdict::NotCompiled));
            }
            let package: String = scope.package(&scope.selected[builds[0]]).name.clone();
            // A build of the library alone has nothing to link.
            if verdict == Verdict::Compiles && !linked.is_empty() {
                verdict = Verdict::Links;
            }
            let needs: Option<Needs> = needs(&linked).filter(|_| verdict != Verdict::Fails);
            let all = linked.iter().flat_map(|it| &it.linked);
            let unchecked_libraries = all.clone().flat_map(|it| it.libraries.clone()).collect();
            let unchecked_symbols = all.flat_map(|it| it.unchecked.clone()).collect();
            lines.push(BuildVerdict {
                package,
                target,
                verdict,
                stand_ins,
                needs,
                unchecked_symbols,
                unchecked_libraries,
            });
        }
    }
    lines
}

/// The results are all for one triple.
fn needs(results: &[&AttemptResult]) -> Option<Needs> {
    let system: System = System::of(results.first()?.attempt.spec())?;
    let all = results.iter().filter_map(|it| it.linked.as_ref()?.newest.clone());
    let by_symbols =
        all.map(|(since, symbol, package)| (since, Some(NeededFor { symbol, package })));
    let (version, needed_for) =
        by_symbols.chain(system.floor().map(|it| (it, None))).max_by(|a, b| a.0.compare(&b.0))?;
    Some(Needs { system: system.name(), needs: version.to_string(), needed_for })
}

/// The verdict on one attempt.
pub fn of(result: &AttemptResult) -> Verdict {
    let verdicts = result.failures.iter().map(|failure| match failure.cause.stops_the_build() {
        true if failure.rules_out() => Verdict::Fails,
        // It does compile in the build of all selected members.
        true => Verdict::Compiles,
        false => Verdict::Unverified,
    });
    verdicts.max().unwrap_or(Verdict::Compiles)
}
