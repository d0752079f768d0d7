//! Compiles for any target from this machine. It does the I/O of `check-targets
//! --compile`, and knows nothing of findings: a [`Job`] goes in and a [`JobResult`] comes out.
//!
//! Plain `cargo check --target` needs two things that a machine seldom has.
//!
//! - The target's standard library. Where none is installed, [`sysroot`] builds one from
//!   `rust-src`, and [`shim`] hands it to every rustc that is started for that target.
//! - The target's C toolchain. Nothing that we make is run, so an object file only has to exist,
//!   and [`stand_in`] makes empty ones. For `--link`, [`linking`] brings in our linker.
//!
//! The shim, the stand-ins and the [`wrapper`], which gathers lints, are this very program under
//! other names, which [`links`] makes. All that a job writes goes to a folder of the cache, which
//! [`crate::util::files::store`] lends out and cleans up.

mod compiler;
mod diagnostics;
mod freshness;
mod job;
mod linking;
mod links;
mod shim;
mod stand_in;
mod stderr;
mod sysroot;
mod toolchain;
mod wrapper;

use std::ffi::OsString;
use std::io::Write as _;
use std::path::Path;
use std::process::ExitCode;

pub use compiler::Compiler;
pub use freshness::files_below;
pub use job::*;

use crate::targets::link::linker;

/// Does the work of the tool whose name this program was started under. `None` under any other.
pub fn run_as_tool() -> Option<ExitCode> {
    let mut words = std::env::args_os();
    let program = words.next()?;
    let name = Path::new(&program).file_name()?.to_str()?;
    let name = name.strip_suffix(".exe").unwrap_or(name);
    let arguments: Vec<OsString> = words.collect();
    let result = match wrapper::NAMES.iter().find(|it| it.0 == name) {
        Some((_, variable)) => wrapper::run(variable, arguments),
        None if name == shim::NAME => shim::run(arguments),
        None if name == linker::NAME => linker::run(&arguments),
        None => stand_in::run(name, &arguments)?,
    };
    Some(result.unwrap_or_else(|error| {
        let _ = writeln!(std::io::stderr(), "cargo-safe, standing in for `{name}`: {error:#}");
        ExitCode::FAILURE
    }))
}
