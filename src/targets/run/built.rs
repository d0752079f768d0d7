//! Which of the selected members a Cargo command compiles anything of.

use typed_index_collections::{TiVec, ti_vec};

use super::Invocation;
use crate::project::graph::{Crate, CrateKind};
use crate::project::scope::{BuildOrigin, SelectedId, SelectedMember, SureScope};

const NAMED_CRATES: [&str; 4] = ["--bin", "--example", "--test", "--bench"];
/// Flags that compile the library of every member.
const EVERY_MEMBER: [&str; 4] = ["--tests", "--benches", "--all-targets", "--doc"];
const WHOLE_KINDS: [(&str, &[CrateKind]); 3] = [
    ("--lib", &[CrateKind::Library, CrateKind::ProcMacro]),
    ("--bins", &[CrateKind::Binary]),
    ("--examples", &[CrateKind::Example]),
];

/// Returns which of the selected members stay in question. One that alone has the `--bin` to
/// build or run is as good as named.
pub fn narrow_to_what_is_built(
    scope: &mut SureScope,
    invocation: &Invocation,
) -> TiVec<SelectedId, bool> {
    let names: Vec<String> = (NAMED_CRATES.iter())
        .flat_map(|flag| invocation.values(flag))
        .map(|name| name.replace('-', "_"))
        .collect();
    let asked = WHOLE_KINDS.iter().filter(|(flag, _)| invocation.has(&[flag]));
    let kinds: Vec<CrateKind> = asked.flat_map(|(_, kinds)| kinds.iter().copied()).collect();
    if names.is_empty() && invocation.command == "run" {
        return for_plain_run(scope);
    }
    if invocation.has(&EVERY_MEMBER)
        || (names.is_empty() && kinds.is_empty())
        || names.iter().any(|name| name.contains(['*', '?', '[']))
    {
        return ti_vec![true; scope.selected.len()];
    }
    let built = having(scope, |one| {
        let can_be_named = one.kind == CrateKind::Binary || one.kind.is_development();
        kinds.contains(&one.kind) || (can_be_named && names.contains(&one.name))
    });
    if kinds.is_empty() {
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
    let with_default: TiVec<SelectedId, bool> = scope.selected.iter().map(names_one).collect();
    if require_the_only(scope, &with_default) {
        return with_default;
    }
    let mut built = having(scope, |one| one.kind == CrateKind::Binary);
    if !built.contains(&true) {
        return built;
    }
    require_the_only(scope, &built);
    let skipped = scope.assign().skipped;
    if skipped.is_empty() && scope.selected.iter().all(|it| it.origin == BuildOrigin::Plain) {
        built.fill(true);
    }
    skipped.iter().for_each(|&(position, _)| built[position] = true);
    built
}

fn having(scope: &SureScope, wanted: impl Fn(&Crate) -> bool) -> TiVec<SelectedId, bool> {
    scope.selected.iter().map(|member| scope.package(member).crates.iter().any(&wanted)).collect()
}

/// Says whether exactly one member is marked.
fn require_the_only(scope: &mut SureScope, marked: &TiVec<SelectedId, bool>) -> bool {
    let alone = scope.builds_by_member().iter().filter(|builds| marked[builds[0]]).count() == 1;
    for (member, &is_marked) in scope.selected.iter_mut().zip(marked) {
        member.must_support_target |= alone && is_marked;
    }
    alone
}
