//! Finding where values start and end, without building them.

use std::ops::Range;

use super::parse;
use crate::json::tag::{TagShape, WRAPPER_DATA};

/// The search for the end of one value, whose text may arrive in pieces.
///
/// Valid JSON ends where it should. Other text ends somewhere, and the parser says what is wrong.
#[derive(Default)]
pub struct ValueScanner {
    scanned: usize,
    depth: usize,
    in_string: bool,
    /// Whether the last token leaves room for a value.
    expects_value: bool,
    /// Where the first of its later lines that start with `{` begins, and how many there are.
    fresh_lines: Option<(usize, usize)>,
}

/// Going back over more lines than this could take quadratic time.
const MAX_FRESH_LINES: usize = 8;

impl ValueScanner {
    /// Whether a bracket or a quote was left open.
    pub fn is_open(&self) -> bool {
        self.depth > 0 || self.in_string
    }

    /// For a value that was left open: its length without the lines that may be records of their own.
    pub fn first_cut(&self) -> Option<usize> {
        let (start, lines) = self.fresh_lines?;
        (self.is_open() && lines <= MAX_FRESH_LINES).then_some(start - 1)
    }

    /// The length of the value that `text` starts with, once all of it is there.
    pub fn end(&mut self, text: &[u8]) -> Option<usize> {
        if !matches!(text.first()?, b'{' | b'[' | b'"') {
            let ends_word = |byte: &u8| byte.is_ascii_whitespace() || b"{}[],\"".contains(byte);
            let from = std::mem::replace(&mut self.scanned, text.len()).max(1);
            return text[from..].iter().position(ends_word).map(|length| from + length);
        }
        while let Some(&byte) = text.get(self.scanned) {
            let at = self.scanned;
            self.scanned += 1;
            match (self.in_string, byte) {
                (true, b'\\') => self.scanned += 1,
                (true, b'"' | b'\n') => (self.in_string, self.expects_value) = (false, false),
                (true, _) | (false, b' ' | b'\t' | b'\r' | b'\n') => continue,
                (false, b'"') => self.in_string = true,
                // No value can stand here, so the next record starts: this one was cut short.
                (false, b'{') if !self.expects_value && text[..at].ends_with(b"\n") => {
                    return Some(at - 1);
                }
                (false, b'{' | b'[') => {
                    if byte == b'{' && text[..at].ends_with(b"\n") {
                        self.fresh_lines.get_or_insert((at, 0)).1 += 1;
                    }
                    (self.depth, self.expects_value) = (self.depth + 1, true);
                }
                (false, b'}' | b']') => (self.depth, self.expects_value) = (self.depth - 1, false),
                (false, other) => self.expects_value = matches!(other, b',' | b':'),
            }
            if self.depth == 0 && !self.in_string {
                return Some(self.scanned);
            }
        }
        None
    }
}

/// The span in a valid `text` of the value at `path`, or else of the nearest one around it.
/// A path may leave out the `"~d"` of wrappers.
pub fn locate(text: &[u8], path: &[String]) -> Range<usize> {
    let mut span = text.len() - text.trim_ascii_start().len()..text.trim_ascii_end().len();
    let mut path = path;
    while let Some((part, rest)) = path.split_first() {
        let name = |(index, (key, at)): (usize, (Range<usize>, Range<usize>))| {
            let key: Option<String> =
                parse(&text[key]).ok().and_then(|it| Some(it.as_str()?.into()));
            (key.unwrap_or_else(|| index.to_string()), at)
        };
        let children: Vec<(String, Range<usize>)> =
            children(text, span.clone()).enumerate().map(name).collect();
        let named = |name: &str| children.iter().find(|(key, _)| key == name).map(|(_, at)| at);
        let wrapped = TagShape::of(children.iter().map(|(key, _)| key)) == TagShape::Wrapped;
        (span, path) = match (named(part), named(WRAPPER_DATA)) {
            (Some(child), _) => (child.clone(), rest),
            (None, Some(payload)) if wrapped => (payload.clone(), path),
            _ => break,
        };
    }
    span
}

/// The key and the span of each value directly inside `span`. An element's key is empty, and at its start.
pub(super) fn children(
    text: &[u8],
    span: Range<usize>,
) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
    let (opening, mut at) = (text.get(span.start), span.start + 1);
    let mut token = move || {
        let rest = text.get(at..span.end - 1)?;
        let start = at + rest.iter().position(|byte| !b" \t\r\n,:".contains(byte))?;
        at = start + ValueScanner::default().end(&text[start..])?;
        Some(start..at)
    };
    std::iter::from_fn(move || match opening? {
        b'[' => token().map(|element| (element.start..element.start, element)),
        b'{' => token().zip(token()),
        _ => None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::json::value::Pointer;

    #[test]
    fn a_path_leads_to_its_value_or_the_nearest_one() {
        let text = r#" {"a\u0062": [1, {"c": "]\""}], "w": {"~v": 1, "~d": [true]}} "#;
        let found = |path: &str| &text[locate(text.as_bytes(), &Pointer::parse(path).unwrap().0)];
        assert_eq!(found("/ab/0"), "1");
        assert_eq!(found("/ab/1/c"), r#""]\"""#);
        assert_eq!(found("/ab/1/missing"), r#"{"c": "]\""}"#);
        assert_eq!([found("/w/0"), found("/w/~0d/0")], ["true", "true"]);
        assert_eq!(found(""), text.trim());
    }
}
