//! The Cargo commands that one invocation becomes.

use std::ffi::OsString;

use anyhow::{Result, anyhow, bail};

use super::Invocation;
use super::versioned;
use crate::graph::{CliFeatures, CrateKind};
use crate::platform::{Rustflags, TargetVariant};
use crate::report::text::short_list;
use crate::scope::{
    BuildFlags, BuildOrigin, Environment, MemberTargets, SelectedId, SelectedMember, SureScope,
};
use crate::workspace::CrateGroup;

const SELECTING_FLAGS: [&str; 5] = ["--package", "--workspace", "--all", "--exclude", "--features"];

pub struct CargoRun {
    pub words: Vec<OsString>,
    pub environment: Environment,
}

/// Members and targets that Cargo can take at once.
struct RunGroup<'a> {
    targets: Vec<&'a TargetVariant>,
    members: Vec<SelectedId>,
    /// What their declared builds add to the command line.
    declared: BuildFlags,
}

pub fn verbatim(invocation: &Invocation) -> CargoRun {
    CargoRun { words: invocation.rewritten(&[], Vec::new()), environment: Environment::new() }
}

/// `targets` holds those of each selected build, or is `None` where the members are left to Cargo.
/// `others` are the `-p` values that name no member.
pub fn runs(
    invocation: &Invocation,
    scope: &SureScope,
    targets: Option<&MemberTargets>,
    others: &[String],
    rustdocflags: &Rustflags,
) -> Result<Vec<CargoRun>> {
    let requested = requested_variants(scope)?;
    let groups =
        merged(requested.iter().flat_map(|target| groups_for(target, invocation, scope, targets)));
    let selected = scope.builds_by_member().len();
    let run = |(position, group): (usize, &RunGroup)| {
        let (mut removed, mut added): (Vec<&str>, Vec<OsString>) = (Vec::new(), Vec::new());
        // Cargo knows neither a version in a triple, nor a target file by its name alone.
        let needs_respelling =
            |target: &&TargetVariant| target.version().is_some() || target.spec.file.is_some();
        if group.targets.len() < requested.len() || group.targets.iter().any(needs_respelling) {
            removed.push("--target");
            added.extend(
                group.targets.iter().flat_map(|target| ["--target".into(), for_cargo(target)]),
            );
        }
        if let [only] = group.members[..]
            && needs_own_folder(scope, &group.declared)
        {
            removed.extend(SELECTING_FLAGS.iter().chain(&["--manifest-path"]));
            let member = scope.member(&scope.selected[only]);
            added.extend(["--manifest-path".into(), (&member.manifest.path).into()]);
            added.push(format!("--package={}", member.spec()).into());
        } else if group.members.len() < selected {
            removed.extend(SELECTING_FLAGS);
            if invocation.command == "run" && group.members.len() > 1 {
                return Err(ask_which_program(scope, &group.members));
            }
            // The dependencies that `-p` names are built once for each target.
            let is_first = groups[..position]
                .iter()
                .all(|it| it.targets[0].triple() != group.targets[0].triple());
            let others = if is_first { others } else { &[] };
            added.extend(
                selection(invocation, scope, &group.members, others)
                    .into_iter()
                    .map(OsString::from),
            );
        }
        added.extend(group.declared.cargo_arguments().into_iter().map(OsString::from));
        let environment = versioned::environment(
            group.targets[0],
            &group.declared.rustflags,
            scope,
            rustdocflags,
        )?;
        Ok(CargoRun { words: invocation.rewritten(&removed, added), environment })
    };
    groups.iter().enumerate().map(run).collect()
}

/// Joins the groups that differ only in their targets.
fn merged<'a>(groups: impl Iterator<Item = RunGroup<'a>>) -> Vec<RunGroup<'a>> {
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

/// `cargo run` takes one `-p`, and would complain of that in place of the real trouble.
fn ask_which_program(scope: &SureScope, members: &[SelectedId]) -> anyhow::Error {
    let crates = members.iter().flat_map(|&id| &scope.package(&scope.selected[id]).crates);
    let binaries = crates.filter(|one| one.kind == CrateKind::Binary);
    let names: Vec<&str> = binaries.map(|one| one.target_name.as_str()).collect();
    anyhow!(
        "there are several programs to run: {}; choose one with `--bin`, or its member with `-p`",
        short_list(&names, usize::MAX)
    )
}

/// Each triple once.
fn requested_variants(scope: &SureScope) -> Result<Vec<&TargetVariant>> {
    let mut variants: Vec<&TargetVariant> = Vec::new();
    for index in scope.requested.iter().filter_map(|one| one.claim.sure.iter().next()) {
        let target = scope.universe.variant(index);
        match variants.iter().find(|other| other.triple() == target.triple()) {
            Some(other) if other.version() == target.version() => {}
            Some(other) => bail!(
                "{} and {} cannot be in one build, since Cargo keeps one folder for both; \
                 build them one after the other",
                other.name(),
                target.name()
            ),
            None => variants.push(target),
        }
    }
    Ok(variants)
}

/// The members for one target, in a group for each set of flags that their builds declare.
fn groups_for<'a>(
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
    groups
}

/// The part of a declared build that the command line leaves open, and that this command takes.
fn declared_flags(invocation: &Invocation, member: &SelectedMember) -> BuildFlags {
    let mut flags = member.flags.clone();
    if !invocation.features().is_default() {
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
fn needs_own_folder(scope: &SureScope, declared: &BuildFlags) -> bool {
    scope.graph.is_resolver1 && !declared.features.is_default()
}

fn for_cargo(target: &TargetVariant) -> OsString {
    target.spec.file.as_ref().map_or_else(|| target.triple().into(), |file| file.into())
}

/// The flags that select just the `kept` members, with the features that concern them.
fn selection(
    invocation: &Invocation,
    scope: &SureScope,
    kept: &[SelectedId],
    others: &[String],
) -> Vec<String> {
    let selected = || kept.iter().map(|&id| &scope.selected[id]);
    let specs = selected().map(|member| scope.member(member).spec()).chain(others.to_vec());
    let mut flags: Vec<String> = specs.map(|spec| format!("--package={spec}")).collect();
    let concerns = |feature: &&String| {
        selected().any(|member| CliFeatures::value(feature, scope.package(member)).is_some())
    };
    let features = invocation.features().features;
    flags.extend(features.iter().filter(concerns).map(|one| format!("--features={one}")));
    flags
}
