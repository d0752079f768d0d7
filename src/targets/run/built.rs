//! Which of the selected members a Cargo command compiles anything of.

use typed_index_collections::{TiVec, ti_vec};

use super::Invocation;
use crate::project::graph::{CrateKind, CrateSelection};
use crate::project::scope::{BuildOrigin, SelectedId, SelectedMember, SureScope};
use crate::project::workspace::CrateGroup;

/// Returns which of the selected members stay in question. One that alone has the `--bin` to
/// build or run is as good as named.
pub fn narrow_to_what_is_built(
    scope: &mut SureScope,
    invocation: &Invocation,
) -> TiVec<SelectedId, bool> {
    let crates: &CrateSelection = &invocation.crates;
    if crates.named.is_empty() && invocation.command == "run" {
        return for_plain_run(scope);
    }
    // Tests and benchmarks need the library of every member.
    let has_tests: bool =
        crates.groups.contains(&CrateGroup::Tests) || crates.groups.contains(&CrateGroup::Benches);
    let has_pattern: bool = crates.named.iter().any(|(_, name)| name.contains(['*', '?', '[']));
    if crates.is_default() || has_tests || has_pattern {
        return ti_vec![true; scope.selected.len()];
    }
    let has_any = |member: &SelectedMember| !crates.crates(scope.package(member), false).is_empty();
    let built: TiVec<SelectedId, bool> = scope.selected.iter().map(has_any).collect();
    if crates.groups.is_empty() {
        require_the_only(scope, &built);
    } else if !built.contains(&true) {
        return ti_vec![true; built.len()];
    }
    built
}

/// Without a `default-run`, Cargo builds every selected member in order to run one. It takes only
/// one `-p`, so where a member has to be skipped or has a build of its own, all but the program's go.
fn for_plain_run(scope: &mut SureScope) -> TiVec<SelectedId, bool> {
    let names_one = |member: &SelectedMember| {
        scope.member(member).manifest.at(&["package", "default-run"]).is_some()
    };
    let mut with_default: TiVec<SelectedId, bool> = scope.selected.iter().map(names_one).collect();
    if require_the_only(scope, &with_default) {
        return with_default;
    }
    let has_program =
        |member: &SelectedMember| scope.package(member).crate_of(CrateKind::Binary).is_some();
    let mut built: TiVec<SelectedId, bool> = scope.selected.iter().map(has_program).collect();
    if !built.contains(&true) {
        return built;
    }
    require_the_only(scope, &built);
    let skipped = scope.assign().skipped;
    // Cargo heeds a `default-run` only if it is the only one, which skipping the others makes it.
    skipped.iter().for_each(|&(position, _)| with_default[position] = false);
    if require_the_only(scope, &with_default) {
        built = with_default;
    } else if skipped.is_empty() && scope.selected.iter().all(|it| it.origin == BuildOrigin::Plain)
    {
        built.fill(true);
    }
    skipped.iter().for_each(|&(position, _)| built[position] = true);
    built
}

/// Says whether exactly one member is marked.
fn require_the_only(scope: &mut SureScope, marked: &TiVec<SelectedId, bool>) -> bool {
    let alone = scope.builds_by_member().iter().filter(|builds| marked[builds[0]]).count() == 1;
    for (member, &is_marked) in scope.selected.iter_mut().zip(marked) {
        member.must_support_target |= alone && is_marked;
    }
    alone
}
