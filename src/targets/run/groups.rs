//! The members and targets that one run of Cargo can take.

use super::Invocation;
use crate::project::graph::{CliFeatures, CrateKind, CrateSelection, Package};
use crate::project::platform::TargetVariant;
use crate::project::scope::{
    BuildFlags, BuildOrigin, MemberTargets, SelectedId, SelectedMember, SureScope,
};
use crate::project::workspace::CrateGroup;

pub struct RunGroup<'a> {
    pub targets: Vec<&'a TargetVariant>,
    pub members: Vec<SelectedId>,
    /// What their declared builds add to the command line.
    pub declared: BuildFlags,
}

impl RunGroup<'_> {
    pub fn packages<'s>(&self, scope: &'s SureScope) -> impl Iterator<Item = &'s Package> {
        self.members.iter().map(|&id| scope.package(&scope.selected[id]))
    }
}

/// Joins the groups that differ only in their targets.
pub fn merged<'a>(groups: impl Iterator<Item = RunGroup<'a>>) -> Vec<RunGroup<'a>> {
    // Rustflags are set for a whole run, so a target that needs some of ours has its own.
    let is_plain =
        |it: &RunGroup| it.targets[0].version().is_none() && it.declared.rustflags.is_empty();
    let mut merged: Vec<RunGroup> = Vec::new();
    for new in groups {
        let fits = |group: &&mut RunGroup| {
            (&group.members, &group.declared) == (&new.members, &new.declared)
                && is_plain(group)
                && is_plain(&new)
        };
        match merged.iter_mut().find(fits) {
            Some(group) => group.targets.extend(new.targets),
            None => merged.push(new),
        }
    }
    merged
}

/// The members for one target, in a group for each set of flags that their builds declare.
pub fn groups_for<'a>(
    target: &'a TargetVariant,
    invocation: &Invocation,
    scope: &SureScope,
    targets: Option<&MemberTargets>,
) -> Vec<RunGroup<'a>> {
    let group = |members: Vec<SelectedId>, declared: BuildFlags| RunGroup {
        targets: vec![target],
        members,
        declared,
    };
    let all = scope.builds_by_member();
    let Some(targets) = targets else {
        return vec![group(all.iter().map(|builds| builds[0]).collect(), BuildFlags::default())];
    };
    let holds = |&id: &SelectedId| {
        scope.selected[id].forced_target.is_some()
            || targets[id].iter().any(|it| scope.universe.variant(it).triple() == target.triple())
    };
    let mut groups: Vec<RunGroup> = Vec::new();
    for id in all.into_iter().filter_map(|builds| builds.into_iter().find(holds)) {
        let member = &scope.selected[id];
        // An inherited `only` may leave nothing of a member.
        if member.crates.is_empty()
            && member.origin != BuildOrigin::Plain
            && !invocation.selects_crates()
        {
            continue;
        }
        let declared = declared_flags(invocation, member);
        match groups
            .iter_mut()
            .find(|it| it.declared == declared && !needs_own_folder(scope, &declared))
        {
            Some(group) => group.members.push(id),
            None => groups.push(group(vec![id], declared)),
        }
    }
    if groups.is_empty() {
        groups.push(group(Vec::new(), BuildFlags::default()));
    }
    // An inherited `only` may name a library that no member of a group has, which Cargo refuses.
    for group in &mut groups {
        if group.packages(scope).all(|package| package.library().is_none()) {
            group.declared.crates.groups.remove(&CrateGroup::Lib);
        }
    }
    if groups.len() > 1
        && invocation.joins_builds()
        && let Some(declared) = joined(&groups, invocation, scope)
    {
        return vec![group(groups.into_iter().flat_map(|it| it.members).collect(), declared)];
    }
    groups
}

/// The flags that give every member its declared build in one run, if there are such.
fn joined(groups: &[RunGroup], invocation: &Invocation, scope: &SureScope) -> Option<BuildFlags> {
    let mut flags: BuildFlags = groups[0].declared.clone();
    if groups.iter().any(|group| group.declared.rustflags != flags.rustflags) {
        return None;
    }
    if groups.iter().any(|group| group.declared.crates != flags.crates) {
        let is_idle = |group: &RunGroup| {
            group.packages(scope).all(|it| selects_as_usual(&group.declared.crates, it, invocation))
        };
        flags.crates = groups.iter().all(is_idle).then(CrateSelection::default)?;
    }
    let no_default: bool = groups.iter().any(|group| group.declared.features.no_default);
    // There, `--no-default-features` and `dependency/feature` reach the current package alone.
    let has_old_flags: bool =
        scope.graph.is_resolver1 && scope.workspace.members.iter().any(|it| it.is_current);
    if has_old_flags && no_default {
        return None;
    }
    let mut features: Vec<String> = Vec::new();
    for (group, &id) in groups.iter().flat_map(|it| it.members.iter().map(move |id| (it, id))) {
        let (member, own) = (&scope.selected[id], &group.declared.features);
        let package: &Package = scope.package(member);
        let has_default: bool =
            no_default && !own.no_default && package.feature("default").is_some();
        for name in own.features.iter().map(String::as_str).chain(has_default.then_some("default"))
        {
            features.push(match (has_old_flags, name.contains('/')) {
                (true, _) if scope.member(member).is_current => name.to_owned(),
                (true, true) => return None,
                (false, true) => name.to_owned(),
                // Without the `?`, it would turn on another member's optional dependency on this one.
                (_, false) => format!("{}?/{name}", package.name),
            });
        }
    }
    Some(BuildFlags { features: CliFeatures { features, all: false, no_default }, ..flags })
}

/// Whether the command takes the same crates of a package with and without `selection`.
fn selects_as_usual(
    selection: &CrateSelection,
    package: &Package,
    invocation: &Invocation,
) -> bool {
    let is_usual = |kind: CrateKind| match kind {
        CrateKind::Library | CrateKind::ProcMacro | CrateKind::Binary => true,
        CrateKind::Test | CrateKind::Example => invocation.command == "test",
        CrateKind::Bench => invocation.command == "bench",
        CrateKind::BuildScript => false,
    };
    let selected = selection.crates(package, false);
    let mut crates = package.crates.iter_enumerated();
    selection.is_default()
        || crates.all(|(at, one)| is_usual(one.kind) == selected.iter().any(|it| it.index == at))
}

/// The part of a declared build that the command line leaves open, and that this command takes.
fn declared_flags(invocation: &Invocation, member: &SelectedMember) -> BuildFlags {
    let mut flags = member.flags.clone();
    if !invocation.features.is_default() {
        flags.features = CliFeatures::default();
    }
    flags.crates.named.clear();
    flags.crates.groups.retain(|group| match invocation.command.as_str() {
        _ if invocation.selects_crates() => false,
        "run" => false,
        "doc" => !matches!(group, CrateGroup::Tests | CrateGroup::Benches),
        _ => true,
    });
    flags
}

/// Resolver 1 gives feature flags to the current package, whichever is selected.
pub fn needs_own_folder(scope: &SureScope, declared: &BuildFlags) -> bool {
    scope.graph.is_resolver1 && !declared.features.is_default()
}
