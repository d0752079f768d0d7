//! Reads what a running Cargo prints, and shows the user the lines that explain a wait.

use std::io::{BufRead as _, BufReader, Read};

use crate::report::Shell;

const WAITS: [&str; 4] = ["Blocking", "Downloading", "Locking", "Updating"];
/// Cargo prints one of these for each crate.
const PROGRESS: [&str; 3] = ["Adding", "Downloaded", "Vendoring"];
/// Cargo ends the verb of a status line here. A build script's output is indented by two spaces.
const VERB_END: usize = 12;

/// Each line as it comes, whatever its encoding.
pub fn lines(pipe: impl Read) -> impl Iterator<Item = String> {
    let lines = BufReader::new(pipe).split(b'\n').map_while(Result::ok);
    lines.map(|line| String::from_utf8_lossy(&line).trim_end_matches('\r').to_owned())
}

/// Shows the lines that explain a wait as they come, and returns the others.
pub fn relay_waits(stderr: impl Read, shell: &Shell) -> String {
    let mut others = String::new();
    for line in lines(stderr) {
        match status(&line) {
            Some((verb, rest)) if WAITS.contains(&verb) => shell.status(verb, rest),
            _ => others.extend([&line, "\n"]),
        }
    }
    others
}

pub(super) fn without_progress(stderr: &str) -> String {
    let is_progress = |line: &&str| status(line).is_some_and(|(verb, _)| PROGRESS.contains(&verb));
    stderr.split_inclusive('\n').filter(|line| !is_progress(line)).collect()
}

fn status(line: &str) -> Option<(&str, &str)> {
    line.split_at_checked(VERB_END).map(|(verb, rest)| (verb.trim_start(), rest.trim()))
}
