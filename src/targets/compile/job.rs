//! One call of Cargo that compiles, and what came of it.

use std::path::PathBuf;
use std::sync::Arc;

use crate::project::platform::TargetSpec;
use crate::report::Location;

#[derive(Clone, Debug)]
pub struct Job {
    /// `check`, `clippy`, `doc` or `build`. They all take the same flags and print the same messages.
    pub subcommand: &'static str,
    /// Several only if [`super::Compiler::can_share_job`] holds for each. Cargo does not say which
    /// target an error belongs to.
    pub targets: Vec<Arc<TargetSpec>>,
    /// Whether the one target is this machine and goes unnamed, so that build scripts and
    /// proc-macros get the rustflags too.
    pub is_native: bool,
    /// All of them. They replace those of the environment and of Cargo's config. With `None` those
    /// stay in force, which is the only way to give the targets of one call different flags.
    pub rustflags: Option<Vec<String>>,
    pub environment: Vec<(String, String)>,
    /// In place of the user's own `--manifest-path`.
    pub manifest: Option<PathBuf>,
    /// Cargo's flags for packages, features, crates and the profile.
    pub arguments: Vec<String>,
    /// The folders of packages that get `--cfg docsrs`, so that they use the bindings which they
    /// ship for docs.rs. That counts as a stand-in. The job must have one target.
    pub with_shipped_bindings: Vec<PathBuf>,
    /// About how many crates it compiles, for the progress bar.
    pub expected_crates: u64,
}

/// Packages are named by Cargo's id, as in `cargo metadata`.
#[derive(Debug, Default)]
pub struct JobResult {
    /// Whether Cargo said that all of it compiled.
    pub succeeded: bool,
    pub artifacts: Vec<Artifact>,
    /// Warnings too, also where all of it compiled.
    pub diagnostics: Vec<CrateDiagnostics>,
    pub failed_steps: Vec<StepFailure>,
    pub stand_ins: Vec<StandInUse>,
}

/// A crate that compiled. Build scripts are left out.
#[derive(Debug)]
pub struct Artifact {
    pub package: String,
    /// `None` for the host, and for all of a native job.
    pub triple: Option<String>,
    /// Sorted.
    pub features: Vec<String>,
    pub is_library: bool,
}

/// What the compiler said about one crate.
#[derive(Clone, Debug)]
pub struct CrateDiagnostics {
    pub package: String,
    pub crate_name: String,
    /// A library and a binary may have one name.
    pub crate_root: PathBuf,
    /// In the compiler's order, each once.
    pub all: Vec<Diagnostic>,
}

impl CrateDiagnostics {
    pub fn errors(&self) -> impl Iterator<Item = &Diagnostic> {
        self.all.iter().filter(|diagnostic| diagnostic.is_error)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    /// Otherwise it is a warning.
    pub is_error: bool,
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
    pub package: String,
    pub triple: String,
    /// What the stand-ins took the place of, such as "the C compiler".
    pub tools: Vec<&'static str>,
    /// Whether the script may have passed a stand-in's answer on to Rust code.
    pub may_have_misled: bool,
    /// What the crate was compiled with on the strength of a stand-in alone.
    pub guessed: Option<Guessed>,
    pub out_dir: PathBuf,
}

#[derive(Clone, Debug)]
pub enum Guessed {
    /// `--cfg docsrs`, which may turn on any code.
    Bindings,
    /// What the script set after it had probed a stand-in.
    Cfgs(Vec<String>),
}
