//! The check that runs before a Cargo command, on what that command would compile.

use anyhow::Result;
use serde_json::json;

use super::flags::ReportFlags;
use crate::project::platform::TargetSet;
use crate::project::scope::{
    BuildOrigin, MemberTargets, SelectedMember, SureScope, TargetAssignment,
};
use crate::report::{Code, Finding, Level, Lints, MessageFormat, Reporter, Shell};
use crate::targets::check::report_assignment;
use crate::targets::check::{self, CheckOptions, MemberFinding, SourceGoal};
use crate::targets::run::{self, Invocation};

pub enum Gate {
    Closed,
    /// With the targets of each selected member, if any is skipped or has a declared build.
    Open(Option<MemberTargets>),
}

/// `others` are the `-p` values that name no member.
pub fn check(
    invocation: &Invocation,
    scope: &mut SureScope,
    others: &[String],
    report: &ReportFlags,
    shell: &Shell,
) -> Result<Gate> {
    // With none built, Cargo has the better words for a binary that does not exist.
    let mut built = run::narrow_to_what_is_built(scope, invocation);
    if !others.is_empty() && others.len() == invocation.values("--package").len() {
        built.fill(false);
    }
    let mut assignment = scope.assign_among(&built);
    assignment.findings.extend(others.iter().filter_map(|spec| scope.refuse_dependency(spec)));
    let (targets, options) =
        (&assignment.targets, CheckOptions { dev: invocation.needs_dev_dependencies() });

    let declared = check::check_declarations(scope, targets, options).findings;
    let lints = report.lints(&scope.workspace.lints);
    let mut reporter = reporter_for(report.message_format, &lints, scope, shell);
    report_assignment(scope, &assignment, shell, &mut reporter)?;
    declared.iter().try_for_each(|finding| reporter.finding(finding.to_report(scope)))?;
    if reporter.count(Level::Error) > 0 {
        let done = "nothing was compiled (pass `--ignore-supported-targets` to build anyway)";
        reporter.finish(done, &json!({}))?;
        return Ok(Gate::Closed);
    }
    reporter.flush()?;

    let goal = SourceGoal::CheckClaims;
    let checker = check::Checker { options, reads_sources: true, compiles: false };
    let mut read = checker.read(scope, targets, goal, shell)?;
    read.findings.drain(..declared.len());
    let reporter = reporter_for(report.message_format, &Lints::default(), scope, shell);
    warn_of(&read.findings, scope, &lints, reporter)?;
    Ok(Gate::Open(targets_to_build(scope, &assignment)))
}

/// The compiler is about to have the last word, so no level makes evidence from sources stop a build.
fn warn_of(
    findings: &[MemberFinding],
    scope: &SureScope,
    lints: &Lints,
    mut reporter: Reporter,
) -> Result<()> {
    for finding in findings.iter().map(|finding| finding.to_report(scope)) {
        // Cargo is about to unify the features that a member leans on.
        if finding.level > Level::Note
            && finding.code != Code::NeedsSiblingFeature
            && lints.level_of(&finding).is_some()
        {
            reporter.finding(Finding { level: Level::Warning, ..finding })?;
        }
    }
    reporter.flush()
}

/// `None` where Cargo's own selection and flags are right as they are.
fn targets_to_build(scope: &SureScope, assignment: &TargetAssignment) -> Option<MemberTargets> {
    let is_declared = |(member, targets): (&SelectedMember, &TargetSet)| {
        member.origin != BuildOrigin::Plain && !targets.is_empty()
    };
    let differs = !assignment.skipped.is_empty()
        || scope.selected.iter().zip(&assignment.targets).any(is_declared);
    // A user who lowered the level of a refusal wants that target built.
    let wanted =
        assignment.targets.iter().zip(&assignment.refused).map(|(fit, refused)| fit | refused);
    differs.then(|| wanted.collect())
}

/// Readable findings go to standard error, since standard output is Cargo's and the program's.
fn reporter_for(
    format: MessageFormat,
    lints: &Lints,
    scope: &SureScope,
    shell: &Shell,
) -> Reporter {
    let out = if format == MessageFormat::Json { shell.stdout() } else { shell.stderr() };
    ReportFlags::in_format(format).reporter(out, lints, &scope.workspace.root)
}
