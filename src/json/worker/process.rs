//! One worker process, seen from its supervisor.

use std::io::{self, BufReader, PipeReader};
use std::process::{Command, Stdio};

use anyhow::Result;

use super::SUBCOMMAND;
use super::protocol::{Job, WorkerMessage, WorkerReply, receive, send};
use crate::json::chain_set::Chains;
use crate::json::engine::{Checkpoint, KnownCrashes};
use crate::json::supervised::Supervised;

pub struct Worker {
    child: Supervised,
    output: BufReader<PipeReader>,
}

pub enum JobEnd {
    Done(Box<WorkerReply>),
    /// The worker is gone: where it was, if that is known, and the rest of a sentence about why.
    Died(Option<Checkpoint>, String),
}

impl Worker {
    pub fn start(chains: &Chains) -> Result<Worker> {
        let mut command = Command::new(std::env::current_exe()?);
        let (output, writer) = io::pipe()?;
        // Standard error is read only after the end, so what goes there must fit the pipe.
        command.arg(SUBCOMMAND).stdout(writer).stderr(Stdio::piped());
        // Otherwise glibc reserves 128 MiB of addresses for the working thread.
        let child = Supervised::start(command.env("MALLOC_ARENA_MAX", "1"))?;
        let mut worker = Worker { child, output: BufReader::new(output) };
        match send(&mut worker.child.input, &chains, &[]) {
            // It has ended already, and its first job will say why.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {}
            other => other?,
        }
        Ok(worker)
    }

    /// With `send_checkpoints`, it reports each one, so that a crash can be placed.
    pub fn run(&mut self, job: &Job, crashes: &KnownCrashes, send_checkpoints: bool) -> JobEnd {
        let mut reached: Option<Checkpoint> = None;
        let mut exchange = || -> io::Result<JobEnd> {
            send(&mut self.child.input, &(&job.task, crashes, send_checkpoints), &job.text)?;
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
        exchange().unwrap_or_else(|_| JobEnd::Died(reached, self.child.crash_cause(&[])))
    }
}
