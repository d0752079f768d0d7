//! Starts Cargo so that the terminal, signals and the exit code are Cargo's.

use std::io::{self, BufRead as _, BufReader, PipeReader};
use std::process::{Command, Stdio};

use anyhow::{Context as _, Result, bail};

use super::Invocation;
use super::runs::CargoRun;
use crate::project::workspace::Cargo;
use crate::report::{Outcome, Shell};

/// How Cargo's last JSON line starts. Tools stop reading there.
const BUILD_FINISHED: &str = r#"{"reason":"build-finished","success":"#;

/// Runs each in turn. The exit code is that of the first failure.
pub fn launch(runs: Vec<CargoRun>, invocation: &Invocation, shell: &Shell) -> Result<Outcome> {
    let mut failure: Option<i32> = None;
    // What each `build-finished` line that was held back said.
    let mut successes: Vec<bool> = Vec::new();
    let mut runs = runs.into_iter().peekable();
    while let Some(CargoRun { words, environment }) = runs.next() {
        let shown: Vec<_> = words.iter().map(|word| word.to_string_lossy()).collect();
        shell.detail("Running", format!("`cargo {}`", shown.join(" ")));
        let mut command = Cargo::program();
        command.args(&words).envs(environment);
        let context: String = format!("could not run `{}`", command.get_program().display());
        let is_final = runs.peek().is_none() && failure.is_none();
        let code: i32 = if invocation.prints_json() && !is_final {
            let (reader, writer) = io::pipe()?;
            command.stdout(writer);
            let shell: Shell = *shell;
            let relay = std::thread::spawn(move || relay_json(reader, &shell));
            let code: i32 = run(command, is_final).context(context)?;
            successes.extend(relay.join().unwrap_or(Ok(None))?);
            code
        } else {
            // The last run's own line then speaks for all.
            successes.clear();
            run(command, is_final).context(context)?
        };
        failure = failure.or((code != 0).then_some(code));
        if failure.is_some() && !invocation.keeps_going() {
            break;
        }
    }
    if !successes.is_empty() {
        shell.print(format!("{BUILD_FINISHED}{}}}\n", !successes.contains(&false)))?;
    }
    Ok(Outcome::Exit(failure.unwrap_or(0)))
}

/// Passes on all lines but `build-finished`, and returns what that said.
fn relay_json(output: PipeReader, shell: &Shell) -> Result<Option<bool>> {
    let (mut output, mut line, mut success) = (BufReader::new(output), Vec::new(), None);
    while output.read_until(b'\n', &mut line)? > 0 {
        match line.strip_prefix(BUILD_FINISHED.as_bytes()) {
            Some(rest) => success = Some(rest.starts_with(b"true")),
            None => shell.print(&line)?,
        }
        line.clear();
    }
    Ok(success)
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
fn run(mut command: Command, is_final: bool) -> io::Result<i32> {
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
fn run(mut command: Command, _is_final: bool) -> io::Result<i32> {
    Ok(command.status()?.code().unwrap_or(1))
}
