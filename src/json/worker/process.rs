//! One worker process, seen from its supervisor.

use std::io::{self, BufReader, Read as _};
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};

use anyhow::{Context as _, Result};

use super::SUBCOMMAND;
use super::protocol::{Job, WorkerMessage, WorkerReply, WorkerRequest, receive, send};
use crate::json::chain_set::Chains;
use crate::json::engine::{Checkpoint, KnownCrashes};
use crate::json::value::brief;

pub struct Worker {
    child: Child,
    input: ChildStdin,
    output: BufReader<ChildStdout>,
}

pub enum JobEnd {
    Done(Box<WorkerReply>),
    /// The worker is gone: where it was, if that is known, and the rest of a sentence about why.
    Died(Option<Checkpoint>, String),
}

impl Worker {
    pub fn start(chains: &Chains) -> Result<Worker> {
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

    pub fn run(
        &mut self,
        job: &Job,
        known_crashes: KnownCrashes,
        send_checkpoints: bool,
    ) -> JobEnd {
        let mut reached: Option<Checkpoint> = None;
        let mut exchange = || -> io::Result<JobEnd> {
            send(
                &mut self.input,
                &WorkerRequest {
                    task: &job.task,
                    known_crashes: known_crashes.clone(),
                    send_checkpoints,
                },
                &job.text,
            )?;
            loop {
                match receive(&mut self.output)? {
                    (WorkerMessage::Reached(checkpoint), _) => reached = Some(checkpoint),
                    (WorkerMessage::Stopped(checkpoint, cause), _) => {
                        return Ok(JobEnd::Died(Some(checkpoint), cause));
                    }
                    (WorkerMessage::Done(mut reply), text) => {
                        reply.text = text;
                        return Ok(JobEnd::Done(reply));
                    }
                }
            }
        };
        exchange().unwrap_or_else(|_| JobEnd::Died(reached, self.crash_cause()))
    }

    /// Why the worker ended, going by what it wrote to standard error.
    fn crash_cause(&mut self) -> String {
        let _ = self.child.kill();
        let mut stderr_text: Vec<u8> = Vec::new();
        self.child.stderr.take().map(|mut stderr| stderr.read_to_end(&mut stderr_text));
        let stderr_text = String::from_utf8_lossy(&stderr_text);
        if stderr_text.contains("overflowed its stack") {
            "overflows the stack".to_owned()
        } else if stderr_text.contains("memory") || stderr_text.contains("capacity overflow") {
            "runs out of memory".to_owned()
        } else if let Some(line) =
            stderr_text.lines().find(|line| !line.is_empty() && !line.contains("panicked at"))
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
