//! One worker process, seen from its supervisor.

use std::io::{self, BufReader, Read as _};
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};

use anyhow::{Context as _, Result};

use super::SUBCOMMAND;
use super::protocol::{Job, Message, Reply, Request, receive, send};
use crate::chains::catalog::Chain;
use crate::chains::engine::{Hazards, Spot};
use crate::chains::json::brief;

pub struct Worker {
    child: Child,
    input: ChildStdin,
    output: BufReader<ChildStdout>,
}

pub enum Ending {
    Done(Reply),
    /// The worker is gone: where it was, if that is known, and the rest of a sentence about why.
    Died(Option<Spot>, String),
}

impl Worker {
    pub fn start(chains: &[Chain]) -> Result<Worker> {
        let mut command = Command::new(std::env::current_exe()?);
        command.arg(SUBCOMMAND).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        // Standard error is read only after the end, so what goes there must fit the pipe.
        command.env("RUST_BACKTRACE", "0");
        // Otherwise glibc reserves 128 MiB of addresses for the working thread.
        command.env("MALLOC_ARENA_MAX", "1");
        let mut child = command.spawn()?;
        let pipes = child.stdin.take().zip(child.stdout.take());
        let (input, output) = pipes.context("it has no pipes")?;
        let mut worker = Worker { child, input, output: BufReader::new(output) };
        match send(&mut worker.input, &chains, &[]) {
            // It has ended already, and its first job will say why.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {}
            other => other?,
        }
        Ok(worker)
    }

    pub fn run(&mut self, job: &Job, hazards: Hazards, trace: bool) -> Ending {
        let mut reached: Option<Spot> = None;
        let mut exchange = || -> io::Result<Ending> {
            send(
                &mut self.input,
                &Request { task: &job.task, hazards: hazards.clone(), trace },
                &job.text,
            )?;
            loop {
                match receive(&mut self.output)? {
                    (Message::Reached(spot), _) => reached = Some(spot),
                    (Message::Stopped(spot, cause), _) => {
                        return Ok(Ending::Died(Some(spot), cause));
                    }
                    (Message::Done(reply), text) => {
                        return Ok(Ending::Done(Reply { text, ..reply }));
                    }
                }
            }
        };
        exchange().unwrap_or_else(|_| Ending::Died(reached, self.last_words()))
    }

    /// Why the worker ended, going by what it wrote to standard error.
    fn last_words(&mut self) -> String {
        let _ = self.child.kill();
        let mut words: Vec<u8> = Vec::new();
        self.child.stderr.take().map(|mut stderr| stderr.read_to_end(&mut words));
        let words = String::from_utf8_lossy(&words);
        if words.contains("overflowed its stack") {
            "overflows the stack".to_owned()
        } else if words.contains("memory") || words.contains("capacity overflow") {
            "runs out of memory".to_owned()
        } else if let Some(line) =
            words.lines().find(|line| !line.is_empty() && !line.contains("panicked at"))
        {
            format!("crashes: {}", brief(line.trim_start_matches("error: ")))
        } else {
            let status =
                self.child.wait().map_or_else(|error| error.to_string(), |end| end.to_string());
            format!("crashes ({status})")
        }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
