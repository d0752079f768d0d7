//! The record at hand, and the line and column of a problem in it.

use std::ops::Range;

use crate::json::engine::RecordError;
use crate::json::expected::ExpectedValues;
use crate::json::problem::Problem;
use crate::json::records::{Segment, SegmentLocator};
use crate::json::value::{self, SyntaxError};
use crate::report::Code;

pub struct RecordText<'r, 't> {
    pub segment: &'t Segment,
    /// Where it starts in its segment.
    pub start: usize,
    pub text: &'t [u8],
    pub locator: &'r mut SegmentLocator<'t>,
    /// The values that are expected of its segment, and its position there.
    pub expected: Option<(&'t ExpectedValues, usize)>,
}

impl RecordText<'_, '_> {
    pub fn locate(&mut self, problem: &mut Problem) {
        if problem.location.is_none() {
            self.locate_span(problem, value::locate(self.text, &problem.highlight.0));
        }
    }

    fn locate_span(&mut self, problem: &mut Problem, span: Range<usize>) {
        problem.location =
            Some(self.locator.locate(self.start + span.start..self.start + span.end));
    }

    pub fn syntax_error(&mut self, error: &SyntaxError) -> RecordError {
        let code =
            if error.repeated_key.is_some() { Code::DuplicateKey } else { Code::InvalidJson };
        let mut problem = Problem::new(code, &error.message);
        (problem.help, problem.pointer) = (error.help.clone(), error.repeated_key.clone());
        self.locate_span(&mut problem, error.span.clone());
        problem.into()
    }
}
