//! The command line: arguments, and one file per subcommand.

mod add;
mod audit_json;
pub mod build_flags;
mod cargo_command;
mod chain_flags;
mod check_targets;
mod explain;
mod flags;
mod init;
mod migrate_json;
mod prune_lock;
pub mod scope_flags;
mod targets;
mod vendor;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context as _, Result};
use clap::{CommandFactory as _, FromArgMatches as _, Parser, Subcommand};

use self::flags::{CargoFlags, TerminalFlags};
use crate::project::workspace::{Cargo, CargoConfig};
use crate::report::{Outcome, Shell, forgive_closed_pipe};
use crate::targets::run::{self, COMMANDS, CargoArguments};
use crate::util::files;

/// Check that a workspace builds for its targets, and that it still reads its stored JSON
#[derive(Parser)]
#[command(name = "cargo-safe", bin_name = "cargo safe", version, max_term_width = 100)]
#[command(after_help = "Example:\n  cargo safe check-targets --target wasm32-unknown-unknown\n\n\
    The exit code is 0 if no error was found, 1 if one was, and 2 if the command could not do its job.")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    terminal: TerminalFlags,
}

#[derive(Subcommand)]
enum Command {
    CheckTargets(check_targets::CheckTargets),
    PruneLock(prune_lock::PruneLock),
    AuditJson(audit_json::AuditJson),
    MigrateJson(migrate_json::MigrateJson),
    #[command(name = crate::json::WORKER_SUBCOMMAND, hide = true)]
    JsonWorker,
    Vendor(vendor::Vendor),
    Targets(targets::Targets),
    Init(init::Init),
    Add(add::Add),
    Explain(explain::Explain),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  cargo safe completions bash > cargo-safe.bash")]
    Completions {
        /// The shell to write the script for
        shell: clap_complete::Shell,
    },
}

pub fn main() -> ExitCode {
    let mut words: Vec<OsString> = std::env::args_os().collect();
    // Cargo repeats the subcommand's name.
    if words.get(1).is_some_and(|word| word == "safe") {
        words.remove(1);
    }
    let plain = TerminalFlags::default().shell();
    match with_aliases_expanded(words.split_off(words.len().min(1)), &plain) {
        Ok(expanded) => words.extend(expanded),
        Err(error) => return exit_code(Err(error), &plain),
    }
    if let Err(error) = finish_interrupted_writes(&words, &plain) {
        return exit_code(Err(error), &plain);
    }
    if let Some(invocation) = cargo_command::find(words.get(1..).unwrap_or_default()) {
        if !invocation.has(&["--help"]) {
            let shell = invocation.arguments.read::<TerminalFlags>(&[]).unwrap_or_default().shell();
            return exit_code(cargo_command::run(invocation, &shell), &shell);
        }
        let name: &str = invocation.plugins().next().unwrap_or(&invocation.command);
        words = ["cargo-safe", name, "--help"].map(OsString::from).into();
    }
    let matches = interface().try_get_matches_from(words);
    let Arguments { command, terminal } = match matches
        .and_then(|it| Arguments::from_arg_matches(&it))
    {
        Ok(arguments) => arguments,
        // The help and the version come this way too.
        Err(answer) => {
            let printed = forgive_closed_pipe(answer.print()).context("could not write the help");
            return exit_code(printed.map(|()| Outcome::Exit(answer.exit_code())), &plain);
        }
    };
    let shell = terminal.shell();
    exit_code(run(command, &shell), &shell)
}

fn with_aliases_expanded(words: Vec<OsString>, shell: &Shell) -> Result<Vec<OsString>> {
    let is_known =
        |name: &str| name == "help" || COMMANDS.contains(&name) || Command::has_subcommand(name);
    let alias = |name: &str| CargoConfig::load(&Cargo::new(None, *shell))?.alias(name);
    run::expand_aliases(words, is_known, alias)
}

/// Before any command reads a manifest, since a killed run may have changed only some of them.
fn finish_interrupted_writes(words: &[OsString], shell: &Shell) -> Result<()> {
    let arguments = CargoArguments::split(words.to_vec(), &cargo_command::known_flags(), false);
    let manifest: Option<PathBuf> =
        arguments.read::<CargoFlags>(&[]).unwrap_or_default().manifest_path;
    let manifest: PathBuf = Path::new(".").join(manifest.unwrap_or("Cargo.toml".into()));
    files::finish_interrupted_writes(manifest.parent().unwrap_or(&manifest), shell)
}

fn interface() -> clap::Command {
    Arguments::command().subcommands(cargo_command::descriptions())
}

fn exit_code(result: Result<Outcome>, shell: &Shell) -> ExitCode {
    match result {
        Ok(Outcome::Undone) => ExitCode::from(2),
        Ok(_) if shell.has_lost_a_line() => ExitCode::from(2),
        Ok(Outcome::Clean) => ExitCode::SUCCESS,
        Ok(Outcome::Failed) => ExitCode::from(1),
        Ok(Outcome::Exit(code)) => ExitCode::from(u8::try_from(code).unwrap_or(u8::MAX)),
        Err(error) => {
            shell.fatal(&error);
            ExitCode::from(2)
        }
    }
}

fn run(command: Command, shell: &Shell) -> Result<Outcome> {
    match command {
        Command::CheckTargets(command) => command.run(shell),
        Command::PruneLock(command) => command.run(shell),
        Command::AuditJson(command) => command.run(shell),
        Command::MigrateJson(command) => command.run(shell),
        Command::JsonWorker => crate::json::serve().map(|()| Outcome::Clean),
        Command::Vendor(command) => command.run(shell),
        Command::Targets(command) => command.run(shell),
        Command::Init(command) => command.run(shell),
        Command::Add(command) => command.run(shell),
        Command::Explain(command) => command.run(shell),
        Command::Completions { shell: kind } => {
            let mut script: Vec<u8> = Vec::new();
            clap_complete::generate(kind, &mut interface(), "cargo-safe", &mut script);
            shell.print(script)?;
            Ok(Outcome::Clean)
        }
    }
}
