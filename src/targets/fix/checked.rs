//! One run of `check-targets`, in the real workspace or in its copy.

use anyhow::Result;

use super::failures::Failures;
use crate::project::scope::{ScopeOptions, SureScope, TargetAssignment};
use crate::targets::check::{CheckResult, Checker, SourceGoal};

/// A workspace, and what a check of it found.
pub struct Checked {
    pub options: ScopeOptions,
    pub scope: SureScope,
    pub assignment: TargetAssignment,
    pub result: CheckResult,
}

impl Checked {
    pub fn run(options: ScopeOptions, checker: &Checker) -> Result<Checked> {
        let mut checked = Checked::read(SureScope::load(&options)?, options, checker)?;
        checked.compile(checker)?;
        Ok(checked)
    }

    /// Checks up to the compiler.
    pub(super) fn read(
        scope: SureScope,
        options: ScopeOptions,
        checker: &Checker,
    ) -> Result<Checked> {
        let (assignment, shell) = (scope.assign(), &options.cargo.shell);
        let result = checker.read(&scope, &assignment.targets, SourceGoal::CheckClaims, shell)?;
        Ok(Checked { options, scope, assignment, result })
    }

    pub fn compile(&mut self, checker: &Checker) -> Result<()> {
        checker.compile(&self.scope, &self.options, &self.assignment.targets, &mut self.result)
    }

    pub fn failures(&self) -> Failures {
        Failures::new(&self.scope, &self.result)
    }
}
