//! Calls of atomic operations on targets without compare-and-swap.

use crate::project::syntax::word::{self, names};
use crate::project::syntax::{Name, Token, TokenKind, TokenTrees as _};
use crate::targets::source::names::stdlib::{ATOMIC_METHODS, ORDERING, ORDERINGS};
use crate::targets::source::proof::ProofKind;
use crate::targets::source::walk::{CrateWalker, WalkContext};

const SWAP: Name = Name::of("swap");

impl CrateWalker<'_> {
    /// Notes names like those of atomic operations, wherever they may define a method.
    pub fn note_atomic_methods(&mut self, tokens: &[Token], context: WalkContext) {
        if !self.without_cas.intersects(&self.truth(context).maybe) {
            return;
        }
        for (index, token) in tokens.iter().enumerate().skip(1) {
            if ATOMIC_METHODS.contains(&token.name)
                && !matches!(tokens.name(index - 1), word::DOT | word::PATH)
                && !is_other_method(tokens, index)
            {
                let configs = self.truth(context).maybe.clone();
                *self.def_map.atomic_methods.entry(token.name).or_default() |= &configs;
            }
        }
    }

    pub fn note_method_call(&mut self, tokens: &[Token], name: usize, context: WalkContext) {
        let is_ordering = |token: &Token| token.name == ORDERING || ORDERINGS.contains(&token.name);
        let is_atomic = !self.without_cas.is_empty()
            && ATOMIC_METHODS.contains(&tokens.name(name))
            && tokens.at(name + 1).kind == TokenKind::Parentheses
            && (tokens.name(name) != SWAP || tokens.inside(name + 1).iter().any(is_ordering))
            && tokens.inside(name + 1).comma_separated().count() == arity(tokens.name(name));
        if is_atomic && self.without_cas.intersects(&self.truth(context).surely) {
            let method = tokens.at(name);
            self.after_the_walk(move |this| this.check_atomic_call(method, context));
        }
    }

    /// Types are not known, so a call proves something only if no crate in reach has such a method.
    fn check_atomic_call(&mut self, method: Token, context: WalkContext) {
        let mut configs = &self.truth(context).surely & &self.without_cas & &self.names_atomics;
        if !self.analysis.unproved(ProofKind::Atomics, &configs).is_empty() {
            configs -= &self.resolver().here_or_below(|it| it.atomic_methods.get(&method.name));
            let text = self.source_map.identifier(method.at);
            let reason = format!("it calls `{text}`, which needs atomic compare-and-swap");
            let places = [(method.at, "missing there")];
            self.prove(ProofKind::Atomics, &reason, &places, &configs, context.call);
        }
    }
}

/// How many arguments an atomic operation takes.
fn arity(method: Name) -> usize {
    match method {
        _ if names!("compare_exchange" "compare_exchange_weak").contains(&method) => 4,
        _ if names!("compare_and_swap" "fetch_update").contains(&method) => 3,
        _ => 2,
    }
}

/// Whether this function, though named like an atomic operation, could not be called like one.
fn is_other_method(tokens: &[Token], name: usize) -> bool {
    let parameters = tokens.inside(name + 1);
    let has = |wanted: Name| parameters.iter().any(|token| token.name == wanted);
    let is_plain = tokens.name(name - 1) == word::FN
        && tokens.at(name + 1).kind == TokenKind::Parentheses
        && !has(word::DOLLAR);
    let count = parameters.comma_separated().count();
    is_plain && (count <= arity(tokens.name(name)) || tokens.name(name) == SWAP && !has(ORDERING))
}
