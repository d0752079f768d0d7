//! The words in a crate's source that its types may compare a value with.

use std::path::Path;

use itertools::Itertools as _;
use walkdir::WalkDir;

use crate::util::files::without_caches;

const MAX_LITERALS: usize = 400;
const MAX_LITERAL_BYTES: usize = 40;

/// The text of the Rust files beside a crate's root file, and below it.
fn sources(crate_root: &Path) -> impl Iterator<Item = String> + use<> {
    let walk = WalkDir::new(crate_root.parent().unwrap_or(crate_root)).sort_by_file_name();
    without_caches(walk, |_| false)
        .filter(|entry| entry.path().extension().is_some_and(|extension| extension == "rs"))
        .filter_map(|entry| std::fs::read_to_string(entry.path()).ok())
}

/// Words in quotes that a migration may compare a field with, as in `old.mode == "fast"`.
pub fn string_literals(crate_root: &Path) -> Vec<String> {
    let is_word = |text: &&str| {
        (1..=MAX_LITERAL_BYTES).contains(&text.len())
            && !text.contains(|c: char| c.is_whitespace() || "\\{}".contains(c))
    };
    let converts = |text: &String| text.contains("Deserialize") || text.contains("From<");
    let texts: Vec<String> = sources(crate_root).filter(converts).collect();
    let quoted =
        texts.iter().flat_map(|it| it.lines()).flat_map(|it| it.split('"').skip(1).step_by(2));
    quoted.filter(is_word).unique().take(MAX_LITERALS).map(str::to_owned).collect()
}
