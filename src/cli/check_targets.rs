//! `cargo safe check-targets`

use std::collections::BTreeSet;

use anyhow::Result;
use serde_json::{Value, json};

use super::build_flags::CargoCheckFlags;
use super::flags::ReportFlags;
use super::scope_flags::{CheckFlags, RelationsFlag};
use crate::check_targets::{self, BuildVerdict, SourceGoal, Verdict};
use crate::compile::{Compiler, CompilerOptions};
use crate::graph::Certainty;
use crate::platform::{Relations, TargetSet};
use crate::report::text::{count, short_list};
use crate::report::{Outcome, Reporter, Shell, Verbosity};
use crate::scope::{Scope, ScopeOptions, SelectedId, SureScope, TargetAssignment};

/// Check that every dependency supports the targets that each member claims
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo safe check-targets --target wasm32-unknown-unknown")]
pub struct CheckTargets {
    #[command(flatten)]
    check: CheckFlags,
    /// Also run `cargo check` for what reading leaves open; needs no C toolchain for the target,
    /// and runs build scripts and proc-macros
    #[arg(long, conflicts_with_all = ["no_infer", "relations"], help_heading = "Targets")]
    compile: bool,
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
        let options = ScopeOptions { relations: self.relations.relations, ..options };
        let scope = SureScope::load(&options)?;
        let assignment = scope.assign();
        let mut result =
            self.check.run(&scope, &assignment.targets, SourceGoal::CheckClaims, shell)?;
        let mut verdicts: Vec<BuildVerdict> = Vec::new();
        if self.compile {
            let compiler = compiler(&scope, &options)?;
            let compiled = check_targets::check_by_compiling(
                &scope,
                &assignment.targets,
                self.check.options(),
                &result,
                &compiler,
                shell,
            )?;
            result.findings.extend(compiled.findings);
            verdicts = compiled.verdicts;
        }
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
        let mut fields =
            json!({ "members": members, "packages": packages, "targets_checked": targets });
        let basis = if self.compile {
            report_verdicts(&verdicts, &mut reporter, &mut fields)?
        } else if self.check.no_infer || scope.relations == Relations::Rfc {
            "only declarations were read".to_owned()
        } else {
            "sources were only read; `--compile` asks the compiler".to_owned()
        };
        reporter.finish_with_basis(&done, Some(&basis), &fields)
    }
}

fn compiler(scope: &SureScope, options: &ScopeOptions) -> Result<Compiler> {
    Compiler::new(CompilerOptions {
        cargo: options.cargo.clone(),
        rustc: options.config.rustc()?,
        rustc_version: scope.toolchain.version.clone(),
        host: scope.toolchain.host.clone(),
        workspace_root: scope.workspace.root.clone(),
        builds_std: scope.config.builds_std,
    })
}

/// Adds the count of each verdict to the `summary`, and returns the same in words.
fn report_verdicts(
    verdicts: &[BuildVerdict],
    reporter: &mut Reporter,
    summary: &mut Value,
) -> Result<String> {
    for verdict in verdicts {
        reporter.data("build", verdict)?;
    }
    let stand_ins: BTreeSet<&String> = verdicts.iter().flat_map(|it| &it.stand_ins).collect();
    if !stand_ins.is_empty() {
        let names = short_list(&Vec::from_iter(stand_ins), usize::MAX);
        reporter.text(format!(
            "the native code of {names} was not built: stand-ins took the place of the C toolchain"
        ))?;
    }
    let [compiles, fails, unverified, not_compiled] =
        [Verdict::Compiles, Verdict::Fails, Verdict::Unverified, Verdict::NotCompiled]
            .map(|wanted| verdicts.iter().filter(|it| it.verdict == wanted).count());
    summary["builds"] = json!({
        "compiles": compiles, "fails": fails, "unverified": unverified, "not-compiled": not_compiled,
    });
    let verb = |number: usize, plural: &str| {
        format!("{number} {plural}{}", if number == 1 { "s" } else { "" })
    };
    Ok(format!(
        "{}, {}, {unverified} unverified, {not_compiled} not compiled",
        verb(compiles, "compile"),
        verb(fails, "fail")
    ))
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
