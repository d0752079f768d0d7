//! A check up to the compiler: the declarations, and then the sources.

use super::sources::check_sources;
use super::{BuildPlanner, CheckResult, SourceGoal, check_declarations};
use crate::project::scope::{MemberTargets, SureScope};
use crate::report::Shell;

#[derive(Clone, Copy)]
pub struct Checker {
    /// Whether the dependencies of tests count even where no flag selects them.
    pub dev: bool,
    pub reads_sources: bool,
    /// Whether the compiler is asked after the reading.
    pub compiles: bool,
    /// Whether it then generates code, and links.
    pub links: bool,
}

impl Checker {
    pub fn read(
        &self,
        scope: &SureScope,
        targets: &MemberTargets,
        goal: SourceGoal,
        shell: &Shell,
    ) -> CheckResult {
        let planner = BuildPlanner::new(scope, targets, self.dev);
        let mut result = check_declarations(&planner);
        if self.reads_sources {
            check_sources(&planner, goal, &mut result, shell);
        }
        result
    }
}
