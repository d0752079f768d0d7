//! The analyses of a plan's crates, told build by build.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use typed_index_collections::TiVec;

use super::analysis::CrateAnalysis;
use super::analyzer;
use super::config_table::ConfigTable;
use super::configs::ConfigId;
use super::crates::{CrateId, CrateToAnalyze};
use super::findings::{BuildFindings, Found};
use super::handle::{BuildHandle, UnitCrate};
use super::plan::AnalysisPlan;
use crate::project::graph::{CrateKind, PackageId, RootCrate, UnitId};
use crate::project::platform::TargetSet;
use crate::report::Shell;
use crate::util::files::Cache;

pub struct AnalysisResults {
    package_names: TiVec<CrateId, String>,
    analyses: TiVec<CrateId, Arc<CrateAnalysis>>,
    crate_ids: FxHashMap<(PackageId, RootCrate), CrateId>,
    /// A later plan gives the same key to the same configuration.
    config_tables: TiVec<CrateId, ConfigTable>,
}

impl AnalysisPlan<'_> {
    /// Crates that `earlier` has answered for are not read again.
    pub fn analyze(self, earlier: Option<&AnalysisResults>, shell: &Shell) -> AnalysisResults {
        let mut recalled: FxHashMap<CrateId, CrateAnalysis> = FxHashMap::default();
        for (name, &id) in &self.crate_ids {
            recalled.extend(
                earlier.and_then(|it| it.recall(name, &self.crates[id])).map(|it| (id, it)),
            );
        }
        let cache = Cache::from_environment();
        let analyses = analyzer::analyze(self.universe, &self.crates, recalled, cache, shell);
        let package_names = self.crates.into_iter().map(|krate| krate.name).collect();
        let (crate_ids, config_tables) = (self.crate_ids, self.config_tables);
        AnalysisResults { package_names, analyses, crate_ids, config_tables }
    }
}

impl AnalysisResults {
    /// The analysis of a crate of another plan, if all of its configurations were in ours.
    fn recall(
        &self,
        name: &(PackageId, RootCrate),
        krate: &CrateToAnalyze,
    ) -> Option<CrateAnalysis> {
        let id = *self.crate_ids.get(name)?;
        let known = krate.configs.iter().map(|config| self.config_tables[id].get(config.key));
        let known: Vec<ConfigId> = known.collect::<Option<_>>()?;
        Some(self.analyses[id].renumbered(known.into_iter()))
    }

    pub fn findings(&self, handle: &BuildHandle) -> BuildFindings<'_> {
        let mut findings = BuildFindings::default();
        for one in &handle.crates {
            let (analysis, kind) = (&self.analyses[one.planned.crate_id], one.planned.kind);
            let among = |configs: &'_ [ConfigId]| {
                one.planned.targets_where(|config| configs.binary_search(&config).is_ok())
            };
            for (id, proof) in analysis.proofs() {
                let targets = one.planned.targets_where(|it| analysis.failure(it) == Some(id));
                findings.failures.extend(found(one, proof, targets));
            }
            if let (CrateKind::Library, Some((gate, configs))) = (kind, &analysis.emptied) {
                findings.emptied.extend(found(one, gate, among(configs)));
            }
            if matches!(kind, CrateKind::Library | CrateKind::Binary | CrateKind::Example) {
                for (call, configs) in &analysis.panicking_calls {
                    findings.panics.extend(found(one, call, among(configs)));
                }
            }
        }
        findings
    }

    /// The targets on which a unit names an item that is not seen in its dependency.
    pub fn unseen_items(&self, handle: &BuildHandle, unit: UnitId) -> TargetSet {
        let own = handle.crates.iter().filter(|it| it.unit == unit).map(
            |UnitCrate { planned, .. }| {
                planned
                    .targets_where(|it| self.analyses[planned.crate_id].unseen_items.contains(&it))
            },
        );
        own.fold(TargetSet::default(), |all, targets| all | &targets)
    }

    /// The targets that compile each crate, and for a local one, those that compile each part of it.
    pub fn branches(&self, handle: &BuildHandle) -> Vec<(UnitId, TargetSet)> {
        let mut branches: Vec<(UnitId, TargetSet)> = Vec::new();
        for UnitCrate { unit, planned, .. } in &handle.crates {
            branches.push((*unit, planned.targets_where(|_| true)));
            for configs in &self.analyses[planned.crate_id].branches {
                let targets =
                    planned.targets_where(|config| configs.binary_search(&config).is_ok());
                branches.push((*unit, targets));
            }
        }
        branches
    }

    /// What could not be read, by package.
    pub fn unknowns(&self) -> impl Iterator<Item = (&str, &str)> {
        self.package_names.iter().zip(&self.analyses).flat_map(|(name, analysis)| {
            analysis.unknowns.iter().map(move |unknown| (name.as_str(), unknown.as_str()))
        })
    }
}

fn found<T>(one: &UnitCrate, what: T, targets: TargetSet) -> Option<Found<T>> {
    let (krate, kind) = (one.planned.krate, one.planned.kind);
    (!targets.is_empty()).then_some(Found {
        unit: one.unit,
        owner: one.owner,
        krate,
        kind,
        what,
        targets,
    })
}
