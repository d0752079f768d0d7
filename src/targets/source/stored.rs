//! Analyses in the cache: what their key covers, and when one still holds.
//!
//! No crate is taken for unchanged because of where it came from. People patch vendored crates and
//! edit the registry's unpacked sources, and `vendor` swaps crates for stubs and back.

use super::analysis::CrateAnalysis;
use super::crates::CrateToAnalyze;
use crate::util::files::{Cache, SeenFile, digest};

const CACHE_FOLDER: &str = "evidence";

/// Covers all that an analysis depends on, but for the crate's own files: only the analysis knows
/// which those are. `sources_below` is a digest of the files of its dependencies, at any depth.
pub fn key(krate: &CrateToAnalyze, sources_below: u64) -> u64 {
    let configs: Vec<u64> = krate.configs.iter().map(|config| config.key).collect();
    let features: Vec<&String> = krate.features.iter().map(|(name, _)| name).collect();
    let externs = Vec::from_iter(krate.externs.iter().map(|it| (it.name, it.is_proc_macro)));
    digest(&(configs, features, externs, sources_below))
}

/// The stored analysis, if every file that it tried still reads the same.
pub fn load(cache: &Cache, key: u64) -> Option<CrateAnalysis> {
    let analysis: CrateAnalysis = serde_json::from_slice(&cache.get(CACHE_FOLDER, &key)?).ok()?;
    analysis.files.iter().all(SeenFile::reads_the_same).then_some(analysis)
}

pub fn store(cache: &Cache, key: u64, analysis: &CrateAnalysis) {
    if let Ok(bytes) = serde_json::to_vec(analysis) {
        cache.put(CACHE_FOLDER, &key, &bytes);
    }
}
