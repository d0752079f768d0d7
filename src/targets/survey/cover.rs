//! `targets --cover`: the few targets that `check-targets --compile` would compile.

use super::Survey;
use super::report::heading;
use crate::project::platform::TargetSet;
use crate::project::scope::MemberTargets;
use crate::report::Shell;
use crate::report::text::count;
use crate::targets::check::{BuildPlanner, covering_sets};

/// Leaves only its covering set in each survey, and returns the readable report.
pub fn narrow_to_cover(
    planner: &BuildPlanner,
    surveys: &mut [Survey],
    shell: &Shell,
) -> Vec<String> {
    let scope = planner.scope;
    let mut left: MemberTargets = scope.selected.iter().map(|_| TargetSet::default()).collect();
    surveys.iter().for_each(|survey| left[survey.member].clone_from(&survey.left));
    let sets = covering_sets(planner, &left, shell);
    let mut lines: Vec<String> = Vec::new();
    for survey in surveys {
        let all = count(scope.universe.names(&survey.left).len(), "target");
        survey.left.clone_from(&sets[survey.member]);
        let names = scope.universe.names(&survey.left);
        lines.push(format!(
            "{}: {} of {all} not ruled out can stand for all",
            heading(scope, survey),
            names.len()
        ));
        lines.extend(names.iter().map(|name| format!("  {name}")));
        lines.push(String::new());
    }
    lines
}
