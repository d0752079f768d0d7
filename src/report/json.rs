//! The JSON lines. Fields here are a promise: they are added, never changed.

use std::fmt::Write as _;
use std::path::{Path, PathBuf};

use serde::{Serialize, Serializer};

use super::text::is_invisible_control;
use super::{Code, Finding, Location, Suggestion, without_credentials};

#[derive(Serialize)]
struct Line<'a, T> {
    reason: &'a str,
    #[serde(flatten)]
    fields: &'a T,
}

#[derive(Serialize)]
struct Place<'a> {
    file: &'a Path,
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    column: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    label: &'a Option<String>,
}

impl Place<'_> {
    fn of(Location { file, line, column, label, .. }: &Location) -> Place<'_> {
        let in_line = |number: &usize| (*line > 0).then_some(*number);
        Place { file, line: in_line(line), column: in_line(column), label }
    }
}

pub fn place<S: Serializer>(place: &Option<Location>, out: S) -> Result<S::Ok, S::Error> {
    place.as_ref().map(Place::of).serialize(out)
}

pub fn places<S: Serializer>(places: &[Location], out: S) -> Result<S::Ok, S::Error> {
    out.collect_seq(places.iter().map(Place::of))
}

pub fn code<S: Serializer>(code: &Code, out: S) -> Result<S::Ok, S::Error> {
    out.serialize_str(code.name())
}

/// Gives files the names that reports use.
pub fn name_files<'a>(files: impl Iterator<Item = &'a mut PathBuf>, root: &Path) {
    files.for_each(|file| *file = Location::whole_file(&*file).file_name(root).into());
}

pub fn finding(mut finding: Finding, root: &Path) -> serde_json::Result<String> {
    let places = finding.location.iter_mut().chain(&mut finding.related).map(|it| &mut it.file);
    name_files(places.chain(finding.advice.iter_mut().flat_map(Suggestion::files)), root);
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
