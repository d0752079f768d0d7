//! The parser of one record: strict JSON, with no repeated key.

use std::rc::Rc;

use super::number::{self, Number};
use super::{MAX_DEPTH, Object, Pointer, SyntaxError, Text, Value};

type ParseResult<T> = Result<T, Box<SyntaxError>>;

/// For a program's own loader, which may also take comments and trailing commas.
pub fn parse_leniently(text: &[u8]) -> Option<Value> {
    parse(text).ok().or_else(|| {
        let mut plain: Vec<u8> = text.to_vec();
        json_strip_comments::strip_slice(&mut plain).ok()?;
        parse(plain.trim_ascii()).ok()
    })
}

pub fn parse(bytes: &[u8]) -> ParseResult<Value> {
    parse_text(bytes, false)
}

/// For a schema, in which the last of a repeated key counts.
pub fn parse_with_repeats(bytes: &[u8]) -> ParseResult<Value> {
    parse_text(bytes, true)
}

fn parse_text(bytes: &[u8], allows_repeats: bool) -> ParseResult<Value> {
    let text = str::from_utf8(bytes).map_err(|e| SyntaxError::encoding(bytes, e.valid_up_to()))?;
    let mut parser = Parser { text, at: 0, allows_repeats };
    let value = parser.value(0)?;
    match parser.peek() {
        None => Ok(value),
        Some(_) if text[..parser.at].ends_with('\r') => {
            let error =
                SyntaxError::new("the line ends in a CR without an LF", parser.at - 1..parser.at);
            Err(error.help("save the file with LF or CRLF line ends"))
        }
        Some(_) => Err(parser.expected("the end of the record")),
    }
}

struct Parser<'a> {
    text: &'a str,
    at: usize,
    allows_repeats: bool,
}

impl Parser<'_> {
    #[inline]
    fn byte(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    /// The next byte that is not white space.
    #[inline]
    fn peek(&mut self) -> Option<u8> {
        while let Some(b' ' | b'\t' | b'\n' | b'\r') = self.byte() {
            self.at += 1;
        }
        self.byte()
    }

    #[inline]
    fn eat(&mut self, wanted: u8) -> bool {
        let found = self.peek() == Some(wanted);
        self.at += usize::from(found);
        found
    }

    fn expected(&self, what: &str) -> Box<SyntaxError> {
        SyntaxError::expected(what, self.text.as_bytes(), self.at)
    }

    fn value(&mut self, depth: usize) -> ParseResult<Value> {
        match self.peek() {
            Some(b'{' | b'[') if depth == MAX_DEPTH => {
                let message =
                    format!("the record is nested deeper than the limit of {depth} levels");
                Err(SyntaxError::new(message, self.at..self.at + 1))
            }
            Some(b'{') => self.object(depth + 1),
            Some(b'[') => self.array(depth + 1),
            Some(b'"') => self.string().map(Value::String),
            Some(b'-' | b'0'..=b'9') => self.number().map(Value::Number),
            Some(b't') => self.word("true", Value::Bool(true)),
            Some(b'f') => self.word("false", Value::Bool(false)),
            _ => self.word("null", Value::Null),
        }
    }

    fn word(&mut self, word: &str, value: Value) -> ParseResult<Value> {
        if !self.text[self.at..].starts_with(word) {
            return Err(self.expected("a value"));
        }
        self.at += word.len();
        Ok(value)
    }

    fn array(&mut self, depth: usize) -> ParseResult<Value> {
        self.at += 1;
        let mut elements: Vec<Value> = Vec::new();
        let mut more = !self.eat(b']');
        while more {
            elements.push(self.value(depth).map_err(|e| e.inside(&elements.len().to_string()))?);
            more = self.separator(b']', "`,` or `]`")?;
        }
        Ok(Value::Array(Rc::new(elements)))
    }

    fn object(&mut self, depth: usize) -> ParseResult<Value> {
        self.at += 1;
        let mut more = !self.eat(b'}');
        // A record's outermost object is seldom small, and has room for its tag to come back.
        let mut object = Object::with_capacity(if depth == 1 { 8 } else { 0 });
        while more {
            if self.peek() != Some(b'"') {
                return Err(self.expected("a key in double quotes"));
            }
            let start = self.at;
            let key = self.string()?;
            if object.remove(&key).is_some() && !self.allows_repeats {
                let mut error =
                    SyntaxError::new(format!("the key `{key}` is repeated"), start..self.at);
                error.repeated_key = Some(Pointer(vec![key.to_string()]));
                return Err(error);
            }
            if !self.eat(b':') {
                return Err(self.expected("`:`"));
            }
            let value = self.value(depth).map_err(|error| error.inside(&key))?;
            object.push(key, value);
            more = self.separator(b'}', "`,` or `}`")?;
        }
        Ok(object.into())
    }

    /// Whether another item follows.
    #[inline]
    fn separator(&mut self, closing: u8, expected: &str) -> ParseResult<bool> {
        if self.eat(closing) {
            return Ok(false);
        }
        let comma = self.at;
        if !self.eat(b',') {
            return Err(self.expected(expected));
        }
        if self.peek() == Some(closing) {
            return Err(SyntaxError::trailing_comma(comma));
        }
        Ok(true)
    }

    fn number(&mut self) -> ParseResult<Number> {
        let start = self.at;
        self.at += usize::from(self.byte() == Some(b'-'));
        let zero = self.byte() == Some(b'0');
        if self.digits()? > 1 && zero {
            return Err(SyntaxError::new(
                "a JSON number cannot have a leading zero",
                start..self.at,
            ));
        }
        if self.byte() == Some(b'.') {
            self.at += 1;
            self.digits()?;
        }
        if let Some(b'e' | b'E') = self.byte() {
            self.at += 1;
            self.at += usize::from(matches!(self.byte(), Some(b'+' | b'-')));
            self.digits()?;
        }
        Ok(number::from_text(&self.text[start..self.at]))
    }

    fn digits(&mut self) -> ParseResult<usize> {
        let count = self.text[self.at..].bytes().take_while(u8::is_ascii_digit).count();
        self.at += count;
        if count == 0 { Err(self.expected("a digit")) } else { Ok(count) }
    }

    fn string(&mut self) -> ParseResult<Text> {
        self.at += 1;
        let mut string = Text::from(self.plain_run());
        loop {
            match self.byte() {
                Some(b'"') => break,
                Some(b'\\') => string.push(self.escape()?),
                Some(b'\n' | b'\r') | None => {
                    let message = "the string is not closed on its line";
                    return Err(SyntaxError::new(message, self.at..self.at));
                }
                Some(control) => {
                    let message =
                        format!("write U+{control:04X} in a string as `\\u{control:04x}`");
                    return Err(SyntaxError::new(message, self.at..self.at + 1));
                }
            }
            string.push_str(self.plain_run());
        }
        self.at += 1;
        Ok(string)
    }

    #[inline]
    fn plain_run(&mut self) -> &str {
        let rest = &self.text[self.at..];
        let special = |byte: u8| byte == b'"' || byte == b'\\' || byte < b' ';
        let length = rest.bytes().position(special).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    fn escape(&mut self) -> ParseResult<char> {
        let start = self.at;
        self.at += 1;
        let character = match self.byte() {
            Some(plain @ (b'"' | b'\\' | b'/')) => char::from(plain),
            Some(b'b') => '\u{8}',
            Some(b'f') => '\u{c}',
            Some(b'n') => '\n',
            Some(b'r') => '\r',
            Some(b't') => '\t',
            Some(b'u') => return self.unicode_escape(start),
            _ => {
                let error = SyntaxError::new("JSON has no such escape", start..start + 2);
                return Err(error.help("write a backslash as `\\\\`"));
            }
        };
        self.at += 1;
        Ok(character)
    }

    fn unicode_escape(&mut self, start: usize) -> ParseResult<char> {
        let unit = |at: usize| {
            let digits = self.text.get(at..at + 6)?.strip_prefix("\\u")?;
            if digits.starts_with('+') { None } else { u16::from_str_radix(digits, 16).ok() }
        };
        let fail = |message: &str| SyntaxError::new(message, start..start + 6);
        let first = unit(start).ok_or_else(|| fail("`\\u` needs four hexadecimal digits"))?;
        let decoded = char::decode_utf16([first].into_iter().chain(unit(start + 6))).next();
        let character = (decoded.and_then(Result::ok)).ok_or_else(|| {
            fail("this escape is one half of a surrogate pair, and the other is missing")
        })?;
        self.at = start + 6 * character.len_utf16();
        Ok(character)
    }
}
