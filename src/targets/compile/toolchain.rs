//! Where the user's toolchain is, and what it has installed.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context as _, Result, anyhow, ensure};

use crate::project::platform::{RustcCommand, TargetSpec};
use crate::project::workspace::Cargo;
use crate::report::text::short_list;
use crate::util::process::{self, program_in};

pub struct Installation {
    sysroot: PathBuf,
    /// A program that is this toolchain's rustc in any folder, which rustup's proxy is not.
    pub rustc: PathBuf,
}

impl Installation {
    pub fn find(command: &RustcCommand) -> Result<Installation> {
        let program = command.program();
        let mut ask = process::command(&program);
        let sysroot: PathBuf =
            process::output(ask.args(["--print", "sysroot"]).envs(&command.environment))?
                .map_err(|said| anyhow!("`rustc --print sysroot` failed:\n{said}"))?
                .into();
        let rustc = match &command.program {
            Some(program) if program.components().count() > 1 => std::path::absolute(program)?,
            Some(program) => program.clone(),
            None => program_in(&sysroot.join("bin"), "rustc").unwrap_or(program),
        };
        Ok(Installation { sysroot, rustc })
    }

    pub fn rustdoc(&self) -> PathBuf {
        program_in(&self.sysroot.join("bin"), "rustdoc").unwrap_or("rustdoc".into())
    }

    pub fn lld(&self, host: &str) -> Result<PathBuf> {
        let folder: PathBuf = self.sysroot.join("lib/rustlib").join(host).join("bin");
        program_in(&folder, "rust-lld").with_context(|| {
            format!(
                "`--link` needs rust-lld, and `{}` does not have it\n\
                 Use a toolchain from rustup, whose `rustc` component has it",
                folder.display()
            )
        })
    }

    pub fn has_std(&self, target: &TargetSpec) -> bool {
        let folder = self.sysroot.join("lib/rustlib").join(&target.name).join("lib");
        let is_core = |name: OsString| name.to_string_lossy().starts_with("libcore-");
        target.file.is_none()
            && std::fs::read_dir(folder)
                .is_ok_and(|files| files.flatten().any(|file| is_core(file.file_name())))
    }

    /// The folder of the `rust-src` component, which these targets need.
    pub fn library_source(&self, targets: &[&TargetSpec]) -> Result<PathBuf> {
        let folder = self.sysroot.join("lib/rustlib/src/rust/library");
        let names: Vec<&str> = targets.iter().map(|target| target.name.as_str()).collect();
        let is_shipped = targets.iter().all(|it| it.metadata.tier.is_some_and(|tier| tier <= 2));
        let or_add = is_shipped.then(|| format!(", or `rustup target add {}`", names.join(" ")));
        ensure!(
            folder.join("core/Cargo.toml").is_file(),
            "`--compile` needs the standard library for {}, or its source\n\
             Run `rustup component add rust-src`, which works for every target{}",
            short_list(&names, 3),
            or_add.unwrap_or_default()
        );
        Ok(folder)
    }

    /// This toolchain's own Cargo, which knows how its standard library is laid out.
    pub fn cargo(&self) -> Command {
        let own = program_in(&self.sysroot.join("bin"), "cargo");
        process::command(own.map_or_else(Cargo::path, PathBuf::into_os_string))
    }
}
