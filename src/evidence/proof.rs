//! What an examination of one crate yields.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::report::Location;

/// Why a crate cannot compile. Where several hold, the first is the one to act on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum ProofKind {
    NeedsStd,
    CompileError,
    ScriptFails,
    /// A part of the standard library that belongs to other systems or processors.
    StdItem,
    Linking,
    ConfiguredOut,
    DependencyItem,
    Atomics,
    Architecture,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Proof {
    pub kind: ProofKind,
    /// What goes wrong, as a clause that follows "because".
    pub reason: String,
    /// The crate's own words, where it stops the build on purpose.
    pub message: Option<String>,
    /// The crate's own line, labelled.
    pub place: Location,
    /// A line that explains it, such as a definition that is configured out.
    pub related: Option<Location>,
    /// The root file of the dependency that lacks the item. If that one cannot compile either,
    /// this proof is only a consequence.
    pub lacking: Option<PathBuf>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Verdict {
    pub proofs: Vec<Proof>,
    /// For each case, an index into `proofs`.
    pub failures: Vec<Option<usize>>,
    /// The `#![cfg]` that empties the crate, and the cases in which it does.
    pub emptied: Option<(Location, Vec<usize>)>,
    /// The features that the walk asked about. No other can change this verdict.
    pub tested_features: Vec<String>,
    /// What could not be read, for `-v`.
    pub unknowns: Vec<String>,
    /// For a crate that can change: each file that was tried, and the digest of what it held.
    pub files: Vec<(PathBuf, u64)>,
}

impl Verdict {
    /// The cases among `cases` that have no proof as good as one of this kind.
    pub fn unproved(&self, kind: ProofKind, cases: impl Iterator<Item = usize>) -> Vec<usize> {
        let is_open =
            |case: &usize| self.failures[*case].is_none_or(|at| self.proofs[at].kind > kind);
        cases.filter(is_open).collect()
    }

    pub fn record(&mut self, proof: Proof, cases: impl Iterator<Item = usize>) {
        let cases = self.unproved(proof.kind, cases);
        if !cases.is_empty() {
            cases.iter().for_each(|&case| self.failures[case] = Some(self.proofs.len()));
            self.proofs.push(proof);
        }
    }
}

/// A crate's own message, on one line and of a length to quote.
pub fn quoted_message(message: &str) -> String {
    const LONGEST: usize = 300;
    let line = message.split_whitespace().collect::<Vec<_>>().join(" ");
    let kept = &line[..line.floor_char_boundary(LONGEST)];
    format!("\"{kept}{}\"", if kept.len() < line.len() { "..." } else { "" })
}
