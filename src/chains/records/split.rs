//! Cuts a stream of text into records without parsing them.

use std::io::{self, Read};

use super::segment::{Position, Segment};
use crate::chains::json::{self, MAX_BYTES, Nesting, SyntaxError};

/// Records in a segment, which bounds the findings that are held at once.
pub const MAX_RECORDS: usize = 2048;
/// Text beyond a fault that its message may quote.
const LOOKAHEAD: usize = 80;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Layout {
    /// One record a line.
    Lines,
    /// Any number of values, each a record.
    Values,
    /// As `Values`, but an array is a list of records.
    Lists,
}

/// What may come next.
#[derive(Clone, Copy, PartialEq)]
enum Next {
    Value,
    FirstElement,
    Element,
    Separator,
    /// After a fault: the next line that can start a record.
    FreshLine,
    Nothing,
}

enum Scan {
    Advanced,
    NeedsText,
    Broken(Box<SyntaxError>),
}

pub struct Splitter<R> {
    input: R,
    layout: Layout,
    /// Text that no segment has taken yet.
    buffer: Vec<u8>,
    start: Position,
    /// Everything in `buffer` before this is accounted for.
    at: usize,
    next: Next,
    /// Progress through the record or the line at `at`.
    nesting: Nesting,
    line_scanned: usize,
    comma: Option<usize>,
    input_ended: bool,
    /// Whether there was a record or a fault.
    found: bool,
    /// The most bytes that one read asks for.
    chunk: usize,
}

impl<R: Read> Splitter<R> {
    pub fn new(input: R, layout: Layout, chunk: usize) -> Self {
        Splitter {
            input,
            layout,
            buffer: Vec::new(),
            start: Position::default(),
            at: 0,
            next: Next::Value,
            nesting: Nesting::default(),
            line_scanned: 0,
            comma: None,
            input_ended: false,
            found: false,
            chunk,
        }
    }

    /// The next segment, with its text. It waits for input only while it has no record.
    pub fn segment(&mut self) -> io::Result<(Segment, Vec<u8>)> {
        let mut segment = Segment { start: self.start, ..Segment::default() };
        while segment.error.is_none() && segment.records.len() < MAX_RECORDS {
            let (before, outside_lists) = (segment.records.len(), self.next == Next::Value);
            match self.scan(&mut segment.records) {
                Scan::Advanced => {
                    segment.spreads_arrays |= self.layout == Layout::Lists
                        && outside_lists
                        && segment.records.len() > before;
                }
                Scan::Broken(error) => segment.error = Some(error),
                Scan::NeedsText if self.input_ended || self.next == Next::Nothing => {
                    segment.is_void =
                        self.next == Next::Value && segment.records.is_empty() && !self.found;
                    segment.error = self.fault_at_end(segment.is_void);
                    segment.last = true;
                    break;
                }
                Scan::NeedsText if self.buffer.len() - self.at > MAX_BYTES => {
                    segment.error = Some(self.too_large());
                }
                Scan::NeedsText if !segment.records.is_empty() || self.at >= self.chunk => break,
                Scan::NeedsText => segment.error = self.fill()?,
            }
        }
        self.found |= !segment.records.is_empty() || segment.error.is_some();
        let text = self.cut(segment.error.as_deref());
        Ok((Segment { length: text.len(), ..segment }, text))
    }

    /// A segment with a fault carries the text that the fault marks, for quoting.
    fn cut(&mut self, error: Option<&SyntaxError>) -> Vec<u8> {
        self.start = self.start.after(&self.buffer[..self.at]);
        let end = error.map_or(self.at, |error| error.span.end.max(self.at) + LOOKAHEAD);
        // Either part may be a huge record, so the shorter one is copied.
        let text = if self.at < self.buffer.len() / 2 {
            let text = self.buffer[..end.min(self.buffer.len())].to_vec();
            self.buffer.drain(..self.at);
            text
        } else {
            let rest = self.buffer[self.at..].to_vec();
            self.buffer.truncate(end);
            std::mem::replace(&mut self.buffer, rest)
        };
        (self.at, self.comma) = (0, None);
        text
    }

    fn fill(&mut self) -> io::Result<Option<Box<SyntaxError>>> {
        // A small file is the common case, and must not cost a large buffer.
        let (old, wanted) = (self.buffer.len(), if self.found { self.chunk } else { 0 });
        let wanted = wanted.max(4096).max(old).min(self.chunk);
        if self.buffer.capacity() < old + wanted {
            // Doubling would ask for twice the largest record.
            self.buffer
                .try_reserve_exact(wanted.max(old.min(MAX_BYTES.saturating_sub(old) + wanted)))?;
        }
        self.buffer.resize(old + wanted, 0);
        let read = self.input.read(&mut self.buffer[old..]);
        self.buffer.truncate(old + read.as_ref().map_or(0, |length| *length));
        match read {
            Ok(length) => self.input_ended = length == 0,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) if error.kind() == io::ErrorKind::InvalidData => {
                self.next = Next::Nothing;
                let error = SyntaxError::new(error.to_string(), old..old);
                return Ok(Some(
                    error.help("save it as UTF-8, or as UTF-16 with a byte-order mark"),
                ));
            }
            Err(error) => return Err(error),
        }
        Ok(None)
    }

    fn scan(&mut self, records: &mut Vec<(usize, usize)>) -> Scan {
        match self.next {
            Next::Nothing => return Scan::NeedsText,
            Next::FreshLine => return self.find_fresh_line(),
            _ => {}
        }
        let rest = &self.buffer[self.at..];
        self.at += rest.iter().take_while(|byte| b" \t\r\n".contains(byte)).count();
        let Some(&byte) = self.buffer.get(self.at) else { return Scan::NeedsText };
        self.next = match (self.next, byte) {
            _ if self.layout == Layout::Lines => return self.line(records),
            (Next::Value, b'[') if self.layout == Layout::Lists => Next::FirstElement,
            (Next::FirstElement | Next::Separator, b']') => Next::Value,
            (Next::Separator, b',') => {
                self.comma = Some(self.at);
                Next::Element
            }
            (Next::Separator, _) => return self.stray("`,` or `]`"),
            (Next::Element, b']') => {
                return self.broken(SyntaxError::trailing_comma(self.comma.unwrap_or(self.at)));
            }
            _ => return self.value(records),
        };
        self.at += 1;
        Scan::Advanced
    }

    fn line(&mut self, records: &mut Vec<(usize, usize)>) -> Scan {
        let rest = &self.buffer[self.at..];
        let length = match memchr::memchr(b'\n', &rest[self.line_scanned..]) {
            Some(length) => self.line_scanned + length,
            None if self.input_ended => rest.len(),
            None => {
                self.line_scanned = rest.len();
                return Scan::NeedsText;
            }
        };
        let blanks = rest[..length].iter().rev().take_while(|byte| b" \t\r".contains(byte)).count();
        self.take(length - blanks, records)
    }

    fn value(&mut self, records: &mut Vec<(usize, usize)>) -> Scan {
        let rest = &self.buffer[self.at..];
        let whole = || self.input_ended.then(|| rest.trim_ascii_end().len().max(1));
        let Some(length) = self.nesting.end(rest).or_else(whole) else { return Scan::NeedsText };
        let length =
            self.nesting.first_cut().filter(|_| self.next == Next::Value).unwrap_or(length);
        // Stray words would each be reported as a record.
        if !b"{[\"-0123456789".contains(&rest[0]) && json::parse(&rest[..length]).is_err() {
            self.nesting = Nesting::default();
            return self.stray("a value");
        }
        self.next = match self.next {
            Next::Value => Next::Value,
            // An element that is cut short says so itself.
            _ if self.nesting.is_open() => Next::Nothing,
            _ => Next::Separator,
        };
        self.take(length, records)
    }

    fn take(&mut self, length: usize, records: &mut Vec<(usize, usize)>) -> Scan {
        if length > MAX_BYTES {
            return Scan::Broken(self.too_large());
        }
        records.push((self.at, self.at + length));
        self.at += length;
        (self.nesting, self.line_scanned) = (Nesting::default(), 0);
        Scan::Advanced
    }

    fn stray(&mut self, expected: &str) -> Scan {
        let rest = &self.buffer[self.at..];
        if !self.input_ended && rest.len() < LOOKAHEAD && !rest.contains(&b'\n') {
            return Scan::NeedsText;
        }
        self.broken(SyntaxError::expected(expected, &self.buffer, self.at))
    }

    fn broken(&mut self, error: Box<SyntaxError>) -> Scan {
        self.recover();
        Scan::Broken(error)
    }

    /// Within a list, nothing after a fault can be told apart.
    fn recover(&mut self) {
        self.next = if self.next == Next::Value { Next::FreshLine } else { Next::Nothing };
        (self.nesting, self.line_scanned) = (Nesting::default(), 0);
    }

    fn too_large(&mut self) -> Box<SyntaxError> {
        self.recover();
        if self.layout != Layout::Lines {
            self.next = Next::Nothing;
        }
        let message = format!("the record is larger than the limit of {} MiB", MAX_BYTES >> 20);
        SyntaxError::new(message, self.at..self.at + 1)
    }

    fn find_fresh_line(&mut self) -> Scan {
        let rest = &self.buffer[self.at..];
        let starts =
            |&at: &usize| self.layout == Layout::Lines || matches!(rest.get(at), Some(b'{' | b'['));
        match memchr::memchr_iter(b'\n', rest).map(|end| end + 1).find(starts) {
            Some(start) => {
                (self.at, self.next) = (self.at + start, Next::Value);
                Scan::Advanced
            }
            None => {
                self.at += rest.len() - usize::from(rest.ends_with(b"\n"));
                Scan::NeedsText
            }
        }
    }

    fn fault_at_end(&self, is_void: bool) -> Option<Box<SyntaxError>> {
        let expected = |what: &str| Some(SyntaxError::expected(what, &self.buffer, self.at));
        match self.next {
            Next::FirstElement | Next::Separator => expected("`]`"),
            Next::Element => expected("a value"),
            Next::Value if is_void => Some(SyntaxError::new("the file holds no record", 0..0)),
            Next::Value | Next::FreshLine | Next::Nothing => None,
        }
    }
}
