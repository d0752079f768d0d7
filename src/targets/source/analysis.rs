//! The output of an analysis of one crate: its best proof for each configuration.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::configs::ConfigSet;
use super::proof::{Proof, ProofKind};
use crate::report::Location;
use crate::util::files::SeenFile;

/// This is what the cache stores. Each thing comes with the configurations in which it holds.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct CrateAnalysis {
    /// A configuration has at most one.
    pub proofs: Vec<(Arc<Proof>, ConfigSet)>,
    /// The `#![cfg]` that empties the crate.
    pub emptied: Option<(Location, ConfigSet)>,
    pub panicking_calls: Vec<(PanickingCall, ConfigSet)>,
    /// Where it names an item that is not seen in a dependency, though that proves nothing.
    pub unseen_items: ConfigSet,
    /// Whether the walk of its code met an `impl`, so that other crates need that walk too.
    pub has_impl_in_code: bool,
    /// For a local crate: the configurations that compile each part of its code.
    pub branches: FxHashSet<ConfigSet>,
    /// What could not be read, for `-v`.
    pub unknowns: Vec<String>,
    /// Each file that was tried, those of the build script too.
    pub files: Vec<SeenFile>,
}

/// A call that compiles for a target, and can only panic there. It rules nothing out.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PanickingCall {
    /// Its path in `std`.
    pub function: String,
    pub place: Location,
}

impl CrateAnalysis {
    /// Those of `configs` that have no proof as good as one of this kind.
    pub fn unproved(&self, kind: ProofKind, configs: &ConfigSet) -> ConfigSet {
        let as_good = self.proofs.iter().filter(|(proof, _)| proof.kind <= kind);
        as_good.fold(configs.clone(), |rest, (_, proved)| rest - proved)
    }

    /// Keeps the proof for those of `configs` that have none as good, if there are any.
    pub fn record(&mut self, proof: Proof, configs: &ConfigSet) -> Option<&mut Proof> {
        let configs = self.unproved(proof.kind, configs);
        self.proofs.iter_mut().for_each(|(_, worse)| *worse -= &configs);
        self.proofs.retain(|(_, left)| !left.is_empty());
        (!configs.is_empty())
            .then(|| Arc::make_mut(&mut self.proofs.push_mut((Arc::new(proof), configs)).0))
    }
}
