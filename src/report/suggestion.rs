//! A change that was tried and cures a finding, as data for other tools.

use std::path::{Path, PathBuf};

use serde::Serialize;

#[derive(Clone, Debug, Serialize)]
pub struct Suggestion {
    pub kind: SuggestionKind,
    /// What to do, each as a sentence in the imperative.
    pub steps: Vec<String>,
    /// A sentence that names the features which the failing targets lose by it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub loss: Option<String>,
    /// The Cargo command that makes the change, if there is one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub command: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub edits: Vec<TextEdit>,
    /// Whether `--fix` makes it.
    #[serde(rename = "fixable")]
    pub is_automatic: bool,
}

impl Suggestion {
    pub(super) fn relative_to(mut self, root: &Path) -> Self {
        self.edits
            .iter_mut()
            .for_each(|edit| edit.file = super::file_name(&edit.file, root).into());
        self
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum SuggestionKind {
    Update,
    Features,
    Cfg,
    TargetTable,
}

/// `text` takes the place of the lines from `line` up to `end_line`, which stays. Lines count from 1.
#[derive(Clone, Debug, Serialize)]
pub struct TextEdit {
    pub file: PathBuf,
    pub line: usize,
    pub end_line: usize,
    pub text: String,
}

impl TextEdit {
    /// From the first line that differs to the last.
    pub fn between(file: PathBuf, before: &str, after: &str) -> TextEdit {
        let [before, after]: [Vec<&str>; 2] =
            [before, after].map(|text| text.split_inclusive('\n').collect());
        let head = before.iter().zip(&after).take_while(|(old, new)| old == new).count();
        let tails = before[head..].iter().rev().zip(after[head..].iter().rev());
        let tail = tails.take_while(|(old, new)| old == new).count();
        let text = after[head..after.len() - tail].concat();
        TextEdit { file, line: head + 1, end_line: before.len() - tail + 1, text }
    }
}
