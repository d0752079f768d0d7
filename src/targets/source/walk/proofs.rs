//! Writing down proofs and unknowns.

use super::CrateWalker;
use crate::project::syntax::BytePos;
use crate::targets::source::configs::ConfigSet;
use crate::targets::source::crates::CrateId;
use crate::targets::source::proof::{Proof, ProofKind};

/// Of one crate, `-v` lists no more.
const MAX_UNKNOWNS: usize = 8;

impl CrateWalker<'_> {
    /// Records that the crate cannot compile in `configs`, and gives the proof if it is kept. They
    /// must be sure, not merely possible. A second place explains the first. A token of another
    /// crate's macro is shown as the `call` that brought it here.
    pub(super) fn prove(
        &mut self,
        kind: ProofKind,
        reason: &str,
        places: &[(BytePos, &str)],
        configs: &ConfigSet,
        call: Option<BytePos>,
    ) -> Option<&mut Proof> {
        if self.analysis.unproved(kind, configs).is_empty() {
            return None;
        }
        let in_call = self.foreign_call(places.first()?.0, call).map(|at| (at, "in this call"));
        let locate =
            |&(at, label): &(BytePos, &str)| Some(self.source_map.locate(at)?.labelled(label));
        let mut places = in_call.iter().chain(places).map(locate);
        let (place, related, reason) =
            (places.next()??, places.next().flatten(), reason.to_owned());
        let proof = Proof { kind, reason, message: None, place, related, lacking: None };
        self.analysis.record(proof, configs)
    }

    /// The crate `owner` has no `name` in `configs`, though it may have that `definition` in others.
    pub(super) fn prove_missing(
        &mut self,
        (owner, name): (CrateId, &str),
        (at, definition): (BytePos, Option<BytePos>),
        configs: &ConfigSet,
        call: Option<BytePos>,
    ) {
        let lacking = (owner != self.id).then(|| &self.provider.crates()[owner]);
        let (kind, why) = match lacking {
            Some(it) => (ProofKind::DependencyItem, format!("`{}` does not have", it.name)),
            None => (ProofKind::ConfiguredOut, "is configured out".to_owned()),
        };
        let mut places =
            vec![(at, if lacking.is_some() { "missing there" } else { "not defined there" })];
        places.extend(definition.map(|at| (at, "configured out")));
        let reason = format!("it uses `{name}`, which {why} there");
        if let Some(proof) = self.prove(kind, &reason, &places, configs, call) {
            proof.lacking = lacking.map(|it| it.root.clone());
        }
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
