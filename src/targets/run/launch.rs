//! Starts Cargo so that the terminal, signals and the exit code are Cargo's.

use std::io::{self, BufRead as _, BufReader, PipeReader};
use std::process::Command;

use anyhow::{Result, bail};
use cargo_metadata::Artifact;

use super::Invocation;
use crate::project::workspace::{Cargo, cargo_output};
use crate::report::{Outcome, Shell};
use crate::util::process;

/// How Cargo's last JSON line starts. Tools stop reading there.
const BUILD_FINISHED: &str = r#"{"reason":"build-finished","success":"#;

/// Runs each in turn. The exit code is that of the first failure, after which `hint` is shown.
/// With `built`, the runs print JSON, and that gets what they made.
pub fn launch(
    runs: Vec<Command>,
    invocation: &Invocation,
    hint: Option<String>,
    mut built: Option<&mut Vec<Artifact>>,
    shell: &Shell,
) -> Result<Outcome> {
    let mut failure: Option<i32> = None;
    // What each `build-finished` line that was held back said.
    let mut successes: Vec<bool> = Vec::new();
    let mut runs = runs.into_iter().peekable();
    while let Some(mut command) = runs.next() {
        shell.detail("Running", cargo_output::describe(&command));
        if runs.peek().is_none() && failure.is_none() && hint.is_none() && built.is_none() {
            // Its own `build-finished` line then speaks for all.
            return process::hand_over(&mut command);
        }
        let code: i32 = if invocation.prints_json() || built.is_some() {
            let (reader, writer) = io::pipe()?;
            command.stdout(writer);
            let (shell, shows_json) = (*shell, invocation.prints_json());
            let relay = std::thread::spawn(move || relay_json(reader, shell, shows_json));
            let code: i32 = process::run_on_terminal(command)?;
            let (success, artifacts) = relay.join().unwrap_or(Ok(Default::default()))?;
            successes.extend(success.filter(|_| invocation.prints_json()));
            built.as_mut().into_iter().for_each(|it| it.extend(artifacts.clone()));
            code
        } else {
            process::run_on_terminal(command)?
        };
        failure = failure.or((code != 0).then_some(code));
        if failure.is_some() && !invocation.keeps_going() {
            break;
        }
    }
    if !successes.is_empty() {
        shell.print(format!("{BUILD_FINISHED}{}}}\n", !successes.contains(&false)))?;
    }
    failure.and(hint).into_iter().for_each(|hint| shell.status("Note", hint));
    Ok(Outcome::Exit(failure.unwrap_or(0)))
}

/// Returns what `build-finished` said, and the artifacts. It passes on the other messages if the user
/// asked for them, and any other text, such as a build script's under `-vv`.
fn relay_json(
    output: PipeReader,
    shell: Shell,
    shows_json: bool,
) -> Result<(Option<bool>, Vec<Artifact>)> {
    let (mut output, mut line) = (BufReader::new(output), Vec::<u8>::new());
    let (mut success, mut artifacts) = (None::<bool>, Vec::<Artifact>::new());
    while output.read_until(b'\n', &mut line)? > 0 {
        match line.strip_prefix(BUILD_FINISHED.as_bytes()) {
            Some(rest) => success = Some(rest.starts_with(b"true")),
            None if !shows_json && line.starts_with(br#"{"reason":"#) => {}
            None => shell.print(&line)?,
        }
        artifacts.extend(serde_json::from_slice::<Artifact>(&line));
        line.clear();
    }
    Ok((success, artifacts))
}

/// rustup has a program for Miri even where the component is missing, so only running it tells.
pub fn require_plugin(name: &str) -> Result<()> {
    let flag: &str = if name == "zigbuild" { "--help" } else { "--version" };
    if process::output(Cargo::program().args([name, flag]))?.is_ok() {
        return Ok(());
    }
    let how = match name {
        "miri" => {
            "`rustup +nightly component add miri`, and then `cargo +nightly safe miri`".to_owned()
        }
        _ => format!("`cargo install --locked cargo-{name}`"),
    };
    bail!("`cargo-{name}` is not installed for this toolchain; run {how}")
}
