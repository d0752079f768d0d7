//! The flags that say which builds a command is about.

use anyhow::Result;

use super::flags::{CargoFlags, ConfigFlags};
use crate::project::graph::CliFeatures;
use crate::project::platform::Relations;
use crate::project::scope::ScopeOptions;
use crate::project::workspace::PackageSelection;
use crate::report::Shell;
use crate::targets::check::Checker;

#[derive(clap::Args)]
pub struct ScopeFlags {
    /// Use this target instead of the members' `supported-targets`. It is a triple, a `cfg(…)` or the
    /// path of a target's JSON file, and may be repeated
    #[arg(long, value_name = "TARGET", help_heading = "Targets")]
    pub target: Vec<String>,
    /// Assume that build scripts and proc-macros run on this kind of machine. It is a triple or a
    /// `cfg(…)`, and may be repeated
    #[arg(long, value_name = "TARGET", help_heading = "Targets")]
    host: Vec<String>,
    /// Let a `cfg(…)` match only the targets in Rust's support tiers 1 to N [default: 3]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=3))]
    #[arg(help_heading = "Targets")]
    tier: Option<u8>,
    /// Leave out dev-dependencies
    #[arg(long, help_heading = "Features")]
    pub no_dev: bool,
    #[command(flatten)]
    features: FeatureFlags,
    #[command(flatten)]
    packages: PackageSelection,
    #[command(flatten)]
    pub cargo: CargoFlags,
    #[command(flatten)]
    config: ConfigFlags,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Features")]
struct FeatureFlags {
    /// Features to turn on, separated by commas or spaces
    #[arg(short = 'F', long, value_name = "FEATURES")]
    features: Vec<String>,
    /// Turn on every feature of the selected members
    #[arg(long)]
    all_features: bool,
    /// Do not turn on the `default` feature
    #[arg(long)]
    no_default_features: bool,
}

/// For the commands that hold builds against what their packages support.
#[derive(clap::Args)]
pub struct CheckFlags {
    #[command(flatten)]
    pub scope: ScopeFlags,
    /// Read no source code, and use only the `supported-targets` that packages declare
    #[arg(long, help_heading = "Targets")]
    pub no_infer: bool,
}

impl CheckFlags {
    pub fn checker(&self) -> Checker {
        Checker {
            dev: !self.scope.no_dev,
            reads_sources: !self.no_infer,
            compiles: false,
            links: false,
        }
    }
}

#[derive(clap::Args)]
pub struct RelationsFlag {
    /// How to decide whether a dependency's `supported-targets` cover a member's
    #[arg(long, value_name = "RULES", default_value = "rustc", help_heading = "Targets")]
    pub relations: Relations,
}

/// For the commands that prune what no build compiles.
#[derive(clap::Args)]
pub struct ViewFlags {
    #[command(flatten)]
    pub scope: ScopeFlags,
    /// Keep only what the members' declared builds need with their own features, and not with all
    #[arg(long, help_heading = "Features")]
    builds: bool,
    #[command(flatten)]
    relations: RelationsFlag,
}

impl ViewFlags {
    /// A view is of all features, unless a feature flag or `--builds` is given.
    pub fn options(&self, shell: &Shell) -> Result<ScopeOptions> {
        let mut options = self.scope.options(shell)?;
        options.follows_builds = self.builds;
        options.features.all |= options.features.is_default() && !self.builds;
        options.relations = self.relations.relations;
        Ok(options)
    }
}

impl ScopeFlags {
    pub fn options(&self, shell: &Shell) -> Result<ScopeOptions> {
        let FeatureFlags { features, all_features, no_default_features } = &self.features;
        Ok(ScopeOptions {
            selection: self.packages.clone(),
            features: CliFeatures::new(features, *all_features, *no_default_features),
            targets: self.target.clone(),
            hosts: self.host.clone(),
            tier: self.tier,
            ..ScopeOptions::new(self.config.apply(self.cargo.cargo(shell)))?
        })
    }
}
