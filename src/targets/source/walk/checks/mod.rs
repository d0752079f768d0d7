//! The checks other than that of a path which leads nowhere, one file for each kind.
//!
//! A check asks `surely_without` where the code is surely compiled and the target lacks some cfgs,
//! and hands that to `prove`. Call it from `item` in `items.rs`, or for the members of an `impl` or
//! a trait from `associated_items` in `signatures.rs`. `attributes.rs` notes the attributes for it.
//! One that asks whether anything in the crate could supply a name waits until the walk is over.
//!
//! A check may use any cfg that a stable rustc prints, and whether the target has `std`. One that
//! rests on a cfg in `UNKNOWABLE` never fires. Other facts of a target go into `TargetSpec`.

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
