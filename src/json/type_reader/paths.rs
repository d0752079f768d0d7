//! The paths in a chain's `type` and `read`, and the crates that they lead into.

use std::ops::Range;

/// One of the paths in a type: `app::Page` or `std::path::PathBuf` in `app::Page<std::path::PathBuf>`.
pub struct RustPath {
    pub crate_name: String,
    /// Where that name stands in the type, with any `::` before it.
    pub start: Range<usize>,
    /// What follows the crate's name.
    pub segments: Vec<String>,
}

/// Those of more than one segment.
pub fn paths_in(code: &str) -> Vec<RustPath> {
    let mut offset: usize = 0;
    let words = code.split(|c: char| !(c.is_alphanumeric() || "_:#".contains(c)));
    let path = |word: &str| {
        let start: usize = offset + code[offset..].find(word)?;
        offset = start + word.len();
        let (crate_name, rest) = word.trim_start_matches("::").split_once("::")?;
        let segments = rest.split("::").map(|it| it.trim_start_matches("r#").to_owned());
        let start: Range<usize> = start..offset - rest.len() - "::".len();
        Some(RustPath { crate_name: crate_name.to_owned(), start, segments: segments.collect() })
    };
    words.filter_map(path).collect()
}

/// `Job` for `app::model::Job<u8>`.
pub fn last_name(code: &str) -> &str {
    code.split('<').next().unwrap_or_default().rsplit("::").next().unwrap_or_default().trim()
}
