//! A worker for each core, each with a thread that supervises it. Replies come in the jobs' order.

use std::collections::BTreeMap;
use std::num::NonZero;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Context as _, Result, bail};
use typed_index_collections::TiVec;

use super::process::{JobEnd, Worker};
use super::protocol::{Job, WorkerReply};
use crate::json::chain_set::{Chain, ChainId};
use crate::json::engine::KnownCrashes;
use crate::json::limits;
use crate::json::problem::Stage;

/// The one thread that reads files and reports cannot feed more.
const MAX_WORKERS: usize = 32;
/// A stage is disabled once it has ended this many workers, or wasted too much of their time.
const MAX_CRASHES: usize = 50;

type AnsweredJob = Result<(Job, WorkerReply)>;
/// `None` dismisses a supervisor.
type QueuedJob = Option<(Job, Sender<AnsweredJob>)>;

pub struct WorkerPool {
    queue: Sender<QueuedJob>,
    supervisors: Vec<JoinHandle<()>>,
    shared: Arc<PoolState>,
}

struct PoolState {
    chains: TiVec<ChainId, Chain>,
    queue: Mutex<Receiver<QueuedJob>>,
    /// For each stage, how often it ran away and how long that took.
    crash_costs: Mutex<BTreeMap<Stage, (usize, Duration)>>,
    closing: AtomicBool,
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn spawn(work: impl FnOnce() + Send + 'static) -> Result<JoinHandle<()>> {
    thread::Builder::new().stack_size(512 << 10).spawn(work).context("could not start a thread")
}

impl WorkerPool {
    /// A worker starts when its supervisor gets its first job.
    pub fn new(chains: TiVec<ChainId, Chain>) -> Result<WorkerPool> {
        let (queue, receiver) = mpsc::channel();
        let shared = Arc::new(PoolState {
            chains,
            queue: Mutex::new(receiver),
            crash_costs: Mutex::default(),
            closing: AtomicBool::new(false),
        });
        let cores = thread::available_parallelism().map_or(1, NonZero::get).min(MAX_WORKERS);
        let supervisors = (std::iter::repeat_n(Arc::clone(&shared), cores))
            .map(|shared| spawn(move || shared.supervise()))
            .collect::<Result<_>>()?;
        Ok(WorkerPool { queue, supervisors, shared })
    }

    /// Each job with its reply. Jobs are drawn on another thread, and only a few ahead.
    pub fn run<J>(&self, jobs: J) -> Result<impl Iterator<Item = AnsweredJob> + use<J>>
    where
        J: Iterator<Item = Result<Job>> + Send + 'static,
    {
        // Each job has a channel of its own. Queueing those keeps the order and bounds memory.
        let (order, pending) =
            mpsc::sync_channel::<Receiver<AnsweredJob>>(2 * self.supervisors.len());
        let queue = self.queue.clone();
        let feeder = spawn(move || {
            for job in jobs {
                let (answer, awaited) = mpsc::channel();
                let passed = order.send(awaited).is_ok()
                    && match job {
                        Ok(job) => queue.send(Some((job, answer))).is_ok(),
                        Err(error) => return drop(answer.send(Err(error))),
                    };
                if !passed {
                    return;
                }
            }
        })?;
        let answers = pending
            .into_iter()
            .map(|awaited| awaited.recv().context("a worker stopped without answering")?);
        // If the feeder failed, running out of jobs must not pass for the end of the input.
        let end = std::iter::once_with(move || feeder.join().err()).flatten();
        Ok(answers.chain(end.map(|_| bail!("the input could not be read to its end"))))
    }

    pub fn is_disabled(&self, stage: Stage) -> bool {
        self.shared.disabled().contains(&stage)
    }
}

impl Drop for WorkerPool {
    fn drop(&mut self) {
        self.shared.closing.store(true, Ordering::Relaxed);
        self.supervisors.iter().for_each(|_| drop(self.queue.send(None)));
        self.supervisors.drain(..).for_each(|supervisor| drop(supervisor.join()));
    }
}

impl PoolState {
    fn supervise(&self) {
        let mut worker: Option<Worker> = None;
        let next = || lock(&self.queue).recv();
        while let Ok(Some((job, answer))) = next() {
            let _ = answer.send(self.complete(&job, &mut worker).map(|reply| (job, reply)));
        }
    }

    /// Runs a job, on as many workers as it takes.
    fn complete(&self, job: &Job, slot: &mut Option<Worker>) -> Result<WorkerReply> {
        let (mut known_crashes, mut send_checkpoints) = (KnownCrashes::default(), false);
        let mut started = Instant::now();
        while !self.closing.load(Ordering::Relaxed) {
            known_crashes.disabled = self.disabled();
            let mut worker = match slot.take() {
                Some(worker) => worker,
                None => Worker::start(&self.chains).context("could not start a worker process")?,
            };
            match worker.run(job, &known_crashes, send_checkpoints) {
                JobEnd::Done(reply) => {
                    *slot = Some(worker);
                    return Ok(*reply);
                }
                // An abort gives no checkpoint. Sending each one is slow, so only the retry does.
                JobEnd::Died(None, _) if !send_checkpoints => send_checkpoints = true,
                JobEnd::Died(Some(checkpoint), cause)
                    if !known_crashes.crashes.iter().any(|(known, _)| *known == checkpoint) =>
                {
                    let mut crash_costs = lock(&self.crash_costs);
                    let (count, wasted) = crash_costs.entry(checkpoint.stage).or_default();
                    (*count, *wasted) = (*count + 1, *wasted + started.elapsed());
                    started = Instant::now();
                    known_crashes.crashes.push((checkpoint, cause));
                }
                // Nothing new was learned, so another attempt would end the same way.
                JobEnd::Died(_, cause) => bail!("a worker process {cause}"),
            }
        }
        bail!("the run was cancelled")
    }

    fn disabled(&self) -> Vec<Stage> {
        let spent = |stage: Stage, (count, wasted): (usize, Duration)| {
            let most =
                if stage == Stage::Probe { limits::WASTED_ON_PROBES } else { limits::WASTED };
            (count >= MAX_CRASHES || wasted >= most).then_some(stage)
        };
        lock(&self.crash_costs).iter().filter_map(|(stage, cost)| spent(*stage, *cost)).collect()
    }
}
