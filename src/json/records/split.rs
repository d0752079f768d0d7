//! Cuts a stream of text into records without parsing them.
//!
//! The splitter scans its buffer for the end of the next record, and reads more when the text runs
//! out. [`Expecting`] says where it is in a top-level list. Once it has records and would have to
//! wait for input, it hands them over as a segment. After a syntax error outside a list, it goes on
//! at the next line that can start a record.

use std::io::{self, Read};

use super::segment::{LineColumn, Segment};
use crate::json::value::{self, MAX_BYTES, SyntaxError, ValueScanner};

/// Records in a segment, which bounds the findings that are held at once.
pub const MAX_RECORDS: usize = 2048;
/// Text beyond an error that its message may quote.
const LOOKAHEAD: usize = 80;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FileLayout {
    /// One record a line.
    Lines,
    /// Any number of values, each a record.
    Values,
    /// As `Values`, but an array is a list of records.
    Lists,
    /// One record, whatever its text is.
    Whole,
}

/// What may come next.
#[derive(Clone, Copy, PartialEq)]
enum Expecting {
    Value,
    FirstElement,
    Element,
    Separator,
    /// After an error: the next line that can start a record.
    NextRecordLine,
    Nothing,
}

enum ScanStep {
    Advanced,
    NeedsText,
    Broken(Box<SyntaxError>),
}

pub struct Splitter<R> {
    input: R,
    layout: FileLayout,
    /// Text that no segment has taken yet.
    buffer: Vec<u8>,
    start: LineColumn,
    /// Everything in `buffer` before this is accounted for.
    at: usize,
    next: Expecting,
    /// Progress through the record or the line at `at`.
    nesting: ValueScanner,
    line_scanned: usize,
    comma: Option<usize>,
    input_ended: bool,
    /// Whether there was a record or an error.
    found: bool,
    /// The most bytes that one read asks for.
    chunk: usize,
}

impl<R: Read> Splitter<R> {
    pub fn new(input: R, layout: FileLayout, chunk: usize) -> Self {
        Splitter {
            input,
            layout,
            buffer: Vec::new(),
            start: LineColumn::default(),
            at: 0,
            next: Expecting::Value,
            nesting: ValueScanner::default(),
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
            let (before, outside_lists) = (segment.records.len(), self.next == Expecting::Value);
            match self.scan(&mut segment.records) {
                ScanStep::Advanced => {
                    segment.arrays_are_lists |= self.layout == FileLayout::Lists
                        && outside_lists
                        && segment.records.len() > before;
                }
                ScanStep::Broken(error) => segment.error = Some(error),
                ScanStep::NeedsText if self.input_ended || self.next == Expecting::Nothing => {
                    segment.file_has_no_records =
                        self.next == Expecting::Value && segment.records.is_empty() && !self.found;
                    segment.error = self.error_at_end(segment.file_has_no_records);
                    segment.last = true;
                    break;
                }
                ScanStep::NeedsText if self.buffer.len() - self.at > MAX_BYTES => {
                    segment.error = Some(self.too_large());
                }
                ScanStep::NeedsText if !segment.records.is_empty() || self.at >= self.chunk => {
                    break;
                }
                ScanStep::NeedsText => segment.error = self.fill()?,
            }
        }
        self.found |= !segment.records.is_empty() || segment.error.is_some();
        let text = self.cut(segment.error.as_deref());
        Ok((Segment { length: text.len(), ..segment }, text))
    }

    /// A segment with an error carries the text that the error marks, for quoting.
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
            Err(error) => {
                let fault = error.downcast::<SyntaxError>()?;
                self.next = Expecting::Nothing;
                return Ok(Some(Box::new(SyntaxError { span: old..old, ..fault })));
            }
        }
        Ok(None)
    }

    fn scan(&mut self, records: &mut Vec<(usize, usize)>) -> ScanStep {
        match self.next {
            Expecting::Nothing => return ScanStep::NeedsText,
            Expecting::NextRecordLine => return self.find_next_record_line(),
            _ => {}
        }
        let rest = &self.buffer[self.at..];
        self.at += rest.iter().take_while(|byte| b" \t\r\n".contains(byte)).count();
        let Some(&byte) = self.buffer.get(self.at) else { return ScanStep::NeedsText };
        self.next = match (self.next, byte) {
            _ if self.layout == FileLayout::Lines => return self.line(records),
            _ if self.layout == FileLayout::Whole && !self.input_ended => {
                return ScanStep::NeedsText;
            }
            _ if self.layout == FileLayout::Whole => {
                return self.take(self.buffer.len() - self.at, records);
            }
            (Expecting::Value, b'[') if self.layout == FileLayout::Lists => Expecting::FirstElement,
            (Expecting::FirstElement | Expecting::Separator, b']') => Expecting::Value,
            (Expecting::Separator, b',') => {
                self.comma = Some(self.at);
                Expecting::Element
            }
            (Expecting::Separator, _) => return self.unexpected_text("`,` or `]`"),
            (Expecting::Element, b']') => {
                return self.broken(SyntaxError::trailing_comma(self.comma.unwrap_or(self.at)));
            }
            _ => return self.value(records),
        };
        self.at += 1;
        ScanStep::Advanced
    }

    fn line(&mut self, records: &mut Vec<(usize, usize)>) -> ScanStep {
        let rest = &self.buffer[self.at..];
        let length = match memchr::memchr(b'\n', &rest[self.line_scanned..]) {
            Some(length) => self.line_scanned + length,
            None if self.input_ended => rest.len(),
            None => {
                self.line_scanned = rest.len();
                return ScanStep::NeedsText;
            }
        };
        let blanks = rest[..length].iter().rev().take_while(|byte| b" \t\r".contains(byte)).count();
        self.take(length - blanks, records)
    }

    fn value(&mut self, records: &mut Vec<(usize, usize)>) -> ScanStep {
        let rest = &self.buffer[self.at..];
        let whole = || self.input_ended.then(|| rest.trim_ascii_end().len().max(1));
        let Some(length) = self.nesting.end(rest).or_else(whole) else {
            return ScanStep::NeedsText;
        };
        // Outside a list, a value that was left open must not swallow the records after it.
        let length = if self.next == Expecting::Value {
            self.nesting.first_cut().unwrap_or(length)
        } else {
            length
        };
        // Stray words would each be reported as a record.
        if !b"{[\"-0123456789".contains(&rest[0]) && value::parse(&rest[..length]).is_err() {
            self.nesting = ValueScanner::default();
            return self.unexpected_text("a value");
        }
        self.next = match self.next {
            Expecting::Value => Expecting::Value,
            // An element that is cut short says so itself.
            _ if self.nesting.is_open() => Expecting::Nothing,
            _ => Expecting::Separator,
        };
        self.take(length, records)
    }

    fn take(&mut self, length: usize, records: &mut Vec<(usize, usize)>) -> ScanStep {
        if length > MAX_BYTES {
            return ScanStep::Broken(self.too_large());
        }
        records.push((self.at, self.at + length));
        self.at += length;
        (self.nesting, self.line_scanned) = (ValueScanner::default(), 0);
        ScanStep::Advanced
    }

    fn unexpected_text(&mut self, expected: &str) -> ScanStep {
        let rest = &self.buffer[self.at..];
        if !self.input_ended && rest.len() < LOOKAHEAD && !rest.contains(&b'\n') {
            return ScanStep::NeedsText;
        }
        self.broken(SyntaxError::expected(expected, &self.buffer, self.at))
    }

    fn broken(&mut self, error: Box<SyntaxError>) -> ScanStep {
        self.recover();
        ScanStep::Broken(error)
    }

    /// Within a list, nothing after an error can be told apart.
    fn recover(&mut self) {
        self.next = if self.next == Expecting::Value {
            Expecting::NextRecordLine
        } else {
            Expecting::Nothing
        };
        (self.nesting, self.line_scanned) = (ValueScanner::default(), 0);
    }

    fn too_large(&mut self) -> Box<SyntaxError> {
        self.recover();
        if self.layout != FileLayout::Lines {
            self.next = Expecting::Nothing;
        }
        let message = format!("the record is larger than the limit of {} MiB", MAX_BYTES >> 20);
        SyntaxError::new(message, self.at..self.at + 1)
    }

    fn find_next_record_line(&mut self) -> ScanStep {
        let rest = &self.buffer[self.at..];
        let starts = |&at: &usize| {
            self.layout == FileLayout::Lines || matches!(rest.get(at), Some(b'{' | b'['))
        };
        match memchr::memchr_iter(b'\n', rest).map(|end| end + 1).find(starts) {
            Some(start) => {
                (self.at, self.next) = (self.at + start, Expecting::Value);
                ScanStep::Advanced
            }
            None => {
                self.at += rest.len() - usize::from(rest.ends_with(b"\n"));
                ScanStep::NeedsText
            }
        }
    }

    fn error_at_end(&self, file_has_no_records: bool) -> Option<Box<SyntaxError>> {
        let expected = |what: &str| Some(SyntaxError::expected(what, &self.buffer, self.at));
        match self.next {
            Expecting::FirstElement | Expecting::Separator => expected("`]`"),
            Expecting::Element => expected("a value"),
            Expecting::Value if file_has_no_records => {
                Some(SyntaxError::new("the file holds no record", 0..0))
            }
            Expecting::Value | Expecting::NextRecordLine | Expecting::Nothing => None,
        }
    }
}
