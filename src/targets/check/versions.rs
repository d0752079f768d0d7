//! The versions of a system that a member claims, as opposed to those that only tell cfgs apart.

use itertools::Itertools as _;

use super::failure::by_entry;
use crate::project::platform::{SystemVersion, TargetSet, TargetVariant, VariantId};
use crate::project::scope::{MemberTargets, SelectedId, SureScope};
use crate::report::{Code, Finding, Level};

/// `None` if the member's entries take every version of the triple, and so name none.
pub fn stated(scope: &SureScope, member: SelectedId, target: VariantId) -> Option<&SystemVersion> {
    let version: &SystemVersion = scope.universe.variant(target).version()?;
    let all: TargetSet = versions_of(scope, target);
    let parts: Vec<TargetSet> = by_entry(scope, member, &all);
    // Only the claims have the aliases in them.
    let claims = scope.requested.iter().map(|it| &it.claim).chain([&scope.selected[member].claim]);
    let mut parts = parts.iter().chain(claims.map(|it| &it.surely));
    parts.any(|it| it.contains(target) && !all.is_subset(it)).then_some(version)
}

/// The oldest stated version of the same triple `among` some targets.
pub fn oldest_like(
    scope: &SureScope,
    member: SelectedId,
    target: VariantId,
    among: &TargetSet,
) -> Option<VariantId> {
    let alike: TargetSet = versions_of(scope, target) & among;
    let dated = alike.iter().filter_map(|it| Some((it, stated(scope, member, it)?)));
    dated.min_by(|a, b| a.1.compare(b.1)).map(|it| it.0)
}

fn versions_of(scope: &SureScope, target: VariantId) -> TargetSet {
    let own: &TargetVariant = scope.universe.variant(target);
    let is_alike = |it: &TargetVariant| it.version().is_some() && it.flags == own.flags;
    scope.universe.with_triple(own.triple()).filter(|it| is_alike(scope.universe.variant(it)))
}

/// The targets that somebody has named with their versions, each once.
pub fn named<'a>(scope: &'a SureScope, targets: &MemberTargets) -> Vec<&'a TargetVariant> {
    let pairs = targets.iter_enumerated().flat_map(|(id, own)| own.iter().map(move |it| (id, it)));
    let is_named = |&(id, target): &(SelectedId, VariantId)| {
        let variant: &TargetVariant = scope.universe.variant(target);
        variant.named && variant.has_exact_version() && stated(scope, id, target).is_some()
    };
    pairs
        .filter(is_named)
        .map(|it| scope.universe.variant(it.1))
        .unique_by(|it| it.name())
        .collect()
}

pub fn too_old(scope: &SureScope, targets: &MemberTargets) -> Vec<Finding> {
    let finding = |target: &TargetVariant| {
        let (oldest, name) = (target.spec.oldest_version()?, target.name());
        target.version().filter(|it| it.compare(&oldest).is_lt())?;
        let message = format!(
            "{name} is older than {oldest}, the oldest version that Rust's standard library supports"
        );
        let finding = Finding::new(Code::UnsupportedVersion, message)
            .note("a program may not link for that version, or not load there")
            .help(format!(
                "name {} or a later version",
                target.spec.scheme?.spell(target.triple(), &oldest)
            ));
        // Like `unknown-target`, it is about a name and about no build, so it has no `targets`.
        Some(Finding { level: Level::Warning, ..finding })
    };
    named(scope, targets).into_iter().filter_map(finding).collect()
}
