//! The calls of Cargo that build one shadow, in the copy of its workspace.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result};
use cargo_metadata::diagnostic::DiagnosticLevel;
use cargo_metadata::{CompilerMessage, Message};
use toml_edit::DocumentMut;

use super::package::TypePackage;
use super::plan::ReaderKey;
use super::shadow;
use super::support::NAME;
use crate::project::workspace::{Cargo, CargoConfig, WorkspaceCopy};
use crate::util::files::{digest, read_text};
use crate::util::process::{self, Signals};

/// Cargo's status lines that explain a wait.
const WAITS: [&str; 4] = ["Blocking", "Compiling", "Downloading", "Updating"];
/// Besides the user's own, the crates in which reading spends its time.
const HOT_CRATES: [&str; 9] =
    [NAME, "serde", "serde_core", "serde_json", "cargo-safe", "itoa", "ryu", "zmij", "memchr"];
const LIBRARY_PATH: &str = if cfg!(windows) {
    "PATH"
} else if cfg!(target_os = "macos") {
    "DYLD_FALLBACK_LIBRARY_PATH"
} else {
    "LD_LIBRARY_PATH"
};

pub struct ShadowBuild<'a> {
    pub package: TypePackage<'a>,
    pub key: &'a ReaderKey,
    /// Of the program.
    pub name: &'a str,
    /// The work tree's target folder, and its folder for intermediate files.
    pub folders: &'a [PathBuf; 2],
    pub is_optimised: bool,
}

/// What Cargo gave.
#[derive(Default)]
pub struct BuildOutput {
    pub executable: Option<PathBuf>,
    pub errors: Vec<CompilerMessage>,
    pub stderr: String,
    /// What `cargo run` would add to the program's environment.
    pub environment: Vec<(String, OsString)>,
    /// The root file of each library in the program, the most direct dependency first.
    pub crate_roots: Vec<PathBuf>,
    pub serde_json_features: Vec<String>,
}

impl ShadowBuild<'_> {
    /// Builds for this machine.
    pub fn run(&self, copy: &mut WorkspaceCopy) -> Result<BuildOutput> {
        let cargo: Cargo = self.cargo(copy)?;
        let config: CargoConfig = CargoConfig::load(&cargo)?;
        let mut command = cargo.command("rustc");
        command.args(self.selection()).args(["--bin", self.name]);
        if !config.build_targets()?.is_empty() {
            command.arg("--target").arg(host_triple()?);
        }
        // The crate's own `main` is dead code here, which must not fail a crate that denies warnings.
        let mut for_rustc: Vec<&str> = vec!["--cap-lints=allow", "-Cdebuginfo=0"];
        for_rustc.extend(self.is_optimised.then_some("-Ccodegen-units=1"));

        let (mut output, mut libraries) = (BuildOutput::default(), Vec::<PathBuf>::new());
        let is_shown = |verb: &str, rest: &str| WAITS.contains(&verb) && !rest.starts_with(NAME);
        let on_message = |message: Message| match message {
            Message::CompilerArtifact(artifact) if artifact.target.name == self.name => {
                output.executable = artifact.executable.map(PathBuf::from);
            }
            Message::CompilerArtifact(artifact) if artifact.target.name == "serde_json" => {
                output.serde_json_features = artifact.features;
            }
            Message::CompilerArtifact(artifact) if artifact.target.is_lib() => {
                output.crate_roots.insert(0, copy.outside(artifact.target.src_path.as_ref()));
            }
            Message::BuildScriptExecuted(script) => {
                let paths =
                    script.linked_paths.iter().filter_map(|it| it.as_str().rsplit('=').next());
                let is_built = |path: &PathBuf| self.folders.iter().any(|it| path.starts_with(it));
                libraries.extend(paths.map(PathBuf::from).filter(is_built));
                if script
                    .package_id
                    .repr
                    .contains(&*copy.path(self.package.folder()).to_string_lossy())
                {
                    output
                        .environment
                        .extend(script.env.into_iter().map(|(name, it)| (name, it.into())));
                }
            }
            Message::CompilerMessage(said) if said.message.level == DiagnosticLevel::Error => {
                output.errors.push(said);
            }
            _ => {}
        };
        let exit =
            cargo.compile(&mut command, &for_rustc, Signals::FromTerminal, is_shown, on_message)?;
        output.executable = output.executable.filter(|_| exit.status.success());
        let lines = exit.stderr.split_inclusive('\n');
        output.stderr = lines.skip_while(|line| !line.starts_with("error")).collect();
        if let Some(executable) = &output.executable {
            libraries.push(executable.with_file_name("deps"));
            output.environment.extend(self.environment(&config, libraries)?);
        }
        Ok(output)
    }

    fn selection(&self) -> Vec<OsString> {
        let features: Vec<&str> = self.key.features.iter().map(String::as_str).collect();
        let own: String =
            format!("--package={}@{}", self.package.package.name, self.package.package.version);
        vec![
            own.into(),
            "--no-default-features".into(),
            format!("--features={}", features.join(",")).into(),
        ]
    }

    /// The copy's Cargo, with the user's target folder and the settings that keep the two builds apart.
    fn cargo(&self, copy: &mut WorkspaceCopy) -> Result<Cargo> {
        let manifest: PathBuf = copy.path(self.package.package.manifest_path.as_ref());
        let mut cargo = Cargo { manifest_path: Some(manifest), ..copy.cargo.clone() };
        // The copy's lock has to take the support library.
        cargo.flags = Vec::from_iter(cargo.is_offline().then(|| "--offline".into()));
        for (key, folder) in ["target-dir", "build-dir"].into_iter().zip(self.folders) {
            let quoted = toml_edit::Value::from(folder.to_string_lossy().as_ref());
            cargo.config.push(format!("build.{key}={quoted}"));
        }
        let mut settings: Vec<String> = vec!["panic='unwind'".to_owned()];
        // Cargo knows a package in the workspace by its relative path, and would take the copy's build for the
        // user's own. It does tell profiles apart, and any large number of codegen units means the same.
        let units: u64 = 1024 + digest(&copy.path(Path::new(""))) % (1 << 30);
        for (name, folder) in self.local_packages(&cargo, copy)? {
            settings.push(format!("package.'{name}'.codegen-units={units}"));
            let file: PathBuf = folder.join("Cargo.toml");
            let mut manifest: DocumentMut = read_text(&copy.path(&file))?.parse()?;
            if shadow::link_statically(&mut manifest) {
                copy.shadow(&file, &manifest.to_string())?;
            }
        }
        copy.backdate_lock()?;
        // The checks of the `dev` profile stay on, so that optimising changes speed only.
        let hot = HOT_CRATES.into_iter().chain([self.package.package.name.as_str()]);
        for name in hot.filter(|_| self.is_optimised) {
            settings.extend(
                ["opt-level=3", "incremental=false"].map(|it| format!("package.'{name}'.{it}")),
            );
        }
        cargo.config.extend(settings.iter().map(|setting| format!("profile.dev.{setting}")));
        Ok(cargo)
    }

    /// The packages of the build that lie in the copy, each with its real folder.
    fn local_packages(
        &self,
        cargo: &Cargo,
        copy: &WorkspaceCopy,
    ) -> Result<Vec<(String, PathBuf)>> {
        let mut arguments: Vec<OsString> = self.selection();
        arguments.extend(["--edges=normal,build", "--prefix=none", "--quiet"].map(Into::into));
        arguments.push(format!("--target={}", host_triple()?).into());
        let local = |line: &str| {
            let line: String = line.replace(" (proc-macro)", "");
            let (name, rest) = line.split_once(' ')?;
            let folder: &Path = rest.split_once(" (")?.1.strip_suffix(')')?.as_ref();
            let real: PathBuf = copy.outside(folder);
            (real != folder && copy.path(&real).is_dir()).then_some((name.to_owned(), real))
        };
        Ok(cargo.output("tree", &arguments)?.lines().filter_map(local).collect())
    }

    fn environment(
        &self,
        config: &CargoConfig,
        mut libraries: Vec<PathBuf>,
    ) -> Result<Vec<(String, OsString)>> {
        let (rustc, package) = (config.rustc()?, self.package.package);
        let own = process::output(process::command(rustc.program()).arg("--print=target-libdir"));
        libraries.extend(own.ok().and_then(Result::ok).map(PathBuf::from));
        let mut environment = rustc.environment;
        let before: Option<OsString> =
            environment.remove(LIBRARY_PATH).or(std::env::var_os(LIBRARY_PATH));
        libraries.extend(before.iter().flat_map(std::env::split_paths));
        environment.extend(
            [
                (LIBRARY_PATH, std::env::join_paths(libraries)?),
                ("CARGO_MANIFEST_DIR", self.package.folder().into()),
                ("CARGO_PKG_NAME", package.name.as_str().into()),
                ("CARGO_PKG_VERSION", package.version.to_string().into()),
            ]
            .map(|(name, value)| (name.to_owned(), value)),
        );
        Ok(environment.into_iter().collect())
    }
}

fn host_triple() -> Result<String> {
    let text: String = process::output(Cargo::program().arg("-vV"))?.unwrap_or_default();
    let host = text.lines().find_map(|line| line.strip_prefix("host: "));
    Ok(host.context("could not understand the output of `cargo -vV`")?.to_owned())
}
