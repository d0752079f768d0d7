//! The JSON lines. Fields here are a promise: they are added, never changed.

use std::fmt::Write as _;
use std::path::Path;

use serde::Serialize;

use super::text::is_invisible_control;
use super::{Evidence, Finding, Location, Suggestion, SuggestionKind, without_credentials};

#[derive(Serialize)]
struct Line<'a, T> {
    reason: &'a str,
    #[serde(flatten)]
    fields: &'a T,
}

#[derive(Serialize)]
struct WireFinding<'a> {
    level: &'static str,
    code: &'static str,
    message: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    help: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    evidence: Option<Evidence>,
    #[serde(skip_serializing_if = "Option::is_none")]
    advice: Option<WireAdvice<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    output: Option<&'a str>,
    #[serde(flatten)]
    place: Option<WirePlace<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    package: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    dependency: Option<&'a str>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    path: &'a [String],
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    targets: &'a [String],
    #[serde(skip_serializing_if = "Option::is_none")]
    chain: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pointer: Option<&'a str>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    notes: &'a [String],
    #[serde(skip_serializing_if = "Vec::is_empty")]
    related: Vec<WirePlace<'a>>,
}

#[derive(Serialize)]
struct WirePlace<'a> {
    file: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    column: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    label: Option<&'a str>,
}

#[derive(Serialize)]
pub struct WireAdvice<'a> {
    kind: SuggestionKind,
    steps: &'a [String],
    #[serde(skip_serializing_if = "Option::is_none")]
    command: Option<&'a str>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    edits: Vec<WireEdit<'a>>,
    fixable: bool,
}

#[derive(Serialize)]
struct WireEdit<'a> {
    file: String,
    line: usize,
    end_line: usize,
    text: &'a str,
}

pub fn advice<'a>(suggestion: &'a Suggestion, root: &Path) -> WireAdvice<'a> {
    let edits = suggestion.edits.iter().map(|edit| WireEdit {
        file: Location::whole_file(&edit.file).file_name(root),
        line: edit.line,
        end_line: edit.end_line,
        text: &edit.text,
    });
    WireAdvice {
        kind: suggestion.kind,
        steps: &suggestion.steps,
        command: suggestion.command.as_deref(),
        edits: edits.collect(),
        fixable: suggestion.is_automatic,
    }
}

fn place<'a>(location: &'a Location, root: &Path) -> WirePlace<'a> {
    let in_line = location.line > 0;
    WirePlace {
        file: location.file_name(root),
        line: in_line.then_some(location.line),
        column: in_line.then_some(location.column),
        label: location.label.as_deref(),
    }
}

pub fn finding(finding: &Finding, root: &Path) -> serde_json::Result<String> {
    let wire = WireFinding {
        level: finding.level.name(),
        code: finding.code.name(),
        message: &finding.message,
        help: finding.help.as_deref(),
        evidence: finding.evidence,
        advice: finding.advice.as_ref().map(|suggestion| advice(suggestion, root)),
        output: finding.output.as_deref(),
        place: finding.location.as_ref().map(|location| place(location, root)),
        package: finding.package.as_deref(),
        dependency: finding.dependency.as_deref(),
        path: &finding.path,
        targets: &finding.targets,
        chain: finding.chain.as_deref(),
        pointer: finding.pointer.as_deref(),
        notes: &finding.notes,
        related: finding.related.iter().map(|location| place(location, root)).collect(),
    };
    line("finding", &wire)
}

pub fn line(reason: &str, fields: &impl Serialize) -> serde_json::Result<String> {
    escape(&Line { reason, fields })
}

/// `value` on one line, with JSON escapes for whatever a terminal or a CI runner would obey, and
/// with no credentials.
pub fn escape(value: &impl Serialize) -> serde_json::Result<String> {
    serde_json::to_string(value).map(|text| escape_text(without_credentials(&text)))
}

fn escape_text(text: String) -> String {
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
