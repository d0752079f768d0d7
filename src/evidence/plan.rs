//! From builds to crates: every crate once, with the distinct configurations that builds give it.
//!
//! A build is added unit by unit, dependencies first. For each crate of a unit and each target, the
//! features that are on and the configurations of the dependencies are digested into a key. Equal
//! keys are one configuration, whichever member or build asked for it.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use typed_index_collections::{TiVec, ti_vec};

use super::configs::{ConfigId, ConfigSet};
use super::crates::{BuildScript, CrateConfig, CrateId, CrateToAnalyze, ExternCrate, ExternId};
use super::source_map::digest;
use super::syntax::Name;
use crate::graph::{
    CompileKind, CrateIndex, CrateKind, DependencyId, DependencyKind, FeatureId, Graph, Package,
    PackageId, RootCrate, SureBuild, Unit, UnitId,
};
use crate::platform::{TargetSet, TargetUniverse, VariantId};

/// One crate of one unit, with its configuration for each target of the build.
#[derive(Debug)]
pub struct PlannedCrate {
    pub crate_id: CrateId,
    pub index: CrateIndex,
    pub kind: CrateKind,
    /// A digest of all that `configs` follows from.
    signature: u64,
    /// In the order of the targets.
    configs: Vec<(VariantId, ConfigId)>,
}

/// Where the crates of one build lie in a plan.
#[derive(Debug, Default)]
pub struct BuildHandle {
    pub(super) crates: Vec<(UnitId, Rc<PlannedCrate>)>,
}

/// Collects builds, so that each source file is read once for all of them.
pub struct AnalysisPlan<'a> {
    pub(super) universe: &'a TargetUniverse,
    pub(super) crates: TiVec<CrateId, CrateToAnalyze>,
    crate_ids: FxHashMap<(PackageId, RootCrate), CrateId>,
    extern_ids: TiVec<CrateId, ExternIds>,
    pub(super) config_ids: FxHashMap<u64, (CrateId, ConfigId)>,
    /// Members mostly share their units, so these are worked out once.
    planned_crates: FxHashMap<u64, Rc<PlannedCrate>>,
    fingerprints: TiVec<VariantId, u64>,
}

/// For one crate, the extern that each dependency declaration of its package gives it.
type ExternIds = TiVec<DependencyId, Option<ExternId>>;

/// The library of each unit of a build, once it is planned.
type Libraries = TiVec<UnitId, Option<Rc<PlannedCrate>>>;

/// A dependency that a crate has for some targets of a build.
struct ActiveExtern {
    id: ExternId,
    targets: TargetSet,
    /// `None` if its contents are unknown, as those of a procedural macro are.
    library: Option<Rc<PlannedCrate>>,
}

impl<'a> AnalysisPlan<'a> {
    pub fn new(universe: &'a TargetUniverse) -> AnalysisPlan<'a> {
        AnalysisPlan {
            universe,
            crates: TiVec::new(),
            crate_ids: FxHashMap::default(),
            extern_ids: TiVec::new(),
            config_ids: FxHashMap::default(),
            planned_crates: FxHashMap::default(),
            fingerprints: universe
                .all()
                .iter()
                .map(|target| universe.fingerprint(target))
                .collect(),
        }
    }

    /// Adds every library and build script of `build`, and the selected crates of its roots.
    /// `host` is one that the build answers for.
    pub fn add(&mut self, build: &SureBuild<'_>, host: VariantId) -> BuildHandle {
        let mut handle = BuildHandle::default();
        let mut libraries: Libraries = ti_vec![None; build.units.len()];
        for unit in dependencies_first(build) {
            let Unit { package, compile_kind, compiled, library, .. } = &build.units[unit];
            for (index, one) in build.package(unit).crates.iter_enumerated() {
                let targets = match one.kind {
                    CrateKind::BuildScript => {
                        &build.request.running_script((*package, *compile_kind), compiled)
                    }
                    CrateKind::Library | CrateKind::ProcMacro => library,
                    _ => continue,
                };
                let krate = (RootCrate { index, is_test: false }, targets);
                let planned = self.plan_crate((build, host), unit, krate, &libraries);
                if one.kind == CrateKind::Library {
                    libraries[unit].clone_from(&planned);
                }
                handle.crates.extend(planned.map(|planned| (unit, planned)));
            }
        }
        // These come last, since a dev-dependency may in turn depend on the root's library.
        for &unit in &build.roots {
            for (krate, targets) in &build.units[unit].crates {
                if build.request.tests_are_implied
                    && krate.uses_dev_dependencies(build.package(unit))
                {
                    continue;
                }
                let planned = self.plan_crate((build, host), unit, (*krate, targets), &libraries);
                handle.crates.extend(planned.map(|planned| (unit, planned)));
            }
        }
        handle
    }

    /// `None` if the build compiles this crate for no target.
    fn plan_crate(
        &mut self,
        (build, host): (&SureBuild<'_>, VariantId),
        unit: UnitId,
        (krate, targets): (RootCrate, &TargetSet),
        libraries: &Libraries,
    ) -> Option<Rc<PlannedCrate>> {
        let package = build.package(unit);
        let one = &package.crates[krate.index];
        let targets = targets - self.universe.symbolic_targets();
        let owner = (build.units[unit].package, build.units[unit].compile_kind);
        let scripted = build.request.running_script(owner, &targets);
        if targets.is_empty() {
            return None;
        }
        let crate_id = self.crate_id(build, unit, krate);
        let features: Vec<(FeatureId, TargetSet)> = package
            .features
            .keys()
            .filter(|&feature| build.feature(unit, feature).intersects(&targets))
            .map(|feature| (feature, &targets & build.feature(unit, feature)))
            .collect();
        let externs = self.active_externs(build, unit, crate_id, one.kind, libraries);
        let compile_kind = if one.kind == CrateKind::BuildScript {
            CompileKind::Host
        } else {
            build.units[unit].compile_kind
        };
        // What a unit is compiled for, if that is not the target of the build.
        let fixed_target = match compile_kind {
            CompileKind::Host => Some(host),
            _ => build.request.fixed_target(compile_kind),
        };
        let used: Vec<_> = externs
            .iter()
            .map(|it| (it.id, &it.targets, it.library.as_ref().map(|it| it.signature)))
            .collect();
        let signature =
            digest(&(crate_id, fixed_target, host, &targets, &scripted, &features, used));
        if let Some(known) = self.planned_crates.get(&signature) {
            return Some(Rc::clone(known));
        }
        let identity = digest(&(
            &package.id,
            &one.root,
            one.kind as u8,
            krate.is_test,
            one.harness,
            one.edition.as_str(),
        ));
        let config = |target: VariantId| {
            let on: Vec<FeatureId> =
                features.iter().filter(|it| it.1.contains(target)).map(|it| it.0).collect();
            let used = externs.iter().filter(|it| it.targets.contains(target));
            let used: Vec<_> = used
                .filter_map(|it| match &it.library {
                    Some(library) => {
                        Some((it.id, Some((library.crate_id, library.config(target)?))))
                    }
                    None => Some((it.id, None)),
                })
                .collect();
            let config = CrateConfig {
                target: fixed_target.unwrap_or(target),
                host,
                script_is_replaced: !scripted.contains(target),
                key: identity,
            };
            (target, self.config_id(crate_id, config, &on, &used))
        };
        let planned = Rc::new(PlannedCrate {
            crate_id,
            index: krate.index,
            kind: if krate.is_test && !one.kind.is_development() {
                CrateKind::Test
            } else {
                one.kind
            },
            signature,
            configs: targets.iter().map(config).collect(),
        });
        self.planned_crates.insert(signature, Rc::clone(&planned));
        Some(planned)
    }

    fn active_externs(
        &self,
        build: &SureBuild<'_>,
        unit: UnitId,
        crate_id: CrateId,
        kind: CrateKind,
        libraries: &Libraries,
    ) -> Vec<ActiveExtern> {
        let extern_ids = &self.extern_ids[crate_id];
        let mut externs = Vec::new();
        let mut add = |id: Option<ExternId>, targets: &TargetSet, library: Option<UnitId>| {
            let library = library.and_then(|unit| libraries[unit].clone());
            externs.extend(id.map(|id| ActiveExtern { id, targets: targets.clone(), library }));
        };
        for edge in &build.units[unit].edges {
            add(extern_ids[edge.dependency], &edge.targets, Some(edge.unit));
        }
        // What is not in the lock may be brought in by a feature that advice tries out.
        for (id, dependency) in build.package(unit).dependencies.iter_enumerated() {
            if dependency.package.is_none() {
                add(extern_ids[id], build.enabled(unit, id), None);
            }
        }
        if uses_own_library(build.package(unit), kind) {
            let own_library = self.crates[crate_id].externs.last_key();
            add(own_library, &build.units[unit].compiled, Some(unit));
        }
        externs
    }

    /// Finds or adds the configuration with these features and dependencies. The key of `config`
    /// comes in as a digest of the crate alone.
    fn config_id(
        &mut self,
        crate_id: CrateId,
        config: CrateConfig,
        features: &[FeatureId],
        externs: &[(ExternId, Option<(CrateId, ConfigId)>)],
    ) -> ConfigId {
        // The key outlives the run, in the cache, so it is made of names and never of indices.
        let krate = &self.crates[crate_id];
        let CrateConfig { target, host, script_is_replaced, key: identity } = config;
        let key_of = |(id, config): (CrateId, ConfigId)| self.crates[id].configs[config].key;
        // The host matters only to a build script.
        let script = krate
            .script
            .as_ref()
            .map(|it| (&it.root, it.has_dependencies, script_is_replaced, self.fingerprints[host]));
        let names: Vec<&str> = features.iter().map(|&it| krate.features[it].0.as_str()).collect();
        let mut used: Vec<_> =
            externs.iter().map(|(id, it)| (krate.externs[*id].name.0, it.map(key_of))).collect();
        used.sort_unstable();
        used.dedup();
        let key = digest(&(identity, self.fingerprints[target], script, names, used));
        let (_, config) = self.config_ids.entry(key).or_insert_with(|| {
            let krate = &mut self.crates[crate_id];
            let config = krate.configs.push_and_get_key(CrateConfig { key, ..config });
            features.iter().for_each(|&feature| krate.features[feature].1.insert(config));
            for &(id, library) in externs {
                let dependency = &mut krate.externs[id];
                dependency.configs.resize(krate.configs.len(), None);
                // Of a dependency that is not read, only the presence counts.
                dependency.configs[config] = Some(library.map_or(0.into(), |(_, config)| config));
                dependency.crate_id = dependency.crate_id.or(library.map(|(id, _)| id));
            }
            (crate_id, config)
        });
        *config
    }

    fn crate_id(&mut self, build: &SureBuild<'_>, unit: UnitId, krate: RootCrate) -> CrateId {
        *self.crate_ids.entry((build.units[unit].package, krate)).or_insert_with(|| {
            let (krate, extern_ids) = new_crate(build.request.graph, build.package(unit), krate);
            self.extern_ids.push(extern_ids);
            self.crates.push_and_get_key(krate)
        })
    }
}

impl PlannedCrate {
    pub fn targets_where(&self, wanted: impl Fn(ConfigId) -> bool) -> TargetSet {
        self.configs
            .iter()
            .filter(|(_, config)| wanted(*config))
            .map(|(target, _)| *target)
            .collect()
    }

    fn config(&self, target: VariantId) -> Option<ConfigId> {
        let index = self.configs.binary_search_by_key(&target, |(target, _)| *target).ok()?;
        Some(self.configs[index].1)
    }
}

/// A crate that has no configuration yet.
fn new_crate(graph: &Graph, package: &Package, krate: RootCrate) -> (CrateToAnalyze, ExternIds) {
    let one = &package.crates[krate.index];
    let is_script = one.kind == CrateKind::BuildScript;
    let is_used = |kind: DependencyKind| match kind {
        DependencyKind::Build => is_script,
        DependencyKind::Normal => !is_script,
        DependencyKind::Development => krate.uses_dev_dependencies(package),
    };
    // Several `[target]` tables may declare the same dependency, which is still one extern.
    let mut declared: TiVec<ExternId, (&str, Option<PackageId>)> = TiVec::new();
    let extern_ids = package.dependencies.iter().map(|dependency| {
        let key = (dependency.extern_name.as_str(), dependency.package);
        (is_used(dependency.kind) && dependency.library).then(|| {
            declared
                .position(|known| *known == key)
                .unwrap_or_else(|| declared.push_and_get_key(key))
        })
    });
    let extern_ids: ExternIds = extern_ids.collect();
    let own = uses_own_library(package, one.kind).then(|| package.library()).flatten();
    let own = own.map(|library| (library.name.as_str(), package.is_proc_macro()));
    let is_proc_macro = |id: PackageId| graph.packages[id].is_proc_macro();
    let names = declared.iter().map(|(name, id)| (*name, id.is_some_and(is_proc_macro))).chain(own);
    let script = if is_script { None } else { package.crate_of(CrateKind::BuildScript) };
    let script = script.map(|script| BuildScript {
        root: script.root.clone(),
        has_dependencies: package.dependencies.iter().any(|it| it.kind == DependencyKind::Build),
    });
    let krate = CrateToAnalyze {
        name: package.name.clone(),
        root: one.root.clone(),
        edition: one.edition,
        is_local: package.source.is_none(),
        is_proc_macro: one.kind == CrateKind::ProcMacro,
        is_test: krate.is_test,
        has_harness: krate.is_test && one.harness,
        script,
        features: package
            .features
            .iter()
            .map(|it| (it.name.clone(), ConfigSet::default()))
            .collect(),
        externs: names
            .map(|(name, is_proc_macro)| ExternCrate {
                name: Name::identifier(name),
                crate_id: None,
                is_proc_macro,
                configs: TiVec::new(),
            })
            .collect(),
        configs: TiVec::new(),
    };
    (krate, extern_ids)
}

fn uses_own_library(package: &Package, kind: CrateKind) -> bool {
    !kind.is_library() && kind != CrateKind::BuildScript && package.has_linkable_library()
}

/// The units, each after those that its library and its build script use.
fn dependencies_first(build: &SureBuild<'_>) -> Vec<UnitId> {
    let mut order = Vec::with_capacity(build.units.len());
    let mut is_entered: TiVec<UnitId, bool> = ti_vec![false; build.units.len()];
    let mut waiting: Vec<(UnitId, bool)> = build.units.keys().rev().map(|it| (it, false)).collect();
    while let Some((unit, is_ready)) = waiting.pop() {
        if is_ready {
            order.push(unit);
        } else if !std::mem::replace(&mut is_entered[unit], true) {
            waiting.push((unit, true));
            let declared = &build.package(unit).dependencies;
            let edges = build.units[unit].edges.iter();
            let used =
                edges.filter(|edge| declared[edge.dependency].kind != DependencyKind::Development);
            waiting.extend(used.map(|edge| (edge.unit, false)));
        }
    }
    order
}
