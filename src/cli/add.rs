//! `cargo safe add`

use std::collections::BTreeSet;
use std::ffi::OsString;

use anyhow::{Context as _, Result, bail};
use serde_json::json;

use super::flags::ReportFlags;
use crate::cargo_commands::Invocation;
use crate::check_targets::{CheckOptions, Checker};
use crate::files::Rollback;
use crate::fix::{Addition, Checked};
use crate::report::text::{count, short_list};
use crate::report::{Outcome, Shell, Verbosity};
use crate::scope::ScopeOptions;
use crate::workspace::{Cargo, Workspace};

const CHECKER: Checker =
    Checker { options: CheckOptions { dev: true }, reads_sources: true, compiles: false };

/// Run `cargo add`, and undo it if the new dependency breaks one of your targets
#[derive(clap::Args)]
#[command(after_help = "For Cargo's own flags, see `cargo add --help`.\n\n\
                        Example:\n  cargo safe add uuid --features v4")]
pub struct Add {
    /// Passed to `cargo add`
    #[arg(
        value_name = "ARGS",
        required = true,
        trailing_var_arg = true,
        allow_hyphen_values = true
    )]
    arguments: Vec<OsString>,
}

impl Add {
    pub fn run(mut self, shell: &Shell) -> Result<Outcome> {
        // clap takes `--quiet` only before the first of Cargo's arguments.
        let invocation = Invocation::parse("add", self.arguments.clone());
        let mut shell = *shell;
        if invocation.has(&["--quiet"]) {
            shell.verbosity = Verbosity::Quiet;
        } else if shell.is_quiet() {
            self.arguments.insert(0, "--quiet".into());
        }
        if invocation.has(&["--dry-run", "-n"]) {
            shell.warn("nothing is checked with `--dry-run`");
        } else if !invocation.has(&["--help"]) {
            return self.add_and_check(invocation.cargo(&shell), &shell);
        }
        self.run_cargo().map(|()| Outcome::Clean)
    }

    fn add_and_check(&self, cargo: Cargo, shell: &Shell) -> Result<Outcome> {
        let options = || -> Result<ScopeOptions> {
            let plain = ScopeOptions::new(cargo.clone())?;
            Ok(ScopeOptions { falls_back_on_project_targets: true, ..plain })
        };
        // Even the first check may write the lock, so the files are saved before it.
        let workspace = Workspace::load(&cargo)?;
        let manifests = workspace.members.iter().map(|member| member.manifest.path.clone());
        let at_root = ["Cargo.toml", "Cargo.lock"].map(|name| workspace.root.join(name));
        let rollback =
            Rollback::new(manifests.chain(at_root).chain(options()?.config.lock_path()?))?;

        let before = Checked::run(options()?, &CHECKER)?;
        rollback.uninterrupted(|| self.run_cargo())?;
        let after = Checked::run(options()?, &CHECKER).context("the dependency was not added")?;
        let addition = Addition { before: &before, after: &after };
        let findings = addition.findings(CHECKER);

        let Workspace { lints, root, .. } = &after.scope.workspace;
        let is_refused = findings.iter().any(|it| lints.is_error(it.code, it.level));
        match is_refused {
            true => rollback.restore()?,
            false => rollback.keep_changes(),
        }
        let mut reporter = ReportFlags::default().reporter(shell.stdout(), lints, root);
        findings.into_iter().try_for_each(|finding| reporter.finding(finding))?;
        if is_refused {
            return reporter.finish("nothing was added", &json!({}));
        }
        warn_of_optional(&addition, shell);
        let targets = after.scope.universe.names(&after.assignment.targets.iter().collect()).len();
        let packages = count(addition.new_packages(), "new package");
        let done = format!("checked {packages} for {}", count(targets, "target"));
        reporter.finish_with_basis(&done, Some("sources were only read"), &json!({}))
    }

    fn run_cargo(&self) -> Result<()> {
        let status = Cargo::program().arg("add").args(&self.arguments).status();
        if !status.context("could not run `cargo add`")?.success() {
            bail!("`cargo add` failed, and nothing was changed");
        }
        Ok(())
    }
}

fn warn_of_optional(addition: &Addition, shell: &Shell) {
    let optional = addition.declarations().into_iter().filter(|it| it.optional);
    let names: BTreeSet<String> = optional.map(|it| format!("`{}`", it.name)).collect();
    if !names.is_empty() {
        shell.warn(format!(
            "an optional dependency is checked only if a feature turns it on; \
             `cargo safe check-targets --all-features` covers {}",
            short_list(&Vec::from_iter(names), 3)
        ));
    }
}
