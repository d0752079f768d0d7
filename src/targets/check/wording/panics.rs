//! Calls that can only panic, in words.

use super::Wording;
use crate::report::Location;
use crate::report::text::short_list;
use crate::targets::check::finding::RunTimePanics;

impl Wording<'_> {
    pub fn panics_headline(&self, panics: &RunTimePanics, targets: &str) -> String {
        let paths: Vec<String> =
            panics.calls.iter().map(|call| format!("`{}`", call.function)).collect();
        let functions = short_list(&paths, paths.len());
        format!("`{}` calls {functions}, which can only panic on {targets}", self.culprit)
    }

    /// A dependency is shown with one call, to keep its note short.
    pub fn panics_places(&self, panics: &RunTimePanics) -> Vec<Location> {
        let shown = if self.finding.is_about_member() { panics.calls.len() } else { 1 };
        let calls = panics.calls.iter().take(shown);
        calls
            .map(|call| call.place.clone().labelled("this compiles, and panics when it runs"))
            .collect()
    }

    pub fn panics_notes(&self, panics: &RunTimePanics) -> Vec<String> {
        match self.quoted_names(&panics.other_packages).as_slice() {
            [] => Vec::new(),
            names => vec![format!(
                "there are such calls in {} too (`-v` shows them)",
                short_list(names, 6)
            )],
        }
    }

    pub fn panics_help(&self) -> String {
        if self.finding.is_about_member() {
            "put the call under a `cfg`; on that target, clocks and threads must come from the browser or runtime".to_owned()
        } else {
            "this matters only if your program reaches such a call on that target".to_owned()
        }
    }
}
