//! What a run cannot know, said aloud: a changed lock, config that is not modelled, hidden cfgs.

use super::{Scope, ScopeOptions};
use crate::project::graph::Certainty;

impl<C: Certainty> Scope<C> {
    pub(super) fn warn_of_limits(&self, options: &ScopeOptions) {
        let shell = options.cargo.shell;
        // A Cargo command would have updated the lock as well.
        if !self.runs_cargo && options.lock_before.differs_from(&self.config.lock_path) {
            shell.warn(
                "Cargo updated Cargo.lock to match the manifests, so this result is not about the \
                 lock that you had; pass `--locked` to make that an error",
            );
        }
        for name in &self.config.unmodelled {
            let consequence = match C::INCLUDES_DOUBT {
                true => "every package that the selected members lock is kept",
                false => "this check may be about other builds than Cargo's",
            };
            shell.warn(format!(
                "`{name}` may change what Cargo compiles, and cargo-safe does not model it, so \
                 {consequence}"
            ));
        }
        if let Some(program) = &self.toolchain.cfg_adder
            && !C::INCLUDES_DOUBT
            && !self.runs_cargo
        {
            shell.status(
                "Note",
                format!(
                    "`{}` may add cfgs to a build, so code under a custom cfg or a target feature \
                     is not held against a crate",
                    program.display()
                ),
            );
        }
    }
}
