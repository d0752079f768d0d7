//! Cargo's feature resolution. Activations only ever grow, each by a set of targets at a time.

use rustc_hash::FxHashMap;

use super::queue::WorkQueue;
use super::{
    BuildRequest, BuildRoot, Certainty, CompileKind, Dependency, DependencyId, DependencyKind,
    FeatureId, FeatureValue, PackageId,
};
use crate::project::platform::{TargetSet, VariantId};

/// Features unify within one of these.
pub type FeatureKey = (PackageId, CompileKind);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Activation {
    Active(FeatureKey),
    Feature(FeatureKey, FeatureId),
    /// An optional declaration is turned on.
    Enabled(FeatureKey, DependencyId),
}

/// What turned a feature or an optional dependency on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EnabledBy {
    /// The command line, or a selected member's defaults.
    CommandLine,
    /// Another feature.
    Feature(FeatureKey, FeatureId),
    /// The `features` or default features of a declaration.
    Declaration(FeatureKey, DependencyId),
}

#[derive(Debug, Default)]
struct ActivationState {
    targets: TargetSet,
    /// The first cause for each target. Following these never loops.
    causes: Vec<(TargetSet, EnabledBy)>,
}

#[derive(Debug, Default)]
pub(super) struct Activations {
    activations: FxHashMap<Activation, ActivationState>,
    nowhere: TargetSet,
}

impl Activations {
    pub fn targets(&self, activation: Activation) -> &TargetSet {
        self.activations.get(&activation).map_or(&self.nowhere, |state| &state.targets)
    }

    pub fn cause(&self, activation: Activation, target: VariantId) -> Option<EnabledBy> {
        let causes = &self.activations.get(&activation)?.causes;
        causes.iter().find(|(targets, _)| targets.contains(target)).map(|&(_, cause)| cause)
    }
}

struct FeatureResolver<'a, C> {
    request: &'a BuildRequest<'a, C>,
    /// Where each root's dev-dependencies count.
    roots: FxHashMap<PackageId, TargetSet>,
    activations: Activations,
    /// Activations with the targets that are new to them.
    pending: WorkQueue<Activation>,
}

pub(super) fn resolve<C: Certainty>(request: &BuildRequest<'_, C>) -> Activations {
    let everywhere: TargetSet = request.roots.iter().map(|root| &root.targets).collect();
    let targets_of = |root: &BuildRoot| -> TargetSet {
        if request.shares_features { everywhere.clone() } else { root.targets.clone() }
    };
    let mut roots: FxHashMap<PackageId, TargetSet> = FxHashMap::default();
    for root in &request.roots {
        *roots.entry(root.package).or_default() |= &targets_of(root);
    }
    let mut resolver = FeatureResolver {
        request,
        roots,
        activations: Activations::default(),
        pending: WorkQueue::new(),
    };
    for root in &request.roots {
        let targets = &targets_of(root);
        // Cargo resolves a proc-macro member for the target too, for the sake of its tests.
        resolver.start((root.package, CompileKind::Target), &root.features, targets);
        if request.graph.packages[root.package].is_proc_macro() {
            resolver.start((root.package, CompileKind::Host), &root.features, targets);
        }
    }
    for (package, features) in &request.unbuilt_roots {
        for compile_kind in [CompileKind::Target, CompileKind::Host] {
            resolver.start((*package, compile_kind), features, &everywhere);
        }
    }
    while let Some((activation, targets)) = resolver.pending.pop() {
        resolver.follow(activation, &targets);
    }
    resolver.activations
}

/// Under resolver 1 a package has one set of features, whatever it is compiled for.
pub(super) fn unified<C>(
    request: &BuildRequest<'_, C>,
    (package, compile_kind): FeatureKey,
) -> FeatureKey {
    (package, if request.graph.is_resolver1 { CompileKind::Target } else { compile_kind })
}

impl<C: Certainty> FeatureResolver<'_, C> {
    fn start(&mut self, node: FeatureKey, features: &[FeatureValue], targets: &TargetSet) {
        let node = unified(self.request, node);
        self.add(Activation::Active(node), targets, EnabledBy::CommandLine);
        for value in features {
            self.apply(node, value, targets, EnabledBy::CommandLine);
        }
    }

    fn add(&mut self, activation: Activation, targets: &TargetSet, cause: EnabledBy) {
        if targets.is_empty() {
            return;
        }
        let state = self.activations.activations.entry(activation).or_default();
        if !targets.is_subset(&state.targets) {
            let new = targets - &state.targets;
            state.targets |= &new;
            if !matches!(activation, Activation::Active(_)) {
                state.causes.push((new.clone(), cause));
            }
            self.pending.push(activation, new);
        }
    }

    fn follow(&mut self, activation: Activation, targets: &TargetSet) {
        let packages = &self.request.graph.packages;
        match activation {
            Activation::Active(node) => {
                for (position, dependency) in packages[node.0].dependencies.iter_enumerated() {
                    if !dependency.optional {
                        self.bring_in(node, position, targets);
                    }
                }
            }
            Activation::Feature(node, feature) => {
                for value in &packages[node.0].features[feature].enables {
                    self.apply(node, value, targets, EnabledBy::Feature(node, feature));
                }
            }
            Activation::Enabled(node, position) => {
                self.bring_in(node, position, targets);
                self.wake_weak_features(node, position, targets);
            }
        }
    }

    fn bring_in(&mut self, node: FeatureKey, position: DependencyId, targets: &TargetSet) {
        let request = self.request;
        let dependency = &request.graph.packages[node.0].dependencies[position];
        let targets = self.targets_resolving(node, dependency, targets);
        if targets.is_empty() {
            return;
        }
        let cause = EnabledBy::Declaration(node, position);
        for child in request.children(node.1, dependency) {
            let child: FeatureKey = unified(request, child);
            self.add(Activation::Active(child), &targets, cause);
            for &feature in request.requested(node.0, position).iter() {
                self.add(Activation::Feature(child, feature), &targets, cause);
            }
        }
    }

    fn apply(
        &mut self,
        node: FeatureKey,
        value: &FeatureValue,
        targets: &TargetSet,
        cause: EnabledBy,
    ) {
        let request = self.request;
        let package = &request.graph.packages[node.0];
        match value {
            FeatureValue::Feature(feature) => {
                self.add(Activation::Feature(node, *feature), targets, cause)
            }
            FeatureValue::Dependency(name) => self.enable(node, name, targets, cause),
            FeatureValue::DependencyFeature { dependency: name, feature, weak } => {
                for (position, dependency) in package.declarations(name) {
                    let mut targets = self.targets_resolving(node, dependency, targets);
                    if dependency.optional && *weak {
                        targets &= self.activations.targets(Activation::Enabled(node, position));
                    } else if dependency.optional {
                        self.enable(node, name, &targets, cause);
                        if let Some(namesake) = package.feature(name) {
                            self.add(Activation::Feature(node, namesake), &targets, cause);
                        }
                    }
                    for child in request.children(node.1, dependency) {
                        if let Some(feature) = request.graph.packages[child.0].feature(feature) {
                            let child: FeatureKey = unified(request, child);
                            self.add(Activation::Feature(child, feature), &targets, cause);
                        }
                    }
                }
            }
        }
    }

    fn enable(&mut self, node: FeatureKey, name: &str, targets: &TargetSet, cause: EnabledBy) {
        for (position, dependency) in self.request.graph.packages[node.0].declarations(name) {
            if dependency.optional {
                self.add(Activation::Enabled(node, position), targets, cause);
            }
        }
    }

    /// Applies each `name?/feature` that was waiting for this declaration.
    fn wake_weak_features(
        &mut self,
        node: FeatureKey,
        position: DependencyId,
        targets: &TargetSet,
    ) {
        let request = self.request;
        let package = &request.graph.packages[node.0];
        let name = &package.dependencies[position].name;
        let waits = |value: &&FeatureValue| matches!(value, FeatureValue::DependencyFeature { dependency, weak: true, .. } if dependency == name);
        for (index, feature) in package.features.iter_enumerated() {
            for value in feature.enables.iter().filter(waits) {
                let targets = targets & self.activations.targets(Activation::Feature(node, index));
                self.apply(node, value, &targets, EnabledBy::Feature(node, index));
            }
        }
        if !self.roots.contains_key(&node.0) {
            return;
        }
        for root in request.roots.iter().filter(|root| root.package == node.0) {
            let targets =
                if request.shares_features { targets.clone() } else { targets & &root.targets };
            for value in root.features.iter().filter(waits) {
                self.apply(node, value, &targets, EnabledBy::CommandLine);
            }
        }
    }

    /// Those of `targets` for which a declaration takes part in resolution.
    fn targets_resolving(
        &self,
        node: FeatureKey,
        dependency: &Dependency,
        targets: &TargetSet,
    ) -> TargetSet {
        let request = self.request;
        let unifies = request.graph.is_resolver1;
        let targets = match (dependency.kind, self.roots.get(&node.0)) {
            (DependencyKind::Development, Some(own)) if request.dev || unifies => &(targets & own),
            (DependencyKind::Development, _) => return TargetSet::default(),
            _ => targets,
        };
        if unifies {
            return targets.clone();
        }
        match request.applying(node.1, dependency, targets) {
            // Every activation of one build holds for all its targets, so one match is enough.
            applying if request.shares_features && !applying.is_empty() => targets.clone(),
            applying => applying,
        }
    }
}
