//! A place in a file, with enough of its line to quote.

use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::without_credentials;

/// Bytes of a long line that are kept on each side of the marked part, and of that part.
const CONTEXT_BYTES: usize = 100;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Location {
    pub file: PathBuf,
    /// From 1; 0 stands for the whole file.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub line: usize,
    /// From 1, in characters.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub column: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub excerpt: Option<Excerpt>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
}

/// The line, or a window of it, cut around the marked part.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Excerpt {
    pub before: String,
    pub marked: String,
    pub after: String,
}

impl Location {
    pub fn whole_file(file: impl Into<PathBuf>) -> Self {
        Location { file: file.into(), line: 0, column: 0, excerpt: None, label: None }
    }

    /// The bytes `span` of `text`, which starts at the file's first line. Only the span's first
    /// line is marked.
    pub fn in_text(file: impl Into<PathBuf>, text: &str, span: Range<usize>) -> Self {
        let start = text.floor_char_boundary(span.start);
        let (head, tail) = text.split_at(start);
        let before = head.rsplit('\n').next().unwrap_or_default();
        let rest = tail.split('\n').next().unwrap_or_default().trim_end_matches('\r');
        let column: usize = before.chars().count() + 1;
        // In a window of the line, a part of a URL could no longer be told for one.
        let whole: String = without_credentials(&format!("{before}{rest}"));
        let (before, rest) =
            whole.split_at(whole.floor_char_boundary(without_credentials(before).len()));
        let marked_bytes = span.end.saturating_sub(start).min(CONTEXT_BYTES);
        let (marked, after) = rest.split_at(rest.floor_char_boundary(marked_bytes));
        Location {
            file: file.into(),
            line: head.bytes().filter(|&byte| byte == b'\n').count() + 1,
            column,
            excerpt: Some(Excerpt {
                before: keep_end(before),
                marked: marked.to_owned(),
                after: keep_start(after),
            }),
            label: None,
        }
    }

    pub fn labelled(mut self, label: impl Into<String>) -> Self {
        self.label = Some(label.into());
        self
    }

    pub fn file_name(&self, root: &Path) -> String {
        file_name(&self.file, root)
    }

    /// `file:line:column`, or the file alone.
    pub fn position(&self, root: &Path) -> String {
        match self.line {
            0 => self.file_name(root),
            line => format!("{}:{line}:{}", self.file_name(root), self.column),
        }
    }
}

/// A file as reports name it: relative to `root` where it lies below it, with `/` between folders.
pub fn file_name(file: &Path, root: &Path) -> String {
    let name = file.strip_prefix(root).unwrap_or(file).to_string_lossy();
    name.replace(std::path::MAIN_SEPARATOR, "/")
}

fn is_zero(number: &usize) -> bool {
    *number == 0
}

fn keep_end(text: &str) -> String {
    match text.len().saturating_sub(CONTEXT_BYTES) {
        0 => text.to_owned(),
        cut => format!("...{}", &text[text.ceil_char_boundary(cut)..]),
    }
}

fn keep_start(text: &str) -> String {
    if text.len() <= CONTEXT_BYTES {
        return text.to_owned();
    }
    format!("{}...", &text[..text.floor_char_boundary(CONTEXT_BYTES)])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_count_characters_and_line_ends_are_not_quoted() {
        let place = Location::in_text("f", "a\r\nZoë = 1\r\nb", 10..11);
        assert_eq!((place.line, place.column), (2, 7));
        let excerpt = place.excerpt.unwrap();
        assert_eq!([excerpt.before, excerpt.marked, excerpt.after], ["Zoë = ", "1", ""]);
    }

    #[test]
    fn a_long_line_keeps_its_true_column() {
        let text = "é".repeat(5000);
        let place = Location::in_text("f", &text, 4000..9000);
        assert_eq!(place.column, 2001);
        assert!(place.excerpt.unwrap().before.len() < 200);
    }

    #[test]
    fn no_window_shows_a_part_of_a_password() {
        let text =
            format!("a = {{ git = 'https://kim:{}@example.com/a', b = 1 }}", "z".repeat(300));
        for start in 0..text.len() {
            let Excerpt { before, marked, after } =
                Location::in_text("f", &text, start..start + 1).excerpt.unwrap();
            assert!(!(before + &marked + &after).contains('z'));
        }
    }

    #[test]
    fn a_span_past_the_end_points_at_the_end() {
        assert_eq!(Location::in_text("f", "ab", 7..9).column, 3);
    }
}
