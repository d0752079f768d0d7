//! Which locked packages some supported build can compile.

use std::collections::BTreeSet;

use anyhow::{Result, bail};
use rayon::prelude::*;
use typed_index_collections::TiVec;

use super::runs;
use crate::project::graph::{self, BuildRequest, BuildRoot, FeatureValue, MaybeBuild, PackageId};
use crate::project::platform::TargetSet;
use crate::project::scope::{MaybeScope, MemberTargets};
use crate::project::workspace::{LockFile, LockedId};
use crate::util::reachable::reachable;

pub struct LockPlan<'a> {
    pub scope: &'a MaybeScope,
    pub lock: &'a LockFile,
    /// Those of each selected member.
    pub(super) targets: MemberTargets,
    pub kept: BTreeSet<LockedId>,
    /// Each locked package's place in the graph. Cargo leaves out of the graph what it could never
    /// compile, such as a dependency with no library.
    pub in_graph: TiVec<LockedId, Option<PackageId>>,
    /// One for each kind of host, with the hosts that it answers for.
    pub(super) builds: Vec<(MaybeBuild<'a>, TargetSet)>,
}

impl<'a> LockPlan<'a> {
    pub fn new(
        scope: &'a MaybeScope,
        lock: &'a LockFile,
        targets: MemberTargets,
        dev: bool,
    ) -> Result<Self> {
        let (kept, in_graph) = (BTreeSet::new(), vec![None; lock.packages.len()].into());
        let mut plan = LockPlan { scope, lock, targets, kept, in_graph, builds: Vec::new() };
        let overridden: BTreeSet<LockedId> = plan.place_packages();
        plan.resolve(dev, &[])?;
        let hidden = plan.behind_hidden_packages();
        // What a filtered graph lacks is for other platforms, and turns nothing on.
        if !hidden.is_empty() && scope.unread.is_none() {
            plan.resolve(dev, &hidden)?;
        }
        // An override is one machine's affair, and the lock's own package needs its own crates.
        let in_doubt =
            |at: &LockedId| overridden.contains(at) || !scope.config.unmodelled.is_empty();
        plan.kept.extend(lock.reachable(plan.kept.iter().copied().filter(in_doubt)));
        Ok(plan)
    }

    /// Fills `in_graph`. `paths` in Cargo's config puts a folder in a package's place and leaves the
    /// lock alone, so that stands for the locked packages of its name. These are returned.
    fn place_packages(&mut self) -> BTreeSet<LockedId> {
        let (lock, packages) = (self.lock, &self.scope.graph.packages);
        for (id, it) in packages.iter_enumerated() {
            if let Some(locked) = lock.find(&it.name, Some(&it.version), it.source.as_deref()) {
                self.in_graph[locked] = Some(id);
            }
        }
        let mut overridden: BTreeSet<LockedId> = BTreeSet::new();
        let is_folder = |package: &PackageId| packages[*package].source.is_none();
        for (id, locked) in lock.packages.iter_enumerated() {
            if self.scope.config.has_path_overrides
                && locked.source.is_some()
                && self.in_graph[id].as_ref().is_none_or(is_folder)
                && let Some(folder) =
                    packages.keys().filter(is_folder).find(|&at| packages[at].name == locked.name)
            {
                self.in_graph[id] = Some(folder);
                overridden.insert(id);
            }
        }
        overridden
    }

    /// The members that the view is of, as opposed to those that they depend on.
    pub fn roots(&self) -> BTreeSet<PackageId> {
        let roots = self.builds.iter().flat_map(|(build, _)| &build.request.roots);
        roots.filter(|root| root.is_built()).map(|root| root.package).collect()
    }

    /// A binary whose `required-features` are off is not built, and a view without it would pass.
    pub fn require_named_binaries(&self) -> Result<()> {
        let compiled: BTreeSet<PackageId> = compiled_by(&self.builds);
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

    pub fn pruned(&self) -> impl Iterator<Item = LockedId> {
        self.lock.packages.keys().filter(|at| !self.kept.contains(at))
    }

    fn resolve(&mut self, dev: bool, unbuilt: &[(PackageId, Vec<FeatureValue>)]) -> Result<()> {
        let scope = self.scope;
        let requests = runs::to_cover(scope, &self.targets, dev, unbuilt).into_par_iter();
        self.builds = requests.map(|(request, hosts)| (graph::resolve(request), hosts)).collect();

        let mut compiled: BTreeSet<PackageId> = compiled_by(&self.builds);
        let is_compiled = |at: &LockedId| self.in_graph[*at].is_some_and(|id| compiled.remove(&id));
        self.kept = self.in_graph.keys().filter(is_compiled).collect();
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
            if replacement.is_some_and(|at| self.kept.contains(&at)) {
                self.kept.insert(position);
            }
        }
        Ok(())
    }

    /// A dependency with no library is never compiled, and metadata hides it, yet Cargo turns on
    /// the features that it asks for. As those are unknown, its dependencies get all they can have.
    fn behind_hidden_packages(&self) -> Vec<(PackageId, Vec<FeatureValue>)> {
        let used = |owner: LockedId| {
            self.lock.packages[owner].edges.iter().filter_map(|edge| self.lock.resolve_edge(edge))
        };
        let is_hidden = |at: &LockedId| self.in_graph[*at].is_none();
        let reached =
            reachable(self.kept.iter().copied(), |at: LockedId| used(at).filter(is_hidden));
        let behind = reached.into_iter().filter(is_hidden).flat_map(used);
        let behind: BTreeSet<PackageId> = behind.filter_map(|at| self.in_graph[at]).collect();
        let features = |id: PackageId| {
            let possible = &self.scope.graph.packages[id].possible_features;
            (id, possible.iter().copied().map(FeatureValue::Feature).collect())
        };
        behind.into_iter().map(features).collect()
    }
}

fn compiled_by<'a>(
    builds: impl IntoIterator<Item = &'a (MaybeBuild<'a>, TargetSet)>,
) -> BTreeSet<PackageId> {
    builds.into_iter().flat_map(|(build, _)| &build.units).map(|unit| unit.package).collect()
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
    let now: usize = compiled_by(&plan.builds).len();
    let this_machine: TargetSet = universe.with_triple(&scope.toolchain.host);
    let here = plan.builds.iter().filter(|(_, hosts)| hosts.intersects(&this_machine));
    let hosts = (!scope.hosts_are_stated).then(|| now - compiled_by(here).len());

    let better = universe
        .all()
        .filter(|at| universe.variant(at).named || universe.variant(at).tier() != Some(3));
    let narrow = |root: &BuildRoot| match root.targets.intersects(&better) {
        true => BuildRoot { targets: &root.targets & &better, ..root.clone() },
        false => root.clone(),
    };
    let mut roots = plan.builds.iter().flat_map(|(build, _)| &build.request.roots);
    let would_change: bool = roots.any(|root| !root.targets.is_subset(&better));
    let tier = (scope.tier.is_none() && would_change).then(|| {
        let again = |(build, _): &(MaybeBuild<'_>, TargetSet)| {
            let roots = build.request.roots.iter().map(narrow).collect();
            let narrowed = graph::resolve(BuildRequest { roots, ..build.request.clone() });
            narrowed.units.into_iter().map(|unit| unit.package)
        };
        let compiled = plan.builds.par_iter().flat_map_iter(again);
        now - compiled.collect::<BTreeSet<PackageId>>().len()
    });
    Savings { hosts, tier }
}
