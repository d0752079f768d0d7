//! The proofs that need no path to be resolved, one file for each kind of syntax.

mod atomics;
mod crates;
mod empty_body;
mod linking;
mod std_macros;

use super::{CrateWalker, WalkContext};
use crate::evidence::configs::ConfigSet;

impl CrateWalker<'_> {
    /// Where this code is surely compiled, and the target surely has none of these cfgs.
    fn surely_without(&self, cfgs: &[&str], context: WalkContext) -> ConfigSet {
        &self.truth(context).surely - &self.resolver.crate_cfgs.may_have(cfgs)
    }
}
