//! Direct dependencies that compile to nothing on some of a member's targets.

use super::Entry;
use crate::check_targets::{MemberBuilds, MemberFinding, trail};
use crate::evidence::Results;
use crate::graph::{CompileKind, UnitId};
use crate::platform::TargetSet;
use crate::report::text::short_list;
use crate::report::{Code, Finding, Location};
use crate::workspace::DeclarationOrigin;

pub fn notes(case: &MemberBuilds, entries: &[Entry], results: &Results) -> Vec<MemberFinding> {
    let Some(entry) = entries.first() else { return Vec::new() };
    let (build, universe) = (&case.builds[entry.build].0, &case.scope.universe);
    let failures = results.failures(&entry.ticket);
    let note = |(unit, gate, emptied): (UnitId, &Location, TargetSet)| {
        let declaration = case.scope.declaration(build.units[unit].package);
        if build.units[unit].compile_kind != CompileKind::Target
            || declaration.is_some_and(|it| matches!(it.origin, DeclarationOrigin::Override { .. }))
        {
            return None;
        }
        let edges = build.roots.iter().flat_map(|&root| &build.units[root].edges);
        let direct: TargetSet =
            edges.filter(|edge| edge.unit == unit).map(|edge| &edge.targets).collect();
        let moot = failures.iter().filter(|it| it.unit == unit || build.roots.contains(&it.unit));
        let empty = (emptied & &direct) - &moot.map(|it| &it.targets).collect();
        let (target, name) = (*universe.ranked(&empty).first()?, &build.package(unit).name);
        let targets = universe.names(&empty);
        let message = format!("`{name}` compiles to nothing for {}", short_list(&targets, 3));
        let mut finding = trail::attach(
            case,
            build,
            unit,
            (target, &empty),
            Finding::new(Code::EmptyDependency, message),
        );
        finding.related.push(gate.clone().labelled("this is false there"));
        let finding = finding.help(format!(
            "move `{name}` under a `[target]` table, or turn on what that `cfg` asks for"
        ));
        Some(MemberFinding {
            member: case.position,
            rules_out: TargetSet::default(),
            finding: Finding { targets, ..finding },
        })
    };
    results.emptied(&entry.ticket).into_iter().filter_map(note).collect()
}
