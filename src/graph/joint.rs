//! What one build of many members tells about the build of each.

use std::collections::BTreeSet;

use super::{Build, BuildRequest, BuildRoot, PackageId, PlatformMatches, UnitId, resolve};
use crate::platform::TargetSet;

type Matters<'a> = &'a dyn Fn(PackageId, &str) -> bool;

impl Build<'_> {
    /// The roots from which any of `units` can be reached.
    pub fn roots_above(&self, units: impl IntoIterator<Item = UnitId>) -> BTreeSet<PackageId> {
        let mut users: Vec<Vec<UnitId>> = vec![Vec::new(); self.units.len()];
        for (user, unit) in self.units.iter().enumerate() {
            unit.edges.iter().for_each(|edge| users[edge.unit].push(user));
        }
        let mut is_above = vec![false; self.units.len()];
        let mut pending: Vec<UnitId> = units.into_iter().collect();
        while let Some(unit) = pending.pop() {
            if !std::mem::replace(&mut is_above[unit], true) {
                pending.extend(&users[unit]);
            }
        }
        let roots = self.roots.iter().filter(|&&root| is_above[root]);
        roots.map(|&root| self.units[root].package).collect()
    }

    /// The roots that, built alone, lack a feature that some package has here and that `matters`.
    pub fn roots_that_differ(&self, matters: Matters<'_>) -> BTreeSet<PackageId> {
        let BuildRequest { roots, platforms, .. } = &self.request;
        let mut differing = TargetSet::default();
        let mut tried: Vec<(usize, TargetSet)> = Vec::new();
        for target in roots.iter().map(|root| &root.targets).collect::<TargetSet>().iter() {
            let claiming: TargetSet =
                (0..roots.len()).filter(|&at| roots[at].targets.contains(target)).collect();
            if !tried
                .iter()
                .any(|(other, theirs)| *theirs == claiming && platforms.agree(*other, target))
            {
                differing |= &self.differing_for(target, &(&claiming - &differing), matters);
                tried.push((target, claiming));
            }
        }
        differing.iter().map(|position| roots[position].package).collect()
    }

    /// Resolves the roots `among` apart and at once, by giving each a bit where a target would
    /// have one. Sets here are of positions among the roots, and the host comes after them.
    fn differing_for(&self, target: usize, among: &TargetSet, matters: Matters<'_>) -> TargetSet {
        let request = &self.request;
        let host = request.roots.len();
        let table = |table: &TargetSet| {
            let mut applying =
                if table.contains(target) { among.clone() } else { TargetSet::default() };
            if table.contains(request.host) {
                applying.insert(host);
            }
            applying
        };
        if !request.platforms.artifacts.is_empty() {
            return among.clone();
        }
        let platforms = PlatformMatches {
            tables: request.platforms.tables.iter().map(table).collect(),
            ..PlatformMatches::default()
        };
        let root = |position: usize| BuildRoot {
            targets: TargetSet::single(position),
            ..request.roots[position].clone()
        };
        let alone =
            BuildRequest::new(request.graph, &platforms, among.iter().map(root).collect(), host);
        let alone = resolve(BuildRequest { dev: request.dev, ..alone });

        let mut differing = TargetSet::default();
        for (id, unit) in alone.units.iter().enumerate() {
            let Some(joint) = self.unit_of(unit.package, unit.compile_kind) else { continue };
            for (feature, declared) in alone.package(id).features.iter().enumerate() {
                if self.feature(joint, feature).contains(target)
                    && matters(unit.package, &declared.name)
                {
                    differing |= &(&unit.compiled - alone.feature(id, feature));
                }
            }
        }
        differing
    }
}
