//! `cargo safe check-targets`

use anyhow::Result;
use serde_json::json;

use super::build_flags::CargoCheckFlags;
use super::flags::ReportFlags;
use super::scope_flags::{CheckFlags, RelationsFlag};
use crate::check_targets::{self, SourceGoal};
use crate::graph::Certainty;
use crate::platform::TargetSet;
use crate::report::text::count;
use crate::report::{Outcome, Reporter, Shell, Verbosity};
use crate::scope::{Scope, ScopeOptions, SelectedId, SureScope, TargetAssignment};

/// Check that every dependency supports the targets that each member claims
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo safe check-targets --target wasm32-unknown-unknown")]
pub struct CheckTargets {
    #[command(flatten)]
    check: CheckFlags,
    #[command(flatten)]
    build: CargoCheckFlags,
    #[command(flatten)]
    relations: RelationsFlag,
    #[command(flatten)]
    report: ReportFlags,
}

impl CheckTargets {
    pub fn run(self, shell: &Shell) -> Result<Outcome> {
        let options = self.build.apply(self.check.scope.options(shell)?);
        let scope =
            SureScope::load(&ScopeOptions { relations: self.relations.relations, ..options })?;
        let assignment = scope.assign();
        let mut result =
            self.check.run(&scope, &assignment.targets, SourceGoal::CheckClaims, shell)?;
        result.findings = check_targets::fold_repeats(&scope, result.findings);
        if shell.verbosity != Verbosity::Verbose {
            check_targets::fold_consequences(&scope.universe, &mut result.findings);
        }

        let mut reporter =
            self.report.reporter(shell.stdout(), &scope.workspace.lints, &scope.workspace.root);
        for finding in check_targets::warnings(&scope, &assignment, &result.compiled) {
            reporter.finding(finding)?;
        }
        report_assignment(&scope, &assignment, shell, &mut reporter)?;
        for finding in &result.findings {
            reporter.finding(finding.to_report(&scope))?;
        }
        let is_checked = |id: &SelectedId| !assignment.targets[*id].is_empty();
        let members =
            scope.builds_by_member().iter().filter(|all| all.iter().any(is_checked)).count();
        let builds = scope.selected.keys().filter(is_checked).count();
        let packages = result.compiled.len();
        if packages == 0 && members > 0 {
            shell.warn("nothing was checked: the selected members have no crate that these flags and features build");
        }
        let targets = scope.universe.names(&assignment.targets.iter().collect::<TargetSet>()).len();
        let done = format!(
            "checked {} of {}{} for {}",
            count(packages, "package"),
            count(members, "member"),
            if builds > members { format!(" in {builds} builds") } else { String::new() },
            count(targets, "target")
        );
        reporter.finish(
            &done,
            &json!({ "members": members, "packages": packages, "targets_checked": targets }),
        )
    }
}

/// Names the members that are skipped, and reports those that cannot be.
pub fn report_assignment<C: Certainty>(
    scope: &Scope<C>,
    assignment: &TargetAssignment,
    shell: &Shell,
    reporter: &mut Reporter,
) -> Result<()> {
    for line in scope.describe_skipped(assignment) {
        shell.status("Skipping", line);
    }
    for &(member, request) in &assignment.skipped {
        let package = &scope.package(&scope.selected[member]).name;
        let target = scope.requested[request].entry.to_string();
        reporter.data("skipped", &json!({ "package": package, "target": target }))?;
    }
    assignment.findings.iter().try_for_each(|finding| reporter.finding(finding.clone()))
}
