//! A worker for each core, each with a thread that supervises it. Replies come in the jobs' order.

use std::collections::BTreeMap;
use std::num::NonZero;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Context as _, Result, bail};

use super::process::{Ending, Worker};
use super::protocol::{Job, Reply};
use crate::chains::catalog::Chain;
use crate::chains::engine::Hazards;
use crate::chains::fault::Stage;

/// The one thread that reads files and reports cannot feed more.
const MAX_WORKERS: usize = 32;
/// A stage is abandoned once it has ended this many workers, or wasted this much of their time.
const MAX_RUNAWAYS: usize = 50;
const MAX_WASTED: Duration = Duration::from_secs(30);
const MAX_WASTED_ON_PROBES: Duration = Duration::from_secs(4);

type Answer = Result<(Job, Reply)>;
/// `None` dismisses a supervisor.
type Ticket = Option<(Job, Sender<Answer>)>;

pub struct Pool {
    tickets: Sender<Ticket>,
    supervisors: Vec<JoinHandle<()>>,
    shared: Arc<Shared>,
}

struct Shared {
    chains: Vec<Chain>,
    tickets: Mutex<Receiver<Ticket>>,
    /// For each stage, how often it ran away and how long that took.
    runaways: Mutex<BTreeMap<Stage, (usize, Duration)>>,
    closing: AtomicBool,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn spawn(work: impl FnOnce() + Send + 'static) -> Result<JoinHandle<()>> {
    thread::Builder::new().stack_size(512 << 10).spawn(work).context("could not start a thread")
}

impl Pool {
    /// A worker starts when its supervisor gets its first job.
    pub fn new(chains: Vec<Chain>) -> Result<Pool> {
        let (tickets, queue) = mpsc::channel();
        let shared = Arc::new(Shared {
            chains,
            tickets: Mutex::new(queue),
            runaways: Mutex::default(),
            closing: AtomicBool::new(false),
        });
        let cores = thread::available_parallelism().map_or(1, NonZero::get).min(MAX_WORKERS);
        let supervisors = (std::iter::repeat_n(Arc::clone(&shared), cores))
            .map(|shared| spawn(move || shared.supervise()))
            .collect::<Result<_>>()?;
        Ok(Pool { tickets, supervisors, shared })
    }

    /// Each job with its reply. Jobs are drawn on another thread, and only a few ahead.
    pub fn run<J>(&self, jobs: J) -> Result<impl Iterator<Item = Answer> + use<J>>
    where
        J: Iterator<Item = Result<Job>> + Send + 'static,
    {
        let (order, pending) = mpsc::sync_channel::<Receiver<Answer>>(2 * self.supervisors.len());
        let tickets = self.tickets.clone();
        let feeder = spawn(move || {
            for job in jobs {
                let (answer, awaited) = mpsc::channel();
                let passed = order.send(awaited).is_ok()
                    && match job {
                        Ok(job) => tickets.send(Some((job, answer))).is_ok(),
                        Err(error) => return drop(answer.send(Err(error))),
                    };
                if !passed {
                    return;
                }
            }
        })?;
        let answers =
            pending.into_iter().map(|awaited| awaited.recv().context("a job was lost")?);
        // If the feeder failed, running out of jobs must not pass for the end of the input.
        let end = std::iter::once_with(move || feeder.join().err()).flatten();
        Ok(answers.chain(end.map(|_| bail!("the input could not be read to its end"))))
    }

    pub fn is_abandoned(&self, stage: Stage) -> bool {
        self.shared.abandoned().contains(&stage)
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.shared.closing.store(true, Ordering::Relaxed);
        self.supervisors.iter().for_each(|_| drop(self.tickets.send(None)));
        self.supervisors.drain(..).for_each(|supervisor| drop(supervisor.join()));
    }
}

impl Shared {
    fn supervise(&self) {
        let mut worker: Option<Worker> = None;
        let next = || lock(&self.tickets).recv();
        while let Ok(Some((job, answer))) = next() {
            let _ = answer.send(self.complete(&job, &mut worker).map(|reply| (job, reply)));
        }
    }

    /// Runs a job, on as many workers as it takes.
    fn complete(&self, job: &Job, slot: &mut Option<Worker>) -> Result<Reply> {
        let (mut hazards, mut trace) = (Hazards::default(), false);
        let mut started = Instant::now();
        while !self.closing.load(Ordering::Relaxed) {
            hazards.abandoned = self.abandoned();
            let mut worker = match slot.take() {
                Some(worker) => worker,
                None => Worker::start(&self.chains).context("could not start a worker process")?,
            };
            match worker.run(job, hazards.clone(), trace) {
                Ending::Done(reply) => {
                    *slot = Some(worker);
                    return Ok(reply);
                }
                Ending::Died(None, _) if !trace => trace = true,
                Ending::Died(Some(spot), cause)
                    if !hazards.fatal.iter().any(|(at, _)| *at == spot) =>
                {
                    let mut runaways = lock(&self.runaways);
                    let (count, wasted) = runaways.entry(spot.stage).or_default();
                    (*count, *wasted) = (*count + 1, *wasted + started.elapsed());
                    started = Instant::now();
                    hazards.fatal.push((spot, cause));
                }
                Ending::Died(_, cause) => bail!("a worker process {cause}"),
            }
        }
        bail!("the run was given up")
    }

    fn abandoned(&self) -> Vec<Stage> {
        let spent = |stage: Stage, (count, wasted): (usize, Duration)| {
            let most = if stage == Stage::Probe { MAX_WASTED_ON_PROBES } else { MAX_WASTED };
            (count >= MAX_RUNAWAYS || wasted >= most).then_some(stage)
        };
        lock(&self.runaways).iter().filter_map(|(stage, cost)| spent(*stage, *cost)).collect()
    }
}
