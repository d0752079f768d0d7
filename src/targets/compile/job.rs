//! One call of Cargo that compiles, and what came of it.
//!
//! Members and targets share a call only if that changes no package's features. Targets with
//! different rustflags share one only if those are the flags that Cargo's own config gives them.

use std::collections::{BTreeSet, HashMap};
use std::path::PathBuf;
use std::sync::Arc;

use cargo_metadata::{Artifact, Target};
use indexmap::IndexMap;

use crate::project::graph::{CliFeatures, CrateSelection, PackageId};
use crate::project::platform::{TargetSet, TargetSpec};
use crate::project::scope::Environment;
use crate::report::Location;
use crate::targets::link::Link;

/// Cargo's commands that compile. They all take the same flags and print the same messages.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Tool {
    Check,
    /// With the arguments after `--`.
    Clippy(Vec<String>),
    Doc,
    /// `cargo build`, with our linker.
    Link,
}

/// What is asked beside rustc.
#[derive(Default)]
pub struct Linters {
    pub clippy: Option<Vec<String>>,
    pub doc: bool,
}

#[derive(Clone, Debug)]
pub struct Job {
    pub tool: Tool,
    /// Several only if [`super::Compiler::can_share_job`] holds for each. Cargo does not say which
    /// target an error belongs to.
    pub targets: Vec<Arc<TargetSpec>>,
    pub packages: BTreeSet<PackageId>,
    pub setup: Setup,
    /// Whether the rustflags of the environment and of Cargo's config stay in force, which is the
    /// only way to give the targets of one call different flags.
    pub keeps_rustflags: bool,
    /// The folders of packages that get `--cfg docsrs`, so that they use the bindings which they
    /// ship for docs.rs. That counts as a stand-in. The job must have one target.
    pub with_shipped_bindings: Vec<PathBuf>,
    /// About how many crates it compiles, for the progress bar.
    pub expected_crates: u64,
}

/// All that a call of Cargo is told, apart from the packages and the triples.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Setup {
    pub features: CliFeatures,
    pub crates: CrateSelection,
    /// All of them. They replace those of the environment and of Cargo's config.
    pub rustflags: Vec<String>,
    pub environment: Environment,
    /// Whether the one target is this machine and goes unnamed, so that build scripts and
    /// proc-macros get the rustflags too.
    pub is_native: bool,
    /// In place of the user's own `--manifest-path`. Resolver 1 gives the feature flags to the
    /// current package, whichever is selected.
    pub manifest: Option<PathBuf>,
}

/// Cargo's id of a package, and its triple. That is `None` for the host, and for all of a native job.
pub type UnitName = (String, Option<String>);

/// Cargo's id of a package, and one of its crates.
pub type CrateName = (String, Target);

#[derive(Debug, Default)]
pub struct JobResult {
    /// Whether Cargo said that all of it compiled.
    pub succeeded: bool,
    /// Whether a package may have had nothing to compile, as one with `doc = false` has.
    pub may_be_empty: bool,
    /// The crates that compiled. Build scripts are left out.
    pub artifacts: HashMap<UnitName, Vec<Artifact>>,
    /// In the compiler's order, each once. Warnings too, also where all of it compiled.
    pub diagnostics: IndexMap<CrateName, Vec<Diagnostic>>,
    pub failed_steps: Vec<StepFailure>,
    pub stand_ins: HashMap<UnitName, StandInUse>,
    /// The `cargo::warning` lines of each build script that ran for a foreign target.
    pub script_warnings: HashMap<UnitName, Diagnostic>,
    /// The `OUT_DIR` of each build script, and the native libraries that it asks for.
    pub scripts: HashMap<UnitName, (PathBuf, Vec<String>)>,
    /// One for each program or library that was linked.
    pub links: HashMap<UnitName, Vec<(Target, Link)>>,
}

impl JobResult {
    /// Each crate that rustc refused, with its errors. A denied lint is none of those.
    pub fn errors(&self) -> impl Iterator<Item = (&CrateName, Vec<&Diagnostic>)> {
        let crates = self.diagnostics.iter();
        crates
            .map(|(name, all)| (name, Vec::from_iter(all.iter().filter(|it| it.is_error))))
            .filter(|(_, errors)| !errors.is_empty())
    }
}

impl Diagnostic {
    /// Whether it is a lint that would stop a plain build.
    pub fn is_denied(&self) -> bool {
        self.code.is_some() && self.rendered.starts_with("error")
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Diagnostic {
    /// Otherwise it is a warning.
    pub is_error: bool,
    /// What a warning's crate was compiled for, unless that was the host.
    pub triple: Option<String>,
    pub message: String,
    /// Such as `E0308`, or a lint's name.
    pub code: Option<String>,
    /// As rustc prints it.
    pub rendered: String,
    /// Where it is, and then each macro call that led there.
    pub places: Vec<Location>,
    /// Every file that it or its notes point into.
    pub files: Vec<PathBuf>,
    /// Whether it may come from this machine and not from the code, as a linker's error does.
    pub may_be_environmental: bool,
}

/// A part of the build that failed without a verdict of rustc's.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StepFailure {
    pub kind: StepKind,
    /// Cargo names the package here by name, and at times by version.
    pub package_name: Option<String>,
    pub package_version: Option<String>,
    pub output: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StepKind {
    BuildScript,
    /// rustc was killed, crashed or could not be started.
    Rustc,
    /// The target's standard library could not be built.
    Sysroot,
    /// Cargo itself failed or was killed, after it had begun to compile.
    Cargo,
}

/// A package whose build script called stand-ins, so that its native code was not built.
#[derive(Clone, Debug)]
pub struct StandInUse {
    /// What the stand-ins took the place of, such as "the C compiler".
    pub tools: Vec<&'static str>,
    /// Whether the script may have passed a stand-in's answer on to Rust code.
    pub may_have_misled: bool,
    /// What the crate was compiled with on the strength of a stand-in alone.
    pub guess: Option<Guess>,
    pub out_dir: PathBuf,
}

/// What a pass rests on, where the real build may differ.
#[derive(Clone, Debug)]
pub enum Guess {
    /// The package was compiled with `--cfg docsrs`, which may turn on any code.
    ShippedBindings,
    /// Its build script set these cfgs after it had probed the stand-ins for these tools.
    Probe { tools: Vec<&'static str>, cfgs: Vec<String> },
    /// Its build script asks which machine it runs on, and these hosts answer otherwise than this one.
    Host { hosts: TargetSet, place: Location },
    /// Nothing says which symbols its system has.
    NoTable,
}
