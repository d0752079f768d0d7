//! A worker process: one thread does jobs, and the main thread is its watchdog.

use std::io;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use anyhow::{Context as _, Result};
use typed_index_collections::TiVec;

use super::pool::lock;
use super::protocol::{Task, WorkerMessage, WorkerReply, receive, send};
use super::records::WorkerMemory;
use super::{generated, made, records};
use crate::json::chain_set::{Chain, ChainId};
use crate::json::engine::{
    Checkpoint, CompiledChains, Engine, RecordError, RecordTrace, StageMonitor,
};
use crate::json::limits;
use crate::json::problem::{Problem, Stage};
use crate::json::supervised::runaway_cause;
use crate::report::Code;

const STACK_BYTES: usize = 64 << 20;
const POLL: Duration = Duration::from_millis(20);

/// What the working thread shows its watchdog.
#[derive(Clone, Copy, Default)]
struct Heartbeat {
    /// `None` between jobs.
    checkpoint: Option<Checkpoint>,
    /// Counts the checkpoints reached.
    ticks: u64,
    largest_batch: usize,
}

/// Does jobs from standard input until it closes, or until one runs away.
pub fn serve() -> Result<()> {
    // A worker whose stack overflows must leave no core file in the user's project.
    #[cfg(any(target_os = "linux", target_vendor = "apple"))]
    {
        use rustix::process::{Resource, Rlimit, setrlimit};
        let _ = setrlimit(Resource::Core, Rlimit { current: Some(0), maximum: Some(0) });
    }
    let heartbeat: Arc<Mutex<Heartbeat>> = Arc::default();
    let (shown, (done, outcome)) = (Arc::clone(&heartbeat), mpsc::channel());
    (std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || done.send(work(&shown))))
        .context("could not start a thread")?;

    let (mut ticks, mut spent) = (0, Duration::ZERO);
    loop {
        let asleep = Instant::now();
        match outcome.recv_timeout(POLL) {
            Ok(outcome) => return Ok(outcome?),
            Err(RecvTimeoutError::Disconnected) => anyhow::bail!("the working thread panicked"),
            Err(RecvTimeoutError::Timeout) => {}
        }
        // Time in which the whole process stood still is not the migration's.
        spent += asleep.elapsed().min(10 * POLL);
        let now = *lock(&heartbeat);
        if std::mem::replace(&mut ticks, now.ticks) != now.ticks {
            spent = Duration::ZERO;
        }
        if let Some(checkpoint) = now.checkpoint
            && let Some(cause) = exceeded_limit(checkpoint, spent, now.largest_batch)
        {
            // Returning ends the process, and the runaway thread with it.
            let message = WorkerMessage::Stopped(checkpoint, cause);
            return Ok(send(&mut io::stdout().lock(), &message, &[])?);
        }
    }
}

fn exceeded_limit(checkpoint: Checkpoint, spent: Duration, largest_batch: usize) -> Option<String> {
    let time = if checkpoint.stage == Stage::Probe { limits::PROBE_TIME } else { limits::TIME };
    if spent >= time && !matches!(checkpoint.stage, Stage::Type(_)) {
        return Some(runaway_cause(Some(time)));
    }
    let memory = limits::memory(largest_batch);
    (memory_stats::memory_stats()?.physical_mem > memory).then(|| runaway_cause(None))
}

fn work(heartbeat: &Mutex<Heartbeat>) -> io::Result<()> {
    let mut input = io::stdin().lock();
    let (chains, _): (TiVec<ChainId, Chain>, _) = receive(&mut input)?;
    let (compiled, mut memory) = (CompiledChains::new(&chains), WorkerMemory::default());
    loop {
        let ((task, known_crashes, send_checkpoints), text) = match receive(&mut input) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => return Ok(()),
            other => other?,
        };
        let largest_batch = lock(heartbeat).largest_batch.max(text.len());
        let announce = |checkpoint: Checkpoint| {
            if send_checkpoints {
                // If the supervisor is gone, sending the reply will say so.
                let _ = send(&mut io::stdout().lock(), &WorkerMessage::Reached(checkpoint), &[]);
            }
            let mut heartbeat = lock(heartbeat);
            *heartbeat = Heartbeat {
                checkpoint: Some(checkpoint),
                ticks: heartbeat.ticks + 1,
                largest_batch,
            };
        };
        let monitor = StageMonitor::new(&known_crashes, &announce);
        let engine = Engine { compiled: &compiled, monitor: &monitor };
        let mut reply = match task {
            Task::Compile(chain) => compile(&engine, chain),
            Task::Records(task) => records::run(engine, &task, &text, &mut memory),
            Task::Generate { version_ref, mode, seeds } => {
                generated::run(engine, version_ref, mode, seeds)
            }
            Task::Make(task) => made::run(engine, &task),
        };
        lock(heartbeat).checkpoint = None;
        let text = std::mem::take(&mut reply.text);
        send(&mut io::stdout().lock(), &WorkerMessage::Done(Box::new(reply)), &text)?;
    }
}

fn compile(engine: &Engine<'_>, chain: ChainId) -> WorkerReply {
    let mut reply = WorkerReply::default();
    for stage in Stage::compiled(engine.chains(), chain) {
        engine.monitor.next_record();
        let checked = engine
            .enter(stage, &RecordTrace::default())
            .and_then(|()| Ok(engine.compiled.check(stage)?));
        if let Err(RecordError::Invalid(problems)) = checked {
            let errors = problems.into_iter().map(|it| Problem { code: Code::InvalidChain, ..it });
            reply.generated_problems.extend(errors);
        }
    }
    reply
}
