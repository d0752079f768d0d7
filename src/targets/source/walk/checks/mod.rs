//! The checks other than that of a path which leads nowhere, one file for each kind.

mod associated;
mod atomics;
mod crates;
mod empty_body;
mod linking;
mod no_std;
mod panics;
mod std_macros;

pub use associated::AssociatedUse;

use super::{CrateWalker, WalkContext};
use crate::targets::source::configs::ConfigSet;
use crate::targets::source::syntax::{Name, Token, TokenFlags, TokenKind};

impl CrateWalker<'_> {
    /// Whether this token is a string with this text. One that is spelt with escapes is missed.
    fn is_string(&self, token: Token, text: &str) -> bool {
        if token.kind == TokenKind::Str && token.has(TokenFlags::RAW) {
            self.source_map.string(token.at) == text
        } else {
            token.name == Name::quoted(text)
        }
    }

    /// Where this code is surely compiled, and the target surely has none of these cfgs.
    fn surely_without(&self, cfgs: &[&str], context: WalkContext) -> ConfigSet {
        &self.truth(context).surely - &self.resolver.crate_cfgs.may_have(cfgs)
    }
}
