//! Why a text is not a record, in words that name the usual causes.

use std::fmt;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Pointer;

/// Characters of a stray word that a message quotes.
const MAX_QUOTED: usize = 20;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SyntaxError {
    pub message: String,
    pub help: Option<String>,
    pub span: Range<usize>,
    /// Set when the error is a repeated key.
    pub repeated_key: Option<Pointer>,
}

impl fmt::Display for SyntaxError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for SyntaxError {}

impl SyntaxError {
    pub fn new(message: impl Into<String>, span: Range<usize>) -> Box<Self> {
        Box::new(SyntaxError { message: message.into(), help: None, span, repeated_key: None })
    }

    pub fn help(mut self: Box<Self>, help: &str) -> Box<Self> {
        self.help = Some(help.to_owned());
        self
    }

    pub fn trailing_comma(at: usize) -> Box<Self> {
        Self::new("JSON allows no trailing comma", at..at + 1).help("remove this comma")
    }

    pub fn encoding(text: &[u8], at: usize) -> Box<Self> {
        let message = format!("the text is not UTF-8: it has the byte 0x{:02X}", text[at]);
        Self::new(message, at..at + 1).help("save the file as UTF-8")
    }

    /// Something other than `what` stands at `text[at]`.
    pub fn expected(what: &str, text: &[u8], at: usize) -> Box<Self> {
        let rest = &text[at..];
        let window = &rest[..rest.len().min(4 * MAX_QUOTED)];
        let valid = window.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        let Some(first) = valid.chars().next() else {
            if rest.is_empty() {
                let end = text.trim_ascii_end().len();
                return Self::new(format!("expected {what}, but the text ends"), end..end);
            }
            return Self::encoding(text, at);
        };
        if valid.starts_with("//") || valid.starts_with("/*") || first == '#' {
            let length = valid.lines().next().map_or(1, str::len);
            return Self::new("JSON allows no comments", at..at + length)
                .help("remove the comment");
        }
        let word = valid.chars().take_while(char::is_ascii_alphanumeric).take(MAX_QUOTED).count();
        let found = &valid[..word.max(first.len_utf8())];
        let span = at..at + found.len();
        let error = match first {
            '\u{feff}' => Self::new(format!("expected {what}, found a byte-order mark"), span),
            _ if first.is_whitespace() || first.is_control() => {
                Self::new(format!("expected {what}, found U+{:04X}", u32::from(first)), span)
            }
            _ => Self::new(format!("expected {what}, found `{found}`"), span),
        };
        match found {
            "'" | "‘" | "“" | "”" => {
                error.help("a JSON string must be in straight double quotes")
            }
            "True" | "False" | "None" => error.help("JSON spells these `true`, `false` and `null`"),
            "NaN" | "Infinity" | "undefined" => error.help("JSON has no such value"),
            _ => error,
        }
    }

    /// The same error, seen from the value that holds its place under `key`.
    pub(super) fn inside(mut self: Box<Self>, key: &str) -> Box<Self> {
        if let Some(pointer) = &mut self.repeated_key {
            pointer.0.insert(0, key.to_owned());
        }
        self
    }
}
