//! One word for each member and target.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use serde::Serialize;

use super::AttemptResult;
use crate::project::platform::{TargetSet, VariantId};
use crate::project::scope::{MemberTargets, SelectedId, SureScope};
use crate::targets::check::failure::Failure;
use crate::targets::check::finding::Cause;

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
#[derive(Debug, Serialize)]
pub struct BuildVerdict {
    pub package: String,
    pub target: String,
    pub verdict: Verdict,
    /// The crates whose native code was not built.
    pub stand_ins: BTreeSet<String>,
}

/// A member with several builds for a target gets the worst of their verdicts.
pub fn of_all(
    scope: &SureScope,
    targets: &MemberTargets,
    ruled_out: &MemberTargets,
    results: &[(&AttemptResult, Verdict)],
) -> Vec<BuildVerdict> {
    let results: HashMap<(SelectedId, VariantId), (&AttemptResult, Verdict)> =
        results.iter().map(|&it| ((it.0.attempt.member, it.0.attempt.target), it)).collect();
    let name_of = |target: VariantId| {
        let variant = scope.universe.variant(target);
        if variant.has_exact_version() { variant.name() } else { variant.triple().to_owned() }
    };
    let mut lines: Vec<BuildVerdict> = Vec::new();
    for builds in scope.builds_by_member() {
        let all: TargetSet = builds.iter().map(|&id| &targets[id]).collect();
        let mut names: Vec<String> = Vec::new();
        let mut variants: BTreeMap<String, Vec<VariantId>> = BTreeMap::new();
        for target in scope.universe.ranked(&all) {
            let name = name_of(target);
            if !variants.contains_key(&name) {
                names.push(name.clone());
            }
            variants.entry(name).or_default().push(target);
        }
        for target in names {
            let mut stand_ins: BTreeSet<String> = BTreeSet::new();
            let mut of_build = |id: SelectedId| {
                let own = variants[&target].iter().copied().filter(|&it| targets[id].contains(it));
                let own: Vec<VariantId> = own.collect();
                // One variant of a triple that compiles speaks for those that were only read.
                let known = own.iter().filter_map(|&variant| {
                    if ruled_out[id].contains(variant) {
                        return Some(Verdict::Fails);
                    }
                    let &(result, verdict) = results.get(&(id, variant))?;
                    let packages =
                        result.stand_ins.keys().map(|&it| result.attempt.build.package(it));
                    stand_ins.extend(packages.map(|package| package.name.clone()));
                    Some(verdict)
                });
                known.max().or((!own.is_empty()).then_some(Verdict::NotCompiled))
            };
            let verdict = builds.iter().filter_map(|&id| of_build(id)).max();
            lines.push(BuildVerdict {
                package: scope.package(&scope.selected[builds[0]]).name.clone(),
                target,
                verdict: verdict.unwrap_or(Verdict::NotCompiled),
                stand_ins,
            });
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
