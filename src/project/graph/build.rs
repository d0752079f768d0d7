//! The packages that a build compiles, for each of its targets.

use std::collections::BTreeSet;
use std::sync::Mutex;

use rustc_hash::FxHashMap;
use typed_index_collections::TiVec;

use super::features::{self, Activation, Activations, EnabledBy, FeatureKey, unified};
use super::path::PathSearch;
use super::queue::WorkQueue;
use super::{
    BuildRequest, Certainty, CompileKind, CrateKind, DependencyId, DependencyKind, FeatureId,
    Maybe, Package, PackageId, RootCrate, Surely,
};
use crate::project::platform::{TargetSet, VariantId};
use crate::util::index::index_type;
use crate::util::reachable::reachable;

index_type! {
    /// A position in [`Build::units`].
    pub UnitId
}

/// What Cargo surely compiles.
pub type SureBuild<'a> = Build<'a, Surely>;
/// What Cargo may compile.
pub type MaybeBuild<'a> = Build<'a, Maybe>;

pub struct Build<'a, C> {
    pub request: BuildRequest<'a, C>,
    pub units: TiVec<UnitId, Unit>,
    /// The units that were asked for.
    pub roots: Vec<UnitId>,
    ids: FxHashMap<FeatureKey, UnitId>,
    pub(super) activations: Activations,
    pub(super) searches: Mutex<FxHashMap<VariantId, PathSearch>>,
}

/// A package compiled for the target or for the host. Its sets are always of targets: a host
/// unit is `compiled` for the targets whose builds need it.
#[derive(Debug)]
pub struct Unit {
    pub package: PackageId,
    pub compile_kind: CompileKind,
    pub compiled: TargetSet,
    /// Where its library is compiled, if it has one. A root may be compiled for its tests alone.
    pub library: TargetSet,
    /// Where it is a root.
    pub requested: TargetSet,
    /// A root's binaries, tests, examples and benchmarks, and where each is compiled.
    pub crates: Vec<(RootCrate, TargetSet)>,
    pub edges: Vec<Edge>,
}

#[derive(Debug)]
pub struct Edge {
    pub dependency: DependencyId,
    pub unit: UnitId,
    pub targets: TargetSet,
}

/// One edge of a path: a unit, and the position of the declaration that leads on from it.
#[derive(Clone, Copy, Debug)]
pub struct PathStep {
    pub from: UnitId,
    pub dependency: DependencyId,
}

pub fn resolve<C: Certainty>(request: BuildRequest<'_, C>) -> Build<'_, C> {
    let activations = features::resolve(&request);
    let mut build = Build {
        request,
        units: TiVec::new(),
        roots: Vec::new(),
        ids: FxHashMap::default(),
        activations,
        searches: Mutex::default(),
    };
    let mut pending: WorkQueue<UnitId> = WorkQueue::new();
    for root in &build.request.roots.clone() {
        build.start(root, &mut pending);
    }
    while let Some((unit, targets)) = pending.pop() {
        build.follow(unit, &targets, false, &mut pending);
    }
    build
}

impl<'a, C: Certainty> Build<'a, C> {
    pub fn package(&self, unit: UnitId) -> &'a Package {
        &self.request.graph.packages[self.units[unit].package]
    }

    pub fn unit_of(&self, package: PackageId, compile_kind: CompileKind) -> Option<UnitId> {
        self.ids.get(&(package, compile_kind)).copied()
    }

    /// Where a feature is on. This may exceed where the unit is compiled.
    pub fn feature(&self, unit: UnitId, feature: FeatureId) -> &TargetSet {
        self.activations.targets(Activation::Feature(self.node(unit), feature))
    }

    /// Where features turn a declaration on. One that is not optional always is.
    pub fn enabled(&self, unit: UnitId, position: DependencyId) -> &TargetSet {
        match self.package(unit).dependencies[position].optional {
            true => self.activations.targets(Activation::Enabled(self.node(unit), position)),
            false => &self.units[unit].compiled,
        }
    }

    /// Where one crate of a unit is compiled.
    pub fn targets_compiling(&self, unit: UnitId, krate: RootCrate) -> TargetSet {
        let Unit { package, compile_kind, compiled, library, crates, .. } = &self.units[unit];
        match self.package(unit).crates[krate.index].kind {
            CrateKind::BuildScript => {
                self.request.running_script((*package, *compile_kind), compiled)
            }
            kind if kind.is_library() && !krate.is_test => library.clone(),
            _ => {
                crates.iter().filter(|(one, _)| *one == krate).map(|(_, targets)| targets).collect()
            }
        }
    }

    /// Why a feature is on for `target`: its cause, that one's cause, and so on, ending at a
    /// declaration or the request.
    pub fn why_feature(
        &self,
        unit: UnitId,
        feature: FeatureId,
        target: VariantId,
    ) -> Vec<EnabledBy> {
        self.causes(Activation::Feature(self.node(unit), feature), target)
    }

    /// The same for an optional dependency. Empty for any other.
    pub fn why_enabled(&self, step: PathStep, target: VariantId) -> Vec<EnabledBy> {
        self.causes(Activation::Enabled(self.node(step.from), step.dependency), target)
    }

    /// The targets whose builds have the whole of a path to `end`.
    pub fn targets_along(&self, steps: &[PathStep], end: UnitId) -> TargetSet {
        steps.iter().fold(self.units[end].compiled.clone(), |targets, step| {
            let edges = self.units[step.from].edges.iter();
            let declared = edges.filter(|edge| edge.dependency == step.dependency);
            targets & &declared.map(|edge| &edge.targets).collect()
        })
    }

    /// The units that `top` depends on for `target`, at any depth.
    pub fn units_below(&self, top: UnitId, target: VariantId) -> BTreeSet<UnitId> {
        let used = |unit: UnitId| {
            let edges = self.units[unit].edges.iter();
            edges.filter(|edge| edge.targets.contains(target)).map(|edge| edge.unit)
        };
        reachable(used(top), used).into_iter().collect()
    }

    fn causes(&self, activation: Activation, target: VariantId) -> Vec<EnabledBy> {
        let next = |cause: &EnabledBy| match *cause {
            EnabledBy::Feature(node, feature) => {
                self.activations.cause(Activation::Feature(node, feature), target)
            }
            EnabledBy::CommandLine | EnabledBy::Declaration(..) => None,
        };
        std::iter::successors(self.activations.cause(activation, target), next).collect()
    }

    fn node(&self, unit: UnitId) -> FeatureKey {
        unified(&self.request, (self.units[unit].package, self.units[unit].compile_kind))
    }

    pub(super) fn reach(
        &mut self,
        (package, compile_kind): FeatureKey,
        targets: &TargetSet,
        pending: &mut WorkQueue<UnitId>,
    ) -> UnitId {
        let id = *self.ids.entry((package, compile_kind)).or_insert_with(|| {
            self.units.push_and_get_key(Unit {
                package,
                compile_kind,
                compiled: TargetSet::default(),
                library: TargetSet::default(),
                requested: TargetSet::default(),
                crates: Vec::new(),
                edges: Vec::new(),
            })
        });
        let compiled = &mut self.units[id].compiled;
        if !targets.is_subset(compiled) {
            pending.push(id, targets - compiled);
            *compiled |= targets;
        }
        id
    }

    /// Follows either the dev-dependencies of `unit`, or all the others.
    pub(super) fn follow(
        &mut self,
        unit: UnitId,
        targets: &TargetSet,
        dev: bool,
        pending: &mut WorkQueue<UnitId>,
    ) {
        let (package, compile_kind) = (self.package(unit), self.units[unit].compile_kind);
        for (position, dependency) in package.dependencies.iter_enumerated() {
            let followed = match dependency.kind {
                DependencyKind::Development => dev,
                DependencyKind::Normal => !dev,
                DependencyKind::Build => !dev && package.crate_of(CrateKind::BuildScript).is_some(),
            };
            if !followed || dependency.package.is_none() {
                continue;
            }
            let mut targets = self.request.applying(compile_kind, dependency, targets)
                & self.enabled(unit, position);
            if dependency.kind == DependencyKind::Build {
                let owner = (self.units[unit].package, compile_kind);
                targets = self.request.running_script(owner, &targets);
            }
            if targets.is_empty() {
                continue;
            }
            for child in self.request.children(compile_kind, dependency) {
                let child = self.reach(child, &targets, pending);
                self.units[child].library |= &targets;
                let edges = &mut self.units[unit].edges;
                match edges
                    .iter_mut()
                    .find(|edge| (edge.dependency, edge.unit) == (position, child))
                {
                    Some(edge) => edge.targets |= &targets,
                    None => edges.push(Edge {
                        dependency: position,
                        unit: child,
                        targets: targets.clone(),
                    }),
                }
            }
        }
    }
}
