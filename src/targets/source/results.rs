//! The analyses of a plan's crates, told build by build.

use std::sync::Arc;

use typed_index_collections::TiVec;

use super::analysis::CrateAnalysis;
use super::analyzer;
use super::configs::ConfigSet;
use super::crates::CrateId;
use super::findings::{BuildFindings, Found};
use super::handle::{BuildHandle, UnitCrate};
use super::plan::AnalysisPlan;
use crate::project::graph::{CrateKind, PackageSet};
use crate::project::platform::TargetSet;
use crate::report::Shell;
use crate::util::files::Cache;

pub struct AnalysisResults {
    package_names: TiVec<CrateId, String>,
    analyses: TiVec<CrateId, Arc<CrateAnalysis>>,
}

impl AnalysisPlan<'_> {
    pub fn analyze(self, shell: &Shell) -> AnalysisResults {
        let analyses =
            analyzer::analyze(self.universe, &self.crates, Cache::from_environment(), shell);
        let package_names = self.crates.into_iter().map(|it| it.name).collect();
        AnalysisResults { package_names, analyses }
    }
}

impl AnalysisResults {
    pub fn findings(&self, handle: &BuildHandle) -> BuildFindings<'_> {
        let mut findings = BuildFindings::default();
        for one in handle {
            let (analysis, kind) = (&self.analyses[one.planned.crate_id], one.planned.kind);
            findings.failures.extend(found(one, &analysis.proofs));
            if kind == CrateKind::Library {
                findings.emptied.extend(found(one, analysis.emptied.as_slice()));
            }
            if matches!(kind, CrateKind::Library | CrateKind::Binary | CrateKind::Example) {
                findings.panics.extend(found(one, &analysis.panicking_calls));
            }
        }
        findings
    }

    /// The targets on which one of `packages` names an item that is not seen in its dependency. That
    /// may prove nothing, since a derive could make the item.
    pub fn unseen_items(&self, handle: &BuildHandle, packages: &PackageSet) -> TargetSet {
        let own = handle.iter().filter(|it| packages.contains(it.owner.0)).map(|it| &it.planned);
        let unseen = own.map(|it| it.targets_in(&self.analyses[it.crate_id].unseen_items));
        unseen.fold(TargetSet::default(), |all, targets| all | &targets)
    }

    /// The targets that compile each crate of `packages`, and for a local one, each part of it.
    pub fn branches(&self, handle: &BuildHandle, packages: &PackageSet) -> Vec<TargetSet> {
        let mut branches: Vec<TargetSet> = Vec::new();
        for UnitCrate { planned, .. } in handle.iter().filter(|it| packages.contains(it.owner.0)) {
            branches.push(planned.configs.iter().map(|(target, _)| *target).collect());
            let parts = self.analyses[planned.crate_id].branches.iter();
            branches.extend(parts.map(|configs| planned.targets_in(configs)));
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

fn found<'a, T>(one: &UnitCrate, all: &'a [(T, ConfigSet)]) -> impl Iterator<Item = Found<&'a T>> {
    let UnitCrate { unit, owner, ref planned } = *one;
    all.iter().filter_map(move |(what, configs)| {
        let (krate, kind, targets) = (planned.krate, planned.kind, planned.targets_in(configs));
        (!targets.is_empty()).then_some(Found { unit, owner, krate, kind, what, targets })
    })
}
