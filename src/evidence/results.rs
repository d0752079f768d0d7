//! The verdicts on a plan's crates, told build by build.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::examiner;
use super::plan::{AnalysisPlan, BuildHandle};
use super::proof::{Proof, Verdict};
use super::subject::{Subject, SubjectId};
use crate::graph::{CrateKind, UnitId};
use crate::platform::TargetSet;
use crate::report::{Location, Shell};

pub struct AnalysisResults {
    /// The package's name and the verdict, for each subject.
    verdicts: Vec<(String, Arc<Verdict>)>,
    cases: FxHashMap<u64, (SubjectId, u32)>,
}

/// One crate of a unit cannot compile in the builds for these targets.
#[derive(Clone, Debug)]
pub struct CrateFailure<'a> {
    pub unit: UnitId,
    pub kind: CrateKind,
    pub proof: &'a Proof,
    pub targets: TargetSet,
}

impl AnalysisPlan<'_> {
    /// Crates that `earlier` has answered for are not read again.
    pub fn analyze(self, earlier: Option<&AnalysisResults>, shell: &Shell) -> AnalysisResults {
        let recall = |subject: &Subject| earlier?.recall(subject);
        let verdicts = examiner::analyze(self.universe, &self.subjects, recall, shell);
        let names = self.subjects.into_iter().map(|subject| subject.name);
        AnalysisResults { verdicts: names.zip(verdicts).collect(), cases: self.case_ids }
    }
}

impl AnalysisResults {
    fn recall(&self, subject: &Subject) -> Option<Verdict> {
        let cases = subject.cases.iter().map(|case| self.cases.get(&case.key));
        let cases: Vec<&(SubjectId, u32)> = cases.collect::<Option<_>>()?;
        let known = &self.verdicts[cases.first()?.0].1;
        let failures = cases.iter().map(|(_, case)| known.failures[*case as usize]).collect();
        Some(Verdict { failures, emptied: None, ..Verdict::clone(known) })
    }

    /// Whether some crate of this build may fail or be empty.
    pub fn has_findings(&self, ticket: &BuildHandle) -> bool {
        !self.failures(ticket).is_empty() || !self.emptied(ticket).is_empty()
    }

    pub fn failures(&self, ticket: &BuildHandle) -> Vec<CrateFailure<'_>> {
        let mut failures: Vec<CrateFailure<'_>> = Vec::new();
        for (unit, kind, placement) in &ticket.crates {
            let verdict = &self.verdicts[placement.subject].1;
            for (number, proof) in verdict.proofs.iter().enumerate() {
                let cases = placement.cases.iter();
                let failing =
                    cases.filter(|(_, case)| verdict.failures[*case as usize] == Some(number));
                let targets: TargetSet = failing.map(|(target, _)| *target).collect();
                if !targets.is_empty() {
                    failures.push(CrateFailure { unit: *unit, kind: *kind, proof, targets });
                }
            }
        }
        failures
    }

    /// The libraries that a `#![cfg]` empties: that attribute, and the targets.
    pub fn emptied(&self, ticket: &BuildHandle) -> Vec<(UnitId, &Location, TargetSet)> {
        let libraries = ticket.crates.iter().filter(|(_, kind, _)| *kind == CrateKind::Library);
        let emptied = libraries.filter_map(|(unit, _, placement)| {
            let (gate, cases) = self.verdicts[placement.subject].1.emptied.as_ref()?;
            let empty = placement
                .cases
                .iter()
                .filter(|(_, case)| cases.binary_search(&(*case as usize)).is_ok());
            Some((*unit, gate, empty.map(|(target, _)| *target).collect::<TargetSet>()))
        });
        emptied.filter(|(.., targets)| !targets.is_empty()).collect()
    }

    /// The features on which each unit's verdict may depend.
    pub fn tested_features(&self, ticket: &BuildHandle) -> impl Iterator<Item = (UnitId, &str)> {
        ticket.crates.iter().flat_map(|(unit, _, placement)| {
            let names = &self.verdicts[placement.subject].1.tested_features;
            names.iter().map(|name| (*unit, name.as_str()))
        })
    }

    /// What could not be read, by package.
    pub fn unknowns(&self) -> impl Iterator<Item = (&str, &str)> {
        self.verdicts.iter().flat_map(|(name, verdict)| {
            verdict.unknowns.iter().map(move |unknown| (name.as_str(), unknown.as_str()))
        })
    }
}
