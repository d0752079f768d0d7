//! The runs of Cargo that a view has to cover.

use crate::project::graph::{BuildRequest, BuildRoot, FeatureValue, Maybe, PackageId, RootCrates};
use crate::project::platform::{TargetSet, VariantId};
use crate::project::scope::{HostGroup, MaybeScope, MemberTargets};

/// Each run on each kind of host, with the hosts that it answers for.
pub fn to_cover<'a>(
    scope: &'a MaybeScope,
    targets: &MemberTargets,
    dev: bool,
    unbuilt_roots: &[(PackageId, Vec<FeatureValue>)],
) -> Vec<(BuildRequest<'a, Maybe>, TargetSet)> {
    let groups = scope.host_groups(&Vec::from_iter(unbuilt_roots.iter().map(|root| root.0)));
    let mut requests: Vec<(BuildRequest<Maybe>, TargetSet)> = Vec::new();
    for (roots, dev) in runs(scope, targets, dev) {
        let roots: Vec<BuildRoot> = scope.with_always_resolved(roots);
        for group in groups.iter().chain(&native_builds(scope, &roots)) {
            let request = BuildRequest {
                dev,
                // All targets may be in one `cargo build`, unless they are of declared builds.
                shares_features: !scope.follows_builds,
                unbuilt_roots: unbuilt_roots.to_vec(),
                ..BuildRequest::new(
                    &scope.graph,
                    &scope.platforms,
                    group.narrow(&roots),
                    group.best,
                )
            };
            requests.push((request, group.hosts.clone()));
        }
    }
    requests
}

/// The members that are built together, and whether that is with their dev-dependencies.
///
/// Features only add, so one run of all members covers the runs of each. With `--builds`, two builds
/// of one member for one target are never in the same run.
fn runs(scope: &MaybeScope, targets: &MemberTargets, dev: bool) -> Vec<(Vec<BuildRoot>, bool)> {
    let mut runs: Vec<(Vec<BuildRoot>, bool)> = Vec::new();
    for (member, targets) in scope.selected.iter().zip(targets).filter(|(_, it)| !it.is_empty()) {
        let (mut root, mut has_dev) = (member.root(targets.clone()), member.has_dev_dependencies);
        let names_crates: bool = !member.flags.crates.named.is_empty();
        if !(scope.follows_builds || names_crates) || member.implies_tests() {
            (root.crates, has_dev) = (RootCrates::Any, dev);
        } else if let RootCrates::These(crates) = &mut root.crates
            && !dev
        {
            crates.retain(|krate| !krate.uses_dev_dependencies(scope.package(member)));
            has_dev = false;
        }
        let has_room = |(roots, dev): &&mut (Vec<BuildRoot>, bool)| {
            let own = roots.iter().filter(|other| other.package == root.package);
            let is_taken = own.map(|it| &it.targets).collect::<TargetSet>().intersects(targets);
            scope.unifies_features() && *dev == has_dev && !(scope.follows_builds && is_taken)
        };
        match runs.iter_mut().find(has_room) {
            Some((roots, _)) => roots.push(root),
            None => runs.push((vec![root], has_dev)),
        }
    }
    runs
}

/// The targets whose rustflags change which tables apply, and which are hosts too. Built
/// without `--target`, their build scripts and proc-macros get those flags as well.
fn native_builds(scope: &MaybeScope, roots: &[BuildRoot]) -> Vec<HostGroup> {
    let targets: TargetSet = roots.iter().map(|root| &root.targets).collect();
    let differs = |&target: &VariantId| {
        let variant = scope.universe.variant(target);
        let own_hosts = || scope.universe.with_triple(variant.triple()) & &scope.hosts;
        scope.config.target_applies_to_host
            && !variant.flags.is_empty()
            && own_hosts().iter().any(|host| !scope.platforms.agree(host, target))
    };
    let alone = |target: VariantId| {
        let only = TargetSet::single(target);
        HostGroup { best: target, hosts: only.clone(), targets: only }
    };
    targets.iter().filter(differs).map(alone).collect()
}
