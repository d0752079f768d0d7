//! One record's text, and the line and column of a problem in it.

use std::ops::Range;

use crate::json::engine::RecordError;
use crate::json::problem::Problem;
use crate::json::records::{InputId, SegmentLocator};
use crate::json::value::{self, SyntaxError};

pub struct RecordText<'r, 't> {
    pub file: InputId,
    /// Where it starts in its segment.
    pub start: usize,
    pub text: &'t [u8],
    pub locator: &'r mut SegmentLocator<'t>,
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
        let mut problem = Problem::from_syntax_error(error);
        self.locate_span(&mut problem, error.span.clone());
        problem.into()
    }
}
