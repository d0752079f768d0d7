//! `cargo safe check-targets`

use anyhow::Result;

use super::build_flags::CargoCheckFlags;
use super::scope_flags::{CheckFlags, RelationsFlag};
use crate::project::scope::ScopeOptions;
use crate::report::{Outcome, ReportOptions, Shell};
use crate::targets::check::Checker;
use crate::targets::check_targets;
use crate::targets::compile::Linters;

/// Check that each workspace member and its dependencies can build for its targets
///
/// The targets are those that you pass with --target, or else those in each member's
/// `supported-targets` and `builds`, which `cargo safe init` writes. Without --compile, it reads
/// manifests and source code, and runs no build script or proc-macro.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo safe check-targets --target wasm32-unknown-unknown")]
#[command(mut_arg("jobs", |jobs| jobs.hide(false)))]
pub struct CheckTargets {
    #[command(flatten)]
    check: CheckFlags,
    /// Also run `cargo check` for the targets. This needs no C toolchain for them, but it runs build
    /// scripts and proc-macros
    #[arg(long, conflicts_with_all = ["no_infer", "relations"], help_heading = "Targets")]
    compile: bool,
    /// Like --compile, with Clippy in place of rustc for the members
    #[arg(long, conflicts_with_all = ["no_infer", "relations"], help_heading = "Targets")]
    clippy: bool,
    /// Like --compile, and also run rustdoc on the members
    #[arg(long, conflicts_with_all = ["no_infer", "relations"], help_heading = "Targets")]
    doc: bool,
    /// Like --compile, and also link each program, to learn whether the target's system has every
    /// function that it calls, and since which version. This needs no SDK
    #[arg(long, conflicts_with_all = ["no_infer", "relations"], help_heading = "Targets")]
    link: bool,
    /// Arguments for Clippy, such as `-D warnings`
    #[arg(last = true, requires = "clippy", value_name = "ARGS")]
    for_clippy: Vec<String>,
    /// Apply the suggested changes to Cargo.toml and Cargo.lock, and then check again
    #[arg(long, conflicts_with = "relations", help_heading = "Targets")]
    fix: bool,
    #[command(flatten)]
    build: CargoCheckFlags,
    #[command(flatten)]
    relations: RelationsFlag,
    #[command(flatten)]
    report: ReportOptions,
}

impl CheckTargets {
    pub fn run(self, shell: &Shell) -> Result<Outcome> {
        let command = check_targets::CheckTargets {
            options: &|| {
                let options = self.build.apply(self.check.scope.options(shell)?);
                Ok(ScopeOptions { relations: self.relations.relations, ..options })
            },
            reporter: &|workspace| {
                self.report.reporter(shell.stdout(), &workspace.lints, &workspace.root)
            },
            checker: Checker {
                compiles: self.compile || self.clippy || self.doc || self.link,
                links: self.link,
                ..self.check.checker()
            },
            linters: Linters {
                clippy: self.clippy.then(|| self.for_clippy.clone()),
                doc: self.doc,
            },
            is_fixing: self.fix,
        };
        command.run(shell)
    }
}
