//! `cargo safe build`, `test`, `nextest` and the other commands that Cargo runs

use std::ffi::OsString;

use anyhow::{Result, anyhow, bail};
use clap::ValueEnum as _;

use super::cargo_gate::{self, Gate};
use super::flags::{ReportFlags, TerminalFlags};
use crate::project::platform::VariantId;
use crate::project::scope::{MemberTargets, ScopeOptions, SureScope};
use crate::project::workspace::{Cargo, Metadata, PackageSelection, Workspace};
use crate::report::text::did_you_mean;
use crate::report::{MessageFormat, Outcome, Shell};
use crate::targets::run::{self, COMMANDS, Invocation, LEVELS};

pub struct CargoCommand(Invocation);

impl CargoCommand {
    /// These commands are read apart from the others, since Cargo's flags pass through as typed.
    /// `words` follow the program's name, and may start with terminal flags.
    pub fn find(words: &[OsString]) -> Option<CargoCommand> {
        let at = run::command_position(words)?;
        let command = COMMANDS.into_iter().find(|command| words[at] == *command)?;
        Some(CargoCommand(Invocation::parse(command, [&words[..at], &words[at + 1..]].concat())))
    }

    /// Their entries in the help and in completions.
    pub fn descriptions() -> impl Iterator<Item = clap::Command> {
        COMMANDS.into_iter().map(|name| {
            let ignore = clap::Arg::new("ignore-supported-targets")
                .long("ignore-supported-targets")
                .action(clap::ArgAction::SetTrue)
                .help("Build every selected member, even if it or a dependency does not support the target");
            let target = clap::Arg::new("target")
                .long("target")
                .value_name("TARGET")
                .help("Build for this triple. It may end in the version of its system, as in the example");
            let levels = LEVELS.map(|flag| {
                let level = flag.trim_start_matches('-');
                clap::Arg::new(level).long(level).value_name("CODE").help(match level {
                    "allow" => "Leave out findings with this code",
                    "warn" => "Report findings with this code as warnings",
                    _ => "Report findings with this code as errors",
                })
            });
            clap::Command::new(name)
                .about(format!("Run `cargo {name}` for the members that support the target"))
                .args([
                    target,
                    ignore,
                    clap::Arg::new("ARGS").num_args(0..).help("All other arguments are passed to Cargo"),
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
        invocation.plugins().try_for_each(run::require_plugin)?;
        let run_as_typed = || run::launch(vec![run::verbatim(invocation)], invocation, shell);
        if invocation.selects_wrongly() || !invocation.selects_members() {
            return run_as_typed();
        }
        let report = self.report_flags()?;
        let options = ScopeOptions::new(invocation.cargo(shell))?;
        let rustdocflags = options.config.flags("rustdocflags")?;
        let (mut scope, others) = match self.load(options) {
            Ok(loaded) => loaded,
            Err(error) if invocation.ignores_support => {
                shell.warn(format!("the workspace's settings could not be read, so Cargo runs without them: {error}"));
                return run_as_typed();
            }
            Err(error) => return Err(error),
        };
        let mut targets: Option<MemberTargets> = None;
        if !invocation.ignores_support {
            match cargo_gate::check(invocation, &mut scope, &others, &report, shell)? {
                Gate::Closed => return Ok(Outcome::Failed),
                Gate::Open(kept) => targets = kept,
            }
        }
        let runs = run::runs(invocation, &scope, targets.as_ref(), &others, &rustdocflags)?;
        let mut requested = scope.requested.iter().flat_map(|one| one.claim.sure.iter());
        let picks_glibc = |index: VariantId| {
            let target = scope.universe.variant(index);
            target.version().is_some() && target.value("target_env") == "gnu"
        };
        if invocation.links() && requested.any(picks_glibc) {
            shell.status(
                "Note",
                "this links against this machine's glibc; to link against an older one, use cargo-zigbuild",
            );
        }
        run::launch(runs, invocation, shell)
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
                "Cargo builds for a triple, not for `{cfg}`; `cargo safe targets` lists the triples to choose from"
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
        let format = if self.0.prints_json() { MessageFormat::Json } else { MessageFormat::Human };
        ReportFlags::parse(format, self.0.words_of(&LEVELS)).map_err(|error| {
            let text = error.to_string();
            anyhow!("{}", text.lines().next().unwrap_or_default().trim_start_matches("error: "))
        })
    }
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
