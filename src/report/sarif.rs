//! Findings as a SARIF 2.1.0 log, within the limits of GitHub's code scanning.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::{Code, Finding, Level, Location, Suggestion, file_name, json::escape};

const MAX_RESULTS: usize = 25_000;
const MAX_DESCRIPTION_BYTES: usize = 1000;

const OPENING: &str = concat!(
    r#"{"$schema":"https://json.schemastore.org/sarif-2.1.0.json","version":"2.1.0","#,
    r#""runs":[{"columnKind":"unicodeCodePoints","results":["#
);

/// Holds the results until the end, since the errors come first.
#[derive(Default)]
pub struct SarifLog {
    results: BTreeMap<Level, Vec<String>>,
    codes: BTreeSet<Code>,
    total: usize,
}

impl SarifLog {
    /// A finding with no place of its own is put at the manifest in `root`.
    pub fn add(&mut self, finding: &Finding, root: &Path, checkout: &Path) {
        self.total += 1;
        self.codes.insert(finding.code);
        let results = self.results.entry(finding.level).or_default();
        if results.len() < MAX_RESULTS {
            let manifest = Location::whole_file(root.join("Cargo.toml"));
            results.push(result(finding, finding.location.as_ref().unwrap_or(&manifest), checkout));
        }
    }

    pub fn finish(self) -> String {
        let results: Vec<String> =
            self.results.into_values().rev().flatten().take(MAX_RESULTS).collect();
        let mut invocations = String::new();
        if let left_out @ 1.. = self.total - results.len() {
            let text = format!(
                "{left_out} more results are left out; `--message-format json` lists them all"
            );
            let invocation = json!({
                "executionSuccessful": true,
                "toolExecutionNotifications": [{ "level": "warning", "message": { "text": text } }],
                "properties": { "resultsLeftOut": left_out },
            });
            invocations = format!(r#""invocations":[{invocation}],"#);
        }
        let rules: Vec<Value> = self.codes.into_iter().map(rule).collect();
        let tool = json!({
            "driver": { "name": "cargo-safe", "version": env!("CARGO_PKG_VERSION"), "rules": rules },
        });
        format!(
            "{OPENING}{}\n],{invocations}\"tool\":{}}}]}}",
            results.join("\n,"),
            escape(&tool.to_string())
        )
    }
}

fn result(finding: &Finding, place: &Location, checkout: &Path) -> String {
    let related: Vec<Value> = finding
        .related
        .iter()
        .enumerate()
        .map(|(id, place)| place_of(place, id, checkout))
        .collect();
    let places = [place_of(place, related.len(), checkout)];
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
    escape(&result.to_string())
}

fn fix(suggestion: &Suggestion, checkout: &Path) -> Value {
    let changes = suggestion.edits.iter().map(|edit| {
        let region = json!({
            "startLine": edit.line, "startColumn": 1, "endLine": edit.end_line, "endColumn": 1,
        });
        json!({
            "artifactLocation": { "uri": uri(&file_name(&edit.file, checkout)) },
            "replacements": [{ "deletedRegion": region, "insertedContent": { "text": edit.text } }],
        })
    });
    json!({
        "description": { "text": message(&suggestion.steps.join("; ")) },
        "artifactChanges": changes.collect::<Vec<Value>>(),
    })
}

fn rule(code: Code) -> Value {
    let explanation = code.explanation();
    let summary = explanation.split("\n\n").next().unwrap_or_default().replace('\n', " ");
    let whole = explanation.split_whitespace().collect::<Vec<&str>>().join(" ");
    json!({
        "id": code.name(),
        "shortDescription": { "text": summary },
        "fullDescription": { "text": &whole[..whole.floor_char_boundary(MAX_DESCRIPTION_BYTES)] },
        "help": { "text": explanation, "markdown": explanation },
        "defaultConfiguration": { "level": code.default_level().name() },
    })
}

/// SARIF reads `[text](target)` in a message as a link, and `{0}` as a placeholder.
fn message(text: &str) -> String {
    text.replace("](", "\\](").replace('{', "{{").replace('}', "}}")
}

fn place_of(place: &Location, id: usize, checkout: &Path) -> Value {
    // Code scanning shows no result without a line, so a whole file is marked at its start.
    let physical = json!({
        "artifactLocation": { "uri": uri(&place.file_name(checkout)) },
        "region": { "startLine": place.line.max(1), "startColumn": place.column.max(1) },
    });
    json!({ "id": id, "physicalLocation": physical })
}

fn uri(file: &str) -> String {
    const KEPT: &AsciiSet =
        &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');
    const KEPT_WITH_DRIVE: &AsciiSet = &KEPT.remove(b':');
    let (scheme, kept) = match (Path::new(file).is_absolute(), file.starts_with('/')) {
        (true, true) => ("file://", KEPT_WITH_DRIVE),
        (true, false) => ("file:///", KEPT_WITH_DRIVE),
        (false, _) => ("", KEPT),
    };
    format!("{scheme}{}", utf8_percent_encode(file, kept))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn errors_come_first_and_what_does_not_fit_is_counted() {
        let (mut log, root) = (SarifLog::default(), Path::new(""));
        let finding = |level| Finding { level, ..Finding::new(Code::StaleView, "") };
        for level in [Level::Warning; MAX_RESULTS].into_iter().chain([Level::Note, Level::Error]) {
            log.add(&finding(level), root, root);
        }
        let log: Value = log.finish().parse().unwrap();
        let results = log["runs"][0]["results"].as_array().unwrap();
        assert_eq!((results.len(), &results[0]["level"]), (MAX_RESULTS, &json!("error")));
        assert_eq!(results[0]["locations"][0]["physicalLocation"]["region"]["startLine"], 1);
        assert_eq!(log["runs"][0]["invocations"][0]["properties"]["resultsLeftOut"], 2);
    }
}
