//! Starts Cargo so that the terminal, signals and the exit code are Cargo's.

use std::process::{Command, Stdio};

use anyhow::{Context as _, Result, bail};

use super::runs::CargoRun;
use crate::report::{Outcome, Shell};
use crate::workspace::Cargo;

/// Runs each in turn, and stops at the first failure unless told to `keep_going`.
pub fn launch(runs: Vec<CargoRun>, keep_going: bool, shell: &Shell) -> Result<Outcome> {
    let mut failure: Option<i32> = None;
    let mut runs = runs.into_iter().peekable();
    while let Some(CargoRun { words, environment }) = runs.next() {
        let shown: Vec<_> = words.iter().map(|word| word.to_string_lossy()).collect();
        shell.detail("Running", format!("`cargo {}`", shown.join(" ")));
        let mut command = Cargo::program();
        command.args(&words).envs(environment);
        let is_final = runs.peek().is_none() && failure.is_none();
        let code = run(&mut command, is_final)
            .with_context(|| format!("could not run `{}`", command.get_program().display()))?;
        failure = failure.or((code != 0).then_some(code));
        if failure.is_some() && !keep_going {
            break;
        }
    }
    Ok(Outcome::Exit(failure.unwrap_or(0)))
}

/// rustup has a program for Miri even where the component is missing, so only running it tells.
pub fn require_plugin(name: &str) -> Result<()> {
    let output = Cargo::program().args([name, "--version"]).stdin(Stdio::null()).output();
    if output.context("could not run Cargo")?.status.success() {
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

/// With nothing left to do afterwards, Cargo takes this process's place.
#[cfg(unix)]
fn run(command: &mut Command, is_final: bool) -> std::io::Result<i32> {
    use std::os::unix::process::{CommandExt as _, ExitStatusExt as _};

    use rustix::process::{Pid, Signal, kill_process};
    use signal_hook::consts::{SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM};

    if is_final {
        return Err(command.exec());
    }
    let mut signals =
        signal_hook::iterator::Signals::new([SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM])?;
    let mut child = command.spawn()?;
    let mut received: Option<i32> = None;
    let status = loop {
        if let Some(status) = child.try_wait()? {
            break status;
        }
        for signal in signals.wait().filter(|&signal| signal != SIGCHLD) {
            received = Some(signal);
            if let Some(signal) = Signal::from_named_raw(signal) {
                // It may have ended meanwhile.
                let _ = kill_process(Pid::from_child(&child), signal);
            }
        }
    };
    if let Some(signal) = status.signal().or(received) {
        signal_hook::low_level::emulate_default_handler(signal)?;
    }
    Ok(status.code().unwrap_or(1))
}

#[cfg(not(unix))]
fn run(command: &mut Command, _is_final: bool) -> std::io::Result<i32> {
    Ok(command.status()?.code().unwrap_or(1))
}
