//! Text to token trees, in one pass and without recursion.

use std::borrow::Cow;

use cargo_metadata::Edition;
use icu_normalizer::ComposingNormalizerBorrowed;

use super::{BytePos, Name, Token, TokenFlags, TokenKind, word};

/// Deeper groups make a file unknown, which bounds the recursion of everything that reads tokens.
const DEEPEST_NESTING: usize = 256;

/// The tokens of `text`, whose first byte lies at `start`, or why there are none.
pub fn lex(text: &str, start: BytePos, edition: Edition) -> Result<Vec<Token>, &'static str> {
    let tokens: Vec<Token> = Vec::with_capacity(text.len() / 6);
    let mut lexer = Lexer { text, start, edition, tokens, macro_depth: None };
    let mut open: Vec<usize> = Vec::new();
    let mut index = preamble(text);
    while let Some(&byte) = text.as_bytes().get(index) {
        index = match byte {
            b' ' | b'\t'..=b'\r' => lexer.blanks_end(index + 1),
            b'a'..=b'z' | b'A'..=b'Z' | b'_' if let Some(end) = lexer.plain_word(index) => end,
            b'(' | b'[' | b'{' if open.len() >= DEEPEST_NESTING => {
                return Err("it is nested too deeply");
            }
            b'(' | b'[' | b'{' => {
                if lexer.tokens.iter().rev().take(2).any(|token| token.name == word::BANG) {
                    lexer.macro_depth.get_or_insert(open.len());
                }
                open.push(lexer.tokens.len());
                lexer.push(delimiter(byte), Name(0), index);
                index + 1
            }
            b')' | b']' | b'}' => {
                let group = open.pop().filter(|&group| lexer.tokens[group].kind == delimiter(byte));
                let group = group.ok_or("its brackets do not pair up")?;
                lexer.macro_depth = lexer.macro_depth.filter(|&depth| depth < open.len());
                lexer.tokens[group].name = Name((lexer.tokens.len() - group - 1) as u64);
                index + 1
            }
            // Tables of numbers fill megabytes. One entry says as much as all, except to a macro.
            b'0'..=b'9' if lexer.continues_table(open.last()) => {
                lexer.tokens.pop();
                lexer.number_end(index)
            }
            b',' | b';' | b'#' => lexer.single(byte, index),
            b':' | b'.' | b'=' | b'<' | b'>' | b'&' if let Some(end) = lexer.punctuation(index) => {
                end
            }
            _ => lexer.leaf(index).ok_or("it is not made of Rust's tokens")?,
        };
        // Half of all tokens have one space after them, and a branch for it is hard to predict.
        index += usize::from(lexer.byte(index) == b' ');
    }
    if open.is_empty() { Ok(lexer.tokens) } else { Err("its brackets do not pair up") }
}

/// The text of the token that `text` starts with.
pub fn first_token(text: &str) -> &str {
    let (start, edition) = (BytePos(0), Edition::E2021);
    let mut lexer = Lexer { text, start, edition, tokens: Vec::new(), macro_depth: None };
    let end = lexer.leaf(0).unwrap_or(1);
    text.get(..end).unwrap_or_default()
}

/// What a string literal stands for. An escape that is not valid stays as written.
pub fn unquote(literal: &str) -> String {
    let rest = literal.split_once('"').map_or("", |(_, rest)| rest);
    let content = rest.rsplit_once('"').map_or("", |(content, _)| content);
    if !content.contains('\\') || literal.trim_start_matches(['b', 'c']).starts_with('r') {
        return content.to_owned();
    }
    let (content, mut value) = (content.replace("\r\n", "\n"), String::new());
    rustc_literal_escaper::unescape_str(&content, |written, character| match character {
        Ok(character) => value.push(character),
        Err(error) if error.is_fatal() => value += &content[written],
        Err(_) => {}
    });
    value
}

fn delimiter(byte: u8) -> TokenKind {
    match byte {
        b'(' | b')' => TokenKind::Parentheses,
        b'[' | b']' => TokenKind::Brackets,
        _ => TokenKind::Braces,
    }
}

/// The length of a byte-order mark and a `#!/bin/...` line.
fn preamble(text: &str) -> usize {
    let rest = text.trim_start_matches('\u{feff}');
    let is_shebang = rest.starts_with("#!/") && !rest.starts_with("#!//");
    text.len() - rest.len() + if is_shebang { rest.find('\n').unwrap_or(rest.len()) } else { 0 }
}

/// rustc compares identifiers and lifetimes in Unicode's composed form, NFC.
pub fn composed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        text.into()
    } else {
        ComposingNormalizerBorrowed::new_nfc().normalize(text)
    }
}

#[inline]
fn continues_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii()
}

/// How many of these eight bytes, from the lowest on, are ASCII letters, digits or `_`.
#[inline]
fn plain_length(bytes: u64) -> usize {
    const EACH: u64 = u64::from_le_bytes([1; 8]);
    // Sets the top bit of each byte that is in the range. No sum carries into the next byte.
    let within = |bytes: u64, first: u8, last: u8| {
        (bytes + EACH * u64::from(0x80 - first)) & !(bytes + EACH * u64::from(0x7f - last))
    };
    let ascii: u64 = bytes & (EACH * 0x7f);
    let plain: u64 = within(ascii | (EACH * 0x20), b'a', b'z')
        | within(ascii, b'0', b'9')
        | within(ascii, b'_', b'_');
    ((bytes | !plain) & (EACH * 0x80)).trailing_zeros() as usize / 8
}

struct Lexer<'a> {
    text: &'a str,
    start: BytePos,
    edition: Edition,
    tokens: Vec<Token>,
    /// How many groups lie around the outermost open one that may belong to a macro.
    macro_depth: Option<usize>,
}

/// Each method takes the index at which a token starts, and gives the index after it.
impl Lexer<'_> {
    #[inline]
    fn byte(&self, index: usize) -> u8 {
        self.text.as_bytes().get(index).copied().unwrap_or(0)
    }

    #[inline]
    fn eight_bytes(&self, index: usize) -> Option<u64> {
        Some(u64::from_le_bytes(*self.text.as_bytes().get(index..)?.first_chunk()?))
    }

    #[inline]
    fn push(&mut self, kind: TokenKind, name: Name, index: usize) -> &mut Token {
        let mut token = Token::new(kind, name, BytePos(self.start.0 + index as u32));
        token.set_if(TokenFlags::EDITION_2015, self.edition == Edition::E2015);
        self.tokens.push_mut(token)
    }

    #[inline]
    fn finish(&mut self, kind: TokenKind, index: usize, end: usize) -> Option<usize> {
        self.push(kind, Name::of(self.text.get(index..end)?), index);
        Some(end)
    }

    /// A literal whose closing quote or `#` comes just before `end`.
    fn quoted_literal(&mut self, index: usize, end: usize) -> Option<usize> {
        match (self.byte(index), self.byte(end)) {
            // A word right after it is its suffix, which only a macro accepts.
            (_, b'a'..=b'z' | b'A'..=b'Z' | b'_') => {
                self.finish(TokenKind::Literal, index, self.word_end(end))
            }
            (b'"' | b'r', _) => self.finish(TokenKind::Str, index, end),
            _ => self.finish(TokenKind::Literal, index, end),
        }
    }

    fn leaf(&mut self, index: usize) -> Option<usize> {
        match (self.byte(index), self.byte(index + 1)) {
            (b'/', b'/' | b'*') => self.comment(index),
            (b'"', _) => self.quoted_literal(index, self.quoted_end(index, b'"')?),
            (b'\'', _) => self.character_or_lifetime(index),
            (b'0'..=b'9', _) => self.number(index),
            (byte, _) if continues_word(byte) => self.word(index),
            _ => self.punctuation(index),
        }
    }

    #[inline]
    fn word_end(&self, index: usize) -> usize {
        let rest = self.text.as_bytes().get(index..).unwrap_or_default();
        index + rest.iter().position(|&byte| !continues_word(byte)).unwrap_or(rest.len())
    }

    /// Skips indentation, eight bytes at a time.
    #[inline]
    fn blanks_end(&self, mut index: usize) -> usize {
        while let Some(bytes) = self.eight_bytes(index) {
            let others: u64 = bytes ^ u64::from_le_bytes([b' '; 8]);
            index += others.trailing_zeros() as usize / 8;
            if others != 0 {
                break;
            }
        }
        index
    }

    /// Most words are ASCII and no prefix of a literal. One pass finds their end and their name.
    #[inline(always)]
    fn plain_word(&mut self, index: usize) -> Option<usize> {
        let (mut end, mut name, mut bytes) = (index, Name::START, self.eight_bytes(index)?);
        while plain_length(bytes) == 8 {
            (name, end) = (name.followed_by(bytes), end + 8);
            bytes = self.eight_bytes(end)?;
        }
        let length: usize = plain_length(bytes);
        let stop: u64 = 1 << (8 * length);
        (name, end) = (name.followed_by(bytes & (stop - 1) | stop), end + length);
        if matches!(self.byte(end), b'#' | b'"' | b'\'' | 0x80..) {
            return None;
        }
        let is_capitalised: bool = self.byte(index).is_ascii_uppercase();
        self.push(TokenKind::Ident, name, index).set_if(TokenFlags::CAPITALISED, is_capitalised);
        Some(end)
    }

    fn word(&mut self, index: usize) -> Option<usize> {
        let mut end = self.word_end(index);
        let (mut text, mut is_raw) = (self.text.get(index..end)?, false);
        match (self.byte(end), text) {
            (b'#', "r") if continues_word(self.byte(end + 1)) => {
                end = self.word_end(end + 1);
                (text, is_raw) = (self.text.get(index + 2..end)?, true);
            }
            // Before the 2021 edition, `c"text"` is a name and a string.
            (_, "c" | "cr") if self.edition < Edition::E2021 => {}
            (b'"' | b'#', "r" | "br" | "cr") => {
                return self.quoted_literal(index, self.raw_end(end)?);
            }
            (quote @ (b'"' | b'\''), "b" | "c") => {
                return self.quoted_literal(index, self.quoted_end(end, quote)?);
            }
            _ => {}
        }
        let text = &*composed(text);
        // Unicode's own blanks, and marks that compose with no letter, are beyond this lexer.
        if !text.is_ascii() && !text.chars().all(|c| c == '_' || c.is_alphanumeric()) {
            return None;
        }
        let name = if is_raw { Name::identifier(text) } else { Name::of(text) };
        let token = self.push(TokenKind::Ident, name, index);
        token.set_if(TokenFlags::CAPITALISED, text.starts_with(|it: char| it.is_ascii_uppercase()));
        token.set_if(TokenFlags::RAW, is_raw);
        Some(end)
    }

    fn quoted_end(&self, index: usize, quote: u8) -> Option<usize> {
        let mut end = index + 1;
        loop {
            end += memchr::memchr2(quote, b'\\', self.text.as_bytes().get(end..)?)?;
            if self.byte(end) == quote {
                return Some(end + 1);
            }
            end += 2;
        }
    }

    fn raw_end(&self, index: usize) -> Option<usize> {
        let rest = self.text.get(index..)?;
        let content = rest.trim_start_matches('#').strip_prefix('"')?;
        let hashes: &str = &rest[..rest.len() - content.len() - 1];
        let mut ends = memchr::memchr_iter(b'"', content.as_bytes()).map(|quote| quote + 1);
        let end: usize = ends.find(|&end| content[end..].starts_with(hashes))?;
        Some(self.text.len() - content.len() + end + hashes.len())
    }

    fn character_or_lifetime(&mut self, index: usize) -> Option<usize> {
        let is_raw = self.edition >= Edition::E2021 && self.text[index..].starts_with("'r#");
        let end = self.word_end(index + if is_raw { 3 } else { 1 });
        if end > index + 1 && self.byte(end) != b'\'' {
            self.push(TokenKind::Lifetime, Name::of(&composed(self.text.get(index..end)?)), index);
            return Some(end);
        }
        self.quoted_literal(index, self.quoted_end(index, b'\'')?)
    }

    /// As for rustc, the `0.1` of `x.0.1` is one token, and so is the `0.` of `x.0. len()`.
    fn number(&mut self, index: usize) -> Option<usize> {
        let end = self.number_end(index);
        let text = self.text.get(index..end)?;
        self.push(TokenKind::Literal, Name::of(text), index)
            .set_if(TokenFlags::JOINED, text.ends_with('.'));
        Some(end)
    }

    /// Whether a literal and a comma came last, in a `group` that is an array outside any macro.
    #[inline]
    fn continues_table(&self, group: Option<&usize>) -> bool {
        let [.., before, Token { name: word::COMMA, .. }] = &self.tokens[..] else { return false };
        before.kind == TokenKind::Literal
            && self.macro_depth.is_none()
            && group.is_some_and(|&group| self.tokens[group].kind == TokenKind::Brackets)
    }

    fn number_end(&self, index: usize) -> usize {
        let mut end = self.word_end(index);
        let next = self.byte(end + 1);
        if self.byte(end) == b'.' && next.is_ascii_digit() {
            end = self.word_end(end + 1);
        } else if self.byte(end) == b'.' && next != b'.' && !continues_word(next) {
            return end + 1;
        }
        let has_exponent = matches!(self.byte(end - 1), b'e' | b'E')
            && matches!(self.byte(end - 2.min(end)), b'0'..=b'9' | b'_')
            && self.byte(index + 1) != b'x';
        if has_exponent && matches!(self.byte(end), b'+' | b'-') {
            end = self.word_end(end + 1);
        }
        end
    }

    #[inline]
    fn single(&mut self, byte: u8, index: usize) -> usize {
        self.push(TokenKind::Punctuation, Name::START.followed_by(1 << 8 | u64::from(byte)), index);
        index + 1
    }

    #[inline]
    fn punctuation(&mut self, index: usize) -> Option<usize> {
        let (first, second) = (self.byte(index), self.byte(index + 1));
        let length = match (first, second) {
            // Angle brackets stay single, since `>>` may close two lists of generics.
            (b'<' | b'>', _) => {
                let name = if first == b'<' { word::LESS } else { word::GREATER };
                let is_joined = second == first || second == b'=';
                self.push(TokenKind::Punctuation, name, index)
                    .set_if(TokenFlags::JOINED, is_joined);
                return Some(index + 1);
            }
            (b'.', b'.') if matches!(self.byte(index + 2), b'.' | b'=') => 3,
            (b':' | b'.' | b'&' | b'|', _) if second == first => 2,
            (b'-' | b'=', b'>') => 2,
            (b'=' | b'!' | b'+' | b'-' | b'*' | b'/' | b'%' | b'^' | b'&' | b'|', b'=') => 2,
            (b'\\' | b'`', _) => return None,
            _ if first.is_ascii_punctuation() => return Some(self.single(first, index)),
            _ => return None,
        };
        self.finish(TokenKind::Punctuation, index, index + length)
    }

    fn comment(&mut self, index: usize) -> Option<usize> {
        let marker = self.byte(index + 1);
        let end = if marker == b'/' {
            memchr::memchr(b'\n', &self.text.as_bytes()[index..])
                .map_or(self.text.len(), |end| index + end)
        } else {
            self.block_comment_end(index)?
        };
        let is_outer =
            self.byte(index + 2) == marker && ![marker, b'/'].contains(&self.byte(index + 3));
        if self.macro_depth.is_some() && (is_outer || self.byte(index + 2) == b'!') {
            let content = self.text.get(index + 3..if marker == b'/' { end } else { end - 2 })?;
            self.doc_attribute(index, content.trim_end_matches('\r'));
        }
        Some(end)
    }

    fn block_comment_end(&self, index: usize) -> Option<usize> {
        let (mut end, mut depth) = (index + 2, 1_usize);
        while depth > 0 {
            match self.text.as_bytes().get(end..end + 2)? {
                b"/*" => (end, depth) = (end + 2, depth + 1),
                b"*/" => (end, depth) = (end + 2, depth - 1),
                _ => end += 1,
            }
        }
        Some(end)
    }

    /// Macros see a doc comment as `#[doc = r"content"]` or `#![doc = r"content"]`, with as few `#`
    /// as the content needs. Elsewhere it does not matter.
    fn doc_attribute(&mut self, index: usize, content: &str) {
        let hashes_after = |rest: &str| rest.len() - rest.trim_start_matches('#').len();
        let hashes = content.split('"').skip(1).map(|rest| 1 + hashes_after(rest)).max();
        self.push(TokenKind::Punctuation, word::HASH, index).set_if(TokenFlags::JOINED, true);
        if self.byte(index + 2) == b'!' {
            self.push(TokenKind::Punctuation, word::BANG, index);
        }
        self.push(TokenKind::Brackets, Name(3), index);
        self.push(TokenKind::Ident, word::DOC, index);
        self.push(TokenKind::Punctuation, word::EQUALS, index);
        let hashes: String = "#".repeat(hashes.unwrap_or(0));
        self.push(
            TokenKind::Str,
            Name::of(&["r", &hashes, "\"", content, "\"", &hashes].concat()),
            index,
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_macro_sees_every_number_of_a_table() {
        let count = |text| lex(text, BytePos(0), Edition::E2021).unwrap().len();
        assert_eq!(count("[1, 0x2, 3.0e-1, a::B, 4]"), count("[1, a::B, 4]"));
        assert_eq!((count("m!([1, 2, 3])"), count("f(1, 2, 3)")), (9, 7));
    }

    #[test]
    fn a_token_has_the_name_of_its_text_at_any_length_and_place() {
        let word = "_aZ09zA_bcdefghijklmnopqrstuvwxyz";
        for length in 1..word.len() {
            for after in ["", "@", "[]", "{}", "/", ":", ",", " ", "\n"] {
                for blanks in 0..10 {
                    let text = format!("{}{after}{}", &word[..length], " ".repeat(blanks));
                    let tokens = lex(&text, BytePos(0), Edition::E2021).unwrap();
                    assert_eq!(tokens[0].name, Name::of(&word[..length]), "{text}");
                    if let [_, last @ Token { kind: TokenKind::Punctuation, .. }] = tokens[..] {
                        assert_eq!(last.name, Name::of(after));
                    }
                }
            }
        }
    }
}
