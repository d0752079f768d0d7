//! A name on the command line or in a setting that may be a glob.

use anyhow::{Context as _, Result};
use globset::{GlobBuilder, GlobMatcher};

/// It also matches its own text, since a file's name may have brackets in it. Only `**` crosses a `/`.
#[derive(Clone)]
pub struct Pattern {
    pub text: String,
    /// `None` for a plain name, which is not worth compiling.
    glob: Option<Result<GlobMatcher, globset::Error>>,
}

impl Pattern {
    pub fn new(text: &str) -> Pattern {
        let compile =
            || Ok(GlobBuilder::new(text).literal_separator(true).build()?.compile_matcher());
        Pattern { text: text.to_owned(), glob: text.contains(['*', '?', '[', '{']).then(compile) }
    }

    /// Refuses a broken glob, for names that cannot have its characters in them.
    pub fn valid(text: &str) -> Result<Pattern> {
        let pattern = Pattern::new(text);
        let glob = pattern.glob.clone().transpose();
        glob.with_context(|| format!("`{text}` is not a valid pattern"))?;
        Ok(pattern)
    }

    pub fn matches(&self, name: &str) -> bool {
        self.text == name || matches!(&self.glob, Some(Ok(glob)) if glob.is_match(name))
    }
}
