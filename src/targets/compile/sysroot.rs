//! Builds a target's standard library from `rust-src`, once.
//!
//! It is a whole library with its machine code, so a build script that probes rustc gets the
//! answers that an installed one gives. It counts as built only while its inventory, which is
//! written last, matches its files.
//!
//! `RUSTC_BOOTSTRAP` is set for this build, and not for the user's crates.

use std::ffi::{OsStr, OsString};
use std::fs::TryLockError;
use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result};
use cargo_metadata::Message;
use serde::{Deserialize, Serialize};

use super::compiler::{Compiler, write_only_to};
use super::shim::Shim;
use super::{stand_in, stderr};
use crate::project::platform::TargetSpec;
use crate::project::workspace::cargo_output::explains_a_wait;
use crate::project::workspace::{Cargo, CargoConfig};
use crate::util::files::store::{self, Lease, SYSROOTS};
use crate::util::files::write_atomically;
use crate::util::process::Signals;

const INVENTORY: &str = "inventory.json";
const WITH_STD: &str = "std,panic_abort,panic_unwind,proc_macro,test";
const WITHOUT_STD: &str = "core,alloc";
/// Variables that start so are meant for the user's project. One library serves all projects, and
/// `CARGO_RESOLVER_LOCKFILE_PATH` would have its build overwrite the user's lock.
const PROJECT_VARIABLES: [&str; 4] =
    ["CARGO_BUILD_", "CARGO_PROFILE_", "CARGO_RESOLVER_", "CARGO_UNSTABLE_"];

/// Cargo builds the library only as a part of some package's build.
const MANIFEST: &str = r#"cargo-features = ["profile-rustflags"]
[package]
name = "cargo-safe-sysroot"
version = "0.0.0"
edition = "2021"
[lib]
path = "lib.rs"
[workspace]
[profile.sysroot]
inherits = "dev"
opt-level = 0
debug = false
debug-assertions = false
overflow-checks = false
panic = "unwind"
[profile.sysroot.package.panic_abort]
rustflags = ["-Cpanic=abort"]
"#;

#[derive(Serialize, Deserialize)]
struct Inventory {
    /// New for each build. It is in the rustflags, so Cargo never mixes two builds' crates.
    folder: String,
    /// Paths from the lease's folder, and sizes.
    files: Vec<(PathBuf, u64)>,
}

impl Compiler<'_> {
    /// Points `shim` to the library, which lasts as long as the lease. The inner error is what Cargo
    /// said when it could not be built.
    pub(super) fn provide_std(
        &self,
        target: &TargetSpec,
        rustflags: &[String],
        shim: &mut Shim,
    ) -> Result<Result<Lease, String>> {
        let source = self.installation.library_source(&[target])?;
        let description = target.file.as_ref().map(fs_err::read).transpose()?;
        let flags = flags_that_std_needs(target, rustflags);
        let key =
            (&self.scope.toolchain.version, &source, &target.name, &description, &flags, MANIFEST);
        let lease = self.store.lease(&SYSROOTS, &target.name, &key)?;
        shim.target_file =
            description.as_ref().map(|_| lease.path.join(format!("{}.json", target.name)));
        let turn = store::open_lock(&lease.path.join("building"))?;
        if finished(&lease.path).is_none()
            && let Err(TryLockError::WouldBlock) = turn.try_lock()
        {
            let name = &target.name;
            self.cargo
                .shell
                .status("Blocking", format!("waiting for another run to build std for {name}"));
            turn.lock()?;
        }
        shim.sysroot = finished(&lease.path);
        if shim.sysroot.is_some() {
            return Ok(Ok(lease));
        }
        if let (Some(file), Some(description)) = (&shim.target_file, &description) {
            write_atomically(file, description)?;
        }
        let work = lease.path.join("work");
        let libraries = match self.build_std(&source, target, shim, &flags, &work)? {
            Ok(libraries) => libraries,
            Err(output) => return Ok(Err(output)),
        };
        let path = install(&lease.path, &target.name, &libraries)
            .with_context(|| format!("could not write `{}`", lease.path.display()))?;
        let _ = std::fs::remove_dir_all(work);
        shim.sysroot = Some(path);
        Ok(Ok(lease))
    }

    /// The files of the library. What a killed run left in `work` is Cargo's to pick up. Of the
    /// user's flags, only `--offline` and `--jobs` count.
    fn build_std(
        &self,
        source: &Path,
        target: &TargetSpec,
        shim: &Shim,
        flags: &[String],
        work: &Path,
    ) -> Result<Result<Vec<PathBuf>, String>> {
        let has_std = has_std(target);
        let what = if has_std { "std" } else { "core and alloc" };
        self.cargo.shell.status(
            "Building",
            format!("{what} for {} from rust-src; later runs reuse it", target.name),
        );
        fs_err::create_dir_all(work)?;
        write_atomically(&work.join("Cargo.toml"), MANIFEST.as_bytes())?;
        write_atomically(&work.join("lib.rs"), b"#![feature(no_core)]\n#![no_core]\n")?;

        let mut cargo = self.installation.cargo();
        // Away from the project, whose config may replace crates.io with a folder that lacks the
        // library's own dependencies.
        cargo.current_dir(source);
        let is_for_project = |name: &OsString| {
            PROJECT_VARIABLES.iter().any(|prefix| name.to_string_lossy().starts_with(prefix))
        };
        for name in std::env::vars_os().map(|(name, _)| name).filter(is_for_project) {
            cargo.env_remove(name);
        }
        // Only where it must be, since the library's own lock is then set aside too.
        let mut settings = Cargo::new(None, self.cargo.shell);
        if CargoConfig::load_in(source, &settings)?.has_file_that_moves_lock() {
            settings.use_lock_in(work);
        }
        cargo.args(settings.config.iter().map(|value| format!("--config={value}")));
        cargo.args(["check", "--manifest-path"]);
        cargo.arg(work.join("Cargo.toml")).args(["--profile=sysroot", "--target"]);
        cargo.arg(&target.name).args(self.cargo.is_offline().then_some("--offline"));
        cargo.arg(format!("-Zbuild-std={}", if has_std { WITH_STD } else { WITHOUT_STD }));
        let output = work.join("target");
        write_only_to(&mut cargo, &output);
        cargo.env("RUSTC_BOOTSTRAP", "1").env("RUSTC", &self.installation.rustc);
        cargo.env("RUSTC_WRAPPER", "").env("RUSTC_WORKSPACE_WRAPPER", "");
        let flags: Vec<String> = [flags, &[stand_in::for_dlltool(&mut cargo, work)?]].concat();
        cargo.env("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1f")).env("CARGO_INCREMENTAL", "0");
        if shim.target_file.is_some() {
            let shim = Shim { forbids_features: false, ..shim.clone() };
            shim.install(&mut cargo, work)?;
        }

        let progress = self.cargo.shell.progress("Building", if has_std { 30 } else { 5 });
        let for_target = output.join(&target.name);
        let (mut libraries, mut first_error) = (Vec::<PathBuf>::new(), None::<String>);
        let exit =
            self.cargo.compile(&mut cargo, &[], Signals::PassedOn, explains_a_wait, |message| {
                match message {
                    Message::CompilerArtifact(artifact) => {
                        progress.advance(1);
                        if !artifact.target.src_path.starts_with(work) {
                            let files = artifact.filenames.into_iter().map(PathBuf::from);
                            libraries.extend(files.filter(|file| file.starts_with(&for_target)));
                        }
                    }
                    Message::CompilerMessage(said) if first_error.is_none() => {
                        first_error =
                            said.message.rendered.filter(|text| text.starts_with("error"));
                    }
                    _ => {}
                }
            })?;
        if exit.status.success() && !libraries.is_empty() {
            return Ok(Ok(libraries));
        }
        Ok(Err(first_error.unwrap_or_else(|| stderr::summary(&exit))))
    }
}

/// Where rustc does not say, a target with an operating system is taken to have `std`.
fn has_std(target: &TargetSpec) -> bool {
    target.metadata.std.unwrap_or_else(|| {
        !target.cfgs.value("target_family").is_empty()
            || !["", "none", "unknown", "cuda", "amdhsa"].contains(&target.cfgs.value("target_os"))
    })
}

/// An installed library is the same under any rustflags, and so is this one. Only the targets that
/// have no default processor take it from the user.
fn flags_that_std_needs(target: &TargetSpec, rustflags: &[String]) -> Vec<String> {
    // A link may use LTO, and firmware must come out no larger than with an installed library.
    let mut flags: Vec<String> = vec!["-Cembed-bitcode=yes".to_owned()];
    flags.extend((!has_std(target)).then(|| "-Copt-level=3".to_owned()));
    if ["avr", "amdgpu", "nvptx64"].contains(&target.cfgs.value("target_arch")) {
        let processors = rustflags.iter().filter_map(|flag| flag.split_once("target-cpu="));
        flags.extend(processors.map(|(_, name)| format!("-Ctarget-cpu={name}")));
    }
    flags
}

fn install(home: &Path, triple: &str, libraries: &[PathBuf]) -> Result<PathBuf> {
    let is_earlier_build = |name: &OsStr| name.to_string_lossy().starts_with("sysroot-");
    for old in fs_err::read_dir(home)?.flatten().filter(|old| is_earlier_build(&old.file_name())) {
        fs_err::remove_dir_all(old.path())?;
    }
    let folder = format!("sysroot-{:08x}", fastrand::u32(..));
    let lib = Path::new(&folder).join("lib/rustlib").join(triple).join("lib");
    fs_err::create_dir_all(home.join(&lib))?;
    let mut files: Vec<(PathBuf, u64)> = Vec::new();
    for library in libraries {
        let path = lib.join(library.file_name().unwrap_or_default());
        files.push((path.clone(), fs_err::metadata(library)?.len()));
        fs_err::rename(library, home.join(path))?;
    }
    let path = home.join(&folder);
    write_atomically(&home.join(INVENTORY), &serde_json::to_vec(&Inventory { folder, files })?)?;
    Ok(path)
}

fn finished(home: &Path) -> Option<PathBuf> {
    let inventory: Inventory =
        serde_json::from_slice(&std::fs::read(home.join(INVENTORY)).ok()?).ok()?;
    let is_whole = |(path, size): &(PathBuf, u64)| {
        std::fs::metadata(home.join(path)).is_ok_and(|file| file.len() == *size)
    };
    inventory.files.iter().all(is_whole).then(|| home.join(inventory.folder))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sysroot_with_a_damaged_file_does_not_count_as_built() {
        let home = tempfile::tempdir().unwrap();
        let library = home.path().join("libcore-1.rlib");
        std::fs::write(&library, "whole").unwrap();
        assert_eq!(finished(home.path()), None);

        let sysroot = install(home.path(), "board", &[library]).unwrap();
        assert_eq!(finished(home.path()), Some(sysroot.clone()));
        std::fs::write(sysroot.join("lib/rustlib/board/lib/libcore-1.rlib"), "cut").unwrap();
        assert_eq!(finished(home.path()), None);
    }
}
