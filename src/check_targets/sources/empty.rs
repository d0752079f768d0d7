//! Direct dependencies that compile to nothing on some of a member's targets.

use super::PlannedBuild;
use crate::check_targets::advice::Advice;
use crate::check_targets::builds::MemberBuilds;
use crate::check_targets::finding::{Cause, MemberFinding, Route};
use crate::evidence::AnalysisResults;
use crate::graph::{CompileKind, UnitId};
use crate::platform::TargetSet;
use crate::report::{Level, Location};

pub fn notes(
    member: &MemberBuilds,
    builds: &[PlannedBuild],
    results: &AnalysisResults,
) -> Vec<MemberFinding> {
    // The first build has no tests, and the host makes no difference here.
    let Some(planned) = builds.first() else { return Vec::new() };
    let (build, scope) = (&member.builds[planned.position].build, member.scope);
    let failures = results.failures(&planned.handle);
    let note = |(unit, gate, emptied): (UnitId, &Location, TargetSet)| {
        if build.units[unit].compile_kind != CompileKind::Target
            || scope.is_overridden(build.units[unit].package)
        {
            return None;
        }
        let edges = build.roots.iter().flat_map(|&root| &build.units[root].edges);
        let direct: TargetSet =
            edges.filter(|edge| edge.unit == unit).map(|edge| &edge.targets).collect();
        // Where the member or the crate fails, that finding says more.
        let failing =
            failures.iter().filter(|it| it.unit == unit || build.roots.contains(&it.unit));
        let empty = (emptied & &direct) - &failing.map(|it| &it.targets).collect();
        let target = *scope.universe.ranked(&empty).first()?;
        let route = Route::find(&scope.universe, build, unit, target, &empty);
        let cause = Cause::EmptyCrate(gate.clone());
        let finding =
            MemberFinding::new(member.id, Level::Note, cause, Advice::MoveOrEnable, route);
        Some(MemberFinding { unsupported: empty, ..finding })
    };
    results.emptied(&planned.handle).into_iter().filter_map(note).collect()
}
