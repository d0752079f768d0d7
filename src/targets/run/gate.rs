//! The check that runs before a Cargo command, on what that command would compile.

use anyhow::Result;
use serde_json::json;

use super::Invocation;
use super::built::narrow_to_what_is_built;
use crate::project::platform::TargetSet;
use crate::project::scope::{
    BuildOrigin, MemberTargets, ScopeOptions, SelectedMember, SureScope, TargetAssignment,
};
use crate::report::{Code, Evidence, Level, Lints, MessageFormat, ReportOptions, Reporter, Shell};
use crate::targets::check::{Checker, MemberFinding, SourceGoal};

/// `None` if the command must not run. `others` are the `-p` values that name no member.
pub fn check(
    invocation: &Invocation,
    options: &ScopeOptions,
    scope: &mut SureScope,
    others: &[String],
    report: &ReportOptions,
) -> Result<Option<TargetAssignment>> {
    let shell: &Shell = &options.cargo.shell;
    // With none built, Cargo has the better words for a binary that does not exist.
    let mut built = narrow_to_what_is_built(scope, invocation);
    if !others.is_empty() && options.selection.packages.is_empty() {
        built.fill(false);
    }
    let mut assignment: TargetAssignment = scope.assign_among(&built);
    assignment.findings.extend(others.iter().filter_map(|spec| scope.refuse_dependency(spec)));
    let dev: bool = invocation.needs_dev_dependencies() || options.as_tests;
    let checker = Checker { dev, reads_sources: true, compiles: false, links: false };
    let result = checker.read(scope, &assignment.targets, SourceGoal::CheckClaims, shell);
    let (read, declared): (Vec<&MemberFinding>, Vec<&MemberFinding>) =
        result.findings.iter().partition(|it| it.cause.evidence() == Evidence::Source);
    let show = |reporter: &mut Reporter, it: &MemberFinding, level: Level| {
        reporter.finding_with((it.code(), level), it.is_consequence, || it.to_report(scope))
    };

    let out = || output(report, shell);
    let (settings, root) = (&scope.workspace.lints, &scope.workspace.root);
    let mut reporter: Reporter = report.reporter(out(), settings, root);
    scope.report_assignment(&assignment, shell, &mut reporter)?;
    declared.into_iter().try_for_each(|it| show(&mut reporter, it, it.level))?;
    if reporter.count(Level::Error) > 0 {
        let done = "nothing was compiled (pass `--ignore-supported-targets` to build anyway)";
        reporter.finish(done, &json!({}))?;
        return Ok(None);
    }
    reporter.flush()?;

    // The compiler is about to have the last word, so no level makes evidence from sources stop a build.
    let without_levels = ReportOptions::in_format(report.format);
    let mut reporter: Reporter = without_levels.reporter(out(), &Lints::default(), root);
    let lints: Lints = report.lints(settings);
    for finding in read {
        // Cargo is about to unify the features that a member leans on.
        if finding.level > Level::Note
            && finding.code() != Code::NeedsSiblingFeature
            && lints.apply(finding.code(), finding.level).is_some()
        {
            show(&mut reporter, finding, Level::Warning)?;
        }
    }
    reporter.flush()?;
    Ok(Some(assignment))
}

/// Readable findings go to standard error, since standard output is Cargo's and the program's.
pub fn output(report: &ReportOptions, shell: &Shell) -> Box<dyn std::io::Write> {
    if report.format == MessageFormat::Json { shell.stdout() } else { shell.stderr() }
}

/// `None` where Cargo's own selection and flags are right as they are.
pub fn targets_to_build(scope: &SureScope, assignment: &TargetAssignment) -> Option<MemberTargets> {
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
