//! What to build: the packages, their features, the targets and the host.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};
use std::marker::PhantomData;
use std::sync::Arc;

use typed_index_collections::TiVec;

use super::{
    ArtifactTarget, Certainty, Dependency, DependencyId, DependencyKind, FeatureId, FeatureValue,
    Graph, Package, PackageId, PackageSet, RootCrate, TableId,
};
use crate::project::platform::{TargetSet, VariantId};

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
    /// The packages whose build scripts Cargo's config replaces, and where it does.
    pub replaced_scripts: BTreeMap<PackageId, TargetSet>,
    /// Whether that also holds for packages that are compiled for the host.
    pub replaces_host_scripts: bool,
    pub certainty: PhantomData<C>,
}

impl<C> PlatformMatches<C> {
    /// Whether the same tables and the same replaced scripts apply to both targets.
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
        let mut sets = tables.map(|at| &self.tables[at]).chain(self.replaced_scripts.values());
        sets.all(|set| set.contains(one) == set.contains(other))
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
    /// Whether the roots' dev-dependencies take part in the resolution.
    pub dev: bool,
    /// Whether the roots' tests are here for their dependencies alone, though no flag selects them.
    pub tests_are_implied: bool,
    /// One build for all the targets, which share its features, as opposed to a build for each.
    pub shares_features: bool,
    pub changes: Vec<FeatureChange>,
    /// Leaves out the other packages, for a caller who asks only about these.
    pub only: Option<Arc<PackageSet>>,
}

#[derive(Clone, Debug)]
pub struct BuildRoot {
    pub package: PackageId,
    pub targets: TargetSet,
    pub features: Vec<FeatureValue>,
    pub crates: RootCrates,
}

#[derive(Clone, Debug)]
pub enum RootCrates {
    /// Whatever any command could compile of it, which is what a view has to cover.
    Any,
    /// With none, Cargo still resolves the package, so that it turns features on.
    These(Vec<RootCrate>),
}

impl BuildRoot {
    pub fn is_built(&self) -> bool {
        !matches!(&self.crates, RootCrates::These(crates) if crates.is_empty())
    }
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
#[derive(Clone, Debug, Default, PartialEq, Eq)]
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

    /// Whether no flag was given.
    pub fn is_default(&self) -> bool {
        *self == CliFeatures::default()
    }

    /// The flags, as Cargo takes them.
    pub fn cargo_arguments(&self) -> Vec<String> {
        let mut words: Vec<String> = Vec::new();
        words.extend(self.all.then(|| "--all-features".to_owned()));
        words.extend(self.no_default.then(|| "--no-default-features".to_owned()));
        if !self.features.is_empty() {
            words.extend(["--features".to_owned(), self.features.join(",")]);
        }
        words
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

    /// The flags that concern one member. Under resolver 1 there may be another, `current` package:
    /// that one alone loses its default features, and takes each feature that it can.
    pub fn reaching(&self, member: &Package, current: Option<&Package>) -> CliFeatures {
        let reaches_member = |text: &&String| {
            let is_addressed = text.split_once('/').is_some_and(|(name, _)| name == member.name);
            Self::value(text, member).is_some()
                && (is_addressed || current.is_none_or(|it| Self::value(text, it).is_none()))
        };
        let features = self.features.iter().filter(reaches_member).cloned().collect();
        CliFeatures { features, all: self.all, no_default: self.no_default && current.is_none() }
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
            tests_are_implied: false,
            shares_features: false,
            changes,
            only: None,
        }
    }

    /// The one target that a package of this kind is compiled for, unless it is the build's own.
    pub fn fixed_target(&self, compile_kind: CompileKind) -> Option<VariantId> {
        match compile_kind {
            CompileKind::Target => None,
            CompileKind::Host => Some(self.host),
            CompileKind::Artifact(target) => Some(target),
        }
    }

    /// Those of `targets` in whose builds the build script of a package runs, if it has one.
    pub fn running_script(
        &self,
        (package, compile_kind): (PackageId, CompileKind),
        targets: &TargetSet,
    ) -> TargetSet {
        let PlatformMatches { replaced_scripts, replaces_host_scripts, .. } = self.platforms;
        match replaced_scripts.get(&package) {
            Some(replaced) if compile_kind != CompileKind::Host || *replaces_host_scripts => {
                targets - &self.within(compile_kind, replaced, targets)
            }
            _ => targets.clone(),
        }
    }

    /// Those of `targets` for which the table of `dependency` applies to an owner of this kind.
    pub fn applying(
        &self,
        compile_kind: CompileKind,
        dependency: &Dependency,
        targets: &TargetSet,
    ) -> TargetSet {
        let Some(table) = dependency.table else { return targets.clone() };
        let table = &self.platforms.tables[table];
        let compile_kind =
            if dependency.kind == DependencyKind::Build { CompileKind::Host } else { compile_kind };
        self.within(compile_kind, table, targets)
    }

    /// Those of `targets` in whose builds something of this kind is compiled for one of `set`.
    fn within(&self, compile_kind: CompileKind, set: &TargetSet, targets: &TargetSet) -> TargetSet {
        match self.fixed_target(compile_kind) {
            None => set & targets,
            Some(fixed) if set.contains(fixed) => targets.clone(),
            Some(_) => TargetSet::default(),
        }
    }

    /// What `dependency` is compiled as: its library, and its artifacts.
    pub(super) fn children(
        &self,
        compile_kind: CompileKind,
        dependency: &Dependency,
    ) -> impl Iterator<Item = (PackageId, CompileKind)> + use<C> {
        let package = dependency
            .package
            .filter(|&it| self.only.as_ref().is_none_or(|only| only.contains(it)));
        let at_build_time = dependency.kind == DependencyKind::Build || dependency.is_proc_macro;
        let usual = if at_build_time { CompileKind::Host } else { compile_kind };
        let artifact = dependency.artifact.as_ref().and_then(|target| match target {
            ArtifactTarget::Usual => Some(usual),
            ArtifactTarget::OfBuild => Some(CompileKind::Target),
            ArtifactTarget::ResolvedName(name) => {
                self.platforms.artifacts.get(name).map(|&at| CompileKind::Artifact(at))
            }
        });
        let library = (dependency.library && artifact != Some(usual)).then_some(usual);
        package.zip(library).into_iter().chain(package.zip(artifact))
    }

    /// The features that one declaration asks for, after the changes.
    pub(super) fn requested(
        &self,
        package: PackageId,
        position: DependencyId,
    ) -> Cow<'a, [FeatureId]> {
        let dependency = &self.graph.packages[package].dependencies[position];
        let mut features: Cow<[FeatureId]> = Cow::Borrowed(&dependency.requested);
        for change in &self.changes {
            if (change.package, change.dependency) == (package, position)
                && let Some(used) = dependency.package
                && let Some(changed) = self.graph.packages[used].feature(&change.feature)
            {
                features.to_mut().retain(|&feature| feature != changed);
                features.to_mut().extend(change.on.then_some(changed));
            }
        }
        features
    }
}
