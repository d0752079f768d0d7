//! Reads records with the user's Rust types, for `cargo safe`.
//!
//! It is no module of cargo-safe, but the root of a library that `support.rs` writes, and that is compiled in
//! the user's project by Rust 1.81 or later. `process.rs` describes what it reads and what it answers.
#![allow(warnings)]

pub mod glue;
mod optional;
pub mod spy;

pub use {serde, serde_json};

use std::fs::File;
use std::io::{self, Read, Write};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::Mutex;
use std::time::Duration;

use glue::{Loader, Type};

const MARKER: &[u8] = b"\0\xffcargo-safe\xff\0";
const POLL_MS: u64 = 20;

// What is wanted of a record, other than to read and write it.
const WRITE_PAYLOAD: u8 = 1;
const FACTS: u8 = 2;
const TRACE: u8 = 3;
const DUMP: u8 = 4;

// The kinds of frame.
const ANSWERS: u8 = 0;
const LAST_ANSWERS: u8 = 1;
const STOPPED: u8 = 2;

// The kinds of answer.
const WRITTEN: u8 = 0;
const REFUSED: u8 = 1;
const UNWRITABLE: u8 = 2;
const PANICKED: u8 = 3;

/// For the watchdog: how many records were started, and which of its batch is running, from 1.
static STARTED: AtomicU64 = AtomicU64::new(0);
static RUNNING: AtomicU64 = AtomicU64::new(0);
static TIME_LIMIT_MS: AtomicU64 = AtomicU64::new(0);
static MEMORY_LIMIT: AtomicU64 = AtomicU64::new(0);
static LAST_PANIC: Mutex<String> = Mutex::new(String::new());

/// The kind of answer, and its text.
pub type Failure = (u8, String);

type Chain = (Type, Option<Loader>);

/// The answers so far. The type writes to their end.
pub type Output = Vec<u8>;

/// `position` is a line and a column, and `pointer` is what the library has in their place.
pub fn refusal(message: impl ToString, position: (usize, usize), pointer: &str) -> Failure {
    (REFUSED, serde_json::to_string(&(message.to_string(), position, pointer)).unwrap_or_default())
}

fn unwritable(error: impl ToString) -> Failure {
    (UNWRITABLE, error.to_string())
}

pub fn run(chains: &[fn() -> Chain]) -> ! {
    std::panic::set_hook(Box::new(|panic| {
        let payload = panic.payload();
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let text = text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("no message");
        let place = panic.location().map(|at| format!("{}:{}", at.file(), at.line()));
        if let Ok(mut last) = LAST_PANIC.lock() {
            *last = format!("{}\0{text}", place.unwrap_or_default());
        }
    }));
    let mut out = raw_stdout().expect("standard output is open");
    let thread = std::thread::Builder::new().stack_size(64 << 20);
    let position: Option<usize> = std::env::var("CARGO_SAFE_CHAIN").ok().and_then(|it| it.parse().ok());
    let chain: fn() -> Chain = chains[position.expect("cargo-safe names a chain")];
    let work = move || std::process::exit(serve(&chain()).is_err().into());
    thread.spawn(work).expect("a thread can be started");

    let (mut started, mut spent_ms) = (0, 0);
    loop {
        std::thread::sleep(Duration::from_millis(POLL_MS));
        let (now, running) = (STARTED.load(Relaxed), RUNNING.load(Relaxed));
        spent_ms = if now == started && running > 0 { spent_ms + POLL_MS } else { 0 };
        started = now;
        let is_late = spent_ms > TIME_LIMIT_MS.load(Relaxed);
        if running > 0 && (is_late || resident_bytes() > Some(MEMORY_LIMIT.load(Relaxed))) {
            let body = [&(running - 1).to_le_bytes()[..], &[is_late.into()]].concat();
            // One short write, so that no print of the runaway code can get into it.
            let _ = out.write_all(&[head(STOPPED, &body), body].concat());
            std::process::exit(1);
        }
    }
}

fn serve(chain: &Chain) -> io::Result<()> {
    // With the lock held, code that reads standard input waits, and takes no record away.
    let (mut input, mut out) = (io::stdin().lock(), raw_stdout()?);
    let (mut batch, mut output) = (Vec::new(), Output::new());
    loop {
        let mut numbers = [[0; 8]; 5];
        input.read_exact(numbers.as_flattened_mut())?;
        let [length, time_ms, memory, one_by_one, ends_on_panic] = numbers.map(u64::from_le_bytes);
        batch.resize(length as usize, 0);
        input.read_exact(&mut batch)?;
        TIME_LIMIT_MS.store(time_ms, Relaxed);
        MEMORY_LIMIT.store(memory, Relaxed);

        let (mut rest, mut running) = (batch.as_slice(), 0);
        while let [wanted, a, b, c, d, after @ ..] = rest {
            let (text, next) = after.split_at(u32::from_le_bytes([*a, *b, *c, *d]) as usize);
            (rest, running) = (next, running + 1);
            STARTED.store(STARTED.load(Relaxed) + 1, Relaxed);
            RUNNING.store(running, Relaxed);
            // A panic may have poisoned a lock that later records need.
            let is_last =
                answer(chain, *wanted, text, &mut output) == PANICKED && ends_on_panic > 0;
            if is_last || one_by_one > 0 || rest.is_empty() {
                RUNNING.store(0, Relaxed);
                // No other thread may print into the frame.
                let (mut stdout, _stderr) = (io::stdout().lock(), io::stderr().lock());
                stdout.flush()?;
                out.write_all(&head(if is_last { LAST_ANSWERS } else { ANSWERS }, &output))?;
                out.write_all(&output)?;
                output.clear();
            }
            if is_last {
                return Ok(());
            }
        }
    }
}

/// Adds the answer for one record to `output`, and returns its kind.
fn answer(chain: &Chain, wanted: u8, text: &[u8], output: &mut Output) -> u8 {
    let start = output.len();
    output.extend_from_slice(&[WRITTEN, 0, 0, 0, 0]);
    let work = std::panic::AssertUnwindSafe(|| work(chain, wanted, text, output));
    let panicked =
        |_| Err((PANICKED, LAST_PANIC.lock().map(|last| last.clone()).unwrap_or_default()));
    if let Err((kind, why)) = std::panic::catch_unwind(work).unwrap_or_else(panicked) {
        output.truncate(start + 5);
        output.extend_from_slice(why.as_bytes());
        output[start] = kind;
    }
    let length = (output.len() - start - 5) as u32;
    output[start + 1..start + 5].copy_from_slice(&length.to_le_bytes());
    output[start]
}

fn work((own, loader): &Chain, wanted: u8, text: &[u8], output: &mut Output) -> Result<(), Failure> {
    match (wanted, loader, own.versioned) {
        (FACTS, ..) => {
            let stray = loader.as_ref().map(|it| it.returns).filter(|(id, _)| *id != own.id);
            let facts = (own.can_write, own.can_dump, (own.schema)(), stray.map(|(_, name)| name));
            serde_json::to_writer(output, &facts).map_err(unwritable)
        }
        (TRACE, ..) => output.write_all(spy::trace(text, own.trace).as_bytes()).map_err(unwritable),
        (DUMP, ..) => {
            let load = loader.as_ref().map(|it| it.load).or(own.versioned.map(|(_, read)| read));
            (own.dump)(load.map(|load| load(text)).transpose()?, text, output)
        }
        (WRITE_PAYLOAD, _, Some(([_, of_payload], _))) => of_payload(text, output),
        (WRITE_PAYLOAD, _, None) | (_, None, None) => (own.convert)(text, output),
        (_, Some(loader), _) => (own.write)(&*(loader.load)(text)?, text, output),
        (_, None, Some(([of_record, _], _))) => of_record(text, output),
    }
}

fn head(kind: u8, body: &[u8]) -> Vec<u8> {
    [MARKER, &[kind], &(body.len() as u64).to_le_bytes()].concat()
}

/// Standard output, past the buffer and the lock that `print!` uses.
fn raw_stdout() -> io::Result<File> {
    #[cfg(unix)]
    let copy = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned();
    #[cfg(windows)]
    let copy = std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned();
    copy.map(File::from)
}

/// `None` on any system but Linux.
fn resident_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?;
    Some(line.split_whitespace().next()?.parse::<u64>().ok()? << 10)
}
