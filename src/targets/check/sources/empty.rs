//! Direct dependencies that compile to nothing on some of a member's targets.

use super::SourceGoal;
use super::reading::ReadBuild;
use crate::project::graph::CompileKind;
use crate::project::platform::TargetSet;
use crate::targets::check::builds::MemberBuilds;
use crate::targets::check::failure::Failure;
use crate::targets::check::finding::Cause;
use crate::targets::source::Found;

pub fn dependencies<'a>(
    member: &'a MemberBuilds,
    builds: &[ReadBuild],
    goal: SourceGoal,
) -> Vec<Failure<'a>> {
    let (scope, mut found) = (member.scope, Vec::<Failure>::new());
    for ReadBuild { position, findings, .. } in builds {
        let build = &member.builds[*position].build;
        if build.request.tests_are_implied {
            continue;
        }
        for &Found { unit, what: gate, targets: ref emptied, .. } in &findings.emptied {
            let package = build.units[unit].package;
            if build.units[unit].compile_kind != CompileKind::Target || scope.is_overridden(package)
            {
                continue;
            }
            let edges = build.roots.iter().flat_map(|&root| &build.units[root].edges);
            let mut direct: TargetSet =
                edges.filter(|edge| edge.unit == unit).map(|edge| &edge.targets).collect();
            // `init` declares no target on which the member itself is empty.
            if goal != SourceGoal::CheckClaims && package == member.selected.package {
                direct |= &build.units[unit].compiled;
            }
            // Where the member or the crate fails, that finding says more.
            let failing = findings
                .failures
                .iter()
                .filter(|it| it.unit == unit || build.roots.contains(&it.unit));
            let empty = (emptied & &direct) - &failing.map(|it| &it.targets).collect();
            found.push(Failure::new(build, unit, empty, Cause::EmptyCrate(gate.clone().into())));
        }
    }
    found
}
