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
    let mut shell: Shell = TerminalFlags::default().shell();
    ExitCode::from(match parse_and_run(&mut shell) {
        Ok(Outcome::Undone) => 2,
        Ok(_) if shell.has_lost_a_line() => 2,
        Ok(Outcome::Clean) => 0,
        Ok(Outcome::Failed) => 1,
        Ok(Outcome::Exit(code)) => u8::try_from(code).unwrap_or(u8::MAX),
        Err(error) => {
            shell.fatal(&error);
            2
        }
    })
}

/// `shell` follows the terminal flags once they are read.
fn parse_and_run(shell: &mut Shell) -> Result<Outcome> {
    let mut words = std::env::args_os().skip(1).peekable();
    // Cargo repeats the subcommand's name.
    words.next_if(|word| word == "safe");
    let mut words: Vec<OsString> = with_aliases_expanded(words.collect(), shell)?;
    finish_interrupted_writes(&words, shell)?;
    if let Some(invocation) = cargo_command::find(&words) {
        if !invocation.has(&["--help"]) {
            *shell = invocation.arguments.read::<TerminalFlags>(&[]).unwrap_or_default().shell();
            return cargo_command::run(invocation, shell);
        }
        let name: &str = invocation.plugins().next().unwrap_or(&invocation.command);
        words = vec![name.into(), "--help".into()];
    }
    // Scripts add this flag at the end. Clippy has none of that name, so it is ours after `--` too.
    let position =
        |is_it: fn(&str) -> bool| words.iter().position(|it| it.to_str().is_some_and(is_it));
    if let Some(dashes) = position(|it| it == "--")
        && let Some(ours) = position(|it| it.starts_with("--message-format"))
        && words[..dashes].contains(&"--clippy".into())
    {
        words[dashes..].rotate_left(ours.saturating_sub(dashes));
    }
    let matches = interface().no_binary_name(true).try_get_matches_from(words);
    match matches.and_then(|it| Arguments::from_arg_matches(&it)) {
        Ok(Arguments { command, terminal }) => {
            *shell = terminal.shell();
            run(command, shell)
        }
        // The help and the version come this way too.
        Err(answer) => {
            forgive_closed_pipe(answer.print()).context("could not write the help")?;
            Ok(Outcome::Exit(answer.exit_code()))
        }
    }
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
