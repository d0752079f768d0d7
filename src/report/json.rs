//! The JSON lines. Fields here are a promise: they are added, never changed.

use std::fmt::Write as _;
use std::path::Path;

use serde::Serialize;

use super::text::is_invisible_control;
use super::{Finding, without_credentials};

#[derive(Serialize)]
struct Line<'a, T> {
    reason: &'a str,
    #[serde(flatten)]
    fields: &'a T,
}

/// Gives files the names that reports use, and leaves out the quoted lines.
pub fn finding(mut finding: Finding, root: &Path) -> serde_json::Result<String> {
    for place in finding.location.iter_mut().chain(&mut finding.related) {
        (place.file, place.excerpt) = (place.file_name(root).into(), None);
    }
    finding.advice = finding.advice.map(|it| it.relative_to(root));
    line("finding", &finding)
}

pub fn line(reason: &str, fields: &impl Serialize) -> serde_json::Result<String> {
    serde_json::to_string(&Line { reason, fields }).map(|json| escape(&json))
}

/// With JSON escapes for whatever a terminal or a CI runner would obey, and with no credentials.
pub fn escape(json: &str) -> String {
    let text: String = without_credentials(json);
    if !text.contains("##") && text.bytes().all(|byte| byte < 0x7f) {
        return text;
    }
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        if is_invisible_control(character) || (character == '#' && escaped.ends_with('#')) {
            let _ = write!(escaped, "\\u{:04x}", character as u32);
        } else {
            escaped.push(character);
        }
    }
    escaped
}
