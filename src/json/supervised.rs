//! A process that runs users' code and may crash: a worker, or a type reader.

use std::io::{self, Read};
use std::process::{Child, ChildStdin, Command, Stdio};
use std::time::Duration;

use super::value::brief;

/// The process ends when this is dropped.
pub struct Supervised {
    child: Child,
    pub input: ChildStdin,
}

impl Supervised {
    pub fn start(command: &mut Command) -> io::Result<Supervised> {
        let mut child: Child = command.env("RUST_BACKTRACE", "0").stdin(Stdio::piped()).spawn()?;
        let input = child.stdin.take().ok_or_else(|| io::Error::other("it has no pipe"))?;
        Ok(Supervised { child, input })
    }

    /// Why it ended, as the rest of a sentence. That goes by its `last_prints`, or by its own standard error.
    pub fn crash_cause(&mut self, last_prints: &[u8]) -> String {
        let _ = self.child.kill();
        let status =
            self.child.wait().map_or_else(|error| error.to_string(), |end| end.to_string());
        let mut prints: Vec<u8> = last_prints.to_vec();
        self.child.stderr.take().map(|mut stderr| stderr.read_to_end(&mut prints));
        let prints = String::from_utf8_lossy(&prints);
        // What follows the message of a panic adds nothing to it.
        let said = prints.split("note: run with `RUST_BACKTRACE").next().unwrap_or_default();
        if said.contains("overflowed its stack") {
            "overflows the stack".to_owned()
        } else if ["SIGSEGV", "SIGBUS", "0xc00000fd"].iter().any(|end| status.contains(end)) {
            // A program without Rust's own `main` does not say so itself.
            format!("probably overflows the stack ({status})")
        } else if said.contains("memory allocation") || said.contains("capacity overflow") {
            runaway_cause(None)
        } else if let Some(line) = said.lines().rfind(|line| !line.trim().is_empty()) {
            format!("ends the program ({status}) after printing: {}", brief(line))
        } else {
            format!("ends the program ({status})")
        }
    }
}

impl Drop for Supervised {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// For a process that has passed this limit of time, or else the limit of memory.
pub fn runaway_cause(time: Option<Duration>) -> String {
    time.map_or("runs out of memory".to_owned(), |it| {
        format!("runs for more than {} s", it.as_secs())
    })
}

/// A `length` that is damaged is an error, and no abort.
pub fn read_bytes(input: &mut impl Read, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes: Vec<u8> = Vec::new();
    bytes.try_reserve_exact(length as usize)?;
    let is_whole: bool = input.take(length).read_to_end(&mut bytes)? as u64 == length;
    if is_whole { Ok(bytes) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
}
