//! Values as text, laid out like the text that they came from.

use std::fmt::{self, Write};

use super::{Object, Value};

/// Bytes of a value or an error that a message quotes.
const MAX_QUOTED: usize = 120;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TextStyle<'a> {
    pub(super) colon: &'a str,
    pub(super) comma: &'a str,
    /// Empty for text on one line.
    pub(super) line_end: &'a str,
    /// What the value's own line starts with.
    pub(super) margin: &'a str,
    pub(super) indent: &'a str,
}

impl<'a> TextStyle<'a> {
    const COMPACT: TextStyle<'static> =
        TextStyle { colon: ":", comma: ",", line_end: "", margin: "", indent: "" };
    pub const SPACED: TextStyle<'static> =
        TextStyle { colon: ": ", comma: ", ", ..TextStyle::COMPACT };
    /// Indented, as an element of a list that is.
    pub const LISTED: TextStyle<'static> =
        TextStyle { colon: ": ", comma: ",", line_end: "\n", margin: "  ", indent: "  " };

    /// The layout of one value's text.
    pub fn of(text: &'a str) -> Self {
        let after_key = text.split_once("\":").map(|(_, rest)| rest);
        let spaced = after_key.is_some_and(|rest| rest.starts_with(' '));
        let flat = if spaced { TextStyle::SPACED } else { TextStyle::COMPACT };
        let Some((first, rest)) = text.split_once('\n') else { return flat };
        let blanks =
            |line: &'a str| &line[..line.len() - line.trim_start_matches([' ', '\t']).len()];
        let margin = blanks(rest.rsplit('\n').next().unwrap_or_default());
        let indent = blanks(rest).strip_prefix(margin).filter(|indent| !indent.is_empty());
        let line_end = if first.ends_with('\r') { "\r\n" } else { "\n" };
        TextStyle { comma: ",", line_end, margin, indent: indent.unwrap_or("  "), ..flat }
    }

    pub fn text(&self, value: &Value) -> String {
        let mut text = String::with_capacity(256);
        // A string takes every write.
        let _ = self.value(value, 0, &mut text);
        text
    }

    /// The style for a value inside one that stands on a single line.
    pub(super) fn on_one_line(self) -> Self {
        if self.colon == TextStyle::SPACED.colon { TextStyle::SPACED } else { TextStyle::COMPACT }
    }

    fn value(&self, value: &Value, depth: usize, out: &mut impl Write) -> fmt::Result {
        match value {
            Value::Null => out.write_str("null"),
            Value::Bool(boolean) => write!(out, "{boolean}"),
            Value::Number(number) => write!(out, "{number}"),
            Value::String(text) => string(text, out),
            _ => self.list(value, depth, out, |child, out| self.value(child, depth + 1, out)),
        }
    }

    /// An array or an object, with `write` for each value in it.
    pub(super) fn list<W: Write>(
        &self,
        list: &Value,
        depth: usize,
        out: &mut W,
        write: impl Fn(&Value, &mut W) -> fmt::Result,
    ) -> fmt::Result {
        let members = list.as_object().map(Object::members);
        let [opening, closing] = if members.is_some() { ['{', '}'] } else { ['[', ']'] };
        let count = list.children().count();
        out.write_char(opening)?;
        for (index, value) in list.children().enumerate() {
            self.break_line(depth + 1, out)?;
            if let Some(members) = members {
                string(&members[index].0, out)?;
                out.write_str(self.colon)?;
            }
            write(value, out)?;
            if index + 1 < count {
                out.write_str(self.comma)?
            } else {
                self.break_line(depth, out)?
            }
        }
        out.write_char(closing)
    }

    fn break_line(&self, depth: usize, out: &mut impl Write) -> fmt::Result {
        if self.line_end.is_empty() {
            return Ok(());
        }
        out.write_str(self.line_end)?;
        out.write_str(self.margin)?;
        (0..depth).try_for_each(|_| out.write_str(self.indent))
    }
}

/// `0xc2` is the first byte of the C1 controls, and of some other characters.
fn may_need_escape(byte: u8) -> bool {
    matches!(byte, ..b' ' | b'"' | b'\\' | 0x7f | 0xc2)
}

fn string(text: &str, out: &mut impl Write) -> fmt::Result {
    out.write_char('"')?;
    if !text.bytes().any(may_need_escape) {
        out.write_str(text)?;
        return out.write_char('"');
    }
    let mut rest = text;
    // Beyond what JSON demands, DEL and the C1 controls are escaped: terminals obey them.
    while let Some((at, special)) =
        rest.char_indices().find(|&(_, c)| c == '"' || c == '\\' || c.is_control())
    {
        out.write_str(&rest[..at])?;
        match special {
            '"' | '\\' => write!(out, "\\{special}"),
            '\n' => out.write_str("\\n"),
            '\r' => out.write_str("\\r"),
            '\t' => out.write_str("\\t"),
            control => write!(out, "\\u{:04x}", u32::from(control)),
        }?;
        rest = &rest[at + special.len_utf8()..];
    }
    out.write_str(rest)?;
    out.write_char('"')
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        TextStyle::COMPACT.value(self, 0, f)
    }
}

/// A made record, as a finding shows it.
pub fn shown(record: &Value) -> String {
    cut_short(TextStyle::SPACED.text(record), 2000)
}

/// The start of a text that may be of any length, for a message.
pub fn brief(subject: impl fmt::Display) -> String {
    cut_short(subject, MAX_QUOTED)
}

/// At most so many bytes of `subject`, of which no more is formatted.
pub fn cut_short(subject: impl fmt::Display, most: usize) -> String {
    struct BoundedString(String, usize);
    impl Write for BoundedString {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            let room = text.floor_char_boundary(self.1 - self.0.len());
            self.0.push_str(&text[..room]);
            if room == text.len() { Ok(()) } else { Err(fmt::Error) }
        }
    }
    let mut start = BoundedString(String::new(), most);
    match write!(start, "{subject}") {
        Ok(()) => start.0,
        Err(_) => start.0 + "...",
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::json::value::parse;

    #[test]
    fn text_in_a_usual_layout_is_written_back_as_it_was() {
        for text in [
            r#"{"z":[1.10,-0,1E+400],"a":{},"é\"\n\u001b":123456789012345678901234567890}"#,
            r#"{"a": [1, 2], "b": []}"#,
            "{\n    \"a\": [\n      1\n    ]\n  }",
            "{\r\n\t\"a\": {\r\n\t\t\"b\": null\r\n\t}\r\n}",
        ] {
            assert_eq!(TextStyle::of(text).text(&parse(text.as_bytes()).unwrap()), text);
        }
    }

    #[test]
    fn controls_that_terminals_obey_are_escaped() {
        assert_eq!(Value::from("\u{7f}\u{85}°").to_string(), r#""\u007f\u0085°""#);
    }
}
