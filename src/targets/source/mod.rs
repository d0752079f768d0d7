//! What a crate's source rules out. Nothing is compiled or run, and what is unknown proves nothing.
//!
//! 1. [`plan`] collects builds. It lists each crate once, with every *configuration* (a target,
//!    features and dependencies) in which some build compiles it.
//! 2. [`analyzer`] takes each crate's analysis from the cache, or else has it worked out:
//!    [`script`] reads the build script for the cfgs that it may set, and [`walk`] reads the crate,
//!    once for all of its configurations, with the help of [`syntax`], [`cfg`](mod@cfg), [`macros`]
//!    and [`names`].
//! 3. [`results`] tells, for each build, which of its units cannot compile for which targets.
//!
//! `docs/evidence-internals.md` follows an example through these phases, and shows how to add a
//! proof.

mod analysis;
mod analyzer;
mod cfg;
mod conditions;
mod configs;
mod crates;
mod findings;
mod handle;
mod macros;
mod names;
mod plan;
mod proof;
mod results;
mod script;
mod source_map;
mod stored;
#[cfg(test)]
mod tests;
mod walk;

pub use analysis::PanickingCall;
pub use findings::{BuildFindings, CrateFailure, Found};
pub use handle::BuildHandle;
pub use plan::AnalysisPlan;
pub use proof::{Proof, ProofKind};
pub use results::AnalysisResults;
pub use script::host_dependence;
