//! `cargo safe check-targets`

use anyhow::Result;
use serde_json::json;

use super::flags::ReportFlags;
use super::scope_flags::{CheckFlags, RelationsFlag};
use crate::check_targets::{self, Inference};
use crate::platform::TargetSet;
use crate::report::text::count;
use crate::report::{Outcome, Reporter, Shell, Verbosity};
use crate::scope::{Purpose, Scope, ScopeOptions, TargetAssignment};

/// Check that every dependency supports the targets that each member claims
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo safe check-targets --target wasm32-unknown-unknown")]
pub struct CheckTargets {
    #[command(flatten)]
    check: CheckFlags,
    #[command(flatten)]
    relations: RelationsFlag,
    #[command(flatten)]
    report: ReportFlags,
}

impl CheckTargets {
    pub fn run(self, shell: &Shell) -> Result<Outcome> {
        let query = self.check.scope.query(Purpose::Check, shell);
        let scope = Scope::load(&ScopeOptions { relations: self.relations.relations, ..query })?;
        let assignment = scope.assign();
        let mut examination =
            self.check.examine(&scope, &assignment.targets, Inference::Claims, shell);
        if shell.verbosity != Verbosity::Verbose {
            check_targets::fold_consequences(&mut examination.findings);
        }

        let mut reporter =
            self.report.reporter(shell.stdout(), &scope.workspace.lints, &scope.workspace.root);
        for finding in check_targets::warnings(&scope, &assignment, &examination.compiled) {
            reporter.finding(finding)?;
        }
        report_assignment(&scope, &assignment, shell, &mut reporter)?;
        for verdict in examination.findings {
            reporter.finding(verdict.finding)?;
        }
        let members = assignment.targets.iter().filter(|targets| !targets.is_empty()).count();
        let packages = examination.compiled.len();
        let targets = scope.universe.names(&assignment.targets.iter().collect::<TargetSet>()).len();
        let done = format!(
            "checked {} of {} for {}",
            count(packages, "package"),
            count(members, "member"),
            count(targets, "target")
        );
        reporter.finish(
            &done,
            &json!({ "members": members, "packages": packages, "targets_checked": targets }),
        )
    }
}

/// Names the members that are skipped, and reports those that cannot be.
pub fn report_assignment(
    scope: &Scope,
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
