//! Writing down proofs and unknowns.

use super::{CrateWalker, WalkContext};
use crate::targets::source::configs::ConfigSet;
use crate::targets::source::crates::CrateId;
use crate::targets::source::proof::{Proof, ProofKind};
use crate::targets::source::syntax::BytePos;

/// Of one crate, `-v` lists no more.
const MAX_UNKNOWNS: usize = 8;

/// A proof whose places are still positions. Finding their lines is left until it is kept.
pub struct PendingProof {
    kind: ProofKind,
    reason: String,
    pub message: Option<String>,
    at: BytePos,
    label: &'static str,
    pub related: Option<(BytePos, &'static str)>,
    pub lacking: Option<CrateId>,
}

impl PendingProof {
    pub fn new(kind: ProofKind, reason: String, at: BytePos, label: &'static str) -> PendingProof {
        PendingProof { kind, reason, message: None, at, label, related: None, lacking: None }
    }
}

impl CrateWalker<'_> {
    /// Records that the crate cannot compile in `configs`. They must be sure, not merely possible.
    pub(super) fn prove(
        &mut self,
        pending: PendingProof,
        configs: &ConfigSet,
        context: WalkContext,
    ) {
        self.prove_at(pending, configs, context.call);
    }

    /// A token of another crate's macro is shown as the `call` that brought it here.
    pub(super) fn prove_at(
        &mut self,
        pending: PendingProof,
        configs: &ConfigSet,
        call: Option<BytePos>,
    ) {
        if self.analysis.unproved(pending.kind, configs).is_empty() {
            return;
        }
        let (at, label, related) = match self.foreign_call(pending.at, call) {
            Some(call) => (call, "in this call", Some((pending.at, pending.label))),
            None => (pending.at, pending.label, pending.related),
        };
        let locate = |(at, label)| Some(self.source_map.locate(at)?.labelled(label));
        let Some(place) = locate((at, label)) else { return };
        let proof = Proof {
            kind: pending.kind,
            reason: pending.reason,
            message: pending.message,
            place,
            related: related.and_then(locate),
            lacking: pending.lacking.map(|id| self.crates[id].root.clone()),
        };
        self.analysis.record(proof, configs);
    }

    /// `call`, if the token at `at` comes from a macro of another crate.
    pub(super) fn foreign_call(&self, at: BytePos, call: Option<BytePos>) -> Option<BytePos> {
        if self.files.iter().any(|file| file.contains(at)) { None } else { call }
    }

    pub(super) fn unknown(&mut self, at: Option<BytePos>, what: &str) {
        if self.analysis.unknowns.len() >= MAX_UNKNOWNS {
            return;
        }
        let line = match at.and_then(|at| self.source_map.locate(at)) {
            Some(place) => format!("{}:{}: {what}", place.file.display(), place.line),
            None => what.to_owned(),
        };
        if !self.analysis.unknowns.iter().any(|known| known.ends_with(what)) {
            self.analysis.unknowns.push(line);
        }
    }
}
