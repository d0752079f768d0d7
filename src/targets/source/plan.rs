//! From builds to crates: every crate once, with the distinct configurations that builds give it.
//!
//! A build is added unit by unit, dependencies first. For each crate of a unit and each target, the
//! features that are on and the configurations of the dependencies are digested into a key. Equal
//! keys are one configuration, whichever member or build asked for it.

use std::hash::{Hash, Hasher};
use std::rc::Rc;

use rustc_hash::FxHashMap;
use typed_index_collections::{TiVec, ti_vec};

use super::config_table::{ConfigParts, ConfigTable, LibraryConfig, mix};
use super::configs::{ConfigId, ConfigSet};
use super::crates::{BuildScript, CrateConfig, CrateId, CrateToAnalyze, ExternCrate, ExternId};
use super::handle::{BuildHandle, PlannedCrate, UnitCrate};
use super::syntax::Name;
use crate::project::graph::{
    CompileKind, CrateKind, DependencyId, DependencyKind, FeatureId, Package, PackageId, RootCrate,
    SureBuild, UnitId,
};
use crate::project::platform::{TargetSet, TargetUniverse, VariantId};
use crate::util::files::digest;

/// Collects builds, so that each source file is read once for all of them.
pub struct AnalysisPlan<'a> {
    pub(super) universe: &'a TargetUniverse,
    pub(super) crates: TiVec<CrateId, CrateToAnalyze>,
    pub(super) crate_ids: FxHashMap<(PackageId, RootCrate), CrateId>,
    extern_ids: TiVec<CrateId, ExternIds>,
    pub(super) config_tables: TiVec<CrateId, ConfigTable>,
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

/// All that a crate's configurations in one build follow from.
#[derive(Hash)]
struct CrateInputs {
    crate_id: CrateId,
    targets: TargetSet,
    /// What it is compiled for, if that is not the target of the build.
    fixed_target: Option<VariantId>,
    host: VariantId,
    /// Where its package's build script runs.
    scripted: TargetSet,
    features: Vec<(FeatureId, TargetSet)>,
    externs: Vec<ActiveExtern>,
}

impl Hash for ActiveExtern {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.id, &self.targets, self.library.as_ref().map(|it| it.signature)).hash(state);
    }
}

impl<'a> AnalysisPlan<'a> {
    pub fn new(universe: &'a TargetUniverse) -> AnalysisPlan<'a> {
        AnalysisPlan {
            universe,
            crates: TiVec::new(),
            crate_ids: FxHashMap::default(),
            extern_ids: TiVec::new(),
            config_tables: TiVec::new(),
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
        let mut add = |unit: UnitId, krate: RootCrate, libraries: &Libraries| {
            let planned = self.plan_crate((build, host), unit, krate, libraries)?;
            let owner = (build.units[unit].package, build.units[unit].compile_kind);
            handle.crates.push(UnitCrate { unit, owner, planned: Rc::clone(&planned) });
            Some(planned)
        };
        for unit in dependencies_first(build) {
            for (index, one) in build.package(unit).crates.iter_enumerated() {
                let krate = RootCrate { index, is_test: false };
                match one.kind {
                    CrateKind::Library => libraries[unit] = add(unit, krate, &libraries),
                    CrateKind::ProcMacro | CrateKind::BuildScript => {
                        drop(add(unit, krate, &libraries))
                    }
                    _ => {}
                }
            }
        }
        // These come last, since a dev-dependency may in turn depend on the root's library.
        for &unit in &build.roots {
            let mut done: Vec<RootCrate> = Vec::new();
            for &(krate, _) in &build.units[unit].crates {
                let is_implied = build.request.tests_are_implied
                    && krate.uses_dev_dependencies(build.package(unit));
                if !is_implied && !done.contains(&krate) {
                    add(unit, krate, &libraries);
                    done.push(krate);
                }
            }
        }
        handle
    }

    /// `None` if the build compiles this crate for no target.
    fn plan_crate(
        &mut self,
        (build, host): (&SureBuild<'_>, VariantId),
        unit: UnitId,
        krate: RootCrate,
        libraries: &Libraries,
    ) -> Option<Rc<PlannedCrate>> {
        let targets = build.targets_compiling(unit, krate) - self.universe.symbolic_targets();
        if targets.is_empty() {
            return None;
        }
        let (package, compile_kind) = (build.package(unit), build.units[unit].compile_kind);
        let (kind, crate_id) =
            (package.crates[krate.index].kind, self.crate_id(build, unit, krate));
        let is_on_host = kind == CrateKind::BuildScript || compile_kind == CompileKind::Host;
        let inputs = CrateInputs {
            crate_id,
            fixed_target: if is_on_host {
                Some(host)
            } else {
                build.request.fixed_target(compile_kind)
            },
            host,
            scripted: build
                .request
                .running_script((build.units[unit].package, compile_kind), &targets),
            features: (package.features.keys())
                .filter(|&feature| build.feature(unit, feature).intersects(&targets))
                .map(|feature| (feature, &targets & build.feature(unit, feature)))
                .collect(),
            externs: self.active_externs(build, unit, crate_id, kind, libraries),
            targets,
        };
        let signature = digest(&inputs);
        if let Some(known) = self.planned_crates.get(&signature) {
            return Some(Rc::clone(known));
        }
        let kind = if krate.is_test && !kind.is_development() { CrateKind::Test } else { kind };
        let configs = self.configs(&inputs);
        let planned = Rc::new(PlannedCrate { crate_id, krate, kind, signature, configs });
        self.planned_crates.insert(signature, Rc::clone(&planned));
        Some(planned)
    }

    /// Finds or adds the crate's configuration for each target.
    fn configs(&mut self, inputs: &CrateInputs) -> Vec<(VariantId, ConfigId)> {
        let CrateInputs { crate_id, host, .. } = *inputs;
        let mut parts = ConfigParts::default();
        let config_for = |asked: VariantId| {
            self.gather_parts(inputs, asked, &mut parts);
            let target = inputs.fixed_target.unwrap_or(asked);
            let script_is_replaced = !inputs.scripted.contains(asked);
            let (krate, mut key) = (&mut self.crates[crate_id], self.fingerprints[target]);
            // The host matters only to a build script.
            if krate.script.is_some() {
                key = mix(mix(key, self.fingerprints[host]), script_is_replaced.into());
            }
            let config = CrateConfig { target, host, script_is_replaced, key };
            (asked, self.config_tables[crate_id].intern(krate, config, &parts))
        };
        inputs.targets.iter().map(config_for).collect()
    }

    fn gather_parts(&self, inputs: &CrateInputs, target: VariantId, parts: &mut ConfigParts) {
        parts.features.clear();
        parts
            .features
            .extend(inputs.features.iter().filter(|it| it.1.contains(target)).map(|it| it.0));
        parts.externs.clear();
        for ActiveExtern { id, library, .. } in
            inputs.externs.iter().filter(|it| it.targets.contains(target))
        {
            match library.as_deref().map(|it| (it.crate_id, it.config(target))) {
                None => parts.externs.push((*id, None)),
                Some((crate_id, Some(config))) => {
                    let key = self.crates[crate_id].configs[config].key;
                    parts.externs.push((*id, Some(LibraryConfig { crate_id, config, key })));
                }
                Some((_, None)) => {}
            }
        }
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
        let mut externs: Vec<ActiveExtern> = Vec::new();
        let mut add = |id: Option<ExternId>, targets: &TargetSet, library: Option<UnitId>| {
            let Some(id) = id else { return };
            let library = library.and_then(|unit| libraries[unit].clone());
            // Several `[target]` tables may bring in the same library.
            let is_same = |it: &&mut ActiveExtern| {
                it.id == id
                    && it.library.as_ref().map(Rc::as_ptr) == library.as_ref().map(Rc::as_ptr)
            };
            match externs.iter_mut().find(is_same) {
                Some(known) => known.targets |= targets,
                None => externs.push(ActiveExtern { id, targets: targets.clone(), library }),
            }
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

    fn crate_id(&mut self, build: &SureBuild<'_>, unit: UnitId, krate: RootCrate) -> CrateId {
        *self.crate_ids.entry((build.units[unit].package, krate)).or_insert_with(|| {
            let (package, one) = (build.package(unit), &build.package(unit).crates[krate.index]);
            let identity = (
                &package.id,
                &one.root,
                one.kind as u8,
                krate.is_test,
                one.harness,
                one.edition.as_str(),
            );
            let (krate, extern_ids) = new_crate(package, krate);
            self.config_tables.push(ConfigTable::new(&krate, digest(&identity)));
            self.extern_ids.push(extern_ids);
            self.crates.push_and_get_key(krate)
        })
    }
}

/// A crate that has no configuration yet.
fn new_crate(package: &Package, krate: RootCrate) -> (CrateToAnalyze, ExternIds) {
    let one = &package.crates[krate.index];
    let is_script = one.kind == CrateKind::BuildScript;
    let is_used = |kind: DependencyKind| match kind {
        DependencyKind::Build => is_script,
        DependencyKind::Normal => !is_script,
        DependencyKind::Development => krate.uses_dev_dependencies(package),
    };
    // Several `[target]` tables may declare the same dependency, which is still one extern.
    let mut declared: TiVec<ExternId, (&str, Option<PackageId>, bool)> = TiVec::new();
    let extern_ids = package.dependencies.iter().map(|dependency| {
        let key = (dependency.extern_name.as_str(), dependency.package, dependency.is_proc_macro);
        (is_used(dependency.kind) && dependency.library).then(|| {
            declared
                .position(|known| *known == key)
                .unwrap_or_else(|| declared.push_and_get_key(key))
        })
    });
    let extern_ids: ExternIds = extern_ids.collect();
    let own = uses_own_library(package, one.kind).then(|| package.library()).flatten();
    let own = own.map(|library| (library.name.as_str(), package.is_proc_macro()));
    let names = declared.iter().map(|&(name, _, is_proc_macro)| (name, is_proc_macro)).chain(own);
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
