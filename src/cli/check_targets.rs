//! `cargo safe check-targets`

use std::collections::BTreeSet;

use anyhow::{Context as _, Result};
use serde_json::{Value, json};

use super::build_flags::CargoCheckFlags;
use super::flags::ReportFlags;
use super::scope_flags::{CheckFlags, RelationsFlag};
use crate::project::graph::Certainty;
use crate::project::platform::Relations;
use crate::project::scope::{Scope, ScopeOptions, SureScope, TargetAssignment};
use crate::report::text::{count, short_list};
use crate::report::{
    Finding, Level, Lints, Location, MessageFormat, Outcome, Reporter, Shell, Verbosity,
};
use crate::targets::check::{self, BuildVerdict, Checker, Coverage, MemberFinding, Verdict};
use crate::targets::fix::{self, Checked, Cures, Purpose, SearchOptions};
use crate::util::files::write_together;

const MAX_STEPS_IN_HELP: usize = 2;

/// Check that each workspace member and its dependencies can build for its targets
///
/// The targets are those that you pass with --target, or else those in each member's
/// `supported-targets` and `builds`, which `cargo safe init` writes. Without --compile, it reads
/// manifests and source code, and runs no build script or proc-macro.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo safe check-targets --target wasm32-unknown-unknown")]
#[command(mut_arg("jobs", |jobs| jobs.hide(false)))]
pub struct CheckTargets {
    #[command(flatten)]
    check: CheckFlags,
    /// Also run `cargo check` for the targets. This needs no C toolchain for them, but it runs build
    /// scripts and proc-macros
    #[arg(long, conflicts_with_all = ["no_infer", "relations"], help_heading = "Targets")]
    compile: bool,
    /// Apply the suggested changes to Cargo.toml and Cargo.lock, and then check again
    #[arg(long, conflicts_with = "relations", help_heading = "Targets")]
    fix: bool,
    #[command(flatten)]
    build: CargoCheckFlags,
    #[command(flatten)]
    relations: RelationsFlag,
    #[command(flatten)]
    report: ReportFlags,
}

impl CheckTargets {
    pub fn run(self, shell: &Shell) -> Result<Outcome> {
        let (mut checked, mut found) = self.check_and_search(self.fix, shell)?;
        let mut fixed = Cures::default();
        if !found.files.is_empty() {
            write_together(&checked.scope.workspace.root, &found.files)
                .context("`--fix` changed nothing")?;
            for file in &found.files {
                shell.status(
                    "Changed",
                    Location::whole_file(&file.path).file_name(&checked.scope.workspace.root),
                );
            }
            fixed = found;
            (checked, found) = self.check_and_search(false, shell)?;
        }
        let Checked { scope, assignment, result, .. } = &checked;
        let lints = self.report.lints(&scope.workspace.lints);
        let mut reporter =
            self.report.reporter(shell.stdout(), &scope.workspace.lints, &scope.workspace.root);
        for finding in check::warnings(scope, assignment, &result.compiled) {
            reporter.finding(finding)?;
        }
        let coverage = Coverage::of(scope, &assignment.targets, &self.check.checker());
        coverage.warnings(scope).into_iter().try_for_each(|it| reporter.finding(it))?;
        report_assignment(scope, assignment, shell, &mut reporter)?;
        let mut findings = in_words(&checked, &found, self.report.message_format);
        unfold(&mut findings, &lints, shell);
        let is_uncured = |it: &&Finding| {
            it.advice.is_none() && !it.is_consequence && lints.is_error(it.code, it.level)
        };
        let uncured: Vec<&Finding> = findings.iter().filter(is_uncured).collect();
        let list = fix::closing_list(&found, &uncured, self.compile);
        findings.into_iter().try_for_each(|finding| reporter.finding(finding))?;
        fixed
            .remarks
            .iter()
            .filter(|it| !found.remarks.contains(it))
            .chain(&found.remarks)
            .for_each(|remark| shell.warn(remark));
        if reporter.count(Level::Error) == 0 {
            reporter.flush()?;
            coverage.require_any()?;
        }
        if self.fix {
            report_fixed(&fixed, &found, &mut reporter)?;
        }
        list.iter().try_for_each(|line| reporter.text(line))?;
        self.finish(&coverage, &result.verdicts, reporter)
    }

    fn check_and_search(&self, is_fixing: bool, shell: &Shell) -> Result<(Checked, Cures)> {
        let options = self.build.apply(self.check.scope.options(shell)?);
        let options = ScopeOptions { relations: self.relations.relations, ..options };
        let checker = Checker { compiles: self.compile, ..self.check.checker() };
        let checked = Checked::run(options, &checker)?;
        let lints = self.report.lints(&checked.scope.workspace.lints);
        // The RFC's rules compare spellings, which no trial changes.
        let is_wanted = |scope: &SureScope, finding: &MemberFinding| {
            scope.relations != Relations::Rfc
                && !finding.is_consequence
                && lints.is_error(finding.code(), finding.level)
        };
        let purpose = if is_fixing { Purpose::Fix } else { Purpose::Advice };
        let found = fix::search(
            &checked,
            &SearchOptions { checker, is_wanted: &is_wanted, only: None, purpose },
        );
        Ok((checked, found))
    }

    fn finish(
        &self,
        coverage: &Coverage,
        verdicts: &[BuildVerdict],
        mut reporter: Reporter,
    ) -> Result<Outcome> {
        let Coverage { members, builds, packages, targets, .. } = *coverage;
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
            report_verdicts(verdicts, &mut reporter, &mut fields)?
        } else if !coverage.has_read_sources {
            "only declarations were read".to_owned()
        } else {
            "sources were only read; `--compile` asks the compiler".to_owned()
        };
        reporter.finish_with_basis(&done, Some(&basis), &fields)
    }
}

/// The findings as they are reported: each cause once, and those with one cure side by side.
fn in_words(checked: &Checked, found: &Cures, format: MessageFormat) -> Vec<Finding> {
    let (scope, mut findings) = (&checked.scope, checked.numbered_findings());
    for finding in &mut findings {
        if found.cure_of(finding.position).is_some() || found.refuted.contains(&finding.position) {
            finding.withdraw_advice();
        }
    }
    let mut findings = check::fold_repeats(scope, findings);
    check::fold_consequences(&scope.universe, &mut findings);
    let first_with_cure = |finding: &MemberFinding| {
        let cure = found.cure_of(finding.position)?;
        findings.iter().position(|other| cure.findings.contains(&other.position))
    };
    let mut order: Vec<usize> = (0..findings.len()).collect();
    order.sort_by_cached_key(|&position| first_with_cure(&findings[position]).unwrap_or(position));
    let word = |finding: &MemberFinding| {
        let mut worded = finding.to_report(scope);
        if let Some(cure) = found.cure_of(finding.position) {
            worded.notes.extend(cure.notes.iter().cloned());
            // In any other format, a finding is shown without the list that ends a readable report.
            let help = match cure.suggestion.steps.len() {
                edits if edits > MAX_STEPS_IN_HELP && format == MessageFormat::Human => format!(
                    "make the change of {edits} edits that is listed at the end of this report"
                ),
                _ => cure.help.clone(),
            };
            (worded.help, worded.advice) = (Some(help), Some(cure.suggestion.clone()));
        } else if let Some(hint) =
            found.hints.get(&finding.position).filter(|_| !finding.advises_features())
        {
            worded.help = Some(hint.clone());
        }
        worded
    };
    order.into_iter().map(|position| word(&findings[position])).collect()
}

/// `-v` shows every finding. And none may hide behind others to which the lints give a lower level.
fn unfold(findings: &mut [Finding], lints: &Lints, shell: &Shell) {
    let shown = findings.iter().filter(|finding| !finding.is_consequence);
    let worst: Option<Level> = shown.filter_map(|finding| lints.level_of(finding)).max();
    for finding in findings {
        finding.is_consequence &=
            shell.verbosity != Verbosity::Verbose && lints.level_of(finding) <= worst;
    }
}

fn report_fixed(fixed: &Cures, left: &Cures, reporter: &mut Reporter) -> Result<()> {
    if fixed.files.is_empty() {
        return reporter.text(fix::why_unchanged(left, reporter.count(Level::Error)));
    }
    reporter.text("`--fix` made these changes:")?;
    for suggestion in fixed.cures.iter().map(|cure| &cure.suggestion).filter(|it| it.is_automatic) {
        for (mark, step) in ['*'].into_iter().chain(std::iter::repeat(' ')).zip(&suggestion.steps) {
            reporter.text(format!("  {mark} {step}"))?;
        }
        reporter.fixed(suggestion)?;
    }
    Ok(())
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
