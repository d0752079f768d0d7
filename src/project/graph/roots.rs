//! The units with which a build starts, from the crates that each root is asked for.

use super::features::{Activation, FeatureKey, unified};
use super::queue::WorkQueue;
use super::{
    Build, BuildRoot, Certainty, CompileKind, Crate, CrateKind, RootCrate, RootCrates, UnitId,
};
use crate::project::platform::TargetSet;

impl<C: Certainty> Build<'_, C> {
    pub(super) fn start(&mut self, root: &BuildRoot, pending: &mut WorkQueue<UnitId>) {
        let (package, dev) = (&self.request.graph.packages[root.package], self.request.dev);
        // A proc-macro is built for the host, but its binaries and integration tests are not.
        let own = if package.is_proc_macro() { CompileKind::Host } else { CompileKind::Target };
        // Without a crate, it asks for the library as other crates use it.
        let mut ask =
            |build: &mut Self, kind, targets: &TargetSet, krate: Option<RootCrate>, dev| {
                if targets.is_empty() {
                    return;
                }
                let id = build.reach((root.package, kind), targets, pending);
                let unit = &mut build.units[id];
                if unit.requested.is_empty() {
                    build.roots.push(id);
                }
                unit.requested |= targets;
                match krate {
                    Some(krate) => unit.crates.push((krate, targets.clone())),
                    None => unit.library |= targets,
                }
                if dev {
                    build.follow(id, targets, true, pending);
                }
            };
        let RootCrates::These(crates) = &root.crates else {
            ask(self, own, &root.targets, None, dev);
            let has_binary: bool = package.crate_of(CrateKind::Binary).is_some();
            if package.is_proc_macro() && (has_binary || (dev && package.has_development_crates()))
            {
                ask(self, CompileKind::Target, &root.targets, None, dev);
            }
            return;
        };
        for &krate in crates {
            let (one, dev) = (&package.crates[krate.index], krate.uses_dev_dependencies(package));
            if one.kind.is_library() {
                ask(self, own, &root.targets, krate.is_test.then_some(krate), dev);
                continue;
            }
            let targets: TargetSet = self.with_required_features(root, one);
            if package.has_linkable_library() {
                ask(self, own, &targets, None, false);
            }
            ask(self, CompileKind::Target, &targets, Some(krate), dev);
        }
    }

    /// Those of the root's targets for which Cargo does not skip the crate.
    fn with_required_features(&self, root: &BuildRoot, one: &Crate) -> TargetSet {
        let (request, packages) = (&self.request, &self.request.graph.packages);
        let on = |node: FeatureKey, name: &str| {
            let feature = packages[node.0].feature(name)?;
            Some(self.activations.targets(Activation::Feature(unified(request, node), feature)))
        };
        let mut targets = root.targets.clone();
        for required in &one.required_features {
            let enabled: TargetSet = match required.split_once('/') {
                None => on((root.package, CompileKind::Target), required).into_iter().collect(),
                Some((name, feature)) => (packages[root.package].declarations(name))
                    .flat_map(|(_, dependency)| request.children(CompileKind::Target, dependency))
                    .filter_map(|node| on(node, feature))
                    .collect(),
            };
            targets &= &enabled;
        }
        targets
    }
}
