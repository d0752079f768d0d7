//! Which locked packages some supported build can compile.

use std::collections::BTreeSet;

use anyhow::{Result, bail};
use rayon::prelude::*;
use typed_index_collections::TiVec;

use super::runs::{self, CoveredRun};
use super::{LockFile, LockedId, overrides};
use crate::project::graph::{
    self, BuildRequest, BuildRoot, FeatureValue, Maybe, MaybeBuild, PackageId,
};
use crate::project::platform::{TargetSet, VariantId};
use crate::project::scope::{HostGroup, MaybeScope, MemberTargets};

pub struct LockPlan<'a> {
    pub scope: &'a MaybeScope,
    pub lock: &'a LockFile,
    /// For each locked package: whether it stays, and its place in the graph.
    pub kept: TiVec<LockedId, bool>,
    pub in_graph: TiVec<LockedId, Option<PackageId>>,
    /// One for each kind of host, with the hosts that it answers for.
    pub(super) builds: Vec<(MaybeBuild<'a>, TargetSet)>,
}

impl<'a> LockPlan<'a> {
    /// `targets` holds those of each selected member.
    pub fn new(
        scope: &'a MaybeScope,
        lock: &'a LockFile,
        targets: &MemberTargets,
        dev: bool,
    ) -> Result<Self> {
        let mut in_graph = lock.in_graph(&scope.graph);
        let overridden = overrides::place_in_lock(scope, lock, &mut in_graph);
        let mut plan = LockPlan { scope, lock, kept: TiVec::new(), in_graph, builds: Vec::new() };
        let runs = runs::to_cover(scope, targets, dev);
        plan.resolve(&runs, &[])?;
        let hidden = plan.behind_hidden_packages();
        if !hidden.is_empty() {
            plan.resolve(&runs, &hidden)?;
        }
        // An override is one machine's affair, and the lock's own package needs its own crates.
        let mut in_doubt: Vec<LockedId> =
            overridden.into_iter().filter(|&at| plan.kept[at]).collect();
        if !scope.config.unmodelled.is_empty() {
            in_doubt = plan.kept.keys().filter(|&at| plan.kept[at]).collect();
        }
        lock.reachable(in_doubt).into_iter().for_each(|at| plan.kept[at] = true);
        Ok(plan)
    }

    /// The members that the view is of, as opposed to those that they depend on.
    pub fn roots(&self) -> BTreeSet<PackageId> {
        let roots = self.builds.iter().flat_map(|(build, _)| &build.request.roots);
        roots.filter(|root| root.is_built()).map(|root| root.package).collect()
    }

    /// A binary whose `required-features` are off is not built, and a view without it would pass.
    pub fn require_named_binaries(&self) -> Result<()> {
        let compiled: BTreeSet<PackageId> = compiled_by(self.builds.iter().map(|(build, _)| build));
        for member in self.scope.selected.iter().filter(|it| !compiled.contains(&it.package)) {
            let crates = &self.scope.package(member).crates;
            if let Some(one) = crates.iter().find(|one| member.flags.crates.names(one)) {
                let (name, features) = (&one.target_name, one.required_features.join(","));
                bail!(
                    "`{name}` is not built without its `required-features`; pass `--features {features}`"
                );
            }
        }
        Ok(())
    }

    pub fn kept_count(&self) -> usize {
        self.kept.iter().filter(|&&kept| kept).count()
    }

    fn resolve(
        &mut self,
        runs: &[CoveredRun],
        unbuilt_roots: &[(PackageId, Vec<FeatureValue>)],
    ) -> Result<()> {
        let scope = self.scope;
        let groups = scope.host_groups(&Vec::from_iter(unbuilt_roots.iter().map(|root| root.0)));
        let mut requests: Vec<(BuildRequest<Maybe>, TargetSet)> = Vec::new();
        for CoveredRun { roots, dev, shares_features } in runs {
            for group in groups.iter().chain(&native_builds(scope, roots)) {
                let request = BuildRequest {
                    dev: *dev,
                    shares_features: *shares_features,
                    unbuilt_roots: unbuilt_roots.to_vec(),
                    ..BuildRequest::new(
                        &scope.graph,
                        &scope.platforms,
                        group.narrow(roots),
                        group.best,
                    )
                };
                requests.push((request, group.hosts.clone()));
            }
        }
        self.builds = requests
            .par_iter()
            .map(|(request, hosts)| (graph::resolve(request.clone()), hosts.clone()))
            .collect();

        let mut compiled = compiled_by(self.builds.iter().map(|(build, _)| build));
        self.kept =
            self.in_graph.iter().map(|id| id.is_some_and(|id| compiled.remove(&id))).collect();
        // Cargo itself refreshes the lock, so only a flag or an override can ask for more.
        if let Some(&missing) = compiled.first()
            && !scope.config.has_path_overrides
        {
            let name = scope.graph.packages[missing].label();
            bail!(
                "the build needs {name}, which is not in Cargo.lock; turn its feature on in a manifest"
            );
        }
        // Edges name a replaced package, which in turn names its replacement.
        for (position, package) in self.lock.packages.iter_enumerated() {
            let replacement =
                package.replacement.as_ref().and_then(|edge| self.lock.resolve_edge(edge));
            self.kept[position] |= replacement.is_some_and(|at| self.kept[at]);
        }
        Ok(())
    }

    /// A dependency with no library is never compiled, and metadata hides it, yet Cargo turns on
    /// the features that it asks for. As those are unknown, its dependencies get all they can have.
    fn behind_hidden_packages(&self) -> Vec<(PackageId, Vec<FeatureValue>)> {
        let mut pending: Vec<LockedId> = self.kept.keys().filter(|&at| self.kept[at]).collect();
        let mut seen: BTreeSet<LockedId> = pending.iter().copied().collect();
        let mut behind: BTreeSet<PackageId> = BTreeSet::new();
        while let Some(owner) = pending.pop() {
            for next in self.lock.packages[owner]
                .edges
                .iter()
                .filter_map(|edge| self.lock.resolve_edge(edge))
            {
                match self.in_graph[next] {
                    Some(id) if self.in_graph[owner].is_none() => drop(behind.insert(id)),
                    None if seen.insert(next) => pending.push(next),
                    _ => {}
                }
            }
        }
        let features = |id: PackageId| {
            let possible = &self.scope.graph.packages[id].possible_features;
            (id, possible.iter().copied().map(FeatureValue::Feature).collect())
        };
        behind.into_iter().map(features).collect()
    }
}

/// The targets whose rustflags change which tables apply, and which are hosts too. Built
/// without `--target`, their build scripts and proc-macros get those flags as well.
fn native_builds(scope: &MaybeScope, roots: &[BuildRoot]) -> Vec<HostGroup> {
    let targets: TargetSet = roots.iter().map(|root| &root.targets).collect();
    let differs = |&target: &VariantId| {
        let variant = scope.universe.variant(target);
        let is_its_host =
            |host: &VariantId| scope.universe.variant(*host).triple() == variant.triple();
        scope.config.target_applies_to_host
            && !variant.flags.is_empty()
            && scope
                .hosts
                .iter()
                .filter(is_its_host)
                .any(|host| !scope.platforms.agree(host, target))
    };
    let alone = |target: VariantId| {
        let only = TargetSet::single(target);
        HostGroup { best: target, hosts: only.clone(), targets: only }
    };
    targets.iter().filter(differs).map(alone).collect()
}

fn compiled_by<'a>(builds: impl Iterator<Item = &'a MaybeBuild<'a>>) -> BTreeSet<PackageId> {
    builds.flat_map(|build| &build.units).map(|unit| unit.package).collect()
}

/// How many more packages a setting would remove, where it is not set yet.
#[derive(Default, serde::Serialize)]
pub struct Savings {
    /// With this machine as the only host.
    #[serde(rename = "removable_by_hosts", skip_serializing_if = "Option::is_none")]
    pub hosts: Option<usize>,
    /// With `tier = 2`.
    #[serde(rename = "removable_by_tier", skip_serializing_if = "Option::is_none")]
    pub tier: Option<usize>,
}

pub fn savings(plan: &LockPlan) -> Savings {
    let (scope, universe) = (plan.scope, &plan.scope.universe);
    let builds = || plan.builds.iter().map(|(build, _)| build);
    let now = compiled_by(builds()).len();
    let is_here = |hosts: &TargetSet| {
        hosts.iter().any(|at| universe.variant(at).triple() == scope.toolchain.host)
    };
    let here = plan.builds.iter().filter(|(_, hosts)| is_here(hosts)).map(|(build, _)| build);
    let hosts = (!scope.hosts_are_stated).then(|| now - compiled_by(here).len());

    let better = universe
        .all()
        .filter(|at| universe.variant(at).named || universe.variant(at).tier() != Some(3));
    let narrow = |root: &BuildRoot| match root.targets.intersects(&better) {
        true => BuildRoot { targets: &root.targets & &better, ..root.clone() },
        false => root.clone(),
    };
    let would_change = builds()
        .flat_map(|build| &build.request.roots)
        .any(|root| !root.targets.is_subset(&better));
    let tier = (scope.tier.is_none() && would_change).then(|| {
        let again = |(build, _): &(MaybeBuild<'_>, TargetSet)| {
            let roots = build.request.roots.iter().map(narrow).collect();
            compiled_by(
                [&graph::resolve(BuildRequest { roots, ..build.request.clone() })].into_iter(),
            )
        };
        let compiled = plan.builds.par_iter().flat_map_iter(again);
        now - compiled.collect::<BTreeSet<PackageId>>().len()
    });
    Savings { hosts, tier }
}
