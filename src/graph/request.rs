//! What to build: the packages, their features, the targets and the host.

use std::collections::HashMap;
use std::marker::PhantomData;

use typed_index_collections::TiVec;

use super::{
    ArtifactTarget, Certainty, Dependency, DependencyId, DependencyKind, FeatureValue, Graph,
    Package, PackageId, TableId,
};
use crate::platform::{TargetSet, VariantId};

/// What a package is compiled for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum CompileKind {
    Target,
    Host,
    /// The target that an artifact dependency names.
    Artifact(VariantId),
}

/// How the graph's conditions come out on the targets of a run.
#[derive(Clone, Debug, Default)]
pub struct PlatformMatches<C> {
    /// Where each of [`Graph::tables`] applies.
    pub tables: TiVec<TableId, TargetSet>,
    /// The targets that artifact dependencies name.
    pub artifacts: HashMap<String, VariantId>,
    pub certainty: PhantomData<C>,
}

impl<C> PlatformMatches<C> {
    /// Whether the same tables apply to both targets.
    pub fn agree(&self, one: VariantId, other: VariantId) -> bool {
        self.agree_on(self.tables.keys(), one, other)
    }

    /// The same, for the tables at these positions.
    pub fn agree_on(
        &self,
        tables: impl Iterator<Item = TableId>,
        one: VariantId,
        other: VariantId,
    ) -> bool {
        tables.map(|at| &self.tables[at]).all(|table| table.contains(one) == table.contains(other))
    }
}

#[derive(Clone, Debug)]
pub struct BuildRequest<'a, C> {
    pub graph: &'a Graph,
    pub platforms: &'a PlatformMatches<C>,
    pub roots: Vec<BuildRoot>,
    /// Packages that are not built but turn features on, for the targets and the host alike.
    pub unbuilt_roots: Vec<(PackageId, Vec<FeatureValue>)>,
    pub host: VariantId,
    /// Whether the roots' tests, benchmarks and examples are built.
    pub dev: bool,
    /// One build for all the targets, which share its features, as opposed to a build for each.
    pub shares_features: bool,
    pub changes: Vec<FeatureChange>,
}

#[derive(Clone, Debug)]
pub struct BuildRoot {
    pub package: PackageId,
    pub targets: TargetSet,
    pub features: Vec<FeatureValue>,
}

/// A what-if edit: `feature` goes on or off in one declaration of `package`. Taking `default`
/// off is `default-features = false`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FeatureChange {
    pub package: PackageId,
    pub dependency: DependencyId,
    pub feature: String,
    pub on: bool,
}

/// Cargo's feature flags.
#[derive(Clone, Debug, Default)]
pub struct CliFeatures {
    pub features: Vec<String>,
    pub all: bool,
    pub no_default: bool,
}

impl CliFeatures {
    /// Each of `lists` holds features separated by commas or spaces.
    pub fn new(lists: &[String], all: bool, no_default: bool) -> CliFeatures {
        let names =
            lists.iter().flat_map(|list| list.split([',', ' '])).filter(|name| !name.is_empty());
        CliFeatures { features: names.map(str::to_owned).collect(), all, no_default }
    }

    /// What the flags turn on in one member.
    pub fn values(&self, member: &Package) -> Vec<FeatureValue> {
        let mut values: Vec<FeatureValue> =
            self.features.iter().filter_map(|text| Self::value(text, member)).collect();
        if self.all {
            values.extend(member.features.keys().map(FeatureValue::Feature));
        } else if !self.no_default {
            values.extend(member.feature("default").map(FeatureValue::Feature));
        }
        values
    }

    /// `feature`, `member/feature` or `dependency/feature`, if it concerns this member.
    pub fn value(text: &str, member: &Package) -> Option<FeatureValue> {
        match FeatureValue::parse(text, |name| member.feature(name))? {
            FeatureValue::DependencyFeature { dependency, feature, .. }
                if member.declarations(&dependency).next().is_none() =>
            {
                member
                    .feature(&feature)
                    .filter(|_| dependency == member.name)
                    .map(FeatureValue::Feature)
            }
            FeatureValue::Dependency(_) => None,
            value => Some(value),
        }
    }
}

impl<'a, C: Certainty> BuildRequest<'a, C> {
    /// A build of `roots` for each of their targets, without their tests.
    pub fn new(
        graph: &'a Graph,
        platforms: &'a PlatformMatches<C>,
        roots: Vec<BuildRoot>,
        host: VariantId,
    ) -> Self {
        let (unbuilt_roots, changes) = (Vec::new(), Vec::new());
        BuildRequest {
            graph,
            platforms,
            roots,
            unbuilt_roots,
            host,
            dev: false,
            shares_features: false,
            changes,
        }
    }

    /// The one target that `side` is compiled for, unless it is the build's own.
    pub fn fixed_target(&self, compile_kind: CompileKind) -> Option<VariantId> {
        match compile_kind {
            CompileKind::Target => None,
            CompileKind::Host => Some(self.host),
            CompileKind::Artifact(target) => Some(target),
        }
    }

    /// Those of `targets` for which the table of `dependency` applies to an owner on `side`.
    pub(super) fn applying(
        &self,
        compile_kind: CompileKind,
        dependency: &Dependency,
        targets: &TargetSet,
    ) -> TargetSet {
        let Some(table) = dependency.table else { return targets.clone() };
        let table = &self.platforms.tables[table];
        let compile_kind =
            if dependency.kind == DependencyKind::Build { CompileKind::Host } else { compile_kind };
        match self.fixed_target(compile_kind) {
            None => table & targets,
            Some(fixed) if table.contains(fixed) => targets.clone(),
            Some(_) => TargetSet::default(),
        }
    }

    /// The packages and sides that `dependency` is compiled as: its library, and its artifacts.
    pub(super) fn children(
        &self,
        compile_kind: CompileKind,
        dependency: &Dependency,
    ) -> impl Iterator<Item = (PackageId, CompileKind)> + use<C> {
        let children = dependency.package.map(|package| {
            let at_build_time = dependency.kind == DependencyKind::Build
                || self.graph.packages[package].is_proc_macro();
            let usual = if at_build_time { CompileKind::Host } else { compile_kind };
            let artifact = dependency.artifact.as_ref().and_then(|target| match target {
                ArtifactTarget::Usual => Some(usual),
                ArtifactTarget::OfBuild => Some(CompileKind::Target),
                ArtifactTarget::ResolvedName(name) => {
                    self.platforms.artifacts.get(name).map(|&at| CompileKind::Artifact(at))
                }
            });
            let library = dependency.library.then_some(usual).filter(|&one| Some(one) != artifact);
            library.into_iter().chain(artifact).map(move |compile_kind| (package, compile_kind))
        });
        children.into_iter().flatten()
    }

    /// The features that one declaration asks for, after the changes.
    pub(super) fn requested(&self, package: PackageId, position: DependencyId) -> Vec<&str> {
        let dependency = &self.graph.packages[package].dependencies[position];
        let mut features: Vec<&str> = dependency.features.iter().map(String::as_str).collect();
        features.extend(dependency.default_features.then_some("default"));
        for change in &self.changes {
            if (change.package, change.dependency) == (package, position) {
                features.retain(|&feature| feature != change.feature);
                features.extend(change.on.then_some(change.feature.as_str()));
            }
        }
        features
    }
}
