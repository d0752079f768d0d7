//! Writing down proofs and unknowns.

use super::{Context, Walk};
use crate::evidence::cases::Cases;
use crate::evidence::proof::{Proof, ProofKind};
use crate::evidence::subject::SubjectId;
use crate::evidence::syntax::Position;

/// Of one crate, `-v` lists no more.
const MAX_UNKNOWNS: usize = 8;

/// A proof whose places are still positions.
pub struct Claim {
    kind: ProofKind,
    reason: String,
    pub message: Option<String>,
    at: Position,
    label: &'static str,
    pub related: Option<(Position, &'static str)>,
    pub lacking: Option<SubjectId>,
}

impl Claim {
    pub fn new(kind: ProofKind, reason: String, at: Position, label: &'static str) -> Claim {
        Claim { kind, reason, message: None, at, label, related: None, lacking: None }
    }
}

impl Walk<'_> {
    pub(super) fn prove(&mut self, claim: Claim, cases: &Cases, context: Context) {
        self.prove_at(claim, cases, context.call);
    }

    /// A token of another crate's macro is shown as the `call` that brought it here.
    pub(super) fn prove_at(&mut self, claim: Claim, cases: &Cases, call: Option<Position>) {
        if self.verdict.unproved(claim.kind, cases.iter()).is_empty() {
            return;
        }
        let is_own = self.files.iter().any(|file| file.holds(claim.at));
        let (at, label, related) = match call.filter(|_| !is_own) {
            Some(call) => (call, "in this call", Some((claim.at, claim.label))),
            None => (claim.at, claim.label, claim.related),
        };
        let locate = |(at, label)| Some(self.sources.locate(at)?.labelled(label));
        let Some(place) = locate((at, label)) else { return };
        let proof = Proof {
            kind: claim.kind,
            reason: claim.reason,
            message: claim.message,
            place,
            related: related.and_then(locate),
            lacking: claim.lacking.map(|subject| self.subjects[subject].root.clone()),
        };
        self.verdict.record(proof, cases.iter());
    }

    pub(super) fn unknown(&mut self, at: Option<Position>, what: &str) {
        if self.verdict.unknowns.len() >= MAX_UNKNOWNS {
            return;
        }
        let line = match at.and_then(|at| self.sources.locate(at)) {
            Some(place) => format!("{}:{}: {what}", place.file.display(), place.line),
            None => what.to_owned(),
        };
        if !self.verdict.unknowns.iter().any(|known| known.ends_with(what)) {
            self.verdict.unknowns.push(line);
        }
    }
}
