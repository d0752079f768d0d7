//! What one build of many members tells about the build of each.

use std::collections::BTreeSet;

use typed_index_collections::{TiVec, ti_vec};

use super::{
    Build, BuildRequest, BuildRoot, Certainty, PackageId, PlatformMatches, UnitId, resolve,
};
use crate::project::platform::{TargetSet, VariantId};
use crate::util::reachable::reachable;

impl<C: Certainty> Build<'_, C> {
    /// The roots from which any of `units` can be reached.
    pub fn roots_above(&self, units: impl IntoIterator<Item = UnitId>) -> BTreeSet<PackageId> {
        let mut users: TiVec<UnitId, Vec<UnitId>> = ti_vec![Vec::new(); self.units.len()];
        for (user, unit) in self.units.iter_enumerated() {
            unit.edges.iter().for_each(|edge| users[edge.unit].push(user));
        }
        let above = reachable(units, |unit: UnitId| users[unit].iter().copied());
        let roots = self.roots.iter().filter(|root| above.contains(root));
        roots.map(|&root| self.units[root].package).collect()
    }

    /// The roots that, built alone, lack something that some package has here: an optional
    /// dependency, or a feature.
    pub fn roots_that_differ(&self) -> BTreeSet<PackageId> {
        let BuildRequest { roots, platforms, .. } = &self.request;
        let mut differing = TargetSet::default();
        let mut tried: Vec<(VariantId, TargetSet)> = Vec::new();
        for target in roots.iter().map(|root| &root.targets).collect::<TargetSet>().iter() {
            let claiming: TargetSet = (0..roots.len())
                .filter(|&at| roots[at].targets.contains(target))
                .map(VariantId::from)
                .collect();
            // Targets with the same roots and the same tables give the same answer.
            if !tried
                .iter()
                .any(|(other, theirs)| *theirs == claiming && platforms.agree(*other, target))
            {
                differing |= &self.differing_for(target, &(&claiming - &differing));
                tried.push((target, claiming));
            }
        }
        differing.iter().map(|bit| roots[usize::from(bit)].package).collect()
    }

    /// Resolves the roots `among` apart and at once, by giving each a bit where a target would
    /// have one. Sets here are of positions among the roots, and the host comes after them.
    fn differing_for(&self, target: VariantId, among: &TargetSet) -> TargetSet {
        let request = &self.request;
        let host = VariantId::from(request.roots.len());
        let table = |table: &TargetSet| {
            let mut applying =
                if table.contains(target) { among.clone() } else { TargetSet::default() };
            if table.contains(request.host) {
                applying.insert(host);
            }
            applying
        };
        if among.is_empty() || !request.platforms.artifacts.is_empty() {
            return among.clone();
        }
        let platforms = PlatformMatches::<C> {
            tables: request.platforms.tables.iter().map(table).collect(),
            replaced_scripts: (request.platforms.replaced_scripts.iter())
                .map(|(&package, replaced)| (package, table(replaced)))
                .collect(),
            replaces_host_scripts: request.platforms.replaces_host_scripts,
            ..PlatformMatches::default()
        };
        let root = |bit: VariantId| BuildRoot {
            targets: TargetSet::single(bit),
            ..request.roots[usize::from(bit)].clone()
        };
        let alone =
            BuildRequest::new(request.graph, &platforms, among.iter().map(root).collect(), host);
        let alone = resolve(BuildRequest { dev: request.dev, ..alone });

        let mut differing = TargetSet::default();
        for (id, unit) in alone.units.iter_enumerated() {
            let Some(joint) = self.unit_of(unit.package, unit.compile_kind) else { continue };
            let package = alone.package(id);
            for feature in package.features.keys() {
                if self.feature(joint, feature).contains(target) {
                    differing |= &(&unit.compiled - alone.feature(id, feature));
                }
            }
            for (position, dependency) in package.dependencies.iter_enumerated() {
                if dependency.optional && self.enabled(joint, position).contains(target) {
                    differing |= &(&unit.compiled - alone.enabled(id, position));
                }
            }
        }
        differing
    }
}
