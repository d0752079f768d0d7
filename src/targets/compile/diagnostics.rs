//! Turns rustc's JSON diagnostics into [`Diagnostic`]s.

use std::path::{Path, PathBuf};

use cargo_metadata::CompilerMessage;
use cargo_metadata::diagnostic::{self as rustc, DiagnosticLevel, DiagnosticSpan};
use itertools::Itertools as _;

use super::wrapper::TARGET_NOTE;
use super::{Diagnostic, JobResult};
use crate::report::Location;

/// Errors about files that rustc wrote itself, which are stale or damaged.
const BAD_ARTIFACT_CODES: [&str; 5] = ["E0460", "E0461", "E0464", "E0514", "E0786"];

/// Parts of messages that tell of a missing tool, variable or resource, or of a macro that gave up
/// for reasons of its own.
const ENVIRONMENTAL: [&str; 11] = [
    "could not find native static library",
    "linking with `",
    "linker `",
    "not defined at compile time",
    "proc macro panicked",
    "proc-macro derive panicked",
    "custom attribute panicked",
    "No space left on device",
    "Permission denied",
    "failed to write",
    "error writing",
];

/// Adds an error or a warning to those of its crate. rustc's relative paths start at `root`.
pub fn add(result: &mut JobResult, said: CompilerMessage, root: &Path) {
    use DiagnosticLevel::{Error, Ice, Warning};
    let CompilerMessage { package_id, target, message, .. } = said;
    if !matches!(message.level, Error | Ice | Warning)
        || message.message.starts_with("aborting due to")
    {
        return;
    }
    let diagnostic: Diagnostic = convert(&message, root);
    let known = result.diagnostics.entry((package_id.repr, target)).or_default();
    // A crate that is also compiled as a test says everything twice.
    if known
        .iter()
        .all(|it| (&it.rendered, &it.triple) != (&diagnostic.rendered, &diagnostic.triple))
    {
        known.push(diagnostic);
    }
}

/// Cargo itself shows these only for a package that it has not downloaded.
pub fn of_script(out_dir: &Path) -> Option<Diagnostic> {
    let text: String = instructions(out_dir, "warning=").join("\n");
    (!text.is_empty()).then(|| Diagnostic { rendered: text, ..Diagnostic::default() })
}

/// The rest of each line in which a build script told Cargo something that starts with `key`.
pub fn instructions(out_dir: &Path, key: &str) -> Vec<String> {
    // The second place is that of Cargo's newer layout.
    let mut places = ["output", "run/stdout"].into_iter().map(|it| out_dir.with_file_name(it));
    let printed: Vec<u8> = places.find_map(|it| std::fs::read(it).ok()).unwrap_or_default();
    let value = |line: &str| {
        Some(line.strip_prefix("cargo:")?.trim_start_matches(':').strip_prefix(key)?.to_owned())
    };
    String::from_utf8_lossy(&printed).lines().filter_map(value).collect()
}

fn convert(said: &rustc::Diagnostic, root: &Path) -> Diagnostic {
    let code: Option<String> = said.code.as_ref().map(|code| code.code.clone());
    let primary = said.spans.iter().find(|span| span.is_primary);
    let with_notes = std::iter::once(said).chain(&said.children);
    let spans = with_notes.flat_map(|it| &it.spans).flat_map(with_macro_calls);
    let files: Vec<PathBuf> =
        spans.map(|span| root.join(&span.file_name)).sorted().dedup().collect();
    // Without an excerpt, since the rendered text has one.
    let place = |span: &DiagnosticSpan| Location {
        file: root.join(&span.file_name),
        line: span.line_start,
        column: span.column_start,
        excerpt: None,
        label: None,
    };
    Diagnostic {
        is_error: said.level != DiagnosticLevel::Warning,
        may_be_environmental: said.level == DiagnosticLevel::Ice
            || code.as_deref().is_some_and(|code| BAD_ARTIFACT_CODES.contains(&code))
            || ENVIRONMENTAL.iter().any(|part| said.message.contains(part)),
        triple: said
            .children
            .iter()
            .find_map(|it| Some(it.message.strip_prefix(TARGET_NOTE)?.to_owned())),
        message: said.message.clone(),
        code,
        rendered: said.rendered.as_ref().unwrap_or(&said.message).trim_end().to_owned(),
        places: primary.into_iter().flat_map(with_macro_calls).map(place).collect(),
        files,
    }
}

fn with_macro_calls(span: &DiagnosticSpan) -> impl Iterator<Item = &DiagnosticSpan> {
    std::iter::successors(Some(span), |span| span.expansion.as_ref().map(|call| &call.span))
}
