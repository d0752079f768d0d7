//! What has to happen before a signal or a panic ends the program.

use std::io;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

pub struct Cleanup {
    is_watched: bool,
    /// The process that signals are passed on to, with its process group if it has its own.
    #[cfg_attr(not(unix), allow(dead_code))]
    pub(super) child: Option<u32>,
    /// These are removed, if they are still there.
    pub(super) folders: Vec<PathBuf>,
}

impl Cleanup {
    fn remove_folders(&self) {
        self.folders.iter().for_each(|folder| drop(std::fs::remove_dir_all(folder)));
    }
}

static CLEANUP: Mutex<Cleanup> =
    Mutex::new(Cleanup { is_watched: false, child: None, folders: Vec::new() });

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

/// A release build does not unwind, so a panic does what a signal would, and exits as usual.
pub fn clean_up_on_panic() {
    const PANIC_EXIT_CODE: i32 = 101;
    let print = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        print(panic);
        // The thread that panics may be the one that holds the lock.
        if let Ok(cleanup) = CLEANUP.try_lock() {
            #[cfg(unix)]
            unix::pass_on(cleanup.child, signal_hook::consts::SIGTERM);
            cleanup.remove_folders();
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
        let held = super::hold();
        if let Ok(cleanup) = &held {
            pass_on(cleanup.child, signal);
            if ![SIGCONT, SIGTSTP].contains(&signal) {
                cleanup.remove_folders();
            }
        }
        let _ = signal_hook::low_level::emulate_default_handler(signal);
    }
}
