//! The values that `dropped-field` puts in the place of a suspect.

use crate::json::value::{Object, Value, number};

/// Values of the same kind, near and far. There is at least one.
pub fn other_values(value: &Value) -> Vec<Value> {
    let mut others: Vec<Value> = match value {
        Value::Bool(boolean) => vec![Value::Bool(!boolean)],
        Value::Number(own) => {
            let near = number::to_float(own).clamp(-1e15, 1e15).trunc();
            let far = [0.0, 1.0, 2.0, 100.0, 255.0, 65_535.0, 2e9, 4e12, -1.0, -2e9, 0.5];
            [near + 1.0, near - 1.0, near * 2.0].into_iter().chain(far).map(Value::from).collect()
        }
        Value::Array(elements) => {
            let first: Value = elements.first().cloned().unwrap_or_default();
            return vec![elements.iter().cloned().chain([first]).collect()];
        }
        Value::Object(object) => {
            let first: Value = value.children().next().cloned().unwrap_or_default();
            let members = object.members().iter().cloned().chain([("\0".into(), first)]);
            return vec![Object::from_iter(members).into()];
        }
        other => {
            let text = other.as_str().unwrap_or_default();
            // One other digit keeps a date, an id or a version well formed.
            let with_other_digit = |at: usize| {
                let digit = if text[at..].starts_with('1') { '2' } else { '1' };
                format!("{}{digit}{}", &text[..at], &text[at + 1..])
            };
            let digits =
                [text.find(|c: char| c.is_ascii_digit()), text.rfind(|c: char| c.is_ascii_digit())];
            [format!("{text}x"), format!("x{text}"), String::new()]
                .into_iter()
                .chain(digits.into_iter().flatten().map(with_other_digit))
                .map(Value::from)
                .collect()
        }
    };
    others.retain(|other| other != value);
    others
}
