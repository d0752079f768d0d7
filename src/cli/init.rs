//! `cargo safe init`

use anyhow::Result;

use super::scope_flags::CheckFlags;
use crate::report::{Outcome, Shell};
use crate::targets::init;

/// Write the targets that each member supports into its Cargo.toml
///
/// Without --target, it starts from the targets that the project already names in Cargo's config, its
/// workflows, the toolchain file or the docs.rs metadata. If there are none, it starts from Rust's
/// support tiers 1 and 2. It leaves out the targets that the source code rules out. If a member fits a
/// target only without default features, or only as a library, it writes that into `builds`.
///
/// With --target, it writes exactly those targets. A member that already declares its targets is never
/// changed.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cargo safe init\n  \
                        cargo safe init --target 'cfg(unix)' --target wasm32-wasip1")]
pub struct Init {
    #[command(flatten)]
    check: CheckFlags,
}

impl Init {
    pub fn run(self, shell: &Shell) -> Result<Outcome> {
        init::run(self.check.scope.options(shell)?, self.check.checker(), shell)
    }
}
