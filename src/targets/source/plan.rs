//! From builds to crates: every crate once, with the distinct configurations that builds give it.
//!
//! A build is added unit by unit, dependencies first. For each crate of a unit and each target, the
//! features that are on and the configurations of the dependencies are digested into a key. Equal
//! keys are one configuration, whichever member or build asked for it.
//!
//! A key goes into the cache, so it is made of names and never of indices. A survey of every target
//! has millions of them, so a key only mixes digests that were made before.

use std::hash::{Hash, Hasher};
use std::rc::Rc;

use itertools::Itertools as _;
use rustc_hash::FxHashMap;
use typed_index_collections::{TiVec, ti_vec};

use super::configs::{ConfigId, ConfigSet};
use super::crates::{BuildScript, CrateConfig, CrateId, CrateToAnalyze, ExternCrate};
use super::handle::{BuildHandle, PlannedCrate, UnitCrate};
use crate::project::graph::{
    CompileKind, CrateKind, DependencyId, DependencyKind, FeatureId, Package, PackageId, RootCrate,
    SureBuild, UnitId,
};
use crate::project::platform::{TargetSet, TargetUniverse, VariantId};
use crate::project::syntax::Name;
use crate::util::files::digest;

/// Collects builds, so that each source file is read once for all of them.
pub struct AnalysisPlan<'a> {
    pub(super) universe: &'a TargetUniverse,
    pub(super) crates: TiVec<CrateId, CrateToAnalyze>,
    crate_ids: FxHashMap<(PackageId, RootCrate), CrateId>,
    /// Members mostly share their units, so these are worked out once.
    planned_crates: FxHashMap<u64, Rc<PlannedCrate>>,
    fingerprints: TiVec<VariantId, u64>,
    /// Whether a stub in a vendor folder counts as the real crate, whose contents are unknown.
    pub skips_stubs: bool,
}

/// The library of each unit of a build, once it is planned.
type Libraries = TiVec<UnitId, Option<Rc<PlannedCrate>>>;

/// A dependency that a crate has for some targets of a build.
struct ActiveExtern {
    id: DependencyId,
    name: Name,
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
    /// Each with the digest of its name.
    features: Vec<(FeatureId, Name, TargetSet)>,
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
            planned_crates: FxHashMap::default(),
            fingerprints: universe
                .all()
                .iter()
                .map(|target| universe.fingerprint(target))
                .collect(),
            skips_stubs: false,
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
            handle.push(UnitCrate { unit, owner, planned: Rc::clone(&planned) });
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
            for krate in build.units[unit].crates.iter().map(|it| it.0).unique() {
                if !(build.request.tests_are_implied
                    && krate.uses_dev_dependencies(build.package(unit)))
                {
                    add(unit, krate, &libraries);
                }
            }
        }
        handle
    }

    /// `None` if the build compiles this crate for no target, or it is not to be read.
    fn plan_crate(
        &mut self,
        (build, host): (&SureBuild<'_>, VariantId),
        unit: UnitId,
        krate: RootCrate,
        libraries: &Libraries,
    ) -> Option<Rc<PlannedCrate>> {
        let targets = build.targets_compiling(unit, krate) - self.universe.symbolic_targets();
        if targets.is_empty() || (self.skips_stubs && build.package(unit).is_stub) {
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
            features: (package.features.iter_enumerated())
                .filter(|&(id, _)| build.feature(unit, id).intersects(&targets))
                .map(|(id, it)| (id, Name::of(&it.name), &targets & build.feature(unit, id)))
                .collect(),
            externs: active_externs(build, unit, &self.crates[crate_id], libraries),
            targets,
        };
        let signature = digest(&inputs);
        if let Some(known) = self.planned_crates.get(&signature) {
            return Some(Rc::clone(known));
        }
        let kind = if krate.is_test && !kind.is_development() { CrateKind::Test } else { kind };
        let configs = inputs.targets.iter().map(|it| (it, self.config(&inputs, it))).collect();
        let planned = Rc::new(PlannedCrate { crate_id, krate, kind, signature, configs });
        self.planned_crates.insert(signature, Rc::clone(&planned));
        Some(planned)
    }

    /// Finds or adds the crate's configuration for one target of the build.
    fn config(&mut self, inputs: &CrateInputs, asked: VariantId) -> ConfigId {
        let CrateInputs { crate_id, host, .. } = *inputs;
        let (krate, target) = (&self.crates[crate_id], inputs.fixed_target.unwrap_or(asked));
        let features = inputs.features.iter().filter(|(.., targets)| targets.contains(asked));
        let externs = inputs.externs.iter().filter(|it| it.targets.contains(asked));
        let externs = externs.filter_map(|it| match &it.library {
            Some(library) => Some((it, Some((library.crate_id, library.config(asked)?)))),
            None => Some((it, None)),
        });
        let script_is_replaced = !inputs.scripted.contains(asked);
        let mut key = mix(krate.identity, self.fingerprints[target]);
        // The host matters only to a build script.
        if krate.script.is_some() {
            key = mix(mix(key, self.fingerprints[host]), script_is_replaced.into());
        }
        let of_externs = externs.clone().map(|(it, library)| {
            let below = library.map_or(0, |(id, config)| self.crates[id].configs[config].key);
            mix(it.name.0, below)
        });
        // A sum does not depend on the order of its parts.
        let parts = features.clone().map(|(_, name, _)| mix(0, name.0)).chain(of_externs);
        key = mix(key, parts.fold(0, u64::wrapping_add));

        let krate = &mut self.crates[crate_id];
        *krate.config_ids.entry(key).or_insert_with(|| {
            let config = CrateConfig { target, host, script_is_replaced, key };
            let id = krate.configs.push_and_get_key(config);
            features.for_each(|&(feature, ..)| krate.features[feature].1.insert(id));
            for (it, library) in externs {
                let dependency = &mut krate.externs[it.id];
                dependency.configs.resize(krate.configs.len(), None);
                // Of a dependency that is not read, only the presence counts.
                dependency.configs[id] = Some(library.map_or(0.into(), |(_, config)| config));
                dependency.crate_id = dependency.crate_id.or(library.map(|(id, _)| id));
            }
            id
        })
    }

    fn crate_id(&mut self, build: &SureBuild<'_>, unit: UnitId, krate: RootCrate) -> CrateId {
        let known = self.crate_ids.entry((build.units[unit].package, krate));
        *known
            .or_insert_with(|| self.crates.push_and_get_key(new_crate(build.package(unit), krate)))
    }
}

fn active_externs(
    build: &SureBuild<'_>,
    unit: UnitId,
    krate: &CrateToAnalyze,
    libraries: &Libraries,
) -> Vec<ActiveExtern> {
    let mut externs: Vec<ActiveExtern> = Vec::new();
    let mut add = |id: DependencyId, targets: &TargetSet, library: Option<UnitId>| {
        if let Some(name) = krate.externs.get(id).and_then(|it| it.name) {
            let library = library.and_then(|unit| libraries[unit].clone());
            externs.push(ActiveExtern { id, name, targets: targets.clone(), library });
        }
    };
    for edge in &build.units[unit].edges {
        add(edge.dependency, &edge.targets, Some(edge.unit));
    }
    // What is not in the lock may be brought in by a feature that advice tries out. And a run
    // may lack the crates of other platforms, which their tables keep out.
    let declared = &build.package(unit).dependencies;
    for id in declared.keys().filter(|&id| declared[id].package.is_none()) {
        let (kind, enabled) = (build.units[unit].compile_kind, build.enabled(unit, id));
        add(id, &build.request.applying(kind, &declared[id], enabled), None);
    }
    add(declared.next_key(), &build.units[unit].compiled, Some(unit));
    externs
}

/// A crate that has no configuration yet.
fn new_crate(package: &Package, krate: RootCrate) -> CrateToAnalyze {
    let one = &package.crates[krate.index];
    let is_script = one.kind == CrateKind::BuildScript;
    let is_used = |kind: DependencyKind| match kind {
        DependencyKind::Build => is_script,
        DependencyKind::Normal => !is_script,
        DependencyKind::Development => krate.uses_dev_dependencies(package),
    };
    let declared = package
        .dependencies
        .iter()
        .map(|it| ((is_used(it.kind) && it.library).then_some(&it.extern_name), it.is_proc_macro));
    let uses_library = !one.kind.is_library() && !is_script && package.has_linkable_library();
    let own = package.library().filter(|_| uses_library);
    let own = own.map(|library| (Some(&library.name), package.is_proc_macro()));
    let externs = declared.chain(own).map(|(name, is_proc_macro)| {
        let name: Option<Name> = name.map(|it| Name::identifier(it));
        ExternCrate {
            name,
            crate_id: None,
            is_proc_macro,
            configs: TiVec::new(),
            present: Default::default(),
        }
    });
    let script = if is_script { None } else { package.crate_of(CrateKind::BuildScript) };
    let script = script.map(|script| BuildScript {
        root: script.root.clone(),
        has_dependencies: package.dependencies.iter().any(|it| it.kind == DependencyKind::Build),
    });
    let built_as = (one.kind as u8, krate.is_test, one.harness, one.edition.as_str());
    CrateToAnalyze {
        name: package.name.clone(),
        identity: digest(&(&package.id, &one.root, built_as, &script)),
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
        externs: externs.collect(),
        configs: TiVec::new(),
        config_ids: FxHashMap::default(),
    }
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

/// A digest of two numbers, in which every bit of each affects every bit of the result.
fn mix(first: u64, second: u64) -> u64 {
    // The finalizer of SplitMix64.
    let scramble = |mut bits: u64| {
        bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        bits ^ bits >> 31
    };
    scramble(scramble(first).wrapping_add(second))
}
