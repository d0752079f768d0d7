//! What has to happen before a signal or a panic ends the program.

use std::io;
use std::sync::{Mutex, MutexGuard, PoisonError};

pub struct Cleanup {
    is_watched: bool,
    /// The process that signals are passed on to, with its process group if it has its own.
    #[cfg_attr(not(unix), allow(dead_code))]
    pub(super) child: Option<u32>,
    /// Oldest first. The place of a step stays, empty, once its guard is dropped.
    steps: Vec<Option<Box<dyn FnOnce() + Send>>>,
}

impl Cleanup {
    /// Newest first, as values are dropped.
    fn run_steps(&mut self) {
        self.steps.iter_mut().rev().filter_map(Option::take).for_each(|step| step());
    }
}

static CLEANUP: Mutex<Cleanup> =
    Mutex::new(Cleanup { is_watched: false, child: None, steps: Vec::new() });

/// On Unix, a signal waits for as long as the result lives.
pub fn hold() -> io::Result<MutexGuard<'static, Cleanup>> {
    let mut cleanup = CLEANUP.lock().unwrap_or_else(PoisonError::into_inner);
    if !cleanup.is_watched {
        #[cfg(unix)]
        unix::watch()?;
        cleanup.is_watched = true;
    }
    Ok(cleanup)
}

/// Has `step` run if a signal or a panic ends the program while the result lives.
/// Neither `step` nor a caller that has [`hold`] may make or drop a guard.
pub fn on_interrupt(step: impl FnOnce() + Send + 'static) -> io::Result<Guard> {
    let mut cleanup = hold()?;
    cleanup.steps.push(Some(Box::new(step)));
    Ok(Guard(cleanup.steps.len() - 1))
}

/// Dropping it withdraws its step, which then never runs.
#[must_use]
pub struct Guard(usize);

impl Drop for Guard {
    fn drop(&mut self) {
        if let Ok(mut cleanup) = hold() {
            cleanup.steps[self.0] = None;
        }
    }
}

/// A release build does not unwind, so a panic does what a signal would, and exits as usual.
pub fn clean_up_on_panic() {
    const PANIC_EXIT_CODE: i32 = 101;
    let print = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        print(panic);
        // The thread that panics may be the one that holds the lock.
        if let Ok(mut cleanup) = CLEANUP.try_lock() {
            #[cfg(unix)]
            unix::pass_on(cleanup.child, signal_hook::consts::SIGTERM);
            cleanup.run_steps();
        }
        std::process::exit(PANIC_EXIT_CODE);
    }));
}

#[cfg(unix)]
mod unix {
    use std::io;

    use rustix::process::{Pid, Signal, kill_process, kill_process_group};
    use signal_hook::consts::{SIGCONT, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP};
    use signal_hook::iterator::Signals;

    /// A handler cannot be taken back, so its thread stays for the rest of the run.
    pub fn watch() -> io::Result<()> {
        let mut signals = Signals::new([SIGCONT, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP])?;
        std::thread::Builder::new().spawn(move || signals.forever().for_each(handle)).map(drop)
    }

    pub fn pass_on(child: Option<u32>, signal: i32) {
        let child: Option<Pid> = child.and_then(|id| Pid::from_raw(id.cast_signed()));
        if let Some((child, signal)) = child.zip(Signal::from_named_raw(signal)) {
            // It may have ended meanwhile.
            let _ = kill_process_group(child, signal).or_else(|_| kill_process(child, signal));
        }
    }

    fn handle(signal: i32) {
        // Held to the end, so that Cargo's death is never reported as a result.
        let mut held = super::hold();
        if let Ok(cleanup) = &mut held {
            pass_on(cleanup.child, signal);
            if ![SIGCONT, SIGTSTP].contains(&signal) {
                cleanup.run_steps();
            }
        }
        let _ = signal_hook::low_level::emulate_default_handler(signal);
    }
}
