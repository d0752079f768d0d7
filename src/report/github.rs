//! Findings as GitHub Actions annotations.

use std::path::Path;

use super::text::escape;
use super::{Finding, Level};

/// `checkout` is the repository's root, which GitHub resolves an annotation's file against.
pub fn annotation(finding: &Finding, checkout: &Path) -> String {
    let command = match finding.level {
        Level::Error => "error",
        Level::Warning => "warning",
        Level::Note => "notice",
    };
    let mut properties = format!("title={}", finding.code.name());
    if let Some(place) = &finding.location {
        let file = data(&place.file_name(checkout)).replace(':', "%3A").replace(',', "%2C");
        properties += &format!(",file={file}");
        if place.line > 0 {
            properties += &format!(",line={},col={}", place.line, place.column);
        }
    }
    let lines: Vec<String> = finding.full_text(checkout).iter().map(|line| data(line)).collect();
    format!("::{command} {properties}::{}", lines.join("%0A"))
}

fn data(text: &str) -> String {
    escape(text).replace('%', "%25")
}
