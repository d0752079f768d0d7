//! One run of `check-targets`, in the real workspace or in its copy.

use anyhow::Result;

use super::failures::Failures;
use crate::project::scope::{ScopeOptions, SelectedId, SureScope, TargetAssignment};
use crate::targets::check::{
    BuildPlanner, CheckResult, Checker, MemberBuilds, SourceGoal, check_by_compiling,
};
use crate::targets::compile::Linters;

/// A workspace, and what a check of it found.
pub struct Checked {
    pub checker: Checker,
    pub options: ScopeOptions,
    pub scope: SureScope,
    pub assignment: TargetAssignment,
    pub result: CheckResult,
}

impl Checked {
    /// Checks without the crates of other platforms. A search for cures needs those too, so they
    /// are read once something fails, if they can be had.
    pub fn run(options: ScopeOptions, checker: Checker, linters: &Linters) -> Result<Checked> {
        let checked =
            Checked::read(SureScope::load_needed(&options)?, options, checker).lint(linters)?;
        let Checked { options, scope, result, .. } = &checked;
        let everything = || options.cargo.everything(&options.features.features);
        if scope.unread.is_some()
            && result.findings.iter().any(|it| it.cause.stops_the_build())
            && let Ok(scope) = SureScope::load_with(&options.quiet(), everything)
        {
            return Checked::read(scope, checked.options, checker).lint(linters);
        }
        Ok(checked)
    }

    /// Checks up to the compiler.
    pub fn read(scope: SureScope, options: ScopeOptions, checker: Checker) -> Checked {
        let (assignment, shell) = (scope.assign(), &options.cargo.shell);
        let result = checker.read(&scope, &assignment.targets, SourceGoal::CheckClaims, shell);
        Checked { checker, options, scope, assignment, result }
    }

    /// Asks the compiler alone, if the check does. No trial needs Clippy or rustdoc.
    pub(super) fn compile(self) -> Result<Checked> {
        self.lint(&Linters::default())
    }

    fn lint(mut self, linters: &Linters) -> Result<Checked> {
        if self.checker.compiles {
            let planner =
                BuildPlanner::new(&self.scope, &self.assignment.targets, self.checker.dev);
            check_by_compiling(&planner, &self.options, &self.checker, linters, &mut self.result)?;
        }
        Ok(self)
    }

    /// `dev` adds the build with the tests that nobody selected.
    pub(super) fn builds_of(&self, member: SelectedId, dev: bool) -> MemberBuilds<'_> {
        BuildPlanner::new(&self.scope, &self.assignment.targets, dev).alone(member)
    }

    pub fn failures(&self) -> Failures {
        Failures::new(&self.scope, &self.result)
    }
}
