//! Runs jobs: sets up each one's library and tools, starts Cargo, and gathers what it says.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, bail, ensure};
use cargo_metadata::{BuildScript, Message, PackageId};
use itertools::Itertools as _;

use super::linking::{self, BUILT_NOTE, Built};
use super::shim::{Shim, is_sysroot_flag};
use super::toolchain::Installation;
use super::{Job, JobResult, Linters, StepFailure, StepKind, Tool, UnitName};
use super::{diagnostics, stand_in, stderr, wrapper};
use crate::project::platform::{RustcCommand, TargetSpec};
use crate::project::scope::{ScopeOptions, SureScope};
use crate::project::workspace::Cargo;
use crate::project::workspace::cargo_output::explains_a_wait;
use crate::util::files::Cache;
use crate::util::files::store::{Lease, Store, TARGET_FOLDERS};
use crate::util::process::{self, Signals};

pub struct Compiler<'a> {
    pub(super) scope: &'a SureScope,
    pub(super) cargo: &'a Cargo,
    rustc: RustcCommand,
    /// The user's `RUSTC_WRAPPER`.
    wrapper: Option<PathBuf>,
    rustdoc: PathBuf,
    pub(super) installation: Installation,
    pub(super) target_folder: Lease,
    pub(super) store: Store,
}

impl<'a> Compiler<'a> {
    pub fn new(scope: &'a SureScope, options: &'a ScopeOptions, linters: &Linters) -> Result<Self> {
        let (rustc, root) = (options.config.rustc()?, &scope.workspace.root);
        let store = Store::open(Cache::from_environment().folder())?;
        let label = root.file_name().unwrap_or_default().to_string_lossy();
        // Cargo would not run a build script again for a newer stand-in.
        let key = (root, &scope.toolchain.version, env!("CARGO_PKG_VERSION"));
        let installation = Installation::find(&rustc)?;
        let target_folder = store.lease(&TARGET_FOLDERS, &label, &key)?;
        // The `cc` crate would send the stand-in through a cache too, and into one of real builds.
        let wrapper =
            options.config.tool("rustc-wrapper")?.filter(|it| !RustcCommand::is_cache(it));
        let rustdoc = options.config.tool("rustdoc")?.unwrap_or_else(|| installation.rustdoc());
        let works = |tool: &mut Command| matches!(process::output(tool.arg("-V")), Ok(Ok(_)));
        ensure!(
            linters.clippy.is_none() || works(Cargo::program().arg("clippy")),
            "`--clippy` needs Clippy\nRun `rustup component add clippy`"
        );
        ensure!(
            !linters.doc || works(&mut process::command(&rustdoc)),
            "`--doc` needs rustdoc, and `{}` does not run\nRun `rustup component add rustc`, which has it",
            rustdoc.display()
        );
        let cargo: &Cargo = &options.cargo;
        let compiler =
            Compiler { scope, cargo, rustc, wrapper, rustdoc, installation, target_folder, store };
        compiler.remove_stale_outputs();
        Ok(compiler)
    }

    /// Fails if any of the targets, each with its rustflags, has no standard library to be had.
    pub fn require_std<'t>(
        &self,
        targets: impl IntoIterator<Item = (&'t TargetSpec, &'t [String])>,
    ) -> Result<()> {
        let lacking =
            targets.into_iter().filter(|(target, flags)| self.needs_sysroot(target, flags));
        let lacking: Vec<&TargetSpec> = lacking.map(|it| it.0).unique_by(|it| &it.name).collect();
        if lacking.is_empty() {
            Ok(())
        } else {
            self.installation.library_source(&lacking).map(drop)
        }
    }

    pub fn lld(&self) -> Result<PathBuf> {
        self.installation.lld(&self.scope.toolchain.host)
    }

    /// Whether a job may have other targets beside this one.
    pub fn can_share_job(&self, target: &TargetSpec, rustflags: &[String]) -> bool {
        target.file.is_none() && !self.needs_sysroot(target, rustflags)
    }

    /// Whether a target is foreign, and the user has set up no C toolchain for it.
    pub fn has_stand_ins(&self, triple: &str) -> bool {
        triple != self.scope.toolchain.host && !stand_in::has_c_toolchain(triple, &self.rustc)
    }

    /// `what` is for the status line. It fails only where Cargo could not begin to compile.
    pub fn run(&self, job: &Job, what: String) -> Result<JobResult> {
        self.cargo.shell.status("Compiling", what);
        let (scope, setup) = (self.scope, &job.setup);
        let manifest_path = setup.manifest.clone().or(self.cargo.manifest_path.clone());
        let mut cargo = Cargo { manifest_path, ..self.cargo.clone() }.command(subcommand(job));
        cargo.arg("--keep-going");
        cargo.args(
            job.packages.iter().map(|&it| format!("--package={}", scope.graph.packages[it].id)),
        );
        cargo.args(setup.features.cargo_arguments());
        cargo.args((job.tool == Tool::Doc).then_some("--no-deps"));
        // Tests have no documentation.
        if job.tool != Tool::Doc || !setup.crates.needs_dev_dependencies() {
            cargo.args(setup.crates.cargo_arguments());
        }
        cargo.args(scope.profile.iter().map(|profile| format!("--profile={}", profile.name)));
        cargo.args(self.cargo.ignores_rust_version.then_some("--ignore-rust-version"));
        if !self.cargo.is_locked() {
            cargo.arg("--locked");
        }
        write_only_to(&mut cargo, &self.target_folder.path);
        cargo.envs(setup.environment.iter().map(|(name, value)| (name, value)));
        if std::env::var_os("CARGO_INCREMENTAL").is_none() {
            cargo.env("CARGO_INCREMENTAL", "0");
        }
        let wrapped = [self.wrapper.as_deref(), Some(&self.rustdoc)];
        wrapper::install(&mut cargo, &self.target_folder.path, wrapped)?;
        if job.tool == Tool::Link {
            linking::install(&mut cargo, job, self.lld()?, &self.target_folder.path)?;
        }

        let (mut rustflags, mut leases) = (setup.rustflags.clone(), Vec::<Lease>::new());
        for target in &job.targets {
            let mut name: &OsStr =
                target.file.as_deref().map_or(target.name.as_ref(), Path::as_ref);
            let mut shim: Shim = self.shim(job, target);
            if !job.keeps_rustflags && self.needs_sysroot(target, &setup.rustflags) {
                match self.provide_std(target, &setup.rustflags, &mut shim)? {
                    Ok(lease) => leases.push(lease),
                    Err(output) => return Ok(failed_whole(StepKind::Sysroot, output)),
                }
                name = target.name.as_ref();
            }
            rustflags.extend(shim.sysroot.iter().map(|it| format!("--sysroot={}", it.display())));
            if shim.sysroot.is_some() || !job.with_shipped_bindings.is_empty() {
                shim.install(&mut cargo, &self.target_folder.path)?;
            }
            if !setup.is_native {
                cargo.arg("--target").arg(name);
            }
        }
        if !job.keeps_rustflags {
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
        let mut result = JobResult { may_be_empty: job.tool == Tool::Doc, ..JobResult::default() };
        let for_clippy: Vec<&str> = match &job.tool {
            Tool::Clippy(arguments) => arguments.iter().map(String::as_str).collect(),
            Tool::Check | Tool::Doc | Tool::Link => Vec::new(),
        };
        let mut scripts: Vec<BuildScript> = Vec::new();
        let mut script_programs: HashMap<PackageId, cargo_metadata::Artifact> = HashMap::new();
        let (mut has_begun, mut has_finished) = (false, false);
        let exit = self.cargo.compile(
            cargo,
            &for_clippy,
            Signals::PassedOn,
            explains_a_wait,
            |message| {
                has_begun = true;
                match message {
                    Message::CompilerArtifact(built) if built.target.is_custom_build() => {
                        script_programs.insert(built.package_id.clone(), built);
                    }
                    Message::CompilerArtifact(built) => {
                        self.note_crate(&built);
                        progress.advance(1);
                        let triple = built.filenames.first().and_then(|it| triple_of(it.as_ref()));
                        let unit: UnitName = (built.package_id.repr.clone(), triple);
                        result.artifacts.entry(unit).or_default().push(built);
                    }
                    Message::BuildScriptExecuted(script) => {
                        if let Some(program) = script_programs.get(&script.package_id) {
                            self.note_run(&script, program);
                        }
                        scripts.push(script);
                    }
                    Message::CompilerMessage(said) => {
                        let note: Option<&str> = said.message.message.strip_prefix(BUILT_NOTE);
                        let Some(Built { triple, files, link }) =
                            note.and_then(|it| serde_json::from_str(it).ok())
                        else {
                            return diagnostics::add(&mut result, said, &self.scope.workspace.root);
                        };
                        self.note_files(files, link.as_ref());
                        let links = result.links.entry((said.package_id.repr, triple)).or_default();
                        links.extend(link.map(|link| (said.target, link)));
                    }
                    Message::BuildFinished(end) => {
                        (has_finished, result.succeeded) = (true, end.success)
                    }
                    _ => {}
                }
            },
        )?;
        // The shim adds to a script's records when it compiles the crate, so they are read last.
        for script in scripts {
            let unit: UnitName =
                (script.package_id.repr.clone(), triple_of(script.out_dir.as_ref()));
            if unit.1.as_ref().is_some_and(|triple| *triple != self.scope.toolchain.host) {
                let said = diagnostics::of_script(script.out_dir.as_ref());
                result.script_warnings.extend(said.map(|said| (unit.clone(), said)));
            }
            let name = |it: &str| Some(it.rsplit('=').next()?.rsplit(':').next()?.to_owned());
            let libraries = script.linked_libs.iter().filter_map(|it| name(it.as_str()));
            result
                .scripts
                .insert(unit.clone(), (script.out_dir.clone().into(), libraries.collect()));
            if unit.1.as_deref().is_some_and(|triple| foreign.contains(&triple))
                && let Some(used) = stand_in::use_by(script)
            {
                result.stand_ins.entry(unit).or_insert(used);
            }
        }
        result.succeeded &= exit.status.success();
        if result.succeeded {
            return Ok(result);
        }
        if !has_begun && exit.status.code().is_some() {
            bail!("`cargo {}` failed:\n{}", subcommand(job), stderr::summary(&exit));
        }
        result.failed_steps = stderr::failed_steps(&exit.stderr);
        if !has_finished || (result.errors().next().is_none() && result.failed_steps.is_empty()) {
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

    fn shim(&self, job: &Job, target: &TargetSpec) -> Shim {
        let version = &self.scope.toolchain.version;
        let is_nightly = version.contains("-nightly")
            || version.contains("-dev")
            || self.rustc.variable("RUSTC_BOOTSTRAP").is_some();
        Shim {
            rustc: self.installation.rustc.clone(),
            triple: target.name.clone(),
            sysroot: None,
            target_file: None,
            with_shipped_bindings: job.with_shipped_bindings.clone(),
            forbids_features: !is_nightly,
        }
    }
}

fn subcommand(job: &Job) -> &'static str {
    match job.tool {
        Tool::Check => "check",
        Tool::Clippy(_) => "clippy",
        Tool::Doc => "doc",
        Tool::Link => "build",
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
