//! The output of an analysis of one crate: its best proof for each configuration.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::configs::{ConfigId, ConfigSet};
use super::panics::PanickingCall;
use super::proof::{Proof, ProofKind};
use crate::report::Location;
use crate::util::files::SeenFile;
use crate::util::index::index_type;

index_type! {
    /// A proof among those of one crate.
    #[derive(Serialize, Deserialize)]
    pub ProofId
}

/// This is what the cache stores. `TiVec` cannot be stored, so the lists are private instead.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct CrateAnalysis {
    proofs: Vec<Proof>,
    /// One for each configuration.
    failures: Vec<Option<ProofId>>,
    /// The `#![cfg]` that empties the crate, and the configurations in which it does, in order.
    pub emptied: Option<(Location, Vec<ConfigId>)>,
    /// Each call that can only panic, and the configurations in which it does, in order.
    pub panicking_calls: Vec<(PanickingCall, Vec<ConfigId>)>,
    /// The configurations in which it names an item that is not seen in a dependency, though that
    /// proves nothing.
    pub unseen_items: BTreeSet<ConfigId>,
    /// Whether the walk of its code met an `impl`, so that other crates need that walk too.
    pub has_impl_in_code: bool,
    /// For a local crate: the configurations, in order, that compile each part of its code.
    pub branches: Vec<Vec<ConfigId>>,
    /// What could not be read, for `-v`.
    pub unknowns: Vec<String>,
    /// Each file that was tried, those of the build script too.
    pub files: Vec<SeenFile>,
}

impl CrateAnalysis {
    /// An analysis that has proved nothing yet.
    pub fn new(config_count: usize) -> CrateAnalysis {
        CrateAnalysis { failures: vec![None; config_count], ..CrateAnalysis::default() }
    }

    /// The same proofs, for a crate whose configurations are these of ours, in this order.
    pub fn renumbered(&self, configs: impl Iterator<Item = ConfigId>) -> CrateAnalysis {
        let failures = configs.map(|config| self.failure(config)).collect();
        CrateAnalysis {
            failures,
            emptied: None,
            branches: Vec::new(),
            panicking_calls: Vec::new(),
            unseen_items: BTreeSet::new(),
            ..self.clone()
        }
    }

    pub fn proofs(&self) -> impl Iterator<Item = (ProofId, &Proof)> {
        self.proofs.iter().enumerate().map(|(index, proof)| (ProofId(index), proof))
    }

    pub fn failure(&self, config: ConfigId) -> Option<ProofId> {
        self.failures[usize::from(config)]
    }

    /// Those of `configs` that have no proof as good as one of this kind.
    pub fn unproved(&self, kind: ProofKind, configs: &ConfigSet) -> ConfigSet {
        let is_worse = |proof: ProofId| self.proofs[proof.0].kind > kind;
        configs.iter().filter(|&config| self.failure(config).is_none_or(is_worse)).collect()
    }

    /// Keeps the proof for those of `configs` that have none as good.
    pub fn record(&mut self, proof: Proof, configs: &ConfigSet) {
        let configs = self.unproved(proof.kind, configs);
        if !configs.is_empty() {
            let id = ProofId(self.proofs.len());
            configs.iter().for_each(|config| self.failures[usize::from(config)] = Some(id));
            self.proofs.push(proof);
        }
    }
}
