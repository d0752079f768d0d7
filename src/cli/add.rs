//! `cargo safe add`

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::Result;

use super::flags::{CargoFlags, ConfigFlags, TerminalFlags};
use crate::project::workspace::Cargo;
use crate::report::{Outcome, Shell, Verbosity};
use crate::targets::add::{add_in_a_copy, run_cargo};
use crate::targets::run::{CargoArguments, definitions};
use crate::util::files::resolve_path;

/// Run `cargo add`, unless the new dependency would break one of your targets
///
/// It adds the dependency in a copy of the workspace, and checks that. Your manifests and Cargo.lock
/// change only if the check finds no new error.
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

/// The flags of `cargo add` that matter here.
#[derive(clap::Args)]
struct CargoAddFlags {
    #[arg(long)]
    path: Vec<PathBuf>,
    #[arg(long)]
    base: Option<String>,
    #[arg(short = 'n', long)]
    dry_run: bool,
    #[arg(long)]
    ignore_rust_version: bool,
    #[arg(short, long)]
    help: bool,
    #[command(flatten)]
    cargo: CargoFlags,
    #[command(flatten)]
    config: ConfigFlags,
    #[command(flatten)]
    terminal: TerminalFlags,
}

impl Add {
    pub fn run(mut self, shell: &Shell) -> Result<Outcome> {
        // clap takes `--quiet` only before the first of Cargo's arguments.
        let split = |words: Vec<OsString>| {
            CargoArguments::split(words, &definitions::<CargoAddFlags>(), false)
        };
        let flags: CargoAddFlags = split(self.arguments.clone()).read(&[])?;
        let mut shell = *shell;
        if flags.terminal.quiet {
            shell.verbosity = Verbosity::Quiet;
        } else if shell.is_quiet() {
            self.arguments.insert(0, "--quiet".into());
        }
        let arguments: CargoArguments = split(self.arguments);
        if flags.dry_run {
            shell.warn("nothing is checked with `--dry-run`");
        }
        if flags.dry_run || flags.help {
            let arguments: Vec<OsString> = arguments.rewritten(&[], Vec::new());
            return run_cargo(arguments, None, &shell).map(|()| Outcome::Clean);
        }

        let mut cargo: Cargo = flags.config.apply(flags.cargo.cargo(&shell));
        if flags.ignore_rust_version {
            cargo.ignore_rust_version();
        }
        // With `--base`, the path starts in a folder that Cargo's config names.
        let paths: &[PathBuf] = if flags.base.is_some() { &[] } else { &flags.path };
        let here: PathBuf = std::env::current_dir()?;
        let paths: Vec<PathBuf> = paths.iter().map(|it| resolve_path(&here, it)).collect();
        add_in_a_copy(&arguments, &cargo, &paths, &shell)
    }
}
