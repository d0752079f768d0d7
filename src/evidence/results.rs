//! The analyses of a plan's crates, told build by build.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use typed_index_collections::TiVec;

use super::analysis::CrateAnalysis;
use super::analyzer;
use super::configs::ConfigId;
use super::crates::{CrateId, CrateToAnalyze};
use super::panics::PanickingCall;
use super::plan::{AnalysisPlan, BuildHandle};
use super::proof::Proof;
use crate::files::Cache;
use crate::graph::{CrateIndex, CrateKind, UnitId};
use crate::platform::TargetSet;
use crate::report::{Location, Shell};

pub struct AnalysisResults {
    package_names: TiVec<CrateId, String>,
    analyses: TiVec<CrateId, Arc<CrateAnalysis>>,
    /// Each configuration by its key, which a later plan gives to the same configuration.
    configs: FxHashMap<u64, (CrateId, ConfigId)>,
}

/// One crate of a unit cannot compile in the builds for these targets.
#[derive(Clone, Debug)]
pub struct CrateFailure<'a> {
    pub unit: UnitId,
    pub index: CrateIndex,
    /// A library or a binary that is compiled as a test counts as one.
    pub kind: CrateKind,
    pub proof: &'a Proof,
    pub targets: TargetSet,
}

/// One crate of a unit has a call that can only panic on these targets.
#[derive(Clone, Debug)]
pub struct CratePanic<'a> {
    pub unit: UnitId,
    pub call: &'a PanickingCall,
    pub targets: TargetSet,
}

impl AnalysisPlan<'_> {
    /// Crates that `earlier` has answered for are not read again.
    pub fn analyze(self, earlier: Option<&AnalysisResults>, shell: &Shell) -> AnalysisResults {
        let recall = |krate: &CrateToAnalyze| earlier?.recall(krate);
        let cache = Cache::from_environment();
        let analyses = analyzer::analyze(self.universe, &self.crates, recall, cache, shell);
        let package_names = self.crates.into_iter().map(|krate| krate.name).collect();
        AnalysisResults { package_names, analyses, configs: self.config_ids }
    }
}

impl AnalysisResults {
    /// The analysis of a crate of another plan, if all of its configurations were in ours.
    fn recall(&self, krate: &CrateToAnalyze) -> Option<CrateAnalysis> {
        let known = krate.configs.iter().map(|config| self.configs.get(&config.key).copied());
        let known: Vec<(CrateId, ConfigId)> = known.collect::<Option<_>>()?;
        let (crate_id, _) = *known.first()?;
        Some(self.analyses[crate_id].renumbered(known.iter().map(|(_, config)| *config)))
    }

    /// Whether some crate of this build may fail, be empty or panic.
    pub fn has_findings(&self, handle: &BuildHandle) -> bool {
        !self.failures(handle).is_empty()
            || !self.emptied(handle).is_empty()
            || !self.panics(handle).is_empty()
    }

    pub fn failures(&self, handle: &BuildHandle) -> Vec<CrateFailure<'_>> {
        let mut failures: Vec<CrateFailure<'_>> = Vec::new();
        for (unit, planned) in &handle.crates {
            let analysis = &self.analyses[planned.crate_id];
            for (id, proof) in analysis.proofs() {
                let targets = planned.targets_where(|config| analysis.failure(config) == Some(id));
                if !targets.is_empty() {
                    let (unit, index, kind) = (*unit, planned.index, planned.kind);
                    failures.push(CrateFailure { unit, index, kind, proof, targets });
                }
            }
        }
        failures
    }

    /// The calls in libraries, binaries and examples. A test that panics says so itself.
    pub fn panics(&self, handle: &BuildHandle) -> Vec<CratePanic<'_>> {
        let mut panics: Vec<CratePanic<'_>> = Vec::new();
        for (unit, planned) in &handle.crates {
            if matches!(planned.kind, CrateKind::Library | CrateKind::Binary | CrateKind::Example) {
                for (call, configs) in &self.analyses[planned.crate_id].panicking_calls {
                    let targets =
                        planned.targets_where(|config| configs.binary_search(&config).is_ok());
                    panics.push(CratePanic { unit: *unit, call, targets });
                }
            }
        }
        panics.retain(|panic| !panic.targets.is_empty());
        panics
    }

    /// The targets on which a unit names an item that is not seen in its dependency.
    pub fn unseen_items(&self, handle: &BuildHandle, unit: UnitId) -> TargetSet {
        let own = handle.crates.iter().filter(|(of, _)| *of == unit).map(|(_, planned)| {
            planned.targets_where(|it| self.analyses[planned.crate_id].unseen_items.contains(&it))
        });
        own.fold(TargetSet::default(), |all, targets| all | &targets)
    }

    /// The libraries that a `#![cfg]` empties: that attribute, and the targets.
    pub fn emptied(&self, handle: &BuildHandle) -> Vec<(UnitId, &Location, TargetSet)> {
        let libraries = handle.crates.iter().filter(|(_, it)| it.kind == CrateKind::Library);
        let emptied = libraries.filter_map(|(unit, planned)| {
            let (gate, configs) = self.analyses[planned.crate_id].emptied.as_ref()?;
            let targets = planned.targets_where(|config| configs.binary_search(&config).is_ok());
            Some((*unit, gate, targets))
        });
        emptied.filter(|(.., targets)| !targets.is_empty()).collect()
    }

    /// The targets that compile each crate, and for a local one, those that compile each part of it.
    pub fn branches(&self, handle: &BuildHandle) -> Vec<(UnitId, TargetSet)> {
        let mut branches: Vec<(UnitId, TargetSet)> = Vec::new();
        for (unit, planned) in &handle.crates {
            branches.push((*unit, planned.targets_where(|_| true)));
            for configs in &self.analyses[planned.crate_id].branches {
                let targets =
                    planned.targets_where(|config| configs.binary_search(&config).is_ok());
                branches.push((*unit, targets));
            }
        }
        branches
    }

    /// The features on which each unit's analysis may depend.
    pub fn tested_features(&self, handle: &BuildHandle) -> impl Iterator<Item = (UnitId, &str)> {
        handle.crates.iter().flat_map(|(unit, planned)| {
            let names = &self.analyses[planned.crate_id].tested_features;
            names.iter().map(|name| (*unit, name.as_str()))
        })
    }

    /// What could not be read, by package.
    pub fn unknowns(&self) -> impl Iterator<Item = (&str, &str)> {
        self.package_names.iter().zip(&self.analyses).flat_map(|(name, analysis)| {
            analysis.unknowns.iter().map(move |unknown| (name.as_str(), unknown.as_str()))
        })
    }
}
