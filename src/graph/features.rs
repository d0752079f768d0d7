//! Cargo's feature resolution. Facts only ever grow, each by a set of targets at a time.

use rustc_hash::FxHashMap;

use super::queue::Queue;
use super::{Dependency, DependencyKind, FeatureValue, PackageId, Request, Side};
use crate::targets::TargetSet;

/// Features unify within one of these.
pub type Node = (PackageId, Side);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Fact {
    Active(Node),
    Feature(Node, usize),
    /// An optional declaration, by its position, is turned on.
    Enabled(Node, usize),
}

/// What turned a feature or an optional dependency on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// The command line, or a selected member's defaults.
    Requested,
    /// Another feature, by its position in its package.
    Feature(Node, usize),
    /// The `features` or default features of a declaration, by its position in its package.
    Declaration(Node, usize),
}

#[derive(Debug, Default)]
struct Growth {
    targets: TargetSet,
    /// The first cause for each target. Following these never loops.
    causes: Vec<(TargetSet, Cause)>,
}

#[derive(Debug, Default)]
pub(super) struct Facts {
    facts: FxHashMap<Fact, Growth>,
    nowhere: TargetSet,
}

impl Facts {
    pub fn targets(&self, fact: Fact) -> &TargetSet {
        self.facts.get(&fact).map_or(&self.nowhere, |growth| &growth.targets)
    }

    pub fn cause(&self, fact: Fact, target: usize) -> Option<Cause> {
        let causes = &self.facts.get(&fact)?.causes;
        causes.iter().find(|(targets, _)| targets.contains(target)).map(|&(_, cause)| cause)
    }
}

struct Resolver<'a> {
    request: &'a Request<'a>,
    /// Where each root's dev-dependencies count.
    roots: FxHashMap<PackageId, &'a TargetSet>,
    facts: Facts,
    /// Facts with the targets that are new to them.
    pending: Queue<Fact>,
}

pub(super) fn resolve(request: &Request) -> Facts {
    let everywhere: TargetSet = request.roots.iter().map(|root| &root.targets).collect();
    let roots = (request.roots.iter())
        .map(|root| (root.package, if request.one_build { &everywhere } else { &root.targets }))
        .collect();
    let mut resolver = Resolver { request, roots, facts: Facts::default(), pending: Queue::new() };
    for root in &request.roots {
        let targets = resolver.roots[&root.package];
        // Cargo resolves a proc-macro member for the target too, for the sake of its tests.
        resolver.start((root.package, Side::Target), &root.features, targets);
        if request.graph.packages[root.package].is_proc_macro() {
            resolver.start((root.package, Side::Host), &root.features, targets);
        }
    }
    for (package, features) in &request.bystanders {
        for side in [Side::Target, Side::Host] {
            resolver.start((*package, side), features, &everywhere);
        }
    }
    while let Some((fact, targets)) = resolver.pending.pop() {
        resolver.follow(fact, &targets);
    }
    resolver.facts
}

/// Under resolver 1 a package has one set of features, whatever it is compiled for.
pub(super) fn unified(request: &Request, (package, side): Node) -> Node {
    (package, if request.graph.unifies_everything { Side::Target } else { side })
}

impl Resolver<'_> {
    fn start(&mut self, node: Node, features: &[FeatureValue], targets: &TargetSet) {
        let node = unified(self.request, node);
        self.add(Fact::Active(node), targets, Cause::Requested);
        for value in features {
            self.apply(node, value, targets, Cause::Requested);
        }
    }

    fn add(&mut self, fact: Fact, targets: &TargetSet, cause: Cause) {
        if targets.is_empty() {
            return;
        }
        let growth = self.facts.facts.entry(fact).or_default();
        if !targets.is_subset(&growth.targets) {
            let new = targets - &growth.targets;
            growth.targets |= &new;
            if !matches!(fact, Fact::Active(_)) {
                growth.causes.push((new.clone(), cause));
            }
            self.pending.push(fact, new);
        }
    }

    fn follow(&mut self, fact: Fact, targets: &TargetSet) {
        let packages = &self.request.graph.packages;
        match fact {
            Fact::Active(node) => {
                for (position, dependency) in packages[node.0].dependencies.iter().enumerate() {
                    if !dependency.optional {
                        self.bring_in(node, position, targets);
                    }
                }
            }
            Fact::Feature(node, feature) => {
                for value in &packages[node.0].features[feature].enables {
                    self.apply(node, value, targets, Cause::Feature(node, feature));
                }
            }
            Fact::Enabled(node, position) => {
                self.bring_in(node, position, targets);
                self.wake_weak_features(node, position, targets);
            }
        }
    }

    fn bring_in(&mut self, node: Node, position: usize, targets: &TargetSet) {
        let request = self.request;
        let dependency = &request.graph.packages[node.0].dependencies[position];
        let targets = self.counting(node, dependency, targets);
        if targets.is_empty() {
            return;
        }
        let cause = Cause::Declaration(node, position);
        for child in request.children(node.1, dependency) {
            self.add(Fact::Active(unified(request, child)), &targets, cause);
        }
        for feature in request.requested(node.0, position) {
            self.turn_on(node, dependency, feature, &targets, cause);
        }
    }

    fn apply(&mut self, node: Node, value: &FeatureValue, targets: &TargetSet, cause: Cause) {
        let package = &self.request.graph.packages[node.0];
        match value {
            FeatureValue::Feature(feature) => {
                self.add(Fact::Feature(node, *feature), targets, cause)
            }
            FeatureValue::Dependency(name) => self.enable(node, name, targets, cause),
            FeatureValue::DependencyFeature { dependency: name, feature, weak } => {
                for (position, dependency) in package.declarations(name) {
                    let mut targets = self.counting(node, dependency, targets);
                    if dependency.optional && *weak {
                        targets &= self.facts.targets(Fact::Enabled(node, position));
                    } else if dependency.optional {
                        self.enable(node, name, &targets, cause);
                        if let Some(namesake) = package.feature(name) {
                            self.add(Fact::Feature(node, namesake), &targets, cause);
                        }
                    }
                    self.turn_on(node, dependency, feature, &targets, cause);
                }
            }
        }
    }

    fn enable(&mut self, node: Node, name: &str, targets: &TargetSet, cause: Cause) {
        for (position, dependency) in self.request.graph.packages[node.0].declarations(name) {
            if dependency.optional {
                self.add(Fact::Enabled(node, position), targets, cause);
            }
        }
    }

    /// Applies each `name?/feature` that was waiting for this declaration.
    fn wake_weak_features(&mut self, node: Node, position: usize, targets: &TargetSet) {
        let request = self.request;
        let package = &request.graph.packages[node.0];
        let name = &package.dependencies[position].name;
        let waits = |value: &&FeatureValue| matches!(value, FeatureValue::DependencyFeature { dependency, weak: true, .. } if dependency == name);
        for (index, feature) in package.features.iter().enumerate() {
            for value in feature.enables.iter().filter(waits) {
                let targets = targets & self.facts.targets(Fact::Feature(node, index));
                self.apply(node, value, &targets, Cause::Feature(node, index));
            }
        }
        if let Some(&own) = self.roots.get(&node.0) {
            let roots = request.roots.iter().filter(|root| root.package == node.0);
            for value in roots.flat_map(|root| &root.features).filter(waits) {
                self.apply(node, value, &(targets & own), Cause::Requested);
            }
        }
    }

    fn turn_on(
        &mut self,
        node: Node,
        on: &Dependency,
        name: &str,
        targets: &TargetSet,
        cause: Cause,
    ) {
        let request = self.request;
        for child in request.children(node.1, on) {
            if let Some(feature) = request.graph.packages[child.0].feature(name) {
                self.add(Fact::Feature(unified(request, child), feature), targets, cause);
            }
        }
    }

    /// Those of `targets` for which a declaration takes part in resolution.
    fn counting(&self, node: Node, dependency: &Dependency, targets: &TargetSet) -> TargetSet {
        let request = self.request;
        let unifies = request.graph.unifies_everything;
        let targets = match (dependency.kind, self.roots.get(&node.0)) {
            (DependencyKind::Development, Some(own)) if request.dev || unifies => &(targets & *own),
            (DependencyKind::Development, _) => return TargetSet::default(),
            _ => targets,
        };
        if unifies {
            return targets.clone();
        }
        match request.applying(node.1, dependency, targets) {
            // Every fact of one build holds for all its targets, so one match is enough.
            applying if request.one_build && !applying.is_empty() => targets.clone(),
            applying => applying,
        }
    }
}
