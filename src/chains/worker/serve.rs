//! A worker process: one thread does jobs, and the main thread is its watchdog.

use std::io;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Context as _, Result};

use super::protocol::{Message, Reply, Request, Task, receive, send};
use super::{generated, records};
use crate::chains::catalog::Chain;
use crate::chains::engine::{Compiled, Engine, Monitor, Spot, Stop, Trip};
use crate::chains::fault::{Fault, Stage};
use crate::chains::guards::Fields;
use crate::report::Code;

const STACK_BYTES: usize = 64 << 20;
const TIME_LIMIT: Duration = Duration::from_secs(10);
const PROBE_TIME_LIMIT: Duration = Duration::from_secs(2);
/// A worker may hold this much, and so many bytes more for each byte of its largest batch.
const MEMORY_LIMIT: usize = 512 << 20;
const MEMORY_PER_BYTE: usize = 48;
const POLL: Duration = Duration::from_millis(20);

/// What the working thread shows its watchdog.
#[derive(Clone, Copy, Default)]
struct Beacon {
    /// `None` between jobs.
    spot: Option<Spot>,
    /// Counts the spots reached.
    ticks: u64,
    largest_batch: usize,
}

fn lock(beacon: &Mutex<Beacon>) -> MutexGuard<'_, Beacon> {
    beacon.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Does jobs from standard input until it closes, or until one runs away.
pub fn serve() -> Result<()> {
    // A worker whose stack overflows must leave no core file in the user's project.
    #[cfg(any(target_os = "linux", target_vendor = "apple"))]
    {
        use rustix::process::{Resource, Rlimit, setrlimit};
        let _ = setrlimit(Resource::Core, Rlimit { current: Some(0), maximum: Some(0) });
    }
    let beacon: Arc<Mutex<Beacon>> = Arc::default();
    let (shown, (done, outcome)) = (Arc::clone(&beacon), mpsc::channel());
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
        let now = *lock(&beacon);
        if std::mem::replace(&mut ticks, now.ticks) != now.ticks {
            spent = Duration::ZERO;
        }
        if let Some(spot) = now.spot
            && let Some(cause) = excess(spot, spent, now.largest_batch)
        {
            // Returning ends the process, and the runaway thread with it.
            return Ok(send(&mut io::stdout().lock(), &Message::Stopped(spot, cause), &[])?);
        }
    }
}

fn excess(spot: Spot, spent: Duration, largest_batch: usize) -> Option<String> {
    let time = if spot.stage == Stage::Probe { PROBE_TIME_LIMIT } else { TIME_LIMIT };
    if spent >= time {
        return Some(format!("runs for more than {} s", time.as_secs()));
    }
    let memory = MEMORY_LIMIT.saturating_add(MEMORY_PER_BYTE.saturating_mul(largest_batch));
    (memory_stats::memory_stats()?.physical_mem > memory).then(|| "runs out of memory".to_owned())
}

fn work(beacon: &Mutex<Beacon>) -> io::Result<()> {
    let mut input = io::stdin().lock();
    let (chains, _): (Vec<Chain>, _) = receive(&mut input)?;
    let (compiled, mut fields) = (Compiled::new(&chains), Fields::default());
    loop {
        let (request, text): (Request<Task>, _) = match receive(&mut input) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => return Ok(()),
            other => other?,
        };
        let largest_batch = lock(beacon).largest_batch.max(text.len());
        let announce = |spot: Spot| {
            if request.trace {
                // If the supervisor is gone, sending the reply will say so.
                let _ = send(&mut io::stdout().lock(), &Message::Reached(spot), &[]);
            }
            let mut beacon = lock(beacon);
            *beacon = Beacon { spot: Some(spot), ticks: beacon.ticks + 1, largest_batch };
        };
        let monitor = Monitor::new(&request.hazards, &announce);
        let engine = Engine { compiled: &compiled, monitor: &monitor };
        let mut reply = match request.task {
            Task::Compile(stages) => compile(&engine, &stages),
            Task::Records { reader, purpose, number, segments } => {
                fields.start_batch(number);
                records::Run::new(engine, reader, purpose, &mut fields).batch(&segments, &text)
            }
            Task::Generate { at, purpose, seeds } => generated::run(engine, at, purpose, seeds),
        };
        lock(beacon).spot = None;
        let text = std::mem::take(&mut reply.text);
        send(&mut io::stdout().lock(), &Message::Done(reply), &text)?;
    }
}

fn compile(engine: &Engine<'_>, stages: &[Stage]) -> Reply {
    let mut reply = Reply::default();
    for (position, &stage) in stages.iter().enumerate() {
        engine.monitor.next_record();
        let checked = engine
            .enter(stage, &Trip::default())
            .and_then(|()| Ok(engine.compiled.check(stage)?));
        if let Err(Stop::Refused(faults)) = checked {
            let flaws = faults.into_iter().map(|fault| Fault { code: Code::InvalidChain, ..fault });
            reply.faults.extend(flaws.map(|flaw| (position, flaw)));
        }
    }
    reply
}
