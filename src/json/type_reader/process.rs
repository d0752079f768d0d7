//! A running type reader, seen from the worker that asks it.
//!
//! A request is five numbers (its length, the limits of time and memory, and two flags), and then each
//! record with what is wanted of it. The answers come in frames that start with [`MARKER`], so whatever
//! the user's code prints between them is passed over.
//!
//! A record that ends the reader must not take others with it:
//!
//! - Where a limit is passed, the reader's watchdog names the record. The rest go to a new reader.
//! - An abort names none, so the batch is sent again, to be answered one record at a time.
//! - After a panic, the reader sends what it has and ends, since its state may be damaged.

use std::io::{self, BufRead, BufReader, PipeReader, Read as _, Write as _};
use std::time::{Duration, Instant};

use super::{Origin, TypeAnswer, TypeQuestion};
use crate::json::chain_set::TypeReaderProgram;
use crate::json::limits;
use crate::json::supervised::{Supervised, read_bytes, runaway_cause};

const MARKER: &[u8] = b"\0\xffcargo-safe\xff\0";
// The kinds of frame that end the reader, as in `program.rs`.
const LAST_ANSWERS: u8 = 1;
const STOPPED: u8 = 2;

/// Bytes of the reader's last prints that are kept to explain a crash.
const KEPT_PRINTS: usize = 2000;
/// Where panics are this common, a new reader for each would take too long.
const MAX_RESTARTS_AFTER_PANICS: usize = 200;

pub struct TypeReaderProcess {
    program: TypeReaderProgram,
    running: Option<RunningReader>,
    largest_request: usize,
    panics: usize,
    /// Time that was lost to runaways, for each [`Origin`].
    wasted: [Duration; 3],
}

struct RunningReader {
    child: Supervised,
    /// Standard output and standard error together.
    output: BufReader<PipeReader>,
    last_prints: Vec<u8>,
}

impl TypeReaderProcess {
    /// The program starts with the first question.
    pub fn new(program: &TypeReaderProgram) -> Self {
        let (program, wasted) = (program.clone(), [Duration::ZERO; 3]);
        TypeReaderProcess { program, running: None, largest_request: 0, panics: 0, wasted }
    }

    /// Ends the program. The next question starts it again.
    pub fn stop(&mut self) {
        self.running = None;
    }

    /// One answer for each record. Those that nobody wrote get less time.
    pub fn ask(
        &mut self,
        question: TypeQuestion,
        records: &[impl AsRef<[u8]>],
        origin: Origin,
    ) -> Vec<TypeAnswer> {
        let (time, patience): (Duration, Duration) = match origin {
            Origin::Stored => (limits::TIME, limits::WASTED),
            Origin::Altered => (limits::PROBE_TIME, limits::WASTED_ON_PROBES),
            Origin::Made => (limits::PROBE_TIME, limits::WASTED),
        };
        let mut answers: Vec<TypeAnswer> = Vec::with_capacity(records.len());
        // Records further on that are known to run away, nearest last.
        let mut runaways: Vec<(usize, String)> = Vec::new();
        let mut one_by_one = false;
        while answers.len() < records.len() {
            if let Some((_, how)) = runaways.pop_if(|(at, _)| *at == answers.len()) {
                answers.push(TypeAnswer::Failed(how));
                continue;
            }
            if runaways.is_empty() && self.wasted[origin as usize] >= patience {
                answers.resize(records.len(), TypeAnswer::Skipped);
                break;
            }
            let (first, started) = (answers.len(), Instant::now());
            let end = runaways.last().map_or(records.len(), |(at, _)| *at);
            match self.request(question, &records[first..end], time, one_by_one, &mut answers) {
                Ok(None) => continue,
                Ok(Some((at, how))) => {
                    runaways.push(((first + at).clamp(answers.len(), end - 1), how))
                }
                Err(_) if !one_by_one => one_by_one = true,
                Err(error) => answers.push(TypeAnswer::Failed(match &mut self.running {
                    Some(reader) => reader.child.crash_cause(&reader.last_prints),
                    None => format!("could not be run: {error}"),
                })),
            }
            self.running = None;
            self.wasted[origin as usize] += started.elapsed();
        }
        answers
    }

    /// Adds to `answers` those that come. If the watchdog ends the reader, returns at which record, and why.
    fn request(
        &mut self,
        question: TypeQuestion,
        records: &[impl AsRef<[u8]>],
        time: Duration,
        one_by_one: bool,
        answers: &mut Vec<TypeAnswer>,
    ) -> io::Result<Option<(usize, String)>> {
        let length: usize = records.iter().map(|text| 5 + text.as_ref().len()).sum();
        self.largest_request = self.largest_request.max(length);
        let numbers = [
            length as u64,
            time.as_millis() as u64,
            limits::memory(self.largest_request) as u64,
            one_by_one.into(),
            (self.panics < MAX_RESTARTS_AFTER_PANICS).into(),
        ];
        let mut request: Vec<u8> = Vec::with_capacity(40 + length);
        request.extend_from_slice(numbers.map(u64::to_le_bytes).as_flattened());
        for text in records.iter().map(AsRef::as_ref) {
            request.push(question as u8);
            request.extend_from_slice(&(text.len() as u32).to_le_bytes());
            request.extend_from_slice(text);
        }
        let reader = match &mut self.running {
            Some(reader) => reader,
            none => none.insert(RunningReader::start(&self.program)?),
        };
        reader.last_prints.clear();
        reader.child.input.write_all(&request)?;
        let all = answers.len() + records.len();
        while answers.len() < all {
            let (kind, body) = reader.frame()?;
            if let (STOPPED, [at @ .., is_late]) = (kind, body.as_slice()) {
                let at = u64::from_le_bytes(at.try_into().map_err(io::Error::other)?);
                return Ok(Some((at as usize, runaway_cause((*is_late > 0).then_some(time)))));
            }
            // Each answer is its kind, four bytes of length, and its text.
            let mut rest = body.as_slice();
            while answers.len() < all
                && let [kind, a, b, c, d, after @ ..] = rest
                && let Some((text, next)) =
                    after.split_at_checked(u32::from_le_bytes([*a, *b, *c, *d]) as usize)
            {
                answers.push(TypeAnswer::decode(*kind, text, &self.program));
                rest = next;
            }
            if kind == LAST_ANSWERS {
                (self.running, self.panics) = (None, self.panics + 1);
                break;
            }
        }
        Ok(None)
    }
}

impl RunningReader {
    fn start(program: &TypeReaderProgram) -> io::Result<RunningReader> {
        let (output, writer) = io::pipe()?;
        let mut command = crate::util::process::command(&program.executable);
        command.current_dir(&program.package_folder).envs(program.environment.iter().cloned());
        command.env("CARGO_SAFE_CHAIN", program.position.to_string());
        let child = Supervised::start(command.stdout(writer.try_clone()?).stderr(writer))?;
        Ok(RunningReader { child, output: BufReader::new(output), last_prints: Vec::new() })
    }

    /// The kind and the body of the next frame.
    fn frame(&mut self) -> io::Result<(u8, Vec<u8>)> {
        while !self.last_prints.ends_with(MARKER) {
            if self.last_prints.len() > 2 * KEPT_PRINTS {
                self.last_prints.drain(..KEPT_PRINTS);
            }
            let mut some = self.output.by_ref().take(KEPT_PRINTS as u64);
            if some.read_until(0, &mut self.last_prints)? == 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
        self.last_prints.clear();
        let mut head = [0; 9];
        self.output.read_exact(&mut head)?;
        let [kind, length @ ..] = head;
        Ok((kind, read_bytes(&mut self.output, u64::from_le_bytes(length))?))
    }
}
