//! Flags that several subcommands share.

use std::io::Write;
use std::path::{Path, PathBuf};

use anstream::ColorChoice;
use clap::ValueEnum as _;

use crate::project::workspace::{Cargo, DefaultSelection, PackageSelection};
use crate::report::{LintLevel, Lints, MessageFormat, ReportOptions, Reporter, Shell, Verbosity};

#[derive(clap::Args, Default)]
#[command(next_help_heading = "Terminal")]
pub struct TerminalFlags {
    /// Print no status lines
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

#[derive(clap::Args, Default)]
#[command(next_help_heading = "Packages")]
pub struct PackageFlags {
    /// Select this member. It may be a glob pattern, and may be repeated
    #[arg(short, long, value_name = "SPEC")]
    package: Vec<String>,
    /// Select every member of the workspace
    #[arg(long, alias = "all")]
    workspace: bool,
    /// Leave this member out
    #[arg(long, value_name = "SPEC")]
    exclude: Vec<String>,
}

impl PackageFlags {
    pub fn selection(&self) -> PackageSelection {
        PackageSelection {
            packages: self.package.clone(),
            workspace: self.workspace,
            exclude: self.exclude.clone(),
            by_default: DefaultSelection::Workspace,
        }
    }
}

#[derive(clap::Args, Default)]
#[command(next_help_heading = "Report")]
pub struct ReportFlags {
    /// How to print the report
    #[arg(long, value_name = "FORMAT", default_value = "human")]
    pub message_format: MessageFormat,
    /// Leave out findings with this code. `cargo safe explain` lists the codes
    #[arg(short = 'A', long, value_name = "CODE", value_parser = lint_name)]
    allow: Vec<String>,
    /// Report findings with this code as warnings
    #[arg(short = 'W', long, value_name = "CODE", value_parser = lint_name)]
    warn: Vec<String>,
    /// Report findings with this code as errors. `--deny warnings` does so for every warning
    #[arg(short = 'D', long, value_name = "CODE", value_parser = lint_name)]
    deny: Vec<String>,
}

fn lint_name(name: &str) -> Result<String, String> {
    Lints::default().set(name, LintLevel::Warn).map(|()| name.to_owned())
}

impl ReportFlags {
    pub fn in_format(message_format: MessageFormat) -> Self {
        ReportFlags { message_format, ..ReportFlags::default() }
    }

    /// Among flags for one code the strictest wins.
    pub fn options(&self) -> ReportOptions {
        let chosen = [
            (&self.allow, LintLevel::Allow),
            (&self.warn, LintLevel::Warn),
            (&self.deny, LintLevel::Deny),
        ];
        let levels = chosen
            .into_iter()
            .flat_map(|(names, level)| names.iter().map(move |name| (name.clone(), level)));
        ReportOptions { format: self.message_format, levels: levels.collect() }
    }

    pub fn lints(&self, settings: &Lints) -> Lints {
        self.options().lints(settings)
    }

    pub fn reporter(&self, out: Box<dyn Write>, settings: &Lints, root: &Path) -> Reporter {
        self.options().reporter(out, settings, root)
    }
}
