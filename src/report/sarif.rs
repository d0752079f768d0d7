//! Findings as a SARIF 2.1.0 log. It is written in three parts so that results can stream.

use std::collections::BTreeSet;
use std::fmt::Write as _;
use std::path::Path;

use serde_json::{Value, json};

use super::{Code, Finding, Location, Suggestion, json::escape};

pub const OPENING: &str = concat!(
    r#"{"$schema":"https://json.schemastore.org/sarif-2.1.0.json","version":"2.1.0","#,
    r#""runs":[{"columnKind":"unicodeCodePoints","results":["#
);

pub fn result(finding: &Finding, checkout: &Path) -> serde_json::Result<String> {
    let related: Vec<Value> = finding
        .related
        .iter()
        .enumerate()
        .map(|(id, place)| place_of(place, id, checkout))
        .collect();
    let places: Vec<Value> =
        finding.location.iter().map(|place| place_of(place, related.len(), checkout)).collect();
    let mut result = json!({
        "ruleId": finding.code.name(),
        "level": finding.level.name(),
        "message": { "text": message(&finding.full_text(checkout).join("\n")) },
        "locations": places,
        "relatedLocations": related,
    });
    if let Some(suggestion) = finding.advice.as_ref().filter(|it| !it.edits.is_empty()) {
        result["fixes"] = json!([fix(suggestion, checkout)]);
    }
    escape(&result)
}

fn fix(suggestion: &Suggestion, checkout: &Path) -> Value {
    let changes = suggestion.edits.iter().map(|edit| {
        let region = json!({
            "startLine": edit.line, "startColumn": 1, "endLine": edit.end_line, "endColumn": 1,
        });
        json!({
            "artifactLocation": { "uri": uri(&Location::whole_file(&edit.file).file_name(checkout)) },
            "replacements": [{ "deletedRegion": region, "insertedContent": { "text": edit.text } }],
        })
    });
    json!({
        "description": { "text": message(&suggestion.steps.join("; ")) },
        "artifactChanges": changes.collect::<Vec<Value>>(),
    })
}

pub fn closing(codes: &BTreeSet<Code>) -> serde_json::Result<String> {
    let rules: Vec<Value> = codes.iter().map(|&code| rule(code)).collect();
    let tool = json!({
        "driver": { "name": "cargo-safe", "version": env!("CARGO_PKG_VERSION"), "rules": rules },
    });
    Ok(format!(r#"],"tool":{}}}]}}"#, escape(&tool)?))
}

fn rule(code: Code) -> Value {
    let explanation = code.explanation();
    let summary = explanation.split("\n\n").next().unwrap_or_default().replace('\n', " ");
    json!({
        "id": code.name(),
        "shortDescription": { "text": summary },
        "help": { "text": explanation, "markdown": explanation },
        "defaultConfiguration": { "level": code.default_level().name() },
    })
}

/// SARIF reads `[text](target)` in a message as a link, and `{0}` as a placeholder.
fn message(text: &str) -> String {
    text.replace("](", "\\](").replace('{', "{{").replace('}', "}}")
}

fn place_of(place: &Location, id: usize, checkout: &Path) -> Value {
    let mut physical = json!({ "artifactLocation": { "uri": uri(&place.file_name(checkout)) } });
    if place.line > 0 {
        physical["region"] = json!({ "startLine": place.line, "startColumn": place.column });
    }
    json!({ "id": id, "physicalLocation": physical })
}

fn uri(file: &str) -> String {
    let absolute = Path::new(file).is_absolute();
    let mut uri = String::from(match (absolute, file.starts_with('/')) {
        (true, true) => "file://",
        (true, false) => "file:///",
        (false, _) => "",
    });
    for byte in file.bytes() {
        if byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) || (absolute && byte == b':') {
            uri.push(char::from(byte));
        } else {
            let _ = write!(uri, "%{byte:02X}");
        }
    }
    uri
}
