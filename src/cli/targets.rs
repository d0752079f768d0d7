//! `cargo safe targets`

use std::collections::HashSet;

use anyhow::Result;
use serde_json::{Value, json};

use super::build_flags::CargoCheckFlags;
use super::flags::ReportFlags;
use super::scope_flags::CheckFlags;
use crate::project::graph::PackageId;
use crate::project::scope::SureScope;
use crate::report::text::count;
use crate::report::{MessageFormat, Outcome, Shell, Verbosity};
use crate::targets::check::SourceGoal;
use crate::targets::check::report_assignment;
use crate::targets::survey::{self, Survey};

/// Show which targets each member may build for, and what rules out the others
#[derive(clap::Args)]
#[command(
    after_help = "Members with the same result are listed together, and only tiers 1 and 2 are counted. `-v` shows \
    each member and every tier.\n\nExample:\n  cargo safe targets --tier 2"
)]
pub struct Targets {
    #[command(flatten)]
    check: CheckFlags,
    #[command(flatten)]
    build: CargoCheckFlags,
    /// List only a few targets that represent all the possible ones, for a CI matrix
    #[arg(long, conflicts_with = "no_infer", help_heading = "Targets")]
    cover: bool,
    /// How to print the report
    #[arg(long, value_name = "FORMAT", default_value = "human", help_heading = "Report")]
    message_format: MessageFormat,
}

impl Targets {
    pub fn run(self, shell: &Shell) -> Result<Outcome> {
        let scope = SureScope::load(&self.build.apply(self.check.scope.options(shell)?))?;
        let assignment = scope.assign();
        let result = self.check.run(&scope, &assignment.targets, SourceGoal::Survey, shell)?;

        let flags = ReportFlags::in_format(self.message_format);
        let mut reporter =
            flags.reporter(shell.stdout(), &scope.workspace.lints, &scope.workspace.root);
        scope.warnings.iter().try_for_each(|finding| reporter.finding(finding.clone()))?;
        report_assignment(&scope, &assignment, shell, &mut reporter)?;
        let mut surveys = survey::surveys(&scope, &assignment.targets, &result.findings);
        let lines = match self.cover {
            true => survey::narrow_to_cover(
                &scope,
                &assignment.targets,
                &mut surveys,
                self.check.options(),
                shell,
            ),
            false => survey::report(&scope, &surveys, shell.verbosity == Verbosity::Verbose),
        };
        lines.into_iter().try_for_each(|line| reporter.text(line))?;
        for survey in &surveys {
            reporter.data("targets", &wire(&scope, survey))?;
        }
        let members: HashSet<PackageId> =
            surveys.iter().map(|survey| scope.selected[survey.member].package).collect();
        let done = format!("surveyed {}", count(members.len(), "member"));
        reporter.finish(&done, &json!({ "members": members.len() }))
    }
}

fn wire(scope: &SureScope, survey: &Survey) -> Value {
    let ruled_out: Vec<Value> = (survey.ruled_out.iter())
        .map(|(name, targets)| json!({ "dependency": name, "targets": scope.universe.names(targets) }))
        .collect();
    let member = &scope.selected[survey.member];
    json!({
        "package": scope.package(member).name,
        "targets": scope.universe.names(&survey.left),
        "ruled_out": ruled_out,
        "flags": member.flags.cargo_arguments(),
        "rustflags": member.flags.rustflags,
    })
}
