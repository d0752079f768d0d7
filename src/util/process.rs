//! The one way to run another program: its environment, its signals and its output.

use std::ffi::OsStr;
use std::io::{BufRead as _, BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};

use anyhow::{Context as _, Result};

use super::interrupt;

/// With these, a git that runs in any folder works on one repository. Git sets them for a hook.
const GIT_REPOSITORY_VARIABLES: [&str; 12] = [
    "GIT_ALTERNATE_OBJECT_DIRECTORIES",
    "GIT_COMMON_DIR",
    "GIT_DIR",
    "GIT_GRAFT_FILE",
    "GIT_IMPLICIT_WORK_TREE",
    "GIT_INDEX_FILE",
    "GIT_NAMESPACE",
    "GIT_OBJECT_DIRECTORY",
    "GIT_PREFIX",
    "GIT_QUARANTINE_PATH",
    "GIT_SHALLOW_FILE",
    "GIT_WORK_TREE",
];

/// Neither the program nor any git that it starts is pointed at the user's repository.
pub fn command(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(program);
    for name in GIT_REPOSITORY_VARIABLES {
        command.env_remove(name);
    }
    command
}

/// Which signals reach a program whose output we read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Signals {
    /// Only those of the terminal, at which it may also ask for a password.
    FromTerminal,
    /// All that we get, and they reach its children too. Cargo does not pass a signal on to its
    /// compilers and build scripts. On Windows it ends them with itself.
    PassedOn,
}

/// What a program printed. If it failed, what it complained of, or else its exit status.
/// It is for short answers.
pub fn output(command: &mut Command) -> Result<Result<String, String>> {
    let output = command.stdin(Stdio::null()).output().with_context(|| could_not_run(command))?;
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim_end_matches(['\r', '\n']).into();
    Ok(match output.status.success() {
        true => Ok(text(&output.stdout)),
        false if output.stderr.trim_ascii().is_empty() => Err(output.status.to_string()),
        false => Err(text(&output.stderr)),
    })
}

/// Hands on each line that a program prints as it comes, whatever its encoding.
pub fn run(
    command: &mut Command,
    signals: Signals,
    on_stdout: impl FnMut(String),
    on_stderr: impl FnMut(String) + Send,
) -> Result<ExitStatus> {
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    #[cfg(unix)]
    if signals == Signals::PassedOn {
        std::os::unix::process::CommandExt::process_group(command, 0);
    }
    spawn_and_wait(command, signals == Signals::PassedOn, |child| {
        let (stdout, stderr) = (child.stdout.take(), child.stderr.take());
        std::thread::scope(|threads| {
            threads.spawn(|| stderr.into_iter().flat_map(lines).for_each(on_stderr));
            stdout.into_iter().flat_map(lines).for_each(on_stdout);
        });
    })
}

/// Gives a program the terminal and our signals, and returns its [`exit_code`].
pub fn run_on_terminal(mut command: Command) -> Result<i32> {
    exit_code(spawn_and_wait(&mut command, true, |_| {})?)
}

/// A signal that ended the program ends this process too.
pub fn exit_code(status: ExitStatus) -> Result<i32> {
    #[cfg(unix)]
    if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
        signal_hook::low_level::emulate_default_handler(signal)?;
    }
    Ok(status.code().unwrap_or(1))
}

/// Lets a program take this process's place, as far as the system allows. It returns only an error.
pub fn hand_over<Never>(command: &mut Command) -> Result<Never> {
    #[cfg(unix)]
    let status: std::io::Result<ExitStatus> =
        Err(std::os::unix::process::CommandExt::exec(command));
    #[cfg(not(unix))]
    let status: std::io::Result<ExitStatus> = command.status();
    std::process::exit(status.with_context(|| could_not_run(command))?.code().unwrap_or(1))
}

fn spawn_and_wait(
    command: &mut Command,
    passes_signals: bool,
    meanwhile: impl FnOnce(&mut Child),
) -> Result<ExitStatus> {
    // A signal waits until it can be passed on.
    let cleanup = passes_signals.then(interrupt::hold).transpose()?;
    let mut child: Child = command.spawn().with_context(|| could_not_run(command))?;
    if let Some(mut cleanup) = cleanup {
        cleanup.child = Some(child.id());
    }
    meanwhile(&mut child);
    let status: std::io::Result<ExitStatus> = child.wait();
    if passes_signals {
        interrupt::hold()?.child = None;
    }
    Ok(status?)
}

fn lines(pipe: impl Read) -> impl Iterator<Item = String> {
    let lines = BufReader::new(pipe).split(b'\n').map_while(Result::ok);
    lines.map(|line| String::from_utf8_lossy(&line).trim_end_matches('\r').to_owned())
}

fn could_not_run(command: &Command) -> String {
    format!("could not run `{}`", command.get_program().display())
}

/// The file that starts the program `name` in `folder`.
pub fn program_in(folder: &Path, name: &str) -> Option<PathBuf> {
    let mut spellings = ["", ".exe"].into_iter().map(|end| folder.join(format!("{name}{end}")));
    spellings.find(|path| path.is_file())
}

/// The same in the first folder of a `PATH` that has it.
pub fn find(name: &str, path: &OsStr) -> Option<PathBuf> {
    std::env::split_paths(path).find_map(|folder| program_in(&folder, name))
}
