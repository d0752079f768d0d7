//! This program around each rustc, Clippy and rustdoc, so that one build gives all of a member's lints.
//!
//! - A denied lint stops a build, and hides all that is above it. So a crate that fails is compiled
//!   again with its lints capped. What then only warns is passed on as a warning, in the error's words.
//! - Cargo does not say which target a warning is for, so each gets a note that does.
//! - `cargo check` leaves overflows and `const` assertions to the build. `--emit=mir` finds them,
//!   and then fails for want of the dependencies' code, so it has a call of its own.
//! - LLVM gives up in plain text, for which Cargo names no crate. That becomes an error like rustc's.

use std::ffi::OsString;
use std::io::Write as _;
use std::path::Path;
use std::process::{Command, ExitCode, ExitStatus, Stdio};

use anyhow::{Context as _, Result};
use itertools::Itertools as _;
use serde_json::{Value, json};

use super::linking::LinkedCall;
use super::links;
use super::shim::{self, values};
use crate::util::process::{self, Signals};

/// The names of this program, each with Cargo's variable for it.
pub const NAMES: [(&str, &str); 2] =
    [("cargo-safe-wrapper", "RUSTC_WRAPPER"), ("rustdoc", "RUSTDOC")];
/// How the note on a warning's target starts.
pub const TARGET_NOTE: &str = "cargo-safe: compiled for ";
const CHECK_ONLY: &str = "--emit=dep-info,metadata";
const FAILED_CONST: &str = "E0080";
const LATE_CODES: [&str; 3] = ["arithmetic_overflow", "unconditional_panic", FAILED_CONST];

/// `wrapped` is what each of [`NAMES`] takes the place of. The links go below `folder`.
pub fn install(cargo: &mut Command, folder: &Path, wrapped: [Option<&Path>; 2]) -> Result<()> {
    for ((name, variable), wrapped) in NAMES.into_iter().zip(wrapped) {
        cargo.env(variable, links::program(folder, name)?);
        cargo.env(format!("CARGO_SAFE_{variable}"), wrapped.unwrap_or(Path::new("")));
    }
    Ok(())
}

pub fn run(variable: &str, arguments: Vec<OsString>) -> Result<ExitCode> {
    let wrapped = std::env::var_os(format!("CARGO_SAFE_{variable}")).filter(|it| !it.is_empty());
    let mut words: Vec<OsString> = wrapped.into_iter().chain(arguments).collect();
    if words.iter().all(|word| word != "--error-format=json") {
        return process::hand_over(&mut shim::command(words)?);
    }
    // The call's folder has to go before this process ends.
    let status: ExitStatus = match LinkedCall::prepare(&mut words)? {
        call if !is_downloaded(&words) => with_lints(words, call)?,
        None => return process::hand_over(&mut shim::command(words)?),
        // Cargo starts the next crate as soon as a line says that this one's metadata is there.
        Some(_call) => {
            let pass_on = |line: String| drop(print(&parse(&line)));
            process::run(&mut shim::command(words)?, Signals::FromTerminal, drop, pass_on)?
        }
    };
    std::process::exit(process::exit_code(status)?)
}

/// Cargo turns off the lints of those.
fn is_downloaded(words: &[OsString]) -> bool {
    values(words, "--cap-lints").next() == Some("allow")
}

fn with_lints(words: Vec<OsString>, call: Option<LinkedCall>) -> Result<ExitStatus> {
    let (mut status, mut said) = compile(words.clone(), Stdio::inherit())?;
    if status.code() == Some(1) {
        let capped = [words.clone(), vec!["--cap-lints=warn".into()]].concat();
        let strict: Vec<Value>;
        (strict, (status, said)) = (said, compile(capped, Stdio::null())?);
        for lint in said.iter_mut().filter(|it| it["level"] == "warning") {
            if let Some(original) = strict.iter().find(|it| is_same(it, lint)) {
                lint["rendered"] = original["rendered"].clone();
            }
        }
    }
    if status.success() && words.iter().any(|word| word == CHECK_ONLY) {
        let late: Vec<Value> = left_to_the_build(&words)?;
        said.extend(
            late.into_iter().filter(|it| !said.iter().any(|old| is_same(old, it))).collect_vec(),
        );
    }
    if let Some(call) = call.filter(|_| status.success()) {
        said.push(diagnostic("note", &call.note(&said)?));
    }
    for line in &mut said {
        if line["level"] == "warning"
            && let (Some(target), Some(notes)) =
                (values(&words, "--target").next(), line["children"].as_array_mut())
        {
            notes.push(diagnostic("note", &format!("{TARGET_NOTE}{target}")));
        }
        print(line)?;
    }
    if status.success() && said.iter().any(|it| it["level"] == "error") {
        std::process::exit(1);
    }
    Ok(status)
}

fn left_to_the_build(words: &[OsString]) -> Result<Vec<Value>> {
    let folder = tempfile::tempdir()?;
    let mut emit = OsString::from("--emit=mir=");
    emit.push(folder.path().join("mir"));
    let is_clippy =
        |word: &OsString| Path::new(word).file_stem().is_some_and(|it| it == "clippy-driver");
    let words = words.iter().filter(|word| !is_clippy(word));
    let words = words.map(|word| if word == CHECK_ONLY { &emit } else { word });
    let (_, mut said) = compile(words.cloned().collect(), Stdio::null())?;
    said.retain(|it| LATE_CODES.iter().any(|code| it["code"]["code"] == *code));
    for lint in said.iter_mut().filter(|it| it["code"]["code"] != FAILED_CONST) {
        lint["level"] = "warning".into();
    }
    Ok(said)
}

/// With the lines of standard error.
fn compile(words: Vec<OsString>, stdout: Stdio) -> Result<(ExitStatus, Vec<Value>)> {
    let output = shim::command(words)?.stdout(stdout).output().context("could not start it")?;
    Ok((output.status, String::from_utf8_lossy(&output.stderr).lines().map(parse).collect()))
}

/// A line that is no diagnostic is kept as a string.
fn parse(line: &str) -> Value {
    if line.starts_with("rustc-LLVM ERROR: ") && !line.contains("memory") && !line.contains("IO ") {
        let mut error: Value = diagnostic("error", line);
        error["rendered"] = line.into();
        return error;
    }
    serde_json::from_str(line).map_or_else(|_| line.into(), Value::Object)
}

/// One of our own, in rustc's form.
fn diagnostic(level: &str, message: &str) -> Value {
    json!({ "message": message, "level": level, "spans": [], "children": [] })
}

fn print(line: &Value) -> std::io::Result<()> {
    let text: String = line.as_str().map_or_else(|| line.to_string(), str::to_owned);
    std::io::stderr().write_all(format!("{text}\n").as_bytes())
}

fn is_same(one: &Value, other: &Value) -> bool {
    ["message", "spans"].iter().all(|key| one[key] == other[key])
}
