//! The rustflags that Cargo's config gives a target.

use std::sync::Arc;

use cargo_platform::CfgExpr;

use crate::project::platform::rustflags::cfg_changing_flags;
use crate::project::platform::variant::{CompilerTraits, VariantVersion};
use crate::project::platform::{Rustc, Rustflags, TargetSpec, TargetVariant};

/// Cargo takes two turns. It asks rustc for the cfgs under the flags that need none, and then adds
/// the flags of the `cfg(…)` tables that match those. What these flags set matches no further table.
pub fn flags(
    rustflags: &Rustflags,
    rustc: &Rustc,
    compiler: CompilerTraits,
    spec: &Arc<TargetSpec>,
    release: &VariantVersion,
) -> Vec<String> {
    let first_flags = rustflags.for_target(&spec.name, |_| false);
    if !rustflags.has_cfg_tables() {
        return first_flags;
    }
    let mut first_turn = TargetVariant::new(spec.clone(), release.clone(), first_flags, compiler);
    rustflags.for_target(&spec.name, |condition: &CfgExpr| {
        if first_turn.matches(condition).is_none() && !first_turn.asked {
            first_turn.learn(rustc.cfgs(spec, &cfg_changing_flags(&first_turn.flags)).as_ref());
        }
        first_turn.matches(condition) == Some(true)
    })
}
