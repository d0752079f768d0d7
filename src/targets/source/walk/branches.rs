//! The ways in which `cfg`s divide a crate's code, so that a few targets can be picked to compile it all.

use rustc_hash::FxHashSet;

use super::CrateWalker;
use crate::project::syntax::{Token, TokenKind, TokenTrees as _, word};
use crate::targets::source::configs::ConfigSet;

impl CrateWalker<'_> {
    /// Notes every `cfg` in a file, also where the walk does not go, as into a procedural macro.
    pub(super) fn note_cfgs(&mut self, tokens: &[Token]) {
        for at in 0..tokens.len() {
            if matches!(tokens.name(at), word::CFG | word::CFG_ATTR)
                && tokens.at(at + 1).kind == TokenKind::Parentheses
            {
                self.predicate(tokens.inside(at + 1).comma_separated().next().unwrap_or_default());
            }
        }
    }

    /// For each distinct condition that the walk met, the configurations that compile its code.
    pub(super) fn branches(&self) -> FxHashSet<ConfigSet> {
        let all = self.krate.all();
        let reached = (self.def_map.conditions.iter())
            .map(|truth| if truth.surely.is_empty() { &truth.maybe } else { &truth.surely })
            .filter(|configs| !configs.is_empty() && **configs != all);
        reached.cloned().collect()
    }
}
