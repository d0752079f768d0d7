//! Runs jobs: sets up each one's library and tools, starts Cargo, and gathers what it says.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, anyhow, bail};
use cargo_metadata::{BuildScript, Message, PackageId, TargetKind};

use super::freshness::Freshness;
use super::shim::{Shim, is_sysroot_flag};
use super::sysroot::Sysroot;
use super::toolchain::Installation;
use super::{Artifact, Job, JobResult, StepFailure, StepKind, diagnostics, stand_in, stderr};
use crate::project::platform::{RustcCommand, TargetSpec};
use crate::project::scope::{ScopeOptions, SureScope};
use crate::project::workspace::Cargo;
use crate::project::workspace::cargo_output::explains_a_wait;
use crate::report::text::short_list;
use crate::util::files::Cache;
use crate::util::files::store::{Lease, Store, TARGET_FOLDERS};
use crate::util::process::Signals;

pub struct Compiler<'a> {
    pub(super) scope: &'a SureScope,
    pub(super) cargo: &'a Cargo,
    rustc: RustcCommand,
    pub(super) installation: Installation,
    target_folder: Lease,
    pub(super) store: Store,
}

impl<'a> Compiler<'a> {
    pub fn new(scope: &'a SureScope, options: &'a ScopeOptions) -> Result<Self> {
        let (rustc, root) = (options.config.rustc()?, &scope.workspace.root);
        let store = Store::open(Cache::from_environment().folder())?;
        let label = root.file_name().unwrap_or_default().to_string_lossy();
        // Cargo would not run a build script again for a newer stand-in.
        let key = (root, &scope.toolchain.version, env!("CARGO_PKG_VERSION"));
        let installation = Installation::find(&rustc)?;
        let target_folder = store.lease(&TARGET_FOLDERS, &label, &key)?;
        let compiler =
            Compiler { scope, cargo: &options.cargo, rustc, installation, target_folder, store };
        compiler.freshness().remove_stale_outputs();
        Ok(compiler)
    }

    fn freshness(&self) -> Freshness<'_> {
        Freshness {
            target_folder: &self.target_folder.path,
            workspace_root: &self.scope.workspace.root,
        }
    }

    /// Fails if any of the targets, each with its rustflags, has no standard library to be had.
    pub fn require_std<'t>(
        &self,
        targets: impl IntoIterator<Item = (&'t TargetSpec, &'t [String])>,
    ) -> Result<()> {
        let mut lacking: Vec<&TargetSpec> = Vec::new();
        for (target, rustflags) in targets {
            if self.needs_sysroot(target, rustflags)
                && lacking.iter().all(|it| it.name != target.name)
            {
                lacking.push(target);
            }
        }
        if lacking.is_empty() || self.installation.library_source().is_some() {
            return Ok(());
        }
        Err(no_std_error(&lacking))
    }

    /// Whether a job may have other targets beside this one.
    pub fn can_share_job(&self, target: &TargetSpec, rustflags: &[String]) -> bool {
        target.file.is_none() && !self.needs_sysroot(target, rustflags)
    }

    /// Whether a target is foreign, and the user has set up no C toolchain for it.
    pub fn has_stand_ins(&self, triple: &str) -> bool {
        triple != self.scope.toolchain.host && !stand_in::has_c_toolchain(triple, &self.rustc)
    }

    /// Fails only where Cargo could not begin to compile.
    pub fn run(&self, job: &Job) -> Result<JobResult> {
        let manifest_path = job.manifest.clone().or(self.cargo.manifest_path.clone());
        let mut cargo = Cargo { manifest_path, ..self.cargo.clone() }.command(job.subcommand);
        cargo.arg("--keep-going").args(&job.arguments);
        cargo.args(self.cargo.ignores_rust_version.then_some("--ignore-rust-version"));
        if !self.cargo.is_locked() {
            cargo.arg("--locked");
        }
        write_only_to(&mut cargo, &self.target_folder.path);
        cargo.envs(job.environment.iter().map(|(name, value)| (name, value)));
        if std::env::var_os("CARGO_INCREMENTAL").is_none() {
            cargo.env("CARGO_INCREMENTAL", "0");
        }
        // The `cc` crate would send the stand-in through it too, and into a cache of real builds.
        if self.rustc.wrappers.first().is_some_and(|it| RustcCommand::is_cache(it)) {
            cargo.env("RUSTC_WRAPPER", "");
        }

        let given = job.rustflags.as_deref().unwrap_or_default();
        let mut rustflags = given.to_vec();
        let mut sysroots: Vec<Sysroot> = Vec::new();
        for target in &job.targets {
            let mut name: &OsStr =
                target.file.as_deref().map_or(target.name.as_ref(), Path::as_ref);
            if job.rustflags.is_some() && self.needs_sysroot(target, given) {
                let sysroot = match self.sysroot(target, given)? {
                    Ok(sysroot) => sysroot,
                    Err(output) => return Ok(failed_whole(StepKind::Sysroot, output)),
                };
                self.shim(job, target, Some(&sysroot))
                    .install(&mut cargo, &self.target_folder.path)?;
                rustflags.push(format!("--sysroot={}", sysroot.path.display()));
                sysroots.push(sysroot);
                name = target.name.as_ref();
            } else if !job.with_shipped_bindings.is_empty() {
                self.shim(job, target, None).install(&mut cargo, &self.target_folder.path)?;
            }
            if !job.is_native {
                cargo.arg("--target").arg(name);
            }
        }
        if job.rustflags.is_some() {
            cargo.env("CARGO_ENCODED_RUSTFLAGS", rustflags.join("\x1f"));
        }

        let triples = job.targets.iter().map(|target| target.name.as_str());
        let foreign: Vec<&str> = triples.filter(|triple| self.has_stand_ins(triple)).collect();
        stand_in::install(&mut cargo, &foreign, &self.target_folder.path, &self.rustc)?;
        self.collect(&mut cargo, job, &foreign)
    }

    fn collect(&self, cargo: &mut Command, job: &Job, foreign: &[&str]) -> Result<JobResult> {
        let shell = &self.cargo.shell;
        let progress = shell.progress("Compiling", job.expected_crates);
        let triple_of = |path: &Path| {
            let below = path.strip_prefix(&self.target_folder.path).ok()?;
            job.targets.iter().map(|it| it.name.clone()).find(|name| below.starts_with(name))
        };
        let mut result = JobResult::default();
        let mut scripts: Vec<(BuildScript, String)> = Vec::new();
        let mut script_programs: HashMap<PackageId, cargo_metadata::Artifact> = HashMap::new();
        let (mut has_begun, mut has_finished) = (false, false);
        let exit =
            self.cargo.compile(cargo, &[], Signals::PassedOn, explains_a_wait, |message| {
                has_begun = true;
                match message {
                    Message::CompilerArtifact(built) if built.target.is_custom_build() => {
                        script_programs.insert(built.package_id.clone(), built);
                    }
                    Message::CompilerArtifact(built) => {
                        self.freshness().note_crate(&built);
                        progress.advance(1);
                        let is_program = |kind: &TargetKind| {
                            use TargetKind::{Bench, Bin, Example, Test};
                            matches!(kind, Bench | Bin | Example | Test)
                        };
                        let mut features = built.features;
                        features.sort();
                        result.artifacts.push(Artifact {
                            package: built.package_id.repr,
                            triple: built.filenames.first().and_then(|it| triple_of(it.as_ref())),
                            features,
                            is_library: !built.profile.test
                                && !built.target.kind.iter().any(is_program),
                        });
                    }
                    Message::BuildScriptExecuted(script) => {
                        if let Some(program) = script_programs.get(&script.package_id) {
                            self.freshness().note_run(&script, program);
                        }
                        let triple = triple_of(script.out_dir.as_ref());
                        if let Some(triple) = triple.filter(|it| foreign.contains(&it.as_str())) {
                            scripts.push((script, triple));
                        }
                    }
                    Message::CompilerMessage(said) => {
                        diagnostics::add(&mut result.diagnostics, said, &self.scope.workspace.root)
                    }
                    Message::BuildFinished(end) => {
                        (has_finished, result.succeeded) = (true, end.success)
                    }
                    _ => {}
                }
            })?;
        // The shim adds to a script's records when it compiles the crate, so they are read last.
        result.stand_ins.extend(
            scripts.into_iter().filter_map(|(script, triple)| stand_in::use_by(script, triple)),
        );
        result.succeeded &= exit.status.success();
        if result.succeeded {
            return Ok(result);
        }
        if !has_begun && exit.status.code().is_some() {
            bail!("`cargo {}` failed:\n{}", job.subcommand, stderr::summary(&exit));
        }
        let has_errors: bool = result.diagnostics.iter().any(|it| it.errors().next().is_some());
        result.failed_steps = stderr::failed_steps(&exit.stderr);
        if !has_finished || (!has_errors && result.failed_steps.is_empty()) {
            let output = format!("Cargo ended with {}", exit.status);
            result.failed_steps.extend(failed_whole(StepKind::Cargo, output).failed_steps);
        }
        Ok(result)
    }

    fn needs_sysroot(&self, target: &TargetSpec, rustflags: &[String]) -> bool {
        !self.scope.config.builds_std
            && !rustflags.iter().any(|flag| is_sysroot_flag(flag.as_ref()))
            && !self.installation.has_std(target)
    }

    fn shim(&self, job: &Job, target: &TargetSpec, sysroot: Option<&Sysroot>) -> Shim {
        let version = &self.scope.toolchain.version;
        let is_nightly = version.contains("-nightly")
            || version.contains("-dev")
            || self.rustc.variable("RUSTC_BOOTSTRAP").is_some();
        Shim {
            rustc: self.installation.rustc.clone(),
            triple: target.name.clone(),
            sysroot: sysroot.map(|it| it.path.clone()),
            target_file: sysroot.and_then(|it| it.target_file.clone()),
            with_shipped_bindings: job.with_shipped_bindings.clone(),
            forbids_features: !is_nightly,
        }
    }
}

/// Keeps Cargo out of the user's own folders, and so any Cargo that a build script starts.
pub(super) fn write_only_to(cargo: &mut Command, folder: &Path) {
    cargo.arg("--target-dir").arg(folder);
    let quoted = toml_edit::Value::from(folder.to_string_lossy().as_ref());
    cargo.arg(format!("--config=build.build-dir={quoted}"));
    // A second Cargo in the same folder would wait for the first for ever.
    for name in ["CARGO_TARGET_DIR", "CARGO_BUILD_BUILD_DIR"] {
        cargo.env(name, folder.join("nested"));
    }
}

fn failed_whole(kind: StepKind, output: String) -> JobResult {
    let failure = StepFailure { kind, package_name: None, package_version: None, output };
    JobResult { failed_steps: vec![failure], ..JobResult::default() }
}

pub(super) fn no_std_error(targets: &[&TargetSpec]) -> anyhow::Error {
    let names: Vec<&str> = targets.iter().map(|target| target.name.as_str()).collect();
    let mut message = format!(
        "`--compile` needs the standard library for {}, or its source\n\
         Run `rustup component add rust-src`, which works for every target",
        short_list(&names, 3)
    );
    if targets.iter().all(|target| target.metadata.tier.is_some_and(|tier| tier <= 2)) {
        message += &format!(", or `rustup target add {}`", names.join(" "));
    }
    anyhow!(message)
}
