//! The checks other than that of a path which leads nowhere, one file for each kind.

mod associated;
mod atomics;
mod crates;
mod empty_body;
mod linking;
mod no_std;
mod panics;
mod std_macros;

use super::{CrateWalker, WalkContext};
use crate::project::syntax::BytePos;
use crate::targets::source::configs::ConfigSet;
use crate::targets::source::names::stdlib::Requirement;

impl CrateWalker<'_> {
    /// Proves that the code at `at`, which does this `deed`, fails where the requirement is not met.
    fn require(
        &mut self,
        requirement: &Requirement,
        deed: &str,
        at: BytePos,
        context: WalkContext,
    ) {
        let configs = self.surely_without(requirement.cfgs, context);
        let reason = format!("{deed}, which {}", requirement.explanation);
        self.prove(requirement.kind, &reason, &[(at, "refused there")], &configs, context.call);
    }

    /// Where this code is surely compiled, and the target surely has none of these cfgs.
    fn surely_without(&self, cfgs: &[&str], context: WalkContext) -> ConfigSet {
        &self.truth(context).surely - &self.crate_cfgs.may_have(cfgs)
    }
}
