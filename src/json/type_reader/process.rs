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
use std::process::{Child, ChildStdin, Stdio};
use std::time::{Duration, Instant};

use super::{Origin, TypeAnswer, TypeQuestion};
use crate::json::chain_set::TypeReaderProgram;
use crate::json::limits;
use crate::json::value::brief;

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
    child: Child,
    input: ChildStdin,
    /// Standard output and standard error together.
    output: BufReader<PipeReader>,
    last_prints: Vec<u8>,
}

/// How one request ended.
enum RequestEnd {
    Answered,
    /// The reader has left after a panic.
    Left,
    /// The watchdog ended it, at this record of the request.
    Stopped {
        at: usize,
        is_late: bool,
    },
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
    pub fn ask(&mut self, records: &[(TypeQuestion, &[u8])], origin: Origin) -> Vec<TypeAnswer> {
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
            match self.request(&records[first..end], time, one_by_one, &mut answers) {
                Ok(RequestEnd::Answered) => continue,
                Ok(RequestEnd::Left) => {
                    (self.running, self.panics) = (None, self.panics + 1);
                    continue;
                }
                Ok(RequestEnd::Stopped { at, is_late }) => {
                    let how = match is_late {
                        true => format!("runs for more than {} s", time.as_secs()),
                        false => "runs out of memory".to_owned(),
                    };
                    runaways.push(((first + at).clamp(answers.len(), end - 1), how));
                }
                Err(_) if !one_by_one => one_by_one = true,
                Err(error) => answers.push(TypeAnswer::Failed(match &mut self.running {
                    Some(reader) => reader.crash_cause(),
                    None => format!("could not be run: {error}"),
                })),
            }
            self.running = None;
            self.wasted[origin as usize] += started.elapsed();
        }
        answers
    }

    /// Adds to `answers` those that come.
    fn request(
        &mut self,
        records: &[(TypeQuestion, &[u8])],
        time: Duration,
        one_by_one: bool,
        answers: &mut Vec<TypeAnswer>,
    ) -> io::Result<RequestEnd> {
        let length: usize = records.iter().map(|(_, text)| 5 + text.len()).sum();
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
        for (question, text) in records {
            request.push(*question as u8);
            request.extend_from_slice(&(text.len() as u32).to_le_bytes());
            request.extend_from_slice(text);
        }
        let reader = match &mut self.running {
            Some(reader) => reader,
            none => none.insert(RunningReader::start(&self.program)?),
        };
        reader.last_prints.clear();
        reader.input.write_all(&request)?;
        let all = answers.len() + records.len();
        while answers.len() < all {
            let (kind, body) = reader.frame()?;
            if let (STOPPED, [at @ .., is_late]) = (kind, body.as_slice()) {
                let at = u64::from_le_bytes(at.try_into().map_err(io::Error::other)?);
                return Ok(RequestEnd::Stopped { at: at as usize, is_late: *is_late > 0 });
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
                return Ok(RequestEnd::Left);
            }
        }
        Ok(RequestEnd::Answered)
    }
}

impl RunningReader {
    fn start(program: &TypeReaderProgram) -> io::Result<RunningReader> {
        let (output, writer) = io::pipe()?;
        let mut command = crate::util::process::command(&program.executable);
        command.current_dir(&program.package_folder).envs(program.environment.iter().cloned());
        command.env("RUST_BACKTRACE", "0").env("CARGO_SAFE_CHAIN", program.position.to_string());
        command.stdin(Stdio::piped()).stdout(writer.try_clone()?).stderr(writer);
        let mut child = command.spawn()?;
        let input = child.stdin.take().ok_or_else(|| io::Error::other("it has no pipe"))?;
        Ok(RunningReader { child, input, output: BufReader::new(output), last_prints: Vec::new() })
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
        let (length, mut body) = (u64::from_le_bytes(length), Vec::new());
        body.try_reserve_exact(length as usize)?;
        match self.output.by_ref().take(length).read_to_end(&mut body)? as u64 == length {
            true => Ok((kind, body)),
            false => Err(io::ErrorKind::UnexpectedEof.into()),
        }
    }

    /// Why the reader ended, going by what it printed last.
    fn crash_cause(&mut self) -> String {
        let _ = self.child.kill();
        let status =
            self.child.wait().map_or_else(|error| error.to_string(), |end| end.to_string());
        let prints = String::from_utf8_lossy(&self.last_prints);
        // A program without Rust's own `main` does not say so itself.
        if ["SIGSEGV", "SIGBUS", "0xc00000fd"].iter().any(|end| status.contains(end)) {
            format!("probably overflows the stack ({status})")
        } else if prints.contains("memory allocation of") {
            "runs out of memory".to_owned()
        } else {
            match prints.lines().rfind(|line| !line.trim().is_empty()) {
                Some(line) => {
                    format!("ends the program ({status}) after printing: {}", brief(line))
                }
                None => format!("ends the program ({status})"),
            }
        }
    }
}

impl Drop for RunningReader {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
