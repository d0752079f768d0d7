//! The check for a claim that matches no known target. Nothing says which tables apply to it,
//! so each table on a path narrows the claim, as the RFC lays down.

use std::collections::HashSet;

use crate::project::graph::{CompileKind, SureBuild, UnitId};
use crate::project::platform::{Term, VariantId, flatten};
use crate::project::scope::SureScope;
use crate::project::workspace::Declaration;

/// Past this many paths the answer is unknown, which proves nothing.
const MAX_STATES: usize = 20_000;

/// Whether some path reaches `goal` under conditions that are not within its declaration.
pub fn is_unsupported(
    scope: &SureScope,
    build: &SureBuild,
    goal: UnitId,
    target: VariantId,
    declaration: &Declaration,
) -> bool {
    let universe = &scope.universe;
    let (Some(claim), Ok(supported)) =
        (&universe.variant(target).symbolic_target, declaration.terms())
    else {
        return false;
    };
    let mut pending: Vec<(UnitId, Term)> =
        build.roots.iter().map(|&root| (root, claim.clone())).collect();
    let mut seen: HashSet<(UnitId, Term)> = pending.iter().cloned().collect();
    while seen.len() < MAX_STATES
        && let Some((unit, term)) = pending.pop()
    {
        if unit == goal && universe.is_within(&term, &supported) == Some(false) {
            return true;
        }
        for edge in build.units[unit].edges.iter().filter(|edge| edge.targets.contains(target)) {
            if build.units[edge.unit].compile_kind != CompileKind::Target {
                continue;
            }
            let narrowed =
                match scope.table(build.package(unit).dependencies[edge.dependency].table) {
                    Some(table) => universe.narrow(&term, &flatten(table).unwrap_or_default()),
                    None => vec![term.clone()],
                };
            let states = narrowed.into_iter().map(|term| (edge.unit, term));
            pending.extend(states.filter(|state| seen.insert(state.clone())));
        }
    }
    false
}
