//! The Cargo commands that one invocation becomes.

use std::ffi::OsString;

use anyhow::{Result, bail};
use typed_index_collections::TiVec;

use super::Invocation;
use super::versioned::{self, Environment};
use crate::graph::{CliFeatures, Package};
use crate::platform::{Rustflags, TargetVariant};
use crate::scope::{MemberTargets, RequestedTarget, SelectedId, SureScope};

pub struct CargoRun {
    pub words: Vec<OsString>,
    pub environment: Environment,
}

/// Targets that Cargo can take at once.
struct TargetGroup<'a> {
    targets: Vec<&'a TargetVariant>,
    members: TiVec<SelectedId, bool>,
}

pub fn verbatim(invocation: &Invocation) -> CargoRun {
    CargoRun { words: invocation.rewritten(&[], Vec::new()), environment: Environment::new() }
}

/// `targets` holds those of each selected member, or is `None` where none is to be skipped.
/// `others` are the `-p` values that name no member.
pub fn runs(
    invocation: &Invocation,
    scope: &SureScope,
    targets: Option<&MemberTargets>,
    others: &[String],
    rustdocflags: &Rustflags,
) -> Result<Vec<CargoRun>> {
    let mut groups: Vec<TargetGroup> = Vec::new();
    for requested in &scope.requested {
        let Some(target) = target_of(scope, requested) else { continue };
        let is_kept = |id: SelectedId| {
            scope.selected[id].forced_target.is_some()
                || targets.is_none_or(|all| all[id].intersects(&requested.claim.sure))
        };
        let members: TiVec<SelectedId, bool> = scope.selected.keys().map(is_kept).collect();
        match groups
            .iter()
            .flat_map(|group| &group.targets)
            .find(|other| other.triple() == target.triple())
        {
            Some(other) if other.version() == target.version() => continue,
            Some(other) => bail!(
                "{} and {} cannot be in one build, since Cargo keeps one folder for both; \
                 build them one after the other",
                other.name(),
                target.name()
            ),
            None => {}
        }
        // Rustflags are set for a whole run, so a versioned target has its own.
        let fits = |group: &&mut TargetGroup| {
            group.members == members
                && target.version().is_none()
                && group.targets[0].version().is_none()
        };
        match groups.iter_mut().find(fits) {
            Some(group) => group.targets.push(target),
            None => groups.push(TargetGroup { targets: vec![target], members }),
        }
    }
    let several = groups.len() > 1;
    let run = |group: &TargetGroup| {
        let (mut removed, mut added): (Vec<&str>, Vec<OsString>) = (Vec::new(), Vec::new());
        let is_ours =
            |target: &&TargetVariant| target.version().is_some() || target.spec.file.is_some();
        if several || group.targets.iter().any(is_ours) {
            removed.push("--target");
            added.extend(
                group.targets.iter().flat_map(|target| ["--target".into(), for_cargo(target)]),
            );
        }
        if group.members.contains(&false) {
            removed.extend(["--package", "--workspace", "--all", "--exclude", "--features"]);
            added.extend(
                selection(invocation, scope, &group.members, others)
                    .into_iter()
                    .map(OsString::from),
            );
        }
        let environment = versioned::environment(group.targets[0], scope, rustdocflags)?;
        Ok(CargoRun { words: invocation.rewritten(&removed, added), environment })
    };
    groups.iter().map(run).collect()
}

fn target_of<'a>(scope: &'a SureScope, requested: &RequestedTarget) -> Option<&'a TargetVariant> {
    requested.claim.sure.iter().next().map(|index| scope.universe.variant(index))
}

fn for_cargo(target: &TargetVariant) -> OsString {
    target.spec.file.as_ref().map_or_else(|| target.triple().into(), |file| file.into())
}

/// The flags that select just the `kept` members, with the features that concern them.
fn selection(
    invocation: &Invocation,
    scope: &SureScope,
    kept: &TiVec<SelectedId, bool>,
    others: &[String],
) -> Vec<String> {
    let selected = || scope.selected.iter().zip(kept).filter(|(_, is_kept)| **is_kept);
    let packages: Vec<&Package> = selected().map(|(member, _)| scope.package(member)).collect();
    let specs = selected().map(|(member, _)| scope.member(member).spec()).chain(others.to_vec());
    let mut flags: Vec<String> = specs.map(|spec| format!("--package={spec}")).collect();
    let concerns = |feature: &&String| {
        packages.iter().any(|package| CliFeatures::value(feature, package).is_some())
    };
    flags.extend(
        invocation
            .features()
            .features
            .iter()
            .filter(concerns)
            .map(|one| format!("--features={one}")),
    );
    flags
}
