//! Which hosts need a build of their own, and for which targets.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::Scope;
use crate::project::graph::{BuildRoot, Certainty, Dependency, DependencyKind, PackageId, TableId};
use crate::project::platform::{TargetSet, VariantId};
use crate::util::reachable::reachable;

/// Hosts on which the same `[target]` tables apply, so that one build answers for all of them.
#[derive(Clone, Debug)]
pub struct HostGroup {
    /// The best supported of them, for which the build is resolved.
    pub best: VariantId,
    pub hosts: TargetSet,
    /// The targets that these hosts build for.
    pub targets: TargetSet,
}

impl HostGroup {
    /// The part of a build that these hosts make.
    pub fn narrow(&self, roots: &[BuildRoot]) -> Vec<BuildRoot> {
        let narrow =
            |root: &BuildRoot| BuildRoot { targets: &root.targets & &self.targets, ..root.clone() };
        roots.iter().map(narrow).filter(|root| !root.targets.is_empty()).collect()
    }
}

impl<C: Certainty> Scope<C> {
    /// This machine as the host of a build for `target`, whatever the hosts are said to be, and
    /// whether that build is made without `--target`.
    pub fn this_machine(&self, target: VariantId) -> (VariantId, bool) {
        let is_here = |it: &VariantId| self.universe.variant(*it).triple() == self.toolchain.host;
        match self.native_hosts.iter().find(is_here) {
            Some(native) if is_here(&target) => (native, true),
            _ => {
                let mut candidates = self.hosts.iter().chain(self.universe.all().iter());
                (candidates.find(is_here).unwrap_or(target), false)
            }
        }
    }

    /// Cargo gives build scripts and proc-macros the rustflags only when there is no `--target`. So
    /// a host with such flags is two hosts: with them for its own triple, and without for any other.
    pub fn host_groups(&self, unbuilt_roots: &[PackageId]) -> Vec<HostGroup> {
        let universe = &self.universe;
        let (_, tables) = self.at_build_time(&self.hosts, unbuilt_roots);
        let own_triple = |host: VariantId| universe.with_triple(universe.variant(host).triple());
        let native = self.native_hosts.iter().map(|host| (host, own_triple(host)));
        let native: Vec<(VariantId, TargetSet)> = native.collect();
        let crossing = universe.ranked(&self.hosts).into_iter().map(|host| {
            let own = native.iter().map(|(_, targets)| targets).filter(|it| it.contains(host));
            (host, universe.all() - &own.collect())
        });
        let mut groups: Vec<HostGroup> = Vec::new();
        for (host, targets) in crossing.chain(native.iter().cloned()) {
            let is_alike = |group: &&mut HostGroup| {
                group.targets == targets
                    && self.platforms.agree_on(tables.iter().copied(), group.best, host)
            };
            match groups.iter_mut().find(is_alike) {
                Some(group) => group.hosts.insert(host),
                None => {
                    groups.push(HostGroup { best: host, hosts: TargetSet::single(host), targets })
                }
            }
        }
        groups
    }

    /// Whether a build script or a proc-macro may depend on `package`, on any host.
    pub fn is_a_build_tool(&self, package: PackageId) -> bool {
        self.at_build_time(self.universe.all(), &[]).0.contains(&package)
    }

    /// The packages and tables that `hosts` may meet at build time, also below the packages `also`.
    fn at_build_time(
        &self,
        hosts: &TargetSet,
        also: &[PackageId],
    ) -> (FxHashSet<PackageId>, BTreeSet<TableId>) {
        let packages = &self.graph.packages;
        let first = packages.iter_enumerated().flat_map(|(id, package)| {
            let is_tool: bool = package.is_proc_macro() || also.contains(&id);
            package
                .dependencies
                .iter()
                .filter(move |it| is_tool || it.kind == DependencyKind::Build)
        });
        let applies = |table: TableId| self.platforms.tables[table].intersects(hosts);
        let used = |it: &Dependency| if it.table.is_none_or(applies) { it.package } else { None };
        let below = |id: PackageId| packages[id].dependencies.iter().filter_map(used);
        let tools = reachable(first.clone().filter_map(used), below);
        let met = first.chain(tools.iter().flat_map(|&id| &packages[id].dependencies));
        let tables = met.filter_map(|it| it.package.and(it.table)).collect();
        (tools, tables)
    }
}
