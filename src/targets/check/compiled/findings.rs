//! Joins the faults of all targets into one finding for each member, crate and cause.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ffi::OsString;

use super::AttemptResult;
use super::attempt::Attempt;
use super::faults::AttemptFault;
use crate::project::graph::{CompileKind, CrateIndex, PackageId};
use crate::project::platform::TargetSet;
use crate::project::scope::{SelectedId, SureScope};
use crate::report::{Code, Level};
use crate::targets::check::advice::Advice;
use crate::targets::check::finding::{Cause, Guess, MemberFinding, Obstacle, Route};
use crate::targets::check::levels;
use crate::targets::compile::StepKind;

/// What tells causes apart. Its order is the report's.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct FaultKey {
    member: SelectedId,
    level: Reverse<Level>,
    code: Code,
    package: PackageId,
    crate_index: Option<CrateIndex>,
    /// The file's name and the line. A generated file has another folder for each target.
    place: Option<(OsString, usize)>,
    /// The error's code, or what else there is to go by.
    kind: String,
}

/// `read` are the findings that declarations and sources gave.
pub fn from_results(
    scope: &SureScope,
    results: &[AttemptResult],
    read: &[MemberFinding],
) -> Vec<MemberFinding> {
    let mut faults: Vec<(&Attempt, &AttemptFault)> = (results.iter())
        .flat_map(|result| result.faults.iter().map(|fault| (&result.attempt, fault)))
        .collect();
    // The best supported target is the one that is shown.
    let ranked = scope.universe.ranked(&faults.iter().map(|(it, _)| it.target).collect());
    faults.sort_by_cached_key(|(attempt, _)| ranked.iter().position(|&it| it == attempt.target));

    let lost = lost_targets(scope, results);
    let mut findings: BTreeMap<FaultKey, MemberFinding> = BTreeMap::new();
    for (attempt, fault) in faults {
        let is_error = levels::is_major(scope.universe.variant(attempt.target))
            || lost.get(&attempt.member).is_some_and(|it| it.contains(attempt.target));
        let finding = to_finding(attempt, fault, if is_error { Level::Error } else { Level::Note });
        let is_said = |it: &MemberFinding| {
            (it.member, it.code(), it.culprit())
                == (finding.member, Code::NeedsSiblingFeature, finding.culprit())
        };
        if finding.code() == Code::NeedsSiblingFeature && read.iter().any(is_said) {
            continue;
        }
        let (unsupported, rules_out) = (finding.unsupported.clone(), finding.rules_out.clone());
        let known = findings.entry(key(&finding)).or_insert(finding);
        known.unsupported |= &unsupported;
        known.rules_out |= &rules_out;
    }
    findings.into_values().collect()
}

/// For each build, the targets of the entries for which nothing compiled.
fn lost_targets(scope: &SureScope, results: &[AttemptResult]) -> BTreeMap<SelectedId, TargetSet> {
    let mut tried_and_failing: BTreeMap<SelectedId, (TargetSet, TargetSet)> = BTreeMap::new();
    for AttemptResult { attempt, faults, .. } in results {
        let (tried, failing) = tried_and_failing.entry(attempt.member).or_default();
        tried.insert(attempt.target);
        if faults.iter().any(|fault| !matches!(fault.cause, Cause::Guess(_))) {
            failing.insert(attempt.target);
        }
    }
    tried_and_failing.retain(|_, (_, failing)| !failing.is_empty());
    let lost = |(id, (tried, failing))| (id, levels::of_lost_entries(scope, id, &tried, &failing));
    tried_and_failing.into_iter().map(lost).collect()
}

fn to_finding(attempt: &Attempt, fault: &AttemptFault, mut level: Level) -> MemberFinding {
    let (universe, target) = (&attempt.scope.universe, TargetSet::single(attempt.target));
    let route = Route::find(universe, &attempt.build, fault.unit, attempt.target, &target);
    let mut unsupported = match attempt.build.units[fault.unit].compile_kind {
        CompileKind::Artifact(target) => TargetSet::single(target),
        CompileKind::Target | CompileKind::Host => target.clone(),
    };
    let mut rules_out = TargetSet::default();
    let advice = match &fault.cause {
        Cause::Compiler(failure) if !failure.sibling_features.is_empty() => {
            level = level.min(Level::Warning);
            Advice::AskForSiblingFeature
        }
        Cause::Compiler(failure) => {
            rules_out = target;
            if failure.is_on_host {
                (level, unsupported) =
                    (Level::Error, TargetSet::single(attempt.build.request.host));
            }
            let package = attempt.build.package(fault.unit);
            match package.source {
                None if attempt.scope.is_member(route.path.end) || failure.is_on_host => {
                    Advice::MendCode
                }
                _ if failure.is_on_host => Advice::ReplaceBuildTool,
                _ => Advice::MoveOrReplace,
            }
        }
        Cause::Unverified(build) => match build.obstacle {
            Obstacle::ScriptForOtherHost => Advice::CheckNatively,
            Obstacle::StandIn { .. } => Advice::ConfigureCToolchain,
            Obstacle::Step(StepKind::Sysroot) => Advice::FetchStdDependencies,
            Obstacle::Step(StepKind::Rustc | StepKind::Cargo) => Advice::RunAgain,
            Obstacle::Step(StepKind::BuildScript) | Obstacle::Environment => Advice::SupplyTool,
        },
        Cause::Guess(guess) => {
            level = level.min(Level::Warning);
            match guess {
                Guess::ShippedBindings => Advice::CheckNatively,
                Guess::Probe { .. } => Advice::ConfigureCToolchain,
                Guess::Host { .. } => Advice::CheckOnHost,
            }
        }
        _ => Advice::MendCode,
    };
    let finding = MemberFinding::new(attempt.member, level, fault.cause.clone(), advice, route);
    MemberFinding { unsupported, rules_out, ..finding }
}

fn key(finding: &MemberFinding) -> FaultKey {
    let place = finding.cause.place();
    let (crate_index, kind) = match &finding.cause {
        Cause::Compiler(failure) => {
            let error = &failure.error;
            (Some(failure.crate_index), error.code.as_ref().unwrap_or(&error.message).clone())
        }
        Cause::Unverified(build) => (None, format!("{:?}", build.obstacle)),
        Cause::Guess(guess) => (None, format!("{:?}", std::mem::discriminant(guess))),
        _ => (None, String::new()),
    };
    FaultKey {
        member: finding.member,
        level: Reverse(finding.level),
        code: finding.code(),
        package: finding.culprit(),
        crate_index,
        place: place.map(|it| (it.file.file_name().unwrap_or_default().to_owned(), it.line)),
        kind,
    }
}
