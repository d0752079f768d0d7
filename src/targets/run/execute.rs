//! One Cargo command from start to end.

use anyhow::{Result, bail};
use cargo_metadata::Artifact;

use super::launch::{launch, require_plugin};
use super::runs::runs;
use super::{Invocation, gate, glibc};
use crate::project::graph::CrateSelection;
use crate::project::scope::{MemberTargets, ScopeOptions, SureScope};
use crate::project::workspace::{Cargo, DefaultSelection, Metadata, PackageSelection, Workspace};
use crate::report::text::did_you_mean;
use crate::report::{Outcome, ReportOptions, Shell};

/// `options` are what its flags ask for, or `None` if those make no sense. Cargo then says why.
pub fn execute(
    mut invocation: Invocation,
    options: Option<ScopeOptions>,
    report: &ReportOptions,
    shell: &Shell,
) -> Result<Outcome> {
    invocation.plugins().try_for_each(require_plugin)?;
    let as_typed = |invocation: &Invocation| {
        let mut command = Cargo::program();
        command.args(invocation.rewritten(&[], Vec::new()));
        launch(vec![command], invocation, None, None, shell)
    };
    // Cargo refuses `--exclude` without `--workspace`, which rewriting the flags would hide.
    let is_valid = |it: &ScopeOptions| it.selection.exclude.is_empty() || it.selection.workspace;
    let (Some(mut options), true) = (options.filter(is_valid), invocation.selects_members()) else {
        return as_typed(&invocation);
    };
    (invocation.features, invocation.crates) = (options.features.clone(), options.crates.clone());
    let (mut scope, others) = match load(&invocation, &mut options) {
        Ok(loaded) => loaded,
        Err(error) if invocation.ignores_support() => {
            shell.warn(format!(
                "the workspace's settings could not be read, so Cargo runs without them: {error}"
            ));
            return as_typed(&invocation);
        }
        Err(error) => return Err(error),
    };
    let mut targets: Option<MemberTargets> = None;
    if !invocation.ignores_support() {
        match gate::check(&invocation, &options, &mut scope, &others, report)? {
            None => return Ok(Outcome::Failed),
            Some(assignment) => targets = gate::targets_to_build(&scope, &assignment),
        }
    }
    let rustdocflags = options.config.flags("rustdocflags")?;
    let runs = runs(&invocation, &scope, targets.as_ref(), &others, &rustdocflags)?;
    let tool: &str = &invocation.command;
    let is_foreign: bool = options.targets.iter().any(|it| *it != scope.toolchain.host);
    let hint = (is_foreign && matches!(tool, "clippy" | "doc")).then(|| {
        format!("if the target's standard library or C toolchain is missing, run `cargo safe check-targets --{tool}`, which needs neither")
    });
    let (versioned, mut built) = (glibc::to_check(&invocation, &scope), Vec::<Artifact>::new());
    match launch(runs, &invocation, hint, (!versioned.is_empty()).then_some(&mut built), shell)? {
        Outcome::Exit(0) => glibc::check(&versioned, &built, &scope, report, shell),
        other => Ok(other),
    }
}

/// Makes `options` those of Cargo's own build. Returns the scope, and the `-p` values that name
/// dependencies and not members.
fn load(invocation: &Invocation, options: &mut ScopeOptions) -> Result<(SureScope, Vec<String>)> {
    if options.targets.is_empty() {
        options.targets = options.config.build_targets()?;
    }
    if let Some(cfg) = options.targets.iter().find(|target| target.starts_with("cfg(")) {
        bail!(
            "Cargo builds for a triple, not for `{cfg}`; `cargo safe targets` lists the triples to choose from"
        );
    }
    // `cargo test --lib` builds the unit tests, and so needs their dependencies.
    if invocation.needs_dev_dependencies() && !options.crates.needs_dev_dependencies() {
        options.crates = CrateSelection::default();
    }
    // To the commands that generate code, `test` is a profile like any other.
    options.as_tests &= matches!(invocation.command.as_str(), "check" | "clippy" | "fix");
    options.profile.get_or_insert_with(|| invocation.default_profile().to_owned());
    options.selection.by_default = DefaultSelection::AsCargo;
    options.runs_cargo = true;
    options.follows_builds = !invocation.ignores_support();
    options.falls_back_on_project_targets = false;
    let metadata: Metadata = metadata(options)?;
    let others: Vec<String> = take_dependencies(&mut options.selection, &metadata)?;
    if !others.is_empty() {
        options.features.features.clear();
    }
    Ok((SureScope::load_with(options, || Ok(metadata))?, others))
}

/// The graph has the crates of every feature and of the tests, which an offline build may lack.
fn metadata(options: &ScopeOptions) -> Result<Metadata> {
    SureScope::needed_metadata(options).or_else(|error| {
        let members = options.cargo.members()?;
        let cause = error.root_cause().to_string();
        let cause = cause.lines().find_map(|line| line.strip_prefix("error: ")).unwrap_or(&cause);
        options.cargo.shell.warn(format!(
            "only the members are checked, as Cargo cannot list the dependencies: {cause}"
        ));
        Ok(members)
    })
}

/// Cargo builds any package of the graph by `-p`; those that are no members leave `selection`.
fn take_dependencies(selection: &mut PackageSelection, metadata: &Metadata) -> Result<Vec<String>> {
    if selection.packages.is_empty() && selection.exclude.is_empty() {
        return Ok(Vec::new());
    }
    let workspace = Workspace::new(metadata)?;
    // Cargo only warns about these.
    selection.exclude.retain(|spec| !PackageSelection::is_foreign(&workspace, spec));
    let others: Vec<String> = selection
        .packages
        .extract_if(.., |spec| PackageSelection::is_foreign(&workspace, spec))
        .collect();
    let names = || metadata.cargo.packages.iter().map(|package| package.name.as_str());
    for spec in
        others.iter().filter(|spec| !spec.contains("://") && metadata.cargo.resolve.is_some())
    {
        let name = spec.split(['@', ':']).next().unwrap_or_default();
        if !names().any(|known| known == name) {
            bail!("no package matches `{spec}`{}", did_you_mean(name, names()));
        }
    }
    Ok(others)
}
