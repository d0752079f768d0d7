//! Direct dependencies that compile to nothing on some of a member's targets.

use std::collections::BTreeMap;

use super::SourceGoal;
use super::reading::ReadBuild;
use crate::project::graph::{CompileKind, PackageId};
use crate::project::platform::TargetSet;
use crate::report::Level;
use crate::targets::check::advice::Advice;
use crate::targets::check::builds::MemberBuilds;
use crate::targets::check::finding::{Cause, MemberFinding, Route};
use crate::targets::source::Found;

pub fn notes(member: &MemberBuilds, builds: &[ReadBuild], goal: SourceGoal) -> Vec<MemberFinding> {
    let scope = member.scope;
    let mut notes: BTreeMap<PackageId, MemberFinding> = BTreeMap::new();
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
            let Some(target) = scope.universe.best(&empty) else { continue };
            let note = notes.entry(package).or_insert_with(|| {
                let route = Route::find(&scope.universe, build, unit, target, &empty);
                let cause = Cause::EmptyCrate(gate.clone());
                MemberFinding::new(member.id, Level::Note, cause, Advice::MoveOrEnable, route)
            });
            note.unsupported |= &empty;
        }
    }
    notes.into_values().collect()
}
