//! The Cargo commands that one invocation becomes.

use std::ffi::OsString;
use std::process::Command;

use anyhow::{Result, anyhow, bail};

use super::groups::{RunGroup, groups_for, merged, needs_own_folder};
use super::{Invocation, glibc};
use crate::project::graph::{CliFeatures, CrateKind, CrateSelection, NAMED_CRATE_FLAGS};
use crate::project::platform::{Rustflags, TargetVariant};
use crate::project::scope::{Environment, MemberTargets, SelectedId, SureScope};
use crate::project::workspace::{Cargo, CrateGroup};
use crate::report::text::short_list;

const SELECTING_FLAGS: [&str; 4] = ["--package", "--workspace", "--exclude", "--features"];

/// `targets` holds those of each selected build, or is `None` where the members are left to Cargo.
/// `others` are the `-p` values that name no member.
pub fn runs(
    invocation: &Invocation,
    scope: &SureScope,
    targets: Option<&MemberTargets>,
    others: &[String],
    rustdocflags: &Rustflags,
) -> Result<Vec<Command>> {
    let requested = requested_variants(scope)?;
    let groups =
        merged(requested.iter().flat_map(|target| groups_for(target, invocation, scope, targets)));
    let (groups, shares): (Vec<&RunGroup>, Vec<CrateSelection>) = groups
        .iter()
        .filter_map(|it| Some((it, share_of_crates(it, &groups, invocation, scope)?)))
        .unzip();
    if groups.len() > 1 {
        if invocation.command == "run" && requested.len() == 1 {
            let members = groups.iter().flat_map(|group| group.members.iter().copied());
            return Err(ask_which_program(scope, &Vec::from_iter(members)));
        }
        if let Some(what) = invocation.needs_one_run() {
            return Err(refuse_split(what, scope, &groups));
        }
    }
    let selected = scope.builds_by_member().len();
    let group_flags = CrateGroup::ALL.map(|group| format!("--{}", group.name()));
    let run = |(position, (group, crates)): (usize, (&&RunGroup, &CrateSelection))| {
        let (mut removed, mut added): (Vec<&str>, Vec<OsString>) = (Vec::new(), Vec::new());
        if *crates != invocation.crates {
            removed.extend(group_flags.iter().map(String::as_str).chain(["--all-targets"]));
            removed.extend(NAMED_CRATE_FLAGS.map(|(flag, _)| flag));
            added.extend(crates.cargo_arguments().into_iter().map(OsString::from));
        }
        // Cargo knows neither a version in a triple, nor a target file by its name alone.
        let needs_respelling =
            |target: &&TargetVariant| target.version().is_some() || target.spec.file.is_some();
        if group.targets.len() < requested.len() || group.targets.iter().any(needs_respelling) {
            removed.push("--target");
            let name = |target: &TargetVariant| match invocation.is_zigbuild()
                && glibc::of(target).is_some()
            {
                true => target.name().into(),
                false => for_cargo(target),
            };
            added.extend(group.targets.iter().flat_map(|target| ["--target".into(), name(target)]));
        }
        // Cargo names the files that it has built only in its JSON.
        if !glibc::to_check(invocation, scope).is_empty() && !invocation.prints_json() {
            let words: Vec<OsString> = invocation.arguments.words(|it| it == "--message-format");
            let is_short: bool = words.iter().any(|it| it.to_string_lossy().ends_with("short"));
            removed.push("--message-format");
            added.push("--message-format=json-render-diagnostics".into());
            added.extend(is_short.then(|| "--message-format=json-diagnostic-short".into()));
        }
        if let [only] = group.members[..]
            && needs_own_folder(scope, &group.declared)
        {
            removed.extend(SELECTING_FLAGS.iter().chain(&["--manifest-path"]));
            let member = scope.member(&scope.selected[only]);
            added.extend(["--manifest-path".into(), (&member.manifest.path).into()]);
            added.push(format!("--package={}", member.id).into());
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
        // The first run has found the work tree clean, and then changed it.
        if position > 0 && invocation.edits_sources() {
            removed.push("--allow-dirty");
            added.push("--allow-dirty".into());
        }
        added.extend(group.declared.cargo_arguments().into_iter().map(OsString::from));
        let mut command: Command = Cargo::program();
        command.args(invocation.rewritten(&removed, added));
        command.envs(environment(group, scope, rustdocflags)?);
        Ok(command)
    };
    groups.iter().zip(&shares).enumerate().map(run).collect()
}

/// What gives a run its target's version and its declared rustflags. It is empty for a plain triple
/// with none of those, where any new flag would make Cargo rebuild everything.
fn environment(
    group: &RunGroup,
    scope: &SureScope,
    rustdocflags: &Rustflags,
) -> Result<Environment> {
    let target: &TargetVariant = group.targets[0];
    let (mut environment, version_flags) = scope.version_settings(target)?;
    let flags = [&group.declared.rustflags[..], &version_flags].concat();
    if flags.is_empty() {
        return Ok(environment);
    }
    // These two variables outrank every other source, so the user's flags go into them too.
    let for_rustdoc: Vec<String> = rustdocflags.configured_for(target);
    for (name, own) in [("RUSTFLAGS", &target.flags), ("RUSTDOCFLAGS", &for_rustdoc)] {
        environment
            .push((format!("CARGO_ENCODED_{name}"), [&own[..], &flags].concat().join("\x1f")));
    }
    Ok(environment)
}

/// Cargo refuses a `--lib` or a name that none of a run's members has, so each run gets only its own
/// of those. A group that has none of the selected crates needs no run.
fn share_of_crates(
    group: &RunGroup,
    all: &[RunGroup],
    invocation: &Invocation,
    scope: &SureScope,
) -> Option<CrateSelection> {
    // What no group has stays, for Cargo to refuse.
    let stays = |selection: CrateSelection| {
        let has = |group: &RunGroup| {
            group.packages(scope).any(|package| !selection.crates(package, false).is_empty())
        };
        has(group) || !all.iter().any(has)
    };
    let none = CrateSelection::default;
    let keeps_lib: bool = !invocation.has(&["--lib", "--doc"])
        || stays(CrateSelection { groups: [CrateGroup::Lib].into(), ..none() });
    let mut own: CrateSelection = invocation.crates.clone();
    own.groups.retain(|&it| it != CrateGroup::Lib || keeps_lib);
    own.named.retain(|it| stays(CrateSelection { named: vec![it.clone()], ..none() }));
    let is_needed: bool =
        if invocation.crates.is_default() { keeps_lib } else { !own.is_default() };
    is_needed.then_some(own)
}

/// `what` is the command or the flag whose results cannot be put together.
fn refuse_split(what: &str, scope: &SureScope, groups: &[&RunGroup]) -> anyhow::Error {
    let describe = |group: &&RunGroup| {
        let members = group.packages(scope).map(|package| format!("-p {}", package.name));
        let targets = group.targets.iter().map(|target| format!("--target {}", target.name()));
        let flags: String = Vec::from_iter(members.chain(targets)).join(" ");
        let (arguments, rustflags) = (group.declared.cargo_arguments(), &group.declared.rustflags);
        match [&arguments[..], rustflags].concat().as_slice() {
            [] => format!("\n  {flags}"),
            declared => format!("\n  {flags} (declared with `{}`)", declared.join(" ")),
        }
    };
    anyhow!(
        "`{what}` needs a single run of Cargo, but these members and targets are built differently\n\
         run the command once with each of these:{}",
        groups.iter().map(describe).collect::<String>()
    )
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
    for index in scope.requested.iter().filter_map(|one| one.claim.surely.iter().next()) {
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
    let specs = selected().map(|member| scope.member(member).id.clone()).chain(others.to_vec());
    let mut flags: Vec<String> = specs.map(|spec| format!("--package={spec}")).collect();
    let concerns = |feature: &&String| {
        selected().any(|member| CliFeatures::value(feature, scope.package(member)).is_some())
    };
    let features: &[String] = &invocation.features.features;
    flags.extend(features.iter().filter(concerns).map(|one| format!("--features={one}")));
    flags
}
