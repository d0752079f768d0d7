//! From builds to subjects: every crate once, with the distinct cases that the builds give it.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use typed_index_collections::{TiVec, ti_vec};

use super::cases::Cases;
use super::sources::digest;
use super::subject::{Case, Extern, Script, Subject, SubjectId};
use super::syntax::Name;
use crate::graph::{
    CompileKind, Crate, CrateKind, DependencyId, DependencyKind, FeatureId, Package, PackageId,
    SureBuild, UnitId,
};
use crate::platform::{TargetSet, TargetUniverse, VariantId};

/// One crate of one unit: its subject, and its case for each target of the build.
#[derive(Debug)]
pub struct Placement {
    pub subject: SubjectId,
    signature: u64,
    pub cases: Vec<(VariantId, u32)>,
}

/// Where the crates of one build lie in a plan.
#[derive(Debug, Default)]
pub struct BuildHandle {
    pub(super) crates: Vec<(UnitId, CrateKind, Rc<Placement>)>,
}

/// Collects builds, so that each source file is read once for all of them.
pub struct AnalysisPlan<'a> {
    pub(super) universe: &'a TargetUniverse,
    pub(super) subjects: Vec<Subject>,
    subject_ids: FxHashMap<(PackageId, usize), SubjectId>,
    /// For each subject, the extern that each of its package's declarations gives it.
    slots: Vec<TiVec<DependencyId, Option<usize>>>,
    pub(super) case_ids: FxHashMap<u64, (SubjectId, u32)>,
    /// Members mostly share their units, so these are worked out once.
    placements: FxHashMap<u64, Rc<Placement>>,
    fingerprints: TiVec<VariantId, u64>,
}

/// A library that a crate uses: which of its externs, for which targets, and that library's place.
type Link = (usize, TargetSet, Rc<Placement>);

impl<'a> AnalysisPlan<'a> {
    pub fn new(universe: &'a TargetUniverse) -> AnalysisPlan<'a> {
        AnalysisPlan {
            universe,
            subjects: Vec::new(),
            subject_ids: FxHashMap::default(),
            slots: Vec::new(),
            case_ids: FxHashMap::default(),
            placements: FxHashMap::default(),
            fingerprints: universe
                .all()
                .iter()
                .map(|target| universe.fingerprint(target))
                .collect(),
        }
    }

    /// Adds every library and build script of `build`, and the binaries of its roots. `host` is
    /// one that the build answers for.
    pub fn add(&mut self, build: &SureBuild<'_>, host: VariantId) -> BuildHandle {
        let mut ticket = BuildHandle::default();
        let mut libraries: TiVec<UnitId, Option<Rc<Placement>>> = ti_vec![None; build.units.len()];
        for unit in dependencies_first(build) {
            let (package, compile_kind) = (build.package(unit), build.units[unit].compile_kind);
            let mut crates: Vec<(usize, &Crate)> = package.crates.iter().enumerate().collect();
            crates.sort_by_key(|(_, one)| one.kind == CrateKind::Binary);
            for (index, one) in crates {
                let is_built = match one.kind {
                    CrateKind::Library => true,
                    CrateKind::BuildScript => !package.script_is_replaced,
                    CrateKind::ProcMacro => compile_kind == CompileKind::Host,
                    CrateKind::Binary => {
                        compile_kind == CompileKind::Target && build.roots.contains(&unit)
                    }
                    CrateKind::Development => false,
                };
                if let Some(placement) =
                    is_built.then(|| self.place((build, host), unit, index, &libraries)).flatten()
                {
                    if one.kind == CrateKind::Library {
                        libraries[unit] = Some(Rc::clone(&placement));
                    }
                    ticket.crates.push((unit, one.kind, placement));
                }
            }
        }
        ticket
    }

    fn place(
        &mut self,
        (build, host): (&SureBuild<'_>, VariantId),
        unit: UnitId,
        index: usize,
        libraries: &TiVec<UnitId, Option<Rc<Placement>>>,
    ) -> Option<Rc<Placement>> {
        let package = build.package(unit);
        let one = &package.crates[index];
        let mut targets = &build.units[unit].compiled - self.universe.symbolic_targets();
        for feature in one.required_features.iter().filter(|_| one.kind == CrateKind::Binary) {
            targets &= build.feature(unit, package.feature(feature)?);
        }
        if targets.is_empty() {
            return None;
        }
        let subject = self.subject(build, unit, index);
        let features: Vec<(FeatureId, TargetSet)> = package
            .features
            .keys()
            .filter(|&feature| build.feature(unit, feature).intersects(&targets))
            .map(|feature| (feature, &targets & build.feature(unit, feature)))
            .collect();
        let (links, opaque) = self.links(build, unit, subject, one.kind, libraries);
        let compile_kind = if one.kind == CrateKind::BuildScript {
            CompileKind::Host
        } else {
            build.units[unit].compile_kind
        };
        let machines = (
            if compile_kind == CompileKind::Host {
                Some(host)
            } else {
                build.request.fixed_target(compile_kind)
            },
            host,
        );
        let linked: Vec<_> =
            links.iter().map(|(slot, on, library)| (slot, on, library.signature)).collect();
        let signature = digest(&(subject, machines, &targets, &features, linked, &opaque));
        if let Some(known) = self.placements.get(&signature) {
            return Some(Rc::clone(known));
        }
        let identity = digest(&(&package.id, &one.root, one.kind as u8, one.edition.as_str()));
        let case = |target: VariantId| {
            let on: Vec<usize> =
                features.iter().filter(|it| it.1.contains(target)).map(|it| it.0.into()).collect();
            let linked = links.iter().filter(|(_, on, _)| on.contains(target));
            let linked = linked.filter_map(|(slot, _, library)| {
                Some((*slot, Some((library.subject, library.case(target)?))))
            });
            let opaque =
                opaque.iter().filter(|(_, on)| on.contains(target)).map(|(slot, _)| (*slot, None));
            let machines = (machines.0.unwrap_or(target), machines.1);
            (
                target,
                self.case(
                    subject,
                    identity,
                    machines,
                    &on,
                    &linked.chain(opaque).collect::<Vec<_>>(),
                ),
            )
        };
        let placement =
            Rc::new(Placement { subject, signature, cases: targets.iter().map(case).collect() });
        self.placements.insert(signature, Rc::clone(&placement));
        Some(placement)
    }

    /// The libraries that a crate uses, and its externs whose contents are unknown.
    fn links(
        &self,
        build: &SureBuild<'_>,
        unit: UnitId,
        subject: SubjectId,
        kind: CrateKind,
        libraries: &TiVec<UnitId, Option<Rc<Placement>>>,
    ) -> (Vec<Link>, Vec<(usize, TargetSet)>) {
        let (compiled, slots) = (&build.units[unit].compiled, &self.slots[subject]);
        let edges = build.units[unit].edges.iter();
        let edges = edges.filter_map(|edge| {
            Some((slots[edge.dependency]?, &edge.targets, libraries[edge.unit].as_ref()))
        });
        // What is not in the lock may be brought in by a feature that advice tries out.
        let declared = build.package(unit).dependencies.iter_enumerated().zip(slots);
        let unlocked = declared
            .filter(|((_, it), _)| it.package.is_none())
            .filter_map(|((at, _), slot)| Some(((*slot)?, build.enabled(unit, at), None)));
        let last = self.subjects[subject].externs.len().saturating_sub(1);
        let own = (kind == CrateKind::Binary).then(|| (last, compiled, libraries[unit].as_ref()));
        let (mut links, mut opaque) = (Vec::new(), Vec::new());
        for (slot, targets, library) in edges.chain(unlocked).chain(own) {
            match library {
                Some(library) => links.push((slot, targets.clone(), Rc::clone(library))),
                None => opaque.push((slot, targets.clone())),
            }
        }
        (links, opaque)
    }

    fn case(
        &mut self,
        id: SubjectId,
        identity: u64,
        (target, host): (VariantId, VariantId),
        features: &[usize],
        externs: &[(usize, Option<(SubjectId, u32)>)],
    ) -> u32 {
        let subject = &self.subjects[id];
        let key_of =
            |(subject, case): (SubjectId, u32)| self.subjects[subject].cases[case as usize].key;
        let script = subject
            .script
            .as_ref()
            .map(|it| (&it.root, it.has_dependencies, it.is_replaced, self.fingerprints[host]));
        let names: Vec<&str> = features.iter().map(|&it| subject.features[it].0.as_str()).collect();
        let mut used: Vec<_> = externs
            .iter()
            .map(|(slot, it)| (subject.externs[*slot].name.0, it.map(key_of)))
            .collect();
        used.sort_unstable();
        used.dedup();
        let key = digest(&(identity, self.fingerprints[target], script, names, used));
        let (_, case) = self.case_ids.entry(key).or_insert_with(|| {
            let subject = &mut self.subjects[id];
            let case = subject.cases.len();
            subject.cases.push(Case { target, host, key });
            features.iter().for_each(|&feature| subject.features[feature].1.insert(case));
            for &(slot, library) in externs {
                let dependency = &mut subject.externs[slot];
                dependency.cases.resize(case + 1, None);
                dependency.cases[case] = Some(library.map_or(0, |(_, case)| case));
                dependency.subject = dependency.subject.or(library.map(|(subject, _)| subject));
            }
            (id, case as u32)
        });
        *case
    }

    fn subject(&mut self, build: &SureBuild<'_>, unit: UnitId, index: usize) -> SubjectId {
        *self.subject_ids.entry((build.units[unit].package, index)).or_insert_with(|| {
            let (subject, slots) = new_subject(build.package(unit), index);
            self.subjects.push(subject);
            self.slots.push(slots);
            self.subjects.len() - 1
        })
    }
}

impl Placement {
    fn case(&self, target: VariantId) -> Option<u32> {
        let index = self.cases.binary_search_by_key(&target, |(target, _)| *target).ok()?;
        Some(self.cases[index].1)
    }
}

fn new_subject(package: &Package, index: usize) -> (Subject, TiVec<DependencyId, Option<usize>>) {
    let one = &package.crates[index];
    let is_script = one.kind == CrateKind::BuildScript;
    let kind = if is_script { DependencyKind::Build } else { DependencyKind::Normal };
    let mut declared: Vec<(&str, Option<PackageId>)> = Vec::new();
    let slots = package.dependencies.iter().map(|dependency| {
        let key = (dependency.extern_name.as_str(), dependency.package);
        (dependency.kind == kind && dependency.library).then(|| {
            declared.iter().position(|known| *known == key).unwrap_or_else(|| {
                declared.push(key);
                declared.len() - 1
            })
        })
    });
    let slots: TiVec<DependencyId, Option<usize>> = slots.collect();
    let library = package.crate_of(CrateKind::Library).or(package.crate_of(CrateKind::ProcMacro));
    let own = (one.kind == CrateKind::Binary).then(|| library.map_or("", |library| &library.name));
    let names = declared.iter().map(|(name, _)| *name).chain(own);
    let script =
        package.crate_of(CrateKind::BuildScript).filter(|_| !is_script).map(|script| Script {
            root: script.root.clone(),
            is_replaced: package.script_is_replaced,
            has_dependencies: package
                .dependencies
                .iter()
                .any(|it| it.kind == DependencyKind::Build),
        });
    let subject = Subject {
        name: package.name.clone(),
        root: one.root.clone(),
        edition: one.edition,
        is_proc_macro: one.kind == CrateKind::ProcMacro,
        can_change: package.source.is_none(),
        script,
        features: package.features.iter().map(|it| (it.name.clone(), Cases::default())).collect(),
        externs: names
            .map(|name| Extern { name: Name::of(name), subject: None, cases: Vec::new() })
            .collect(),
        cases: Vec::new(),
    };
    (subject, slots)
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
