//! Cargo's flags that say which crates are built, and how.
//!
//! `check-targets`, `targets`, and `cargo safe build` and its kin all read them from here. A new flag
//! of Cargo's is a new field here, and a line in [`CargoCheckFlags::apply`] if it changes the build.

use std::path::PathBuf;

use crate::project::graph::{CliFeatures, CrateKind, CrateSelection};
use crate::project::scope::{EachFeature, ScopeOptions};
use crate::project::workspace::{CrateGroup, DefaultSelection};

#[derive(clap::Args)]
#[command(next_help_heading = "Crates")]
pub struct CargoCheckFlags {
    /// Check the library
    #[arg(long)]
    lib: bool,
    /// Check all binaries
    #[arg(long)]
    bins: bool,
    /// Check this binary. It may be a glob pattern, and may be repeated
    #[arg(long, value_name = "NAME")]
    bin: Vec<String>,
    /// Check all unit tests and integration tests
    #[arg(long, conflicts_with = "no_dev")]
    tests: bool,
    /// Check this integration test
    #[arg(long, value_name = "NAME", conflicts_with = "no_dev")]
    test: Vec<String>,
    /// Check all examples
    #[arg(long, conflicts_with = "no_dev")]
    examples: bool,
    /// Check this example
    #[arg(long, value_name = "NAME", conflicts_with = "no_dev")]
    example: Vec<String>,
    /// Check all benchmarks
    #[arg(long, conflicts_with = "no_dev")]
    benches: bool,
    /// Check this benchmark
    #[arg(long, value_name = "NAME", conflicts_with = "no_dev")]
    bench: Vec<String>,
    /// Check the library, the binaries, the tests, the examples and the benchmarks
    #[arg(long, conflicts_with = "no_dev")]
    all_targets: bool,
    /// Check with the release profile
    #[arg(short, long, conflicts_with = "profile")]
    release: bool,
    /// Check with this profile
    #[arg(long, value_name = "NAME")]
    profile: Option<String>,
    /// Select only the members that a plain `cargo check` would select in this folder
    #[arg(long, conflicts_with_all = ["workspace", "package"], help_heading = "Packages")]
    default_members: bool,
    /// Also check with no features, and with each feature alone
    #[arg(long, conflicts_with_all = ["all_features", "no_default_features"])]
    #[arg(help_heading = "Features")]
    each_feature: bool,
    /// Leave these features out of --each-feature
    #[arg(long, visible_alias = "skip", value_name = "FEATURES", requires = "each_feature")]
    #[arg(help_heading = "Features")]
    exclude_features: Vec<String>,
    /// With --each-feature, also check each optional dependency alone
    #[arg(long, requires = "each_feature", help_heading = "Features")]
    optional_deps: bool,
    #[command(flatten)]
    others: OtherCargoFlags,
}

/// Flags of `cargo check` that do not change what is built. They are taken so that a line from a
/// project's CI works as it is.
#[derive(clap::Args)]
struct OtherCargoFlags {
    /// With --compile, run at most this many jobs at once [default: the number of CPUs]
    #[arg(short, long, value_name = "N", allow_negative_numbers = true, value_parser = job_count)]
    #[arg(hide = true, help_heading = "Targets")]
    jobs: Option<String>,
    #[arg(long, hide = true)]
    target_dir: Option<PathBuf>,
    #[arg(long, hide = true)]
    ignore_rust_version: bool,
    #[arg(long, hide = true)]
    keep_going: bool,
    #[arg(long, hide = true)]
    future_incompat_report: bool,
    #[arg(long, hide = true, num_args = 0..=1, require_equals = true)]
    timings: Option<Option<String>>,
}

/// As in Cargo, a negative number is that many fewer than the CPUs.
fn job_count(text: &str) -> Result<String, &'static str> {
    match text == "default" || text.parse::<i32>().is_ok_and(|jobs| jobs != 0) {
        true => Ok(text.to_owned()),
        false => Err("expected a number other than 0, or `default`"),
    }
}

impl CargoCheckFlags {
    pub fn apply(&self, mut options: ScopeOptions) -> ScopeOptions {
        let groups = [
            (CrateGroup::Lib, self.lib),
            (CrateGroup::Bins, self.bins),
            (CrateGroup::Tests, self.tests),
            (CrateGroup::Examples, self.examples),
            (CrateGroup::Benches, self.benches),
        ];
        let named = [
            (CrateKind::Binary, &self.bin),
            (CrateKind::Test, &self.test),
            (CrateKind::Example, &self.example),
            (CrateKind::Bench, &self.bench),
        ];
        let given = groups.into_iter().filter(|&(_, is_given)| is_given || self.all_targets);
        let named =
            named.into_iter().flat_map(|(kind, all)| all.iter().map(move |it| (kind, it.clone())));
        options.crates = CrateSelection {
            groups: given.map(|(group, _)| group).collect(),
            named: named.collect(),
        };
        options.profile = self.profile.clone().or(self.release.then(|| "release".to_owned()));
        options.as_tests = self.profile.as_deref() == Some("test");
        options.each_feature = self.each_feature.then(|| EachFeature {
            excluded: CliFeatures::new(&self.exclude_features, false, false).features,
            with_optional_dependencies: self.optional_deps,
        });
        options.falls_back_on_project_targets = true;
        if self.default_members {
            options.selection.by_default = DefaultSelection::AsCargo;
        } else if options.cargo.manifest_path.is_some() {
            options.selection.by_default = DefaultSelection::MemberOfFolder;
        }
        options.cargo.jobs.clone_from(&self.others.jobs);
        if self.others.ignore_rust_version {
            options.cargo.ignore_rust_version();
        }
        options
    }
}
