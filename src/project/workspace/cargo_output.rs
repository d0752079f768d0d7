//! Reads what a running Cargo prints, and shows the user the lines that explain a wait.

use std::process::{Command, ExitStatus};

use anyhow::Result;
use cargo_metadata::Message;

use super::Cargo;
use crate::util::process::{self, Signals};

const WAITS: [&str; 4] = ["Blocking", "Downloading", "Locking", "Updating"];
/// Cargo prints one of these for each crate.
const PROGRESS: [&str; 3] = ["Adding", "Downloaded", "Vendoring"];
/// Cargo ends the verb of a status line here. A build script's output is indented by two spaces.
const VERB_END: usize = 12;

pub struct Exit {
    pub status: ExitStatus,
    /// Without the lines that were shown, and those of progress.
    pub stderr: String,
}

/// Picks the status lines to show, by their verb and the rest.
pub type StatusFilter = fn(&str, &str) -> bool;

pub fn explains_a_wait(verb: &str, _: &str) -> bool {
    WAITS.contains(&verb)
}

impl Cargo {
    /// Runs a `command` that compiles, and hands on each of its JSON messages as it comes. Only
    /// `cargo rustc` and `cargo clippy` take flags `for_rustc`.
    pub fn compile(
        &self,
        command: &mut Command,
        for_rustc: &[&str],
        signals: Signals,
        is_shown: StatusFilter,
        mut on_message: impl FnMut(Message),
    ) -> Result<Exit> {
        command.args(["--message-format=json", "--color=never"]);
        command.args(self.jobs.iter().map(|jobs| format!("--jobs={jobs}")));
        command.args((!for_rustc.is_empty()).then_some("--")).args(for_rustc);
        // The user's config may ask for more or less than the text that is parsed.
        command.env("CARGO_TERM_QUIET", "false").env("CARGO_TERM_VERBOSE", "false");
        command.env("CARGO_TERM_PROGRESS_WHEN", "never");
        self.shell.detail("Running", describe(command));
        // A proc-macro may print anything.
        self.run(command, signals, is_shown, |line| {
            serde_json::from_str(&line).into_iter().for_each(&mut on_message)
        })
    }

    pub(super) fn run(
        &self,
        command: &mut Command,
        signals: Signals,
        is_shown: StatusFilter,
        on_line: impl FnMut(String),
    ) -> Result<Exit> {
        let mut stderr = String::new();
        let top = self.copy_top.as_ref().map(|top| format!("({}", top.display()));
        let on_stderr = |line: String| {
            let line: String = top.iter().fold(line, |line, top| line.replace(top, "("));
            let status = line.split_at_checked(VERB_END);
            match status.map(|(verb, rest)| (verb.trim_start(), rest.trim())) {
                Some((verb, rest)) if is_shown(verb, rest) => self.shell.status(verb, rest),
                Some((verb, _)) if PROGRESS.contains(&verb) => {}
                _ => stderr.extend([&line, "\n"]),
            }
        };
        let status = process::run(command, signals, on_line, on_stderr)?;
        Ok(Exit { status, stderr })
    }
}

/// A command of Cargo's, as `-v` shows it.
pub fn describe(command: &Command) -> String {
    let words: Vec<_> = command.get_args().map(|word| word.to_string_lossy()).collect();
    format!("`cargo {}`", words.join(" "))
}
