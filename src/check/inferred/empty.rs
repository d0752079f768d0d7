//! Direct dependencies that compile to nothing on some of a member's targets.

use super::Entry;
use crate::check::{Case, Verdict, trail};
use crate::evidence::Results;
use crate::graph::{Side, UnitId};
use crate::report::text::a_few;
use crate::report::{Code, Finding, Location};
use crate::targets::TargetSet;
use crate::workspace::Origin;

pub fn notes(case: &Case, entries: &[Entry], results: &Results) -> Vec<Verdict> {
    let Some(entry) = entries.first() else { return Vec::new() };
    let (build, space) = (&case.builds[entry.build].0, &case.scope.space);
    let failures = results.failures(&entry.ticket);
    let note = |(unit, gate, emptied): (UnitId, &Location, TargetSet)| {
        let declaration = case.scope.declaration(build.units[unit].package);
        if build.units[unit].side != Side::Target
            || declaration.is_some_and(|it| matches!(it.origin, Origin::Override { .. }))
        {
            return None;
        }
        let edges = build.roots.iter().flat_map(|&root| &build.units[root].edges);
        let direct: TargetSet =
            edges.filter(|edge| edge.unit == unit).map(|edge| &edge.targets).collect();
        let moot = failures.iter().filter(|it| it.unit == unit || build.roots.contains(&it.unit));
        let empty = (emptied & &direct) - &moot.map(|it| &it.targets).collect();
        let (target, name) = (*space.ranked(&empty).first()?, &build.package(unit).name);
        let targets = space.names(&empty);
        let message = format!("`{name}` compiles to nothing for {}", a_few(&targets, 3));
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
        Some(Verdict {
            subject: case.position,
            rules_out: TargetSet::default(),
            finding: Finding { targets, ..finding },
        })
    };
    results.emptied(&entry.ticket).into_iter().filter_map(note).collect()
}
