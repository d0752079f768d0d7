//! Regular expressions as jq reads them. jaq's are ASCII, mean other things by the flags `m` and
//! `s`, and leave out the groups that did not match.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use fancy_regex::{Captures, Regex, RegexBuilder};

use super::builtins::string;
use super::{JqError, JqResult};
use crate::json::value::{Object, Text, Value};

/// Patterns may come from records, so the cache needs a limit.
const MAX_CACHED: usize = 64;
/// The `regex` crates take these as ASCII.
const POSIX_CLASSES: [(&str, &str); 6] = [
    ("[:alpha:]", r"\p{Alphabetic}"),
    ("[:alnum:]", r"\p{Alphabetic}\d"),
    ("[:upper:]", r"\p{Uppercase}"),
    ("[:lower:]", r"\p{Lowercase}"),
    ("[:space:]", r"\s"),
    ("[:word:]", r"\w"),
];

#[derive(PartialEq, Eq, Hash)]
struct RegexKey {
    pattern: Text,
    flags: Text,
    /// Only then does `$` need a look-ahead, which slows a search down.
    text_ends_in_newline: bool,
}

thread_local! {
    static COMPILED: RefCell<HashMap<RegexKey, Rc<Regex>>> = RefCell::default();
}

/// `text` cut at its matches: a string first and last, and a match's object between each two.
/// `query` is the pattern and the flags.
pub fn pieces(text: Value, query: Value) -> JqResult {
    let text = string(&text)?;
    let mut parts = query.children();
    let pattern = string(parts.next().unwrap_or(&Value::Null))?;
    let flags = parts.next().filter(|flags| !flags.is_null()).map_or(Ok(""), string)?;
    let regex = cached_regex(RegexKey {
        pattern: pattern.into(),
        flags: flags.into(),
        text_ends_in_newline: text.ends_with('\n'),
    })?;

    let mut pieces: Vec<Value> = Vec::new();
    let mut offsets = CharOffsets { text, byte: 0, character: 0 };
    let (mut taken, mut from) = (0, 0);
    while from <= text.len() {
        let found =
            regex.captures_from_pos(text, from).map_err(|error| failure(pattern, &error))?;
        let Some(groups) = found else { break };
        let Some(whole) = groups.get(0) else { break };
        let is_empty = whole.range().is_empty();
        if !(is_empty && flags.contains('n')) {
            pieces.push(text.get(taken..whole.start()).unwrap_or_default().into());
            pieces.push(describe(&regex, &groups, &mut offsets));
            taken = whole.end();
            if !flags.contains('g') {
                break;
            }
        }
        let next = text[whole.end()..].chars().next().map_or(1, char::len_utf8);
        from = whole.end() + if is_empty { next } else { 0 };
    }
    pieces.push(text[taken..].into());
    Ok(pieces.into_iter().collect())
}

/// Offsets count characters. Counting from the last one asked for keeps a long text linear.
struct CharOffsets<'a> {
    text: &'a str,
    byte: usize,
    character: usize,
}

impl CharOffsets<'_> {
    fn character_at(&mut self, byte: usize) -> usize {
        match byte < self.byte {
            true => self.character -= self.text[byte..self.byte].chars().count(),
            false => self.character += self.text[self.byte..byte].chars().count(),
        }
        self.byte = byte;
        self.character
    }
}

fn describe(regex: &Regex, groups: &Captures<'_, str>, offsets: &mut CharOffsets<'_>) -> Value {
    let mut group = |index: usize, last: (&str, Value)| -> Value {
        let found = groups.get(index);
        let text = found.map(|found| found.as_str());
        let offset = found.map(|found| offsets.character_at(found.start()).into());
        let members: [(&str, Value); 4] = [
            ("offset", offset.unwrap_or_else(|| (-1_isize).into())),
            ("length", text.unwrap_or_default().chars().count().into()),
            ("string", text.map(Value::from).unwrap_or_default()),
            last,
        ];
        members.into_iter().map(|(key, value)| (key.into(), value)).collect::<Object>().into()
    };
    let captures: Value = (regex.capture_names().enumerate().skip(1))
        .map(|(index, name)| group(index, ("name", name.map(Value::from).unwrap_or_default())))
        .collect();
    group(0, ("captures", captures))
}

fn cached_regex(query: RegexKey) -> Result<Rc<Regex>, JqError> {
    COMPILED.with_borrow_mut(|compiled| {
        if let Some(regex) = compiled.get(&query) {
            return Ok(Rc::clone(regex));
        }
        if compiled.len() == MAX_CACHED {
            compiled.clear();
        }
        let regex = Rc::new(compile(&query)?);
        compiled.insert(query, Rc::clone(&regex));
        Ok(regex)
    })
}

fn compile(query: &RegexKey) -> Result<Regex, JqError> {
    let RegexKey { pattern, flags, .. } = query;
    if let Some(flag) = flags.chars().find(|&flag| !"gimnpsx".contains(flag)) {
        return Err(JqError::str(format_args!("the regex flag `{flag}` is not supported")));
    }
    RegexBuilder::new(&translate(query))
        .oniguruma_mode(true)
        .case_insensitive(flags.contains('i'))
        .ignore_whitespace(flags.contains('x'))
        .dot_matches_new_line(flags.contains(['m', 'p']))
        // The worker's time limit ends a search that runs away.
        .backtrack_limit(usize::MAX)
        .build()
        .map_err(|error| failure(pattern, &error))
}

/// Spells out what jq reads otherwise than Rust: `$` also before a last newline, and in a class
/// the POSIX names as Unicode and `[` as itself.
fn translate(query: &RegexKey) -> String {
    let pattern = query.pattern.as_str();
    let is_by_line = pattern
        .split("(?")
        .skip(1)
        .any(|group| group.chars().take_while(char::is_ascii_lowercase).any(|flag| flag == 'm'));
    let (mut translated, mut rest, mut in_class) = (String::new(), pattern, false);
    while let Some(first) = rest.chars().next() {
        let same = |bytes: usize| (bytes, &rest[..bytes]);
        let (bytes, replacement) = match (first, in_class) {
            ('\\', _) => same(rest.ceil_char_boundary(2)),
            ('$', false) if query.text_ends_in_newline && !is_by_line => (1, r"(?=\n?\z)"),
            ('[', false) => {
                in_class = true;
                // A bracket that comes first does not close it.
                same(["[^]", "[]"].iter().find(|it| rest.starts_with(*it)).map_or(1, |it| it.len()))
            }
            ('[', true) => match rest.find(":]") {
                Some(end) if rest.starts_with("[:") => {
                    let name = &rest[..end + 2];
                    let unicode = POSIX_CLASSES.iter().find(|(posix, _)| *posix == name);
                    (name.len(), unicode.map_or(name, |(_, unicode)| unicode))
                }
                _ => (1, r"\["),
            },
            _ => {
                in_class &= first != ']';
                same(first.len_utf8())
            }
        };
        translated.push_str(replacement);
        rest = &rest[bytes..];
    }
    translated
}

fn failure(pattern: &str, error: &fancy_regex::Error) -> JqError {
    JqError::str(format_args!("the pattern {}: {error}", Value::from(pattern)))
}
