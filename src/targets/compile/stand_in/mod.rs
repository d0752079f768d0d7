//! This program in the place of a foreign target's C toolchain.
//!
//! Build scripts find a stand-in through the variables that name a target's tools, such as
//! `CC_<triple>`, or by its usual name in `PATH`. One that is found in `PATH` by anything but the
//! build script of a foreign target starts the real tool, so the host's tools stay real.
//!
//! A stand-in takes the place of a tool, and knows no crate.

mod build_systems;
mod call;
mod compiler;
mod object_tools;
mod pkg_config;

use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, ExitCode};

use anyhow::{Context as _, Result};
use cargo_metadata::BuildScript;

use self::call::{Call, Effect};
use super::{Guess, StandInUse, links};
use crate::project::platform::RustcCommand;

/// The triples whose build scripts get stand-ins, between commas.
const TRIPLES_VARIABLE: &str = "CARGO_SAFE_STAND_IN_FOR";
/// The target folder, which is where stand-ins may write.
const FOLDER_VARIABLE: &str = "CARGO_SAFE_STAND_IN_FOLDER";
/// Names that start so belong to no real tool.
const OWN_PREFIX: &str = "cargo-safe-";
const DLLTOOL: &str = "cargo-safe-dlltool";
const C_COMPILER: &str = "cargo-safe-clang";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Tool {
    Compiler,
    Assembler,
    Archiver,
    Dlltool,
    ResourceCompiler,
    PkgConfig,
    CMake,
    /// The shell, where it is to run a script that Autoconf wrote.
    Configure,
    Make,
    /// Finds Apple's SDKs.
    Xcrun,
    /// No program: the bindings that a crate ships take the place of those that it would generate.
    Bindings,
}

type Program = fn(&Call) -> Result<ExitCode>;

/// Each tool, with what a report calls it, its stand-in, and the names that start that.
const TOOLS: [(Tool, &str, Program, &[&str]); 11] = [
    (Tool::Compiler, "the C compiler", compiler::run, &[C_COMPILER, "cargo-safe-clang++"]),
    (Tool::Assembler, "the assembler", object_tools::assemble, ASSEMBLERS),
    (Tool::Archiver, "the archiver", object_tools::archive, ARCHIVERS),
    (Tool::Dlltool, "dlltool", object_tools::import_library, &[DLLTOOL]),
    (Tool::ResourceCompiler, "the resource compiler", object_tools::resources, RESOURCE_COMPILERS),
    (Tool::PkgConfig, "pkg-config", pkg_config::run, &["cargo-safe-pkg-config"]),
    (Tool::CMake, "CMake", build_systems::cmake, &["cmake"]),
    (Tool::Configure, "configure", build_systems::shell, &["sh", "bash"]),
    (Tool::Make, "make", build_systems::make, &["make", "gmake", "mingw32-make", "ninja"]),
    (Tool::Xcrun, "xcrun", build_systems::xcrun, &["xcrun"]),
    (Tool::Bindings, "the generator of its bindings", |call| call.hand_over(), &[]),
];
const ASSEMBLERS: &[&str] = &["nasm", "yasm", "ml.exe", "ml64.exe", "armasm.exe", "armasm64.exe"];
const ARCHIVERS: &[&str] = &[
    "cargo-safe-ar",
    "cargo-safe-ranlib",
    "cargo-safe-strip",
    "lib.exe",
    "llvm-lib",
    "llvm-ar",
    "i686-w64-mingw32-ar",
    "x86_64-w64-mingw32-ar",
    "aarch64-w64-mingw32-ar",
];
const RESOURCE_COMPILERS: &[&str] = &[
    "rc.exe",
    "llvm-rc",
    "windres",
    "llvm-windres",
    "i686-w64-mingw32-windres",
    "x86_64-w64-mingw32-windres",
    "aarch64-w64-mingw32-windres",
];

/// The variables that the `cc` and `cmake` crates read, each with `_<triple>` after it.
const C_VARIABLES: [(&str, &str); 5] = [
    ("CC", C_COMPILER),
    ("CXX", "cargo-safe-clang++"),
    ("AR", "cargo-safe-ar"),
    ("RANLIB", "cargo-safe-ranlib"),
    // The default for MSVC is to look for Visual Studio.
    ("CMAKE_GENERATOR", "Ninja"),
];

/// A plain `CC` is taken to be meant for the host.
pub fn has_c_toolchain(triple: &str, rustc: &RustcCommand) -> bool {
    is_set_for("CC", triple, rustc) || rustc.variable("CROSS_COMPILE").is_some()
}

fn is_set_for(name: &str, triple: &str, rustc: &RustcCommand) -> bool {
    let mut names = spellings(name, triple).into_iter().chain([format!("TARGET_{name}")]);
    names.any(|name| rustc.variable(&name).is_some_and(|value| !value.is_empty()))
}

/// Crates look for the first, but a shell in between drops it for its hyphens.
fn spellings(name: &str, triple: &str) -> [String; 2] {
    [format!("{name}_{triple}"), format!("{name}_{}", triple.replace(['-', '.'], "_"))]
}

/// Makes the build scripts that `cargo` runs for `triples` find the stand-ins.
pub fn install(
    cargo: &mut Command,
    triples: &[&str],
    target_folder: &Path,
    rustc: &RustcCommand,
) -> Result<()> {
    if triples.is_empty() {
        return Ok(());
    }
    let tools = links::folder_with(target_folder, &TOOLS.map(|(.., names)| names).concat())?;
    // A `configure` that is started by its path hands itself to this shell.
    if rustc.variable("CONFIG_SHELL").is_none() && cfg!(unix) {
        cargo.env("CONFIG_SHELL", tools.join("sh"));
    }
    let usual = rustc.variable("PATH").unwrap_or_default();
    let path = std::env::join_paths([tools].into_iter().chain(std::env::split_paths(&usual)));
    let path = path.context("the cache's folder cannot be put in PATH")?;
    if std::env::var_os("PATH").is_some_and(|own| own == usual) {
        cargo.env("PATH", path);
    } else {
        // Cargo's `[env]` table replaces the variable, so that is where the stand-ins have to be.
        let quoted = toml_edit::Value::from(path.to_string_lossy().as_ref());
        cargo.arg(format!("--config=env.PATH.value={quoted}"));
        cargo.arg("--config=env.PATH.relative=false");
    }
    cargo.env(TRIPLES_VARIABLE, triples.join(",")).env(FOLDER_VARIABLE, target_folder);
    for triple in triples {
        let mut settings = C_VARIABLES.to_vec();
        let is_set = |name: &str| is_set_for(name, triple, rustc);
        let has_pkg_config = is_set("PKG_CONFIG")
            || is_set("PKG_CONFIG_SYSROOT_DIR")
            || rustc.variable("PKG_CONFIG_SYSROOT_DIR").is_some();
        if !has_pkg_config {
            settings.push(("PKG_CONFIG", "cargo-safe-pkg-config"));
            settings.push(("PKG_CONFIG_ALLOW_CROSS", "1"));
        }
        for (name, value) in settings {
            cargo.envs(spellings(name, triple).map(|name| (name, value)));
        }
    }
    Ok(())
}

/// The flag with which rustc needs no MinGW for a `raw-dylib`. The stand-in may write below `folder`.
pub fn for_dlltool(cargo: &mut Command, folder: &Path) -> Result<String> {
    cargo.env(FOLDER_VARIABLE, folder);
    Ok(format!("-Cdlltool={}", links::program(folder, DLLTOOL)?.display()))
}

/// A build system that was skipped has made no libraries, and rustc has to find them to generate
/// code. This flag adds empty ones in `folder` to the crate that rustc is about to compile.
pub fn for_static_libraries<'a>(
    names: impl Iterator<Item = &'a str>,
    folder: &Path,
) -> Result<Option<String>> {
    if !call::out_dir().is_some_and(|it| TOOLS.iter().any(|tool| call::was_used(&it, tool.0))) {
        return Ok(None);
    }
    for name in names.filter(|it| !it.contains(['/', '\\'])) {
        for file in [format!("lib{name}.a"), format!("{name}.lib")] {
            fs_err::write(folder.join(file), object_tools::EMPTY_ARCHIVE)?;
        }
    }
    Ok(Some(format!("-Lnative={}", folder.display())))
}

/// `None` if no stand-in has this name.
pub fn run(name: &str, arguments: &[OsString]) -> Option<Result<ExitCode>> {
    let is_it = |known: &&str| known.trim_end_matches(".exe") == name;
    let (tool, _, program, _) = TOOLS.into_iter().find(|(.., names)| names.iter().any(is_it))?;
    let call = Call::new(name, tool, arguments);
    let stands_in: bool = name.starts_with(OWN_PREFIX) || call.is_for_foreign_target();
    Some(if stands_in { program(&call) } else { call.hand_over() })
}

/// Notes that the crate which rustc is about to compile gets the bindings that it ships.
pub fn record_shipped_bindings() -> Result<()> {
    Call::new("rustc", Tool::Bindings, &[]).record(Effect::Answered)
}

/// What the stand-ins did for a build script, whether it ran now or in an earlier run.
pub fn use_by(script: BuildScript) -> Option<StandInUse> {
    let out_dir = script.out_dir.into_std_path_buf();
    let used = || TOOLS.iter().filter(|it| call::was_used(&out_dir, it.0));
    let tools: Vec<&str> = used().map(|it| it.1).collect();
    let has_answered =
        used().any(|it| call::record_path(&out_dir, it.0, Effect::Answered).exists());
    // A script may set a cfg because a file "compiled", and every file does.
    let may_have_misled = has_answered || !script.cfgs.is_empty();
    // C code that is compiled and never linked is a probe too.
    let has_probed = has_answered || script.linked_libs.is_empty();
    let guess = match call::was_used(&out_dir, Tool::Bindings) {
        true => Some(Guess::ShippedBindings),
        false => (has_probed && !script.cfgs.is_empty())
            .then(|| Guess::Probe { tools: tools.clone(), cfgs: script.cfgs }),
    };
    (!tools.is_empty()).then_some(StandInUse { tools, may_have_misled, guess, out_dir })
}
