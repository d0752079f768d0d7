//! Runs Cargo so that nothing it started outlives an interrupted run.

use std::process::{Command, ExitCode, ExitStatus, Stdio};

use anyhow::{Context as _, Result};

use crate::project::workspace::cargo_output::{lines, relay_waits};
use crate::report::Shell;

pub struct Exit {
    pub status: ExitStatus,
    pub stderr: String,
}

/// Hands each line of standard output to `on_line` as it comes.
pub fn run(command: &mut Command, shell: &Shell, on_line: &mut dyn FnMut(&str)) -> Result<Exit> {
    let words: Vec<_> = command.get_args().map(|word| word.to_string_lossy()).collect();
    shell.detail("Running", format!("`cargo {}`", words.join(" ")));
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    // The user's config may ask for more or less than the text that is parsed here.
    command.env("CARGO_TERM_QUIET", "false").env("CARGO_TERM_VERBOSE", "false");
    command.env("CARGO_TERM_PROGRESS_WHEN", "never");
    let mut child = group::spawn(command)
        .with_context(|| format!("could not run `{}`", command.get_program().display()))?;
    let (stdout, stderr) = (child.stdout.take(), child.stderr.take());
    let stderr = std::thread::scope(|threads| {
        let stderr = threads.spawn(|| stderr.map(|it| relay_waits(it, shell)).unwrap_or_default());
        stdout.into_iter().flat_map(lines).for_each(|line| on_line(&line));
        stderr.join().unwrap_or_default()
    });
    let status = group::wait(&mut child).context("could not wait for Cargo")?;
    Ok(Exit { status, stderr })
}

/// Lets `command` take this process's place, as far as the system allows.
pub fn hand_over(command: &mut Command) -> Result<ExitCode> {
    #[cfg(unix)]
    let status: std::io::Result<ExitStatus> =
        Err(std::os::unix::process::CommandExt::exec(command));
    #[cfg(not(unix))]
    let status = command.status();
    let status =
        status.with_context(|| format!("could not run `{}`", command.get_program().display()))?;
    std::process::exit(status.code().unwrap_or(1))
}

/// Cargo and its children get a process group, so that a signal can be passed on to all of them.
#[cfg(unix)]
mod group {
    use std::io;
    use std::os::unix::process::CommandExt as _;
    use std::process::{Child, Command, ExitStatus};

    use rustix::process::Pid;

    use crate::util::interrupt;

    pub fn spawn(command: &mut Command) -> io::Result<Child> {
        let mut cleanup = interrupt::hold()?;
        let child = command.process_group(0).spawn()?;
        cleanup.process_group = Some(Pid::from_child(&child));
        Ok(child)
    }

    pub fn wait(child: &mut Child) -> io::Result<ExitStatus> {
        let status = child.wait();
        interrupt::hold()?.process_group = None;
        status
    }
}

/// Ctrl-C reaches every process of the console, and Cargo ends its children with itself.
#[cfg(not(unix))]
mod group {
    use std::io;
    use std::process::{Child, Command, ExitStatus};

    pub fn spawn(command: &mut Command) -> io::Result<Child> {
        command.spawn()
    }

    pub fn wait(child: &mut Child) -> io::Result<ExitStatus> {
        child.wait()
    }
}
