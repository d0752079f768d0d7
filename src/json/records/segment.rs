//! A stretch of one file that holds whole records, and places within it.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{FileFormat, InputId};
use crate::json::value::SyntaxError;
use crate::report::Location;

/// More than a `Location` quotes on either side of what it marks.
const WINDOW_BYTES: usize = 256;

/// A file's segments, one after another, are its whole text, unless one has an `error`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Segment {
    pub file: InputId,
    pub format: FileFormat,
    pub start: LineColumn,
    pub length: usize,
    /// Where each record starts and ends in the segment.
    pub records: Vec<(usize, usize)>,
    /// What is wrong with the text after those records.
    pub error: Option<Box<SyntaxError>>,
    /// Whether that `error` is that the file has no record at all.
    pub file_has_no_records: bool,
    /// Whether an array in place of one of its records would be read as a list of records.
    pub arrays_are_lists: bool,
    /// Whether the file ends here.
    pub last: bool,
}

impl Segment {
    /// Each of the segments of a batch, with its part of the batch's `text`.
    pub fn with_texts<'a>(
        all: &'a [Segment],
        mut text: &'a [u8],
    ) -> impl Iterator<Item = (&'a Segment, &'a [u8])> {
        all.iter().map(move |it| (it, text.split_off(..it.length).unwrap_or_default()))
    }

    pub fn records_in<'a>(&'a self, own: &'a [u8]) -> impl Iterator<Item = &'a [u8]> {
        self.records.iter().map(move |&(start, end)| &own[start..end])
    }
}

/// Both count from 0, and columns count characters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LineColumn {
    line: usize,
    column: usize,
}

impl LineColumn {
    pub fn after(self, text: &[u8]) -> LineColumn {
        let characters =
            |text: &[u8]| text.iter().filter(|&&byte| !is_utf8_continuation(byte)).count();
        match memchr::memrchr(b'\n', text) {
            None => LineColumn { column: self.column + characters(text), ..self },
            Some(last) => LineColumn {
                line: self.line + memchr::memchr_iter(b'\n', text).count(),
                column: characters(&text[last + 1..]),
            },
        }
    }
}

fn is_utf8_continuation(byte: u8) -> bool {
    byte & 0xc0 == 0x80
}

/// Finds places in a segment's text, quickly if they are asked for in order.
pub struct SegmentLocator<'a> {
    text: &'a [u8],
    start: LineColumn,
    known: (usize, LineColumn),
}

impl<'a> SegmentLocator<'a> {
    pub fn new(segment: &Segment, text: &'a [u8]) -> Self {
        SegmentLocator { text, start: segment.start, known: (0, segment.start) }
    }

    /// The place of `span`, in a file without a name.
    pub fn locate(&mut self, span: Range<usize>) -> Location {
        let at = span.start.min(self.text.len());
        let (from, position) = if self.known.0 <= at { self.known } else { (0, self.start) };
        let position = position.after(&self.text[from..at]);
        self.known = (at, position);

        let before = &self.text[at.saturating_sub(WINDOW_BYTES)..at];
        let before =
            String::from_utf8_lossy(&before[memchr::memrchr(b'\n', before).unwrap_or(0)..]);
        let rest = &self.text[at..self.text.len().min(at + WINDOW_BYTES)];
        let rest = &rest[..memchr::memchr(b'\n', rest).unwrap_or(rest.len())];
        let marked = String::from_utf8_lossy(&rest[..span.len().min(rest.len())]).len();
        let window = format!("{before}{}", String::from_utf8_lossy(rest));
        let quoted = Location::in_text("", &window, before.len()..before.len() + marked);
        Location { line: position.line + 1, column: position.column + 1, ..quoted }
    }
}
