//! What a run cannot know, said aloud: config that is not modelled, and a rustc that is too old.

use anyhow::{Result, bail};

use super::{MemberTargets, Scope, ScopeOptions};
use crate::project::graph::Certainty;
use crate::project::platform::{Rustc, TargetSet};
use crate::report::text::short_list;

impl<C: Certainty> Scope<C> {
    pub(super) fn warn_of_limits(&self, options: &ScopeOptions, rustc: &Rustc) {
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
        if let Some(program) = rustc.cfg_adder()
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

    /// A view of the declared builds, where none is declared, would only look narrow by chance.
    pub fn require_declared_builds(&self) -> Result<()> {
        if self.follows_builds && self.selected.iter().all(|member| member.entries.is_empty()) {
            bail!(
                "`--builds` was given, but no selected member declares `builds` or \
                 `supported-targets`; `cargo safe init` writes them"
            );
        }
        Ok(())
    }

    /// For a job that rests on tiers, which rustc tells from 1.81 on.
    pub fn require_tiers(&self, job: &str) -> Result<()> {
        if !self.universe.catalogue.has_tiers() {
            let version = &self.toolchain.version;
            bail!(
                "{version} does not tell its targets' tiers, which are needed to {job}; use Rust \
                 1.81 or later, or name triples with `--target`"
            );
        }
        Ok(())
    }

    /// Reading would pass any crate in silence for a target that lacks `std`, if nobody says so.
    pub fn require_known_std(&self, targets: &MemberTargets) -> Result<()> {
        let unknown = targets.iter().collect::<TargetSet>().filter(|target| {
            let variant = self.universe.variant(target);
            variant.named && variant.spec.file.is_none() && variant.spec.metadata.std.is_none()
        });
        if !unknown.is_empty() && !self.universe.catalogue.has_tiers() {
            let (version, names) = (&self.toolchain.version, self.universe.names(&unknown));
            bail!(
                "{version} does not tell whether {} has `std`; use Rust 1.81 or later, or pass \
                 `--no-infer` to check declarations only",
                short_list(&names, 3)
            );
        }
        Ok(())
    }
}
