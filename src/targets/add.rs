//! `cargo add` in a copy of the workspace, whose changes are kept only if they break no target.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::{Context as _, Result, ensure};
use serde_json::json;

use super::check::{Checker, Coverage};
use super::fix::{Addition, Checked};
use super::run::CargoArguments;
use crate::project::scope::{ScopeOptions, SureScope};
use crate::project::workspace::{Cargo, Workspace, WorkspaceCopy};
use crate::report::text::{count, short_list};
use crate::report::{Finding, Outcome, ReportOptions, Shell, without_credentials};
use crate::util::files::write_together;
use crate::util::process::{self, Signals};

const CHECKER: Checker = Checker { dev: true, reads_sources: true, compiles: false, links: false };

/// `paths` are the folders that `--path` names, which the copy must hold too.
pub fn add_in_a_copy(
    arguments: &CargoArguments,
    cargo: &Cargo,
    paths: &[PathBuf],
    shell: &Shell,
) -> Result<Outcome> {
    let workspace = Workspace::load(cargo)?;
    let mut copy = WorkspaceCopy::new(&workspace, cargo, paths).context("nothing was added")?;
    copy.detach_manifests(&workspace).context("nothing was added")?;

    let mut replaced: Vec<&str> = vec!["--manifest-path", "--config"];
    replaced.extend((!paths.is_empty()).then_some("--path"));
    let config = copy.cargo.config.iter().map(|value| ["--config".into(), value.into()]);
    let manifest = copy.cargo.manifest_path.iter().map(|it| ["--manifest-path".into(), it.into()]);
    let paths = paths.iter().map(|it| ["--path".into(), copy.path(it).into()]);
    let added: Vec<OsString> = config.chain(manifest).chain(paths).flatten().collect();
    add_and_check(arguments.rewritten(&replaced, added), &workspace, &copy, shell)
        .map_err(|error| copy.real_error(error))
}

fn add_and_check(
    arguments: Vec<OsString>,
    workspace: &Workspace,
    copy: &WorkspaceCopy,
    shell: &Shell,
) -> Result<Outcome> {
    let check = || -> Result<Checked> {
        let plain = ScopeOptions::new(copy.cargo.clone())?;
        let options = ScopeOptions { falls_back_on_project_targets: true, ..plain };
        Ok(Checked::read(SureScope::load(&options)?, options, CHECKER))
    };
    let before: Checked = check()?;
    run_cargo(arguments, Some(copy), shell)?;
    let after: Checked = check().context("nothing was added")?;
    let addition = Addition::new(&before, &after);
    let coverage = Coverage::of(&after.scope, &after.assignment.targets, &CHECKER);
    let findings: Vec<Finding> = [addition.gaps(&coverage), addition.findings()].concat();

    let Workspace { lints, root, .. } = workspace;
    let is_refused = findings.iter().any(|it| lints.is_error(it.code, it.level));
    if !is_refused {
        write_together(root, &copy.changed_files()?).context("nothing was added")?;
    }
    let mut reporter = ReportOptions::default().reporter(shell.stdout(), lints, root);
    for mut finding in findings {
        for place in finding.location.iter_mut().chain(&mut finding.related) {
            place.file = copy.outside(&place.file);
        }
        reporter.finding(finding)?;
    }
    if is_refused {
        return reporter.finish("nothing was added", &json!({}));
    }
    warn_of_optional(&addition, shell);
    let mut basis: String = match coverage.has_read_sources {
        true => "sources were only read".to_owned(),
        false => "only declarations were read".to_owned(),
    };
    if let Some(warning) = addition.earlier_errors() {
        shell.warn(warning);
        basis += "; earlier errors remain";
    }
    let packages = count(addition.new_packages(), "new package");
    let done = format!("checked {packages} for {}", count(coverage.targets, "target"));
    reporter.finish_with_basis(&done, Some(&basis), &json!({}))
}

/// Shows what Cargo says, without the paths of the copy that it may run in.
pub fn run_cargo(
    arguments: Vec<OsString>,
    copy: Option<&WorkspaceCopy>,
    shell: &Shell,
) -> Result<()> {
    let mut command = Cargo::program();
    // The stream strips the colours where they are unwanted.
    command.arg("add").args(arguments).envs(copy.map(|_| ("CARGO_TERM_COLOR", "always")));
    let mut stdout = String::new();
    let status = process::run(
        &mut command,
        Signals::FromTerminal,
        |line| stdout.extend([&line, "\n"]),
        |line| {
            let line: String = copy.map(|copy| copy.with_real_paths(&line)).unwrap_or(line);
            shell.relay(&without_credentials(&line));
        },
    )?;
    ensure!(status.success(), "`cargo add` failed, and nothing was changed");
    shell.print(stdout)
}

fn warn_of_optional(addition: &Addition, shell: &Shell) {
    let optional = addition.declarations.iter().filter(|it| it.optional);
    let names: BTreeSet<String> = optional.map(|it| format!("`{}`", it.name)).collect();
    if !names.is_empty() {
        shell.warn(format!(
            "an optional dependency is checked only if a feature turns it on; \
             `cargo safe check-targets --all-features` covers {}",
            short_list(&Vec::from_iter(names), 3)
        ));
    }
}
