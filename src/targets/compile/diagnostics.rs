//! Turns rustc's JSON diagnostics into [`CrateErrors`].

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use cargo_metadata::CompilerMessage;
use cargo_metadata::diagnostic::{Diagnostic, DiagnosticLevel, DiagnosticSpan};

use super::{CompilerError, CrateErrors};
use crate::report::Location;

/// Errors about files that rustc wrote itself, which are stale or damaged.
const BAD_ARTIFACT_CODES: [&str; 5] = ["E0460", "E0461", "E0464", "E0514", "E0786"];

/// Parts of messages that tell of a missing tool, variable or resource, or of a macro that gave up
/// for reasons of its own.
const ENVIRONMENTAL: [&str; 10] = [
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

/// Collects the errors of one call of Cargo.
pub struct ErrorCollector<'a> {
    /// Where rustc's relative paths start.
    root: &'a Path,
    crates: Vec<CrateErrors>,
    /// A crate that is also compiled as a test has each of its errors twice.
    seen: HashSet<(usize, String)>,
}

impl<'a> ErrorCollector<'a> {
    pub fn new(root: &'a Path) -> Self {
        ErrorCollector { root, crates: Vec::new(), seen: HashSet::new() }
    }

    pub fn add(&mut self, said: CompilerMessage) {
        let CompilerMessage { package_id, target, message, .. } = said;
        if !matches!(message.level, DiagnosticLevel::Error | DiagnosticLevel::Ice)
            || message.message.starts_with("aborting due to")
        {
            return;
        }
        let crate_root = target.src_path.into_std_path_buf();
        let known = self.crates.iter().position(|it| {
            (&it.package, &it.crate_name, &it.crate_root)
                == (&package_id.repr, &target.name, &crate_root)
        });
        let rendered = message.rendered.clone().unwrap_or_else(|| message.message.clone());
        if !self.seen.insert((known.unwrap_or(self.crates.len()), rendered.clone())) {
            return;
        }
        match known {
            Some(position) => self.crates[position].further_errors += 1,
            None => self.crates.push(CrateErrors {
                package: package_id.repr,
                crate_name: target.name,
                crate_root,
                first: self.error(&message, &rendered),
                further_errors: 0,
            }),
        }
    }

    pub fn finish(self) -> Vec<CrateErrors> {
        self.crates
    }

    fn error(&self, diagnostic: &Diagnostic, rendered: &str) -> CompilerError {
        let code = diagnostic.code.as_ref().map(|code| code.code.clone());
        let primary = diagnostic.spans.iter().find(|span| span.is_primary);
        let with_notes = std::iter::once(diagnostic).chain(&diagnostic.children);
        let spans = with_notes.flat_map(|it| &it.spans).flat_map(with_macro_calls);
        let mut files: Vec<PathBuf> = spans.map(|span| self.root.join(&span.file_name)).collect();
        files.sort();
        files.dedup();
        CompilerError {
            may_be_environmental: diagnostic.level == DiagnosticLevel::Ice
                || code.as_deref().is_some_and(|code| BAD_ARTIFACT_CODES.contains(&code))
                || ENVIRONMENTAL.iter().any(|part| diagnostic.message.contains(part)),
            message: diagnostic.message.clone(),
            code,
            rendered: rendered.trim_end().to_owned(),
            places: primary
                .into_iter()
                .flat_map(with_macro_calls)
                .map(|it| self.place(it))
                .collect(),
            files,
        }
    }

    /// Without an excerpt, since the rendered error has one.
    fn place(&self, span: &DiagnosticSpan) -> Location {
        Location {
            file: self.root.join(&span.file_name),
            line: span.line_start,
            column: span.column_start,
            excerpt: None,
            label: None,
        }
    }
}

fn with_macro_calls(span: &DiagnosticSpan) -> impl Iterator<Item = &DiagnosticSpan> {
    std::iter::successors(Some(span), |span| span.expansion.as_ref().map(|call| &call.span))
}
