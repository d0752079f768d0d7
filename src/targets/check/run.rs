//! One whole check: the declarations, then the sources, then the compiler.

use anyhow::Result;

use super::compiled::check_by_compiling;
use super::sources::check_sources;
use super::{CheckOptions, CheckResult, SourceGoal, check_declarations};
use crate::project::scope::{MemberTargets, ScopeOptions, SureScope};
use crate::report::Shell;
use crate::targets::compile::Compiler;

#[derive(Clone, Copy)]
pub struct Checker {
    pub options: CheckOptions,
    pub reads_sources: bool,
    /// Whether [`Checker::compile`] does anything.
    pub compiles: bool,
}

impl Checker {
    pub fn read(
        &self,
        scope: &SureScope,
        targets: &MemberTargets,
        goal: SourceGoal,
        shell: &Shell,
    ) -> Result<CheckResult> {
        let mut result = check_declarations(scope, targets, self.options);
        if self.reads_sources {
            check_sources(scope, targets, self.options, goal, &mut result, shell)?;
        }
        Ok(result)
    }

    /// Adds the compiler's findings and verdicts to what was `read`.
    pub fn compile(
        &self,
        scope: &SureScope,
        options: &ScopeOptions,
        targets: &MemberTargets,
        read: &mut CheckResult,
    ) -> Result<()> {
        if !self.compiles {
            return Ok(());
        }
        let (compiler, shell) = (Compiler::new(scope, options)?, &options.cargo.shell);
        check_by_compiling(scope, targets, self.options, read, &compiler, shell)
    }
}
