//! `cargo safe check-targets` from start to end: check, look for cures, perhaps make them, and report.

use anyhow::Result;

use super::check::{self, Checker, Coverage, Folded};
use super::compile::Linters;
use super::fix::{self, Checked, Cures, Purpose, search};
use crate::project::scope::{ScopeOptions, SureScope};
use crate::project::workspace::Workspace;
use crate::report::{
    Code, Finding, Level, Lints, MessageFormat, Outcome, Reporter, Shell, Verbosity, file_name,
};
use crate::util::files::write_together;

pub struct CheckTargets<'a> {
    /// It is called again after `--fix` has changed the workspace.
    pub options: &'a dyn Fn() -> Result<ScopeOptions>,
    pub reporter: &'a dyn Fn(&Workspace) -> Reporter,
    pub checker: Checker,
    pub linters: Linters,
    pub is_fixing: bool,
}

impl CheckTargets<'_> {
    pub fn run(&self, shell: &Shell) -> Result<Outcome> {
        let check = || Checked::run((self.options)()?, self.checker, &self.linters);
        let mut checked = check()?;
        let reporter: Reporter = (self.reporter)(&checked.scope.workspace);
        let purpose = if self.is_fixing { Purpose::Fix } else { Purpose::Advice };
        let (mut found, mut fixed) =
            (search(&checked, reporter.lints(), purpose), Cures::default());
        if !found.files.is_empty() {
            let root = &checked.scope.workspace.root;
            write_together(root, &found.files)?;
            for file in &found.files {
                shell.status("Changed", file_name(&file.path, root));
            }
            checked = check()?;
            fixed =
                std::mem::replace(&mut found, search(&checked, reporter.lints(), Purpose::Advice));
        }
        self.report(&checked, &found, &fixed, reporter, shell)
    }

    fn report(
        &self,
        checked: &Checked,
        found: &Cures,
        fixed: &Cures,
        mut reporter: Reporter,
        shell: &Shell,
    ) -> Result<Outcome> {
        let Checked { scope, assignment, result, .. } = checked;
        let coverage = Coverage::of(scope, &assignment.targets, &self.checker);
        let warnings: Vec<Finding> = check::warnings(scope, assignment, &result.compiled);
        warnings
            .iter()
            .chain(&coverage.warnings)
            .try_for_each(|it| reporter.finding(it.clone()))?;
        scope.report_assignment(assignment, shell, &mut reporter)?;

        let (folded, format) =
            (in_order(checked, found, reporter.lints(), shell), reporter.format());
        let word = |finding: &Folded| in_words(scope, finding, found, format);
        let is_uncured = |it: &&Folded| {
            found.cure_of(it.position).is_none()
                && !it.is_consequence
                && reporter.lints().is_error(it.finding.code(), it.finding.level)
        };
        let uncured = folded.iter().filter(is_uncured);
        let list: Vec<String> = fix::closing_list(found, uncured, word, self.checker.compiles);
        for it in &folded {
            reporter.finding_with(
                (it.finding.code(), it.finding.level),
                it.is_consequence,
                || word(it),
            )?;
        }
        for lint in &result.lints {
            reporter.finding(shortened(lint.clone(), &reporter, shell))?;
        }
        fixed.remarks.union(&found.remarks).for_each(|remark| shell.warn(remark));
        if reporter.count(Level::Error) == 0 {
            reporter.flush()?;
            coverage.require_any()?;
        }
        if self.is_fixing {
            report_fixed(fixed, found, &mut reporter)?;
        }
        list.iter().try_for_each(|line| reporter.text(line))?;
        check::finish(&coverage, &self.checker, &result.verdicts, reporter, shell)
    }
}

/// The findings as they are reported: each cause once, and those with one cure side by side.
fn in_order<'a>(
    checked: &'a Checked,
    found: &Cures,
    lints: &Lints,
    shell: &Shell,
) -> Vec<Folded<'a>> {
    let mut folded: Vec<Folded> =
        check::fold(&checked.scope, checked.result.findings.iter().enumerate());
    folded.sort_by_cached_key(|it| {
        let with_same_cure = found.cure_of(it.position).into_iter().flat_map(|cure| &cure.findings);
        with_same_cure.copied().min().unwrap_or(it.position)
    });
    // `-v` shows every finding. And none may hide behind others to which the lints give a lower level.
    let level = |it: &Folded| lints.apply(it.finding.code(), it.finding.level);
    let worst: Option<Level> =
        folded.iter().filter(|it| !it.is_consequence).filter_map(level).max();
    for it in folded.iter_mut().filter(|it| it.is_consequence) {
        it.is_consequence = shell.verbosity != Verbosity::Verbose && level(it) <= worst;
    }
    folded
}

fn in_words(scope: &SureScope, finding: &Folded, found: &Cures, format: MessageFormat) -> Finding {
    let mut worded: Finding = finding.to_report(scope);
    if let Some(cure) = found.cure_of(finding.position) {
        worded.notes.extend(cure.notes.iter().cloned());
        let help: String = cure.help(format == MessageFormat::Human);
        (worded.help, worded.advice) = (Some(help), Some(cure.suggestion.clone()));
    } else if let Some(hint) = found.hints.get(&finding.position) {
        worded.help = Some(hint.clone());
    }
    worded
}

/// As in Cargo, `-q` hides what a build script says in passing. The note itself stays.
fn shortened(finding: Finding, reporter: &Reporter, shell: &Shell) -> Finding {
    let is_chatter: bool = finding.code == Code::BuildScriptWarning
        && reporter.lints().apply(finding.code, finding.level) == Some(Level::Note);
    match is_chatter && shell.is_quiet() && reporter.format() == MessageFormat::Human {
        true => {
            Finding { output: None, ..finding }.help("run without `--quiet` to see what it says")
        }
        false => finding,
    }
}

fn report_fixed(fixed: &Cures, left: &Cures, reporter: &mut Reporter) -> Result<()> {
    if fixed.files.is_empty() {
        return reporter.text(fix::why_unchanged(left, reporter.count(Level::Error)));
    }
    reporter.text("`--fix` made these changes:")?;
    for suggestion in fixed.cures.iter().map(|cure| &cure.suggestion).filter(|it| it.is_automatic) {
        fix::bullet(suggestion, &suggestion.steps)
            .iter()
            .try_for_each(|line| reporter.text(line))?;
        reporter.fixed(suggestion)?;
    }
    Ok(())
}
