//! The keywords that compare a record's numbers with the schema's, to the last digit.
//!
//! `jsonschema` takes its schemas from serde_json, which rounds numbers to floats. So each schema that
//! states a number gets a [`MARK`] with the exact text, and keywords of ours judge by that.

use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::collections::HashSet;

use jsonschema::{Draft, Keyword, Registry, ValidationError};
use referencing::Vocabulary;
use serde_json::{Map, Value as Json};

use super::instance::{ExactValue, JsonRepresentation};
use super::integer_format::IntegerFormat;
use crate::json::decimal::Decimal;
use crate::json::value::number::{self, Number};
use crate::json::value::{self, Value, brief};

/// Holds the text of each keyword with a number in it, and the `$schema` that is in force. As a keyword
/// it checks `const` and `enum`, of which `jsonschema` passes all that rounds alike, and an integer
/// `format`, since `jsonschema` lets a format check strings only.
pub const MARK: &str = "x-cargo-safe-exact";
/// These replace those of `jsonschema`.
pub const LIMITS: [&str; 5] =
    ["minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum", "multipleOf"];

/// Keywords whose values are data, and those whose keys are names rather than keywords.
const DATA: [&str; 4] = ["const", "enum", "default", "examples"];
const TABLES: [&str; 6] =
    ["properties", "patternProperties", "$defs", "definitions", "dependentSchemas", "dependencies"];

/// Adds our keywords to each schema in `rounded`, which is serde_json's copy of `exact`.
pub fn mark(rounded: &mut Json, exact: &Value, dialect: Option<&str>) {
    if let Json::Array(schemas) = rounded {
        schemas.iter_mut().zip(exact.children()).for_each(|(it, exact)| mark(it, exact, dialect));
    }
    let (Json::Object(schema), Value::Object(exact)) = (rounded, exact) else { return };
    let dialect: Option<&str> = exact.get("$schema").and_then(Value::as_str).or(dialect);
    let mut texts: Map<String, Json> = Map::new();
    for (keyword, value) in exact.members() {
        let keyword: &str = keyword;
        let Some(rounded) = schema.get_mut(keyword) else { continue };
        match value {
            Value::Object(table) if TABLES.contains(&keyword) => (table.members().iter())
                .for_each(|(name, it)| mark(&mut rounded[name.as_str()], it, dialect)),
            Value::Number(_) if LIMITS.contains(&keyword) => {
                texts.insert(keyword.to_owned(), value.to_string().into());
            }
            _ if matches!(keyword, "const" | "enum") && holds_number(value) => {
                texts.insert(keyword.to_owned(), value.to_string().into());
                // Draft 4 allows no option twice, and two may have been rounded to one.
                if let ("enum", Json::Array(options)) = (keyword, rounded) {
                    let mut seen: HashSet<Json> = HashSet::new();
                    options.retain(|option| seen.insert(option.clone()));
                }
            }
            Value::String(name) if keyword == "format" && IntegerFormat::named(name).is_some() => {
                texts.insert(keyword.to_owned(), name.as_str().into());
            }
            _ if DATA.contains(&keyword) => {}
            _ => mark(rounded, value, dialect),
        }
    }
    if !texts.is_empty() {
        texts.extend(dialect.map(|dialect| ("$schema".to_owned(), dialect.into())));
        schema.insert(MARK.to_owned(), texts.into());
    }
}

fn holds_number(value: &Value) -> bool {
    matches!(value, Value::Number(_)) || value.children().any(holds_number)
}

/// The value of one keyword of a schema, with all its digits.
pub fn stated(schema: &Map<String, Json>, keyword: &str) -> Option<Value> {
    let text: Option<&str> = schema.get(MARK).and_then(|mark| mark[keyword].as_str());
    let exact: Option<Value> = text.and_then(|text| value::parse(text.as_bytes()).ok());
    exact.or_else(|| schema.get(keyword).map(Value::from))
}

/// What one of our keywords asks of a value. Each rule comes with the words for a value that breaks it.
pub struct Rules(Vec<(Rule, String)>);

enum Rule {
    /// A number must not compare with the limit in one of these ways.
    Bound(Limit, &'static [Ordering]),
    MultipleOf(Decimal),
    /// serde reads no integer that is written with a fraction or an exponent.
    PlainInteger,
    Among(HashSet<ExactValue>),
}

struct Limit {
    exact: Decimal,
    integer: Option<isize>,
    nearest: f64,
}

impl Rules {
    /// For `keyword` in `schema`, which is of `draft` unless it says otherwise.
    pub fn of(
        keyword: &str,
        schema: &Map<String, Json>,
        draft: Draft,
        documents: &Registry<'_>,
    ) -> Result<Rules, ValidationError<'static>> {
        let mark: &Json = schema.get(MARK).unwrap_or(&Json::Null);
        let draft: Draft = draft.detect(mark);
        let validates: bool = draft < Draft::Draft201909
            || documents.find_vocabularies(draft, mark).contains(&Vocabulary::Validation);
        if keyword != MARK {
            let rule = if validates { limit(keyword, schema)? } else { None };
            return Ok(Rules(Vec::from_iter(rule)));
        }
        let marked = |keyword: &str| mark.get(keyword).and_then(|_| stated(schema, keyword));
        let mut rules: Vec<(Rule, String)> =
            mark["format"].as_str().and_then(integer_format).into_iter().flatten().collect();
        if let Some(constant) = marked("const").filter(|_| validates && draft != Draft::Draft4) {
            let rule = Rule::Among([ExactValue::of(&constant)].into());
            rules.push((rule, format!("is not {}", brief(constant))));
        }
        if let Some(options) = marked("enum").filter(|_| validates) {
            let rule = Rule::Among(options.children().map(ExactValue::of).collect());
            rules.push((rule, format!("is not one of {}", brief(options))));
        }
        Ok(Rules(rules))
    }
}

fn integer_format(name: &str) -> Option<[(Rule, String); 3]> {
    let format: IntegerFormat = IntegerFormat::named(name)?;
    let (least, most) = (format.least.to_string(), format.most.to_string());
    let bound = |end: &str, refused: &'static [Ordering]| {
        let words = format!("is not of the format `{name}`, an integer from {least} to {most}");
        (Rule::Bound(Limit::of(&number::from_text(end)), refused), words)
    };
    let words = format!("has a fraction or an exponent, which the format `{name}` does not allow");
    Some([(Rule::PlainInteger, words), bound(&least, &[Less]), bound(&most, &[Greater])])
}

fn limit(
    keyword: &str,
    schema: &Map<String, Json>,
) -> Result<Option<(Rule, String)>, ValidationError<'static>> {
    let number: Number = match stated(schema, keyword).unwrap_or_default() {
        Value::Number(number) if keyword != "multipleOf" || number::is_positive(&number) => number,
        // In draft 4, this only says how the bound beside it is meant.
        Value::Bool(_) if keyword.starts_with("exclusive") => return Ok(None),
        other => {
            let message: String = format!("`{keyword}` cannot be {}", brief(other));
            return Err(ValidationError::schema(message));
        }
    };
    let is_set = |flag: &str| schema.get(flag) == Some(&Json::Bool(true));
    let (refused, words): (&[Ordering], &str) = match keyword {
        "minimum" if !is_set("exclusiveMinimum") => (&[Less], "less than the minimum"),
        "maximum" if !is_set("exclusiveMaximum") => (&[Greater], "greater than the maximum"),
        "minimum" | "exclusiveMinimum" => (&[Less, Equal], "less than or equal to the minimum"),
        "maximum" | "exclusiveMaximum" => {
            (&[Greater, Equal], "greater than or equal to the maximum")
        }
        _ => {
            let words: String = format!("is not a multiple of {}", brief(&number));
            return Ok(Some((Rule::MultipleOf(number::to_decimal(&number)), words)));
        }
    };
    Ok(Some((Rule::Bound(Limit::of(&number), refused), format!("is {words} of {}", brief(number)))))
}

impl Rule {
    fn allows(&self, value: &Value) -> bool {
        match (self, value) {
            (Rule::Among(options), _) => options.contains(&ExactValue::of(value)),
            (Rule::Bound(limit, refused), Value::Number(number)) => {
                !refused.contains(&limit.order_of(number))
            }
            (Rule::MultipleOf(unit), Value::Number(number)) => {
                is_multiple(&number::to_decimal(number), unit)
            }
            (Rule::PlainInteger, Value::Number(number)) => number::is_written_as_integer(number),
            _ => true,
        }
    }
}

impl Limit {
    fn of(number: &Number) -> Limit {
        Limit {
            exact: number::to_decimal(number),
            integer: number.as_isize(),
            nearest: number::to_float(number),
        }
    }

    /// How `number` compares with this.
    fn order_of(&self, number: &Number) -> Ordering {
        if let (Number::Int(integer), Some(limit)) = (number, self.integer) {
            return integer.cmp(&limit);
        }
        // Rounding keeps the order, so only a tie needs the digits.
        let rounded: Ordering =
            number::to_float(number).partial_cmp(&self.nearest).unwrap_or(Equal);
        rounded.then_with(|| compare(&number::to_decimal(number), &self.exact))
    }
}

fn compare(left: &Decimal, right: &Decimal) -> Ordering {
    let sign = |it: &Decimal| if it.negative { -1 } else { i8::from(!it.digits.is_empty()) };
    let width = |it: &Decimal| i128::from(it.exponent) + it.digits.len() as i128;
    let size: Ordering = (width(left), &left.digits).cmp(&(width(right), &right.digits));
    sign(left).cmp(&sign(right)).then(if left.negative { size.reverse() } else { size })
}

/// By long division, for a `unit` above zero.
fn is_multiple(number: &Decimal, unit: &Decimal) -> bool {
    let zeros = usize::try_from(number.exponent.saturating_sub(unit.exponent).min(1 << 30));
    let (Ok(zeros), Some(divisor)) = (zeros, Number::from_str_radix(&unit.digits, 10)) else {
        return number.digits.is_empty();
    };
    // Zeros only add twos and fives, and the divisor has fewer than four of either for each digit.
    let zeros = std::iter::repeat_n(b'0', zeros.min(4 * unit.digits.len()));
    let rest: Number = number.digits.bytes().chain(zeros).fold(Number::Int(0), |rest, digit| {
        (rest * Number::Int(10) + Number::Int((digit - b'0').into())) % divisor.clone()
    });
    rest == Number::Int(0)
}

impl<'i> Keyword<'i, JsonRepresentation> for Rules {
    fn is_valid(&self, instance: &'i Value) -> bool {
        self.0.iter().all(|(rule, _)| rule.allows(instance))
    }

    fn validate(&self, instance: &'i Value) -> Result<(), ValidationError<'i>> {
        match self.0.iter().find(|(rule, _)| !rule.allows(instance)) {
            Some((_, words)) => {
                Err(ValidationError::custom(format!("{} {words}", brief(instance))))
            }
            None => Ok(()),
        }
    }
}
