//! The flags, numbers and strings that a place takes, with the edges of each range.

use std::iter::zip;

use itertools::Itertools as _;

use super::Learner;
use super::look::{Look, TEXT, is_enum};
use super::probe::{Reply, Said};
use crate::json::value::{Value, number};

/// Upwards and downwards from zero.
const GREATEST: &str =
    "127 255 32767 65535 2147483647 4294967295 9223372036854775807 18446744073709551615";
const LEAST: &str = "-1 -128 -32768 -2147483648 -9223372036854775808";
/// Each is exactly what a float of its size writes.
const SINGLES: &str = "0.5 0.0 -0.12345679 1e38";
const DOUBLES: &str = "0.5 0.0 -0.1234567890123457 1e38 1e300";
/// With an escape, a capital and a letter beyond ASCII.
const ODD_TEXT: &str = "Zoë said \"hi\"";
/// For a type that parses a string.
const USUAL_TEXTS: [&str; 36] = [
    "123e4567-e89b-42d3-a456-426614174000",
    "2024-02-29T12:30:45Z",
    "2024-02-29T12:30:45.123456789+02:00",
    "2024-02-29T12:30:45",
    "2024-02-29T12:30:45+00:00[UTC]",
    "2024-02-29 12:30:45",
    "2024-02-29 12:30:45.0 +00:00:00",
    "Thu, 29 Feb 2024 12:30:45 +0000",
    "2024-02-29",
    "12:30:45",
    "https://example.com/a?b=c",
    "1.2.3",
    "1.2.3-rc.1",
    "192.0.2.1",
    "2001:db8::1",
    "192.0.2.1:8080",
    "[2001:db8::1]:8080",
    "192.0.2.0/24",
    "02:00:00:00:00:01",
    "kim@example.com",
    "example.com",
    "/a/b.txt",
    "a/b",
    "a",
    "1",
    "1.5",
    "5s",
    "PT5S",
    "#336699",
    "0x1f",
    "en-US",
    "UTC",
    "dGV4dA==",
    "01ARZ3NDEKTSV4RRFFQ69G5FAV",
    "0123456789abcdef0123456789abcdef01234567",
    "0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef",
];
/// Of the strings that are found by trying: usual ones, and those that are likely the names of variants.
const MAX_USUAL: usize = 3;
const MAX_NAMES: usize = 64;

fn numbers(spelled: &str) -> Vec<Value> {
    spelled.split(' ').map(|text| Value::Number(number::from_text(text))).collect()
}

impl Learner<'_> {
    /// The plainest first.
    pub(super) fn scalars(&self, look: &Look) -> Vec<Value> {
        let [_, flag, text, null, one] = look.replies.as_slice() else { return Vec::new() };
        let mut values: Vec<Value> = Vec::from_iter(look.takes(null).then_some(Value::Null));
        values.extend([false, true].map(Value::from).into_iter().filter(|_| look.takes(flag)));
        // An enum with `#[serde(other)]` takes any text, and the index of a variant.
        if !look.expects_only(is_enum) {
            values.extend(self.strings(look, text));
            values.extend(self.numbers(look, one));
        }
        values
    }

    fn strings(&self, look: &Look, reply: &Reply) -> Vec<Value> {
        let taken = |texts: Vec<&str>| {
            look.filter(self.check, texts.into_iter().unique().map(Value::from).collect())
        };
        let mut values: Vec<Value> =
            if look.takes(reply) { taken(vec![TEXT, "", ODD_TEXT]) } else { Vec::new() };
        let own: Reply = look.own(reply);
        let is_parsed: bool =
            own.has(Said::Refused) || (values.is_empty() && look.wanted.is_empty());
        if is_parsed {
            let words = own
                .words(Said::Refused)
                .flat_map(|it| it.split(|c: char| c.is_whitespace() || "`'\",".contains(c)));
            let samples = self.hints.values_at(&look.place.name()).iter().filter_map(Value::as_str);
            let literals = self.check.program.literals.iter().map(String::as_str);
            // Where another variant takes any text, only silence shows that the parser has taken one.
            let parsed = |texts: Vec<&str>| {
                let texts: Vec<Value> = texts.into_iter().unique().map(Value::from).collect();
                let replies: Vec<Reply> = look.place.ask(self.check, &texts);
                let is_parsed = |it: &Reply| {
                    look.takes(it) && (!look.takes(reply) || !look.own(it).has(Said::Refused))
                };
                zip(texts, replies).filter(move |(_, it)| is_parsed(it)).map(|(text, _)| text)
            };
            let mut found: Vec<Value> = parsed(USUAL_TEXTS.to_vec()).take(MAX_USUAL).collect();
            if found.is_empty() {
                found
                    .extend(parsed(samples.chain(words).chain(literals).collect()).take(MAX_NAMES));
            }
            values.extend(found);
        }
        values
    }

    fn numbers(&self, look: &Look, reply: &Reply) -> Vec<Value> {
        let own: Reply = look.own(reply);
        if !look.takes(reply) && !own.has(Said::Refused) {
            return Vec::new();
        }
        let taken = |values: Vec<Value>| look.filter(self.check, values);
        let expects = |name: &str| look.expected().any(|it| it == name);
        let floats: Vec<Value> = taken(numbers(if expects("f64") { DOUBLES } else { SINGLES }));
        if look.expects_only(|it| it == "f32" || it == "f64") && !floats.is_empty() {
            return floats;
        }
        let mut values: Vec<Value> = taken(numbers("1 0"));
        let greatest: Option<Value> = taken(numbers(GREATEST)).pop();
        if greatest.is_none() {
            // The numbers stand for variants, or lie in a narrow range.
            let refusal: Vec<Reply> = look.place.ask(self.check, &numbers("127"));
            let said = refusal
                .iter()
                .flat_map(|it| it.words(Said::Refused))
                .flat_map(|it| it.split(|c: char| !c.is_ascii_digit()));
            let others = (2..=32)
                .chain([100, 200, 1000, 2024, 8080])
                .chain(said.filter_map(|it| it.parse::<isize>().ok()));
            values.extend(taken(others.unique().map(Value::from).collect()));
        }
        values.extend(greatest.into_iter().chain(taken(numbers(LEAST)).pop()).chain(floats));
        // The spy has no numbers beyond 64 bits.
        values.extend(numbers(&u128::MAX.to_string()).into_iter().filter(|_| expects("u128")));
        let widest: String = format!("{} {}", i128::MAX, i128::MIN);
        values.extend(numbers(&widest).into_iter().filter(|_| expects("i128")));
        values
    }
}
