//! `cargo safe build`, `test`, `nextest` and the other commands that Cargo runs

use std::ffi::OsString;

use anyhow::{Result, anyhow, bail};
use clap::ValueEnum as _;
use serde_json::json;

use super::check_targets::report_assignment;
use super::flags::{ReportFlags, TerminalFlags};
use crate::cargo_commands::{self, COMMANDS, Invocation, LEVELS};
use crate::check_targets::{self, CheckOptions, SourceGoal};
use crate::platform::{TargetSet, VariantId};
use crate::report::text::did_you_mean;
use crate::report::{Code, Finding, Level, Lints, MessageFormat, Outcome, Reporter, Shell};
use crate::scope::{BuildOrigin, MemberTargets, ScopeOptions, SelectedMember, SureScope};
use crate::workspace::{Cargo, Metadata, PackageSelection, Workspace};

pub struct CargoCommand(Invocation);

impl CargoCommand {
    /// These commands are read apart from the others, since Cargo's flags pass through as typed.
    /// `words` follow the program's name, and may start with terminal flags.
    pub fn find(words: &[OsString]) -> Option<CargoCommand> {
        let at = cargo_commands::command_position(words)?;
        let command = COMMANDS.into_iter().find(|command| words[at] == *command)?;
        Some(CargoCommand(Invocation::parse(command, [&words[..at], &words[at + 1..]].concat())))
    }

    /// Their entries in the help and in completions.
    pub fn descriptions() -> impl Iterator<Item = clap::Command> {
        COMMANDS.into_iter().map(|name| {
            let ignore = clap::Arg::new("ignore-supported-targets")
                .long("ignore-supported-targets")
                .action(clap::ArgAction::SetTrue)
                .help("Skip no member, and build in spite of a mismatch");
            let target = clap::Arg::new("target")
                .long("target")
                .value_name("TARGET")
                .help("A triple, which may carry a version");
            let levels = LEVELS.map(|flag| {
                let level = flag.trim_start_matches('-');
                clap::Arg::new(level)
                    .long(level)
                    .value_name("CODE")
                    .help("Change a finding's level")
            });
            clap::Command::new(name)
                .about(format!("Run `cargo {name}` for the members that support the target"))
                .args([
                    target,
                    ignore,
                    clap::Arg::new("ARGS").num_args(0..).help("Passed to Cargo"),
                ])
                .args(levels)
                .after_help(format!(
                    "For Cargo's own flags, see `cargo {name} --help`.\n\n\
                     Example:\n  cargo safe {name} --target x86_64-unknown-linux-gnu.2.17"
                ))
        })
    }

    pub fn wants_help(&self) -> Option<&str> {
        let name = self.0.plugins().next().unwrap_or(&self.0.command);
        self.0.has(&["--help"]).then_some(name)
    }

    pub fn shell(&self) -> Shell {
        let color = self
            .0
            .values("--color")
            .pop()
            .and_then(|when| clap::ColorChoice::from_str(&when, true).ok());
        TerminalFlags {
            quiet: self.0.has(&["--quiet"]),
            verbose: self.0.has(&["--verbose"]).into(),
            color,
        }
        .shell()
    }

    pub fn run(self, shell: &Shell) -> Result<Outcome> {
        let invocation = &self.0;
        invocation.plugins().try_for_each(cargo_commands::require_plugin)?;
        if invocation.selects_wrongly() || !invocation.selects_members() {
            return cargo_commands::launch(
                vec![cargo_commands::verbatim(invocation)],
                false,
                shell,
            );
        }
        let report = self.report_flags()?;
        let options = ScopeOptions::new(self.cargo(shell))?;
        let rustdocflags = options.config.flags("rustdocflags")?;
        let (mut scope, others) = match self.load(options) {
            Ok(loaded) => loaded,
            Err(error) if invocation.ignores_support => {
                shell.warn(format!("going ahead without the workspace's settings: {error}"));
                return cargo_commands::launch(
                    vec![cargo_commands::verbatim(invocation)],
                    false,
                    shell,
                );
            }
            Err(error) => return Err(error),
        };
        let mut targets: Option<MemberTargets> = None;
        if !invocation.ignores_support {
            match self.gate(&mut scope, &others, &report, shell)? {
                Gate::Closed => return Ok(Outcome::Failed),
                Gate::Open(kept) => targets = kept,
            }
        }
        let runs =
            cargo_commands::runs(invocation, &scope, targets.as_ref(), &others, &rustdocflags)?;
        let mut requested = scope.requested.iter().flat_map(|one| one.claim.sure.iter());
        let picks_glibc = |index: VariantId| {
            let target = scope.universe.variant(index);
            target.version().is_some() && target.value("target_env") == "gnu"
        };
        if invocation.links() && requested.any(picks_glibc) {
            shell.status(
                "Note",
                "this links against the glibc at hand; cargo-zigbuild links against older ones",
            );
        }
        cargo_commands::launch(runs, invocation.has(&["--keep-going", "--no-fail-fast"]), shell)
    }

    /// The Cargo that resolves the workspace as this command will.
    fn cargo(&self, shell: &Shell) -> Cargo {
        let invocation = &self.0;
        let mut cargo = Cargo {
            manifest_path: invocation.raw_values("--manifest-path").last().map(Into::into),
            flags: invocation.words_of(&["--locked", "--offline", "--frozen"]),
            config: invocation.values("--config"),
            unstable: invocation.values("-Z"),
            shell: *shell,
        };
        if invocation.has(&["--ignore-rust-version"]) {
            cargo.ignore_rust_version();
        }
        cargo
    }

    /// The scope, and the `-p` values that name dependencies and not members.
    fn load(&self, options: ScopeOptions) -> Result<(SureScope, Vec<String>)> {
        let invocation = &self.0;
        let mut features = invocation.features();
        let metadata = metadata(&options.cargo, &features.features)?;
        let mut selection = invocation.selection();
        let others = take_dependencies(&mut selection, &metadata)?;
        if !others.is_empty() {
            features.features.clear();
        }
        let mut targets = invocation.values("--target");
        if targets.is_empty() {
            targets = options.config.build_targets()?;
        }
        if let Some(cfg) = targets.iter().find(|target| target.starts_with("cfg(")) {
            bail!(
                "Cargo builds for a triple, not for `{cfg}`; `cargo safe targets` lists those that fit"
            );
        }
        let options = ScopeOptions {
            runs_cargo: true,
            crates: invocation.crates(),
            follows_builds: !invocation.ignores_support,
            selection,
            features,
            targets,
            ..options
        };
        Ok((SureScope::load_with(&options, || Ok(metadata))?, others))
    }

    /// Where Cargo is asked for JSON lines, findings join them.
    fn report_flags(&self) -> Result<ReportFlags> {
        // nextest has formats of its own under this flag.
        let is_json = self.0.values("--message-format").iter().any(|it| it.contains("json"))
            && self.0.plugins().all(|name| name != "nextest");
        let format = if is_json { MessageFormat::Json } else { MessageFormat::Human };
        ReportFlags::parse(format, self.0.words_of(&LEVELS)).map_err(|error| {
            let text = error.to_string();
            anyhow!("{}", text.lines().next().unwrap_or_default().trim_start_matches("error: "))
        })
    }

    /// Checks what the command would compile.
    fn gate(
        &self,
        scope: &mut SureScope,
        others: &[String],
        report: &ReportFlags,
        shell: &Shell,
    ) -> Result<Gate> {
        // With none built, Cargo has the better words for a binary that does not exist.
        let mut built = cargo_commands::narrow_to_what_is_built(scope, &self.0);
        if !others.is_empty() && others.len() == self.0.values("--package").len() {
            built.fill(false);
        }
        let mut assignment = scope.assign_among(&built);
        assignment.findings.extend(others.iter().filter_map(|spec| scope.refuse_dependency(spec)));
        let options = CheckOptions { dev: self.0.needs_dev_dependencies() };
        let result = check_targets::check_declarations(scope, &assignment.targets, options);
        let lints = report.lints(&scope.workspace.lints);
        let mut reporter = reporter_for(report.message_format, &lints, scope, shell);
        report_assignment(scope, &assignment, shell, &mut reporter)?;
        for finding in &result.findings {
            reporter.finding(finding.to_report(scope))?;
        }
        if reporter.count(Level::Error) > 0 {
            reporter.finish(
                "nothing was compiled (`--ignore-supported-targets` goes ahead)",
                &json!({}),
            )?;
            return Ok(Gate::Closed);
        }
        let goal = SourceGoal::CheckClaims;
        let inferred = check_targets::check_sources(
            scope,
            &assignment.targets,
            options,
            goal,
            &result.findings,
            shell,
        )
        .findings;
        reporter.flush()?;
        let mut reporter = reporter_for(report.message_format, &Lints::default(), scope, shell);
        // The compiler is about to have the last word, so no level makes evidence stop a build.
        for finding in inferred.iter().map(|finding| finding.to_report(scope)) {
            // Cargo is about to unify the features that a member leans on.
            if finding.level > Level::Note
                && finding.code != Code::NeedsSiblingFeature
                && lints.level_of(&finding).is_some()
            {
                reporter.finding(Finding { level: Level::Warning, ..finding })?;
            }
        }
        reporter.flush()?;
        // A refusal that the lint levels let pass is a wish to build.
        let wanted =
            assignment.targets.iter().zip(&assignment.refused).map(|(fit, refused)| fit | refused);
        let is_declared = |(member, targets): (&SelectedMember, &TargetSet)| {
            member.origin != BuildOrigin::Plain && !targets.is_empty()
        };
        let differs = !assignment.skipped.is_empty()
            || scope.selected.iter().zip(&assignment.targets).any(is_declared);
        Ok(Gate::Open(differs.then(|| wanted.collect())))
    }
}

/// Readable findings go to standard error, since standard output is Cargo's and the program's.
fn reporter_for(
    format: MessageFormat,
    lints: &Lints,
    scope: &SureScope,
    shell: &Shell,
) -> Reporter {
    let out = if format == MessageFormat::Json { shell.stdout() } else { shell.stderr() };
    ReportFlags::in_format(format).reporter(out, lints, &scope.workspace.root)
}

enum Gate {
    Closed,
    /// With the targets of each selected member, if any is skipped or has a declared build.
    Open(Option<MemberTargets>),
}

/// The whole graph needs the crates of every platform, which an offline build may lack.
fn metadata(cargo: &Cargo, features: &[String]) -> Result<Metadata> {
    cargo.everything(features).or_else(|error| {
        let members = cargo.members()?;
        let cause = error.to_string();
        let cause = cause.lines().find_map(|line| line.strip_prefix("error: ")).unwrap_or(&cause);
        cargo.shell.warn(format!(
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
