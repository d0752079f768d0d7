//! Strings and numbers, with a liking for the edges of what is allowed.

use fastrand::Rng;
use regex_syntax::hir::{Class, Hir, HirKind};
use serde_json::Value as Json;

use super::constraints::Constraints;
use crate::json::schema::IntegerFormat;
use crate::json::value::{Value, number};

/// The longest string that is made.
const MAX_LENGTH: usize = 100_000;
const WORDS: [&str; 10] =
    ["", "a", "text", "Two Words", "one two three", "Zoë", "42", " a/b.c-d ", "UPPER", "名前"];

const FORMATS: [(&str, &[&str]); 14] = [
    ("date-time", &["2024-02-29T12:30:00Z", "1999-12-31T23:59:59.5+02:00"]),
    ("date", &["2024-02-29", "1970-01-01"]),
    ("time", &["12:30:00Z", "23:59:59+02:00"]),
    ("duration", &["P1D", "PT1H30M"]),
    ("email idn-email", &["a@example.com", "first.last+tag@mail.example.org"]),
    ("hostname idn-hostname", &["example.com", "a"]),
    ("ipv4", &["192.0.2.1"]),
    ("ipv6", &["2001:db8::1"]),
    ("uri iri", &["https://example.com/a?b=c#d", "urn:example:a"]),
    ("uri-reference iri-reference uri-template", &["https://example.com/a", "a/b"]),
    ("uuid", &["123e4567-e89b-42d3-a456-426614174000", "00000000-0000-0000-0000-000000000000"]),
    ("json-pointer", &["/a/0", ""]),
    ("relative-json-pointer", &["0/a", "1#"]),
    ("regex", &["^a+$"]),
];

pub fn string(constraints: &Constraints<'_>, random: &mut Rng) -> Option<String> {
    let (least, most) = constraints.count_bounds("minLength", "maxLength");
    let fits = |text: &String| (least..=most).contains(&text.chars().count());
    let format = constraints.all("format").filter_map(Json::as_str).find_map(|format| {
        FORMATS.iter().find(|(names, _)| names.split(' ').any(|name| name == format))
    });
    let pattern = constraints.all("pattern").find_map(Json::as_str);
    if format.is_some() || pattern.is_some() {
        let examples: Vec<&str> = constraints.listed("examples").filter_map(Json::as_str).collect();
        return (0..20).find_map(|_| {
            let text = match (format, pattern) {
                _ if !examples.is_empty() && random.usize(..4) == 0 => {
                    random.choice(&examples)?.to_string()
                }
                (Some((_, samples)), _) if pattern.is_none() || random.bool() => {
                    random.choice(*samples)?.to_string()
                }
                _ => matching(pattern?, random)?,
            };
            Some(text).filter(fits)
        });
    }
    let word = WORDS[random.usize(..WORDS.len())];
    let length = match random.usize(..12) {
        0 if most <= MAX_LENGTH => most,
        0 => 300,
        _ => word.chars().count(),
    };
    let length = length.min(most).max(least);
    (length <= MAX_LENGTH)
        .then(|| word.chars().chain(std::iter::repeat('x')).take(length).collect())
}

/// A string that the regular expression matches. Look-around is beyond this.
pub fn matching(pattern: &str, random: &mut Rng) -> Option<String> {
    let mut text = String::new();
    extend(&regex_syntax::parse(pattern).ok()?, random, &mut text)?;
    Some(text)
}

fn extend(pattern: &Hir, random: &mut Rng, text: &mut String) -> Option<()> {
    match pattern.kind() {
        HirKind::Empty | HirKind::Look(_) => {}
        HirKind::Literal(literal) => text.push_str(str::from_utf8(&literal.0).ok()?),
        HirKind::Class(Class::Unicode(class)) => {
            // In JSON Schema, classes such as `\d` are ASCII.
            let holds =
                |c: &char| class.iter().any(|range| (range.start()..=range.end()).contains(c));
            let printable: Vec<char> = (' '..='~').filter(holds).collect();
            text.push(random.choice(printable).or(class.iter().next().map(|range| range.start()))?);
        }
        HirKind::Class(Class::Bytes(_)) => return None,
        HirKind::Repetition(repeated) => {
            let most = repeated.min.saturating_add([1, 4, 24][random.usize(..3)]);
            let times = random.u32(repeated.min..=repeated.max.unwrap_or(u32::MAX).min(most));
            (0..times).try_for_each(|_| extend(&repeated.sub, random, text))?;
        }
        HirKind::Capture(group) => extend(&group.sub, random, text)?,
        HirKind::Concat(parts) => parts.iter().try_for_each(|part| extend(part, random, text))?,
        HirKind::Alternation(branches) => extend(random.choice(branches)?, random, text)?,
    }
    (text.len() <= MAX_LENGTH).then_some(())
}

pub fn number(constraints: &Constraints<'_>, whole: bool, random: &mut Rng) -> Option<Value> {
    let numbers = |keyword| constraints.all(keyword).filter_map(Json::as_f64);
    let unit = numbers("multipleOf").next().filter(|unit| !whole || unit.fract() == 0.0);
    let unit = unit.or(whole.then_some(1.0));
    let least = numbers("minimum").chain(numbers("exclusiveMinimum")).reduce(f64::max);
    let most = numbers("maximum").chain(numbers("exclusiveMaximum")).reduce(f64::min);
    let allowed = least.unwrap_or(f64::MIN)..=most.unwrap_or(f64::MAX);
    let step = unit.unwrap_or(0.25);

    let mut candidates =
        vec![0.0, 1.0, -1.0, 2.5, f64::from(random.i8(..)), f64::from(random.u16(..))];
    candidates.push(f64::from(i32::MAX) + 1.0);
    candidates.extend(least.iter().flat_map(|least| [*least, least + step]));
    candidates.extend(most.iter().flat_map(|most| [*most, most - step]));
    if let Some((least, most)) = least.zip(most) {
        candidates.extend([
            least.midpoint(most),
            least + (most - least) * f64::from(random.u8(..)) / 256.0,
        ]);
    }
    for format in constraints.all("format").filter_map(|name| IntegerFormat::named(name.as_str()?))
    {
        // A float cannot hold the ends of the widest formats.
        if random.usize(..6) == 0 {
            let end: String =
                if random.bool() { format.most.to_string() } else { format.least.to_string() };
            if end.parse().is_ok_and(|end: f64| allowed.contains(&end)) {
                return Some(Value::Number(number::from_text(&end)));
            }
        }
        let (least, most) = (format.least as f64, format.most as f64);
        candidates.iter_mut().for_each(|number| *number = number.clamp(least, most));
    }
    if let Some(unit) = unit {
        // Multiples of 0.01 are written as such, and not as 0.30000000000000004.
        let round_decimal = |number: f64| {
            if unit < 1.0 { format!("{number:.12e}").parse().unwrap_or(number) } else { number }
        };
        candidates
            .iter_mut()
            .for_each(|number| *number = round_decimal((*number / unit).round() * unit));
    }
    candidates.retain(|&number| {
        number.is_finite()
            && allowed.contains(&number)
            && !numbers("exclusiveMinimum")
                .chain(numbers("exclusiveMaximum"))
                .any(|bound| bound == number)
    });
    random.choice(candidates).map(Value::from)
}
