//! Flags that several subcommands share.

use std::path::PathBuf;

use anstream::ColorChoice;
use clap::ValueEnum as _;

use crate::project::workspace::Cargo;
use crate::report::{Shell, Verbosity};

#[derive(clap::Args, Default)]
#[command(next_help_heading = "Terminal")]
pub struct TerminalFlags {
    /// Print no status lines, and shorten the report. Findings stay
    #[arg(short, long, global = true, conflicts_with = "verbose")]
    pub quiet: bool,
    /// Show more detail
    #[arg(short, long, global = true, action = clap::ArgAction::Count)]
    pub verbose: u8,
    /// When to use colour [default: $CARGO_TERM_COLOR, else auto]
    #[arg(long, global = true, value_name = "WHEN")]
    pub color: Option<clap::ColorChoice>,
}

impl TerminalFlags {
    pub fn shell(&self) -> Shell {
        let from_environment =
            || clap::ColorChoice::from_str(&std::env::var("CARGO_TERM_COLOR").ok()?, true).ok();
        let color = match self.color.or_else(from_environment).unwrap_or_default() {
            clap::ColorChoice::Auto => ColorChoice::Auto,
            clap::ColorChoice::Always => ColorChoice::Always,
            clap::ColorChoice::Never => ColorChoice::Never,
        };
        let verbosity = match (self.quiet, self.verbose) {
            (true, _) => Verbosity::Quiet,
            (false, 0) => Verbosity::Normal,
            (false, _) => Verbosity::Verbose,
        };
        Shell { verbosity, color }
    }
}

#[derive(clap::Args, Default)]
#[command(next_help_heading = "Manifest")]
pub struct CargoFlags {
    /// Path to Cargo.toml
    #[arg(short, long, value_name = "PATH")]
    pub manifest_path: Option<PathBuf>,
    /// Fail if Cargo.lock would change
    #[arg(long)]
    pub locked: bool,
    /// Do not use the network
    #[arg(long)]
    pub offline: bool,
    /// The same as --locked and --offline together
    #[arg(long)]
    pub frozen: bool,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Manifest")]
pub struct ConfigFlags {
    /// Set a key of Cargo's config, or read another config file. May be repeated
    #[arg(long, value_name = "KEY=VALUE|PATH")]
    config: Vec<String>,
    /// Turn on an unstable feature of a nightly Cargo. May be repeated
    #[arg(short = 'Z', value_name = "FLAG")]
    unstable: Vec<String>,
}

impl ConfigFlags {
    pub fn apply(&self, cargo: Cargo) -> Cargo {
        Cargo { config: self.config.clone(), unstable: self.unstable.clone(), ..cargo }
    }
}

impl CargoFlags {
    pub fn cargo(&self, shell: &Shell) -> Cargo {
        let flags =
            [("--locked", self.locked), ("--offline", self.offline), ("--frozen", self.frozen)];
        Cargo {
            flags: flags.iter().filter(|(_, given)| *given).map(|(flag, _)| flag.into()).collect(),
            ..Cargo::new(self.manifest_path.clone(), *shell)
        }
    }
}
