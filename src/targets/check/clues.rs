//! What the text around a failure hints at: the features and the cfgs that may decide it.

use std::path::Path;

use cargo_platform::{Cfg, Platform};
use indexmap::IndexMap;
use itertools::Itertools as _;

use super::Cause;
use crate::project::graph::{FeatureId, Package};
use crate::project::platform::{atoms, is_custom, parts};
use crate::report::Location;
use crate::targets::compile::Diagnostic;
use crate::util::files::read_text;

/// A feature that the message names ranks as if it stood this near.
pub const NEARBY_LINES: usize = 12;
/// A condition that spans more than this is not read.
const MAX_CONDITION_BYTES: usize = 4096;

/// By convention, a feature or a cfg with one of these words is not meant for a crate's users.
const PRIVATE_WORDS: [&str; 17] = [
    "bench",
    "benches",
    "doc",
    "docs",
    "docsrs",
    "doctest",
    "fuzz",
    "fuzzing",
    "internal",
    "internals",
    "loom",
    "miri",
    "mock",
    "private",
    "test",
    "testing",
    "tests",
];
/// With these, a crate is built as a part of the standard library.
const STD_FEATURES: [&str; 2] = ["rustc-dep-of-std", "compiler_builtins"];
/// Cargo and rustc set these.
const TOOL_CFGS: [&str; 4] = ["clippy", "debug_assertions", "feature", "proc_macro"];

#[derive(Default)]
pub struct Clues {
    places: Vec<Location>,
    /// The crate's own words, or rustc's.
    message: String,
    /// All of rustc's error.
    output: String,
}

impl Clues {
    pub fn of(cause: &Cause) -> Clues {
        match cause {
            Cause::Source(failure) => {
                let proof = &failure.proof;
                let lacking = proof.lacking.iter().map(Location::whole_file);
                let places =
                    [&proof.place].into_iter().chain(&proof.related).cloned().chain(lacking);
                let message: String = proof.message.clone().unwrap_or_default();
                Clues { places: places.collect(), message, output: String::new() }
            }
            Cause::Compiler(failure) => Clues::of_error(&failure.error),
            Cause::Symbols(_) => {
                Clues { places: Vec::from_iter(cause.place().cloned()), ..Clues::default() }
            }
            _ => Clues::default(),
        }
    }

    pub fn of_error(error: &Diagnostic) -> Clues {
        let files = error.files.iter().map(Location::whole_file);
        // Any other line may have a word that happens to be a feature's name.
        let message: String = error.rendered.lines().filter(|it| it.contains("feature")).join("\n");
        let places = error.places.iter().cloned().chain(files).collect();
        Clues { places, message, output: error.rendered.clone() }
    }

    /// Whether the failure or its explanation is in a file of this package.
    pub fn point_into(&self, package: &Package) -> bool {
        self.places.iter().any(|place| package.contains(&place.file))
    }

    /// Whether rustc's error names a crate, as it does the one that lacks an item.
    pub fn name_crate(&self, name: &str) -> bool {
        self.output.split(|it: char| !it.is_alphanumeric() && it != '_').any(|word| word == name)
    }

    /// The features that the package's files or the message name, each with its distance from the
    /// failure, nearest first.
    pub fn features_of(&self, package: &Package) -> IndexMap<FeatureId, usize> {
        let is_named = |&it: &FeatureId| self.suggestion(&package.features[it].name).is_some();
        let named = package.features.keys().filter(is_named);
        let mut near: Vec<(usize, FeatureId)> = named.map(|it| (NEARBY_LINES, it)).collect();
        let root = package.crates.iter().take(1).map(|it| (it.root.as_path(), 0));
        for (file, line) in self.places_in(package).chain(root) {
            for (number, text) in (1_usize..).zip(read_text(file).unwrap_or_default().lines()) {
                if !text.contains("feature") || text.trim_start().starts_with("//") {
                    continue;
                }
                let distance = match line {
                    // A file with no line to go by comes after all others.
                    0 => usize::MAX / 2 + number,
                    // A condition stands above what it guards.
                    _ if number > line => NEARBY_LINES + number - line,
                    _ => line - number,
                };
                let quoted = text.split('"').skip(1).step_by(2);
                near.extend(quoted.filter_map(|name| Some((distance, package.feature(name)?))));
            }
        }
        near.into_iter().sorted().map(|(far, it)| (it, far)).unique_by(|it| it.0).collect()
    }

    /// Where the message names this feature. It tends to name the usual one first.
    pub fn suggestion(&self, feature: &str) -> Option<usize> {
        let asks = ["feature", "enable"].iter().any(|it| self.message.to_lowercase().contains(it));
        if asks && feature != "default" { self.position_of(feature) } else { None }
    }

    /// The custom cfgs that a condition beside the failure or the message names, the likeliest first.
    pub fn cfgs_of(&self, package: &Package) -> Vec<Cfg> {
        let mut found: Vec<(usize, Cfg)> = Vec::new();
        for (file, line) in self.places_in(package).filter(|&(_, line)| line > 0) {
            for (lines, condition) in conditions(&read_text(file).unwrap_or_default()) {
                let distance =
                    lines.start().saturating_sub(line).max(line.saturating_sub(*lines.end()));
                for (cfg, _) in atoms(&condition) {
                    let (key, value) = parts(cfg);
                    let is_named = self.position_of(value.unwrap_or(key)).is_some();
                    let is_for_users =
                        is_custom(key) && !TOOL_CFGS.contains(&key) && !is_private(key);
                    if is_for_users && (is_named || distance <= 1) {
                        found.push((if is_named { 0 } else { 1 + distance }, cfg.clone()));
                    }
                }
            }
        }
        found.into_iter().sorted().map(|(_, cfg)| cfg).unique().collect()
    }

    fn places_in<'a>(&'a self, package: &'a Package) -> impl Iterator<Item = (&'a Path, usize)> {
        let own = self.places.iter().filter(|place| package.contains(&place.file));
        own.map(|place| (place.file.as_path(), place.line))
    }

    fn position_of(&self, name: &str) -> Option<usize> {
        let is_between = |it: char| !it.is_alphanumeric() && it != '_' && it != '-';
        self.message.split(is_between).position(|word| word == name)
    }
}

/// Whether a feature or a cfg is for the crate's own tests or internals.
pub fn is_private(name: &str) -> bool {
    name.starts_with('_')
        || STD_FEATURES.contains(&name)
        || name.split(['-', '_']).any(|word| PRIVATE_WORDS.contains(&word))
}

/// Each `cfg(…)` in a source that Cargo's parser takes, with its first and last line.
fn conditions(text: &str) -> Vec<(std::ops::RangeInclusive<usize>, Platform)> {
    let (mut found, mut line, mut counted) = (Vec::new(), 1, 0);
    for (start, _) in text.match_indices("cfg(") {
        line += text[counted..start].matches('\n').count();
        counted = start;
        let mut depth: usize = 0;
        let length = text[start..].bytes().take(MAX_CONDITION_BYTES).position(|byte| {
            depth = (depth + usize::from(byte == b'(')).saturating_sub(usize::from(byte == b')'));
            byte == b')' && depth == 0
        });
        let Some(source) = length.map(|length| &text[start..=start + length]) else { continue };
        if let Ok(condition) = source.split_whitespace().collect::<Vec<&str>>().join(" ").parse() {
            found.push((line..=line + source.matches('\n').count(), condition));
        }
    }
    found
}
