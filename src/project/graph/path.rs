//! How a package gets into a build, as a value that outlives the build.

use std::collections::VecDeque;
use std::sync::{Arc, PoisonError};

use rustc_hash::FxHashMap;

use super::{
    Build, Certainty, DependencyId, DependencyKind, EnabledBy, PackageId, PathStep, UnitId,
};
use crate::project::platform::VariantId;

/// The paths of one build share their starts, so each costs one link however long it is.
#[derive(Clone, Debug)]
pub struct DependencyPath {
    last: Option<Arc<Link>>,
    start: PackageId,
    pub end: PackageId,
    /// Its number of hops, which is 0 where `end` is a root itself.
    pub depth: u32,
}

#[derive(Debug)]
struct Link {
    hop: Hop,
    before: Option<Arc<Link>>,
}

/// The search for the shortest paths in the build for one target. It goes only as far as it is asked.
#[derive(Default)]
pub(super) struct PathSearch {
    pending: VecDeque<UnitId>,
    reached: FxHashMap<UnitId, Option<PathStep>>,
    paths: FxHashMap<UnitId, DependencyPath>,
}

/// A package on a path, and its declaration that leads on.
#[derive(Clone, Debug)]
pub struct Hop {
    pub package: PackageId,
    pub dependency: DependencyId,
    /// Empty for a dependency that is not optional.
    pub enabled_by: FeatureChain,
}

/// What turned a feature on, what turned that on, and so on up to a declaration or the command line.
#[derive(Clone, Debug, Default)]
pub struct FeatureChain {
    pub links: Vec<EnabledBy>,
    /// Whether the build compiles dev-dependencies. Under resolver 1 they count even if not.
    pub builds_tests: bool,
}

impl DependencyPath {
    pub fn at(start: PackageId) -> DependencyPath {
        DependencyPath { last: None, start, end: start, depth: 0 }
    }

    /// This path, and one declaration of its end, which leads to `end`.
    pub fn then(
        &self,
        dependency: DependencyId,
        enabled_by: FeatureChain,
        end: PackageId,
    ) -> DependencyPath {
        let link = Link {
            hop: Hop { package: self.end, dependency, enabled_by },
            before: self.last.clone(),
        };
        DependencyPath { last: Some(Arc::new(link)), start: self.start, end, depth: self.depth + 1 }
    }

    pub fn hops_from_end(&self) -> impl Iterator<Item = &Hop> {
        std::iter::successors(self.last.as_deref(), |it| it.before.as_deref()).map(|it| &it.hop)
    }

    /// The declaration of the root with which it starts.
    pub fn first_hop(&self) -> Option<&Hop> {
        self.hops_from_end().last()
    }

    /// From the root on.
    pub fn hops(&self) -> impl Iterator<Item = &Hop> {
        Vec::from_iter(self.hops_from_end()).into_iter().rev()
    }

    /// From the root to the end.
    pub fn packages(&self) -> impl Iterator<Item = PackageId> {
        self.hops().map(|hop| hop.package).chain([self.end])
    }

    pub fn start(&self) -> PackageId {
        self.start
    }
}

impl PathSearch {
    /// The last step of the path to `unit`, once that is reached.
    fn step_to(&self, unit: UnitId) -> Option<PathStep> {
        self.reached.get(&unit).copied().flatten()
    }
}

impl<C: Certainty> Build<'_, C> {
    /// A shortest path from a root to `unit` in the build for `target`.
    pub fn path(&self, unit: UnitId, target: VariantId) -> Vec<PathStep> {
        self.search_up_to(unit, target, |search| {
            let steps = std::iter::successors(search.step_to(unit), |it| search.step_to(it.from));
            Vec::from_iter(steps).into_iter().rev().collect()
        })
    }

    /// The same as a value.
    pub fn dependency_path(&self, unit: UnitId, target: VariantId) -> DependencyPath {
        self.search_up_to(unit, target, |search| {
            let (mut known, mut rest) = (unit, Vec::<(PathStep, UnitId)>::new());
            while !search.paths.contains_key(&known)
                && let Some(step) = search.step_to(known)
            {
                rest.push((step, std::mem::replace(&mut known, step.from)));
            }
            let start = search.paths.get(&known).cloned();
            let mut path = start.unwrap_or_else(|| DependencyPath::at(self.units[known].package));
            for (step, to) in rest.into_iter().rev() {
                let enabled_by: FeatureChain = self.feature_chain(self.why_enabled(step, target));
                path = path.then(step.dependency, enabled_by, self.units[to].package);
                search.paths.insert(to, path.clone());
            }
            path
        })
    }

    fn search_up_to<T>(
        &self,
        unit: UnitId,
        target: VariantId,
        read: impl FnOnce(&mut PathSearch) -> T,
    ) -> T {
        let mut searches = self.searches.lock().unwrap_or_else(PoisonError::into_inner);
        let search: &mut PathSearch = searches.entry(target).or_insert_with(|| {
            let starts = self.roots.iter().filter(|&&it| self.units[it].requested.contains(target));
            let pending: VecDeque<UnitId> = starts.copied().collect();
            let reached = pending.iter().map(|&root| (root, None)).collect();
            PathSearch { pending, reached, ..PathSearch::default() }
        });
        while !search.reached.contains_key(&unit)
            && let Some(from) = search.pending.pop_front()
        {
            let declared = &self.package(from).dependencies;
            // A path through the library says more than one through the tests.
            for is_dev in [false, true] {
                for edge in &self.units[from].edges {
                    if edge.targets.contains(target)
                        && (declared[edge.dependency].kind == DependencyKind::Development) == is_dev
                    {
                        search.reached.entry(edge.unit).or_insert_with(|| {
                            search.pending.push_back(edge.unit);
                            Some(PathStep { from, dependency: edge.dependency })
                        });
                    }
                }
            }
        }
        read(search)
    }

    /// For the result of a `why_` method.
    pub fn feature_chain(&self, links: Vec<EnabledBy>) -> FeatureChain {
        FeatureChain { links, builds_tests: self.request.dev }
    }
}
