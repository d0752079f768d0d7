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
//! A condition may be unknown, so it is two sets of configurations: where it `surely` holds, and
//! where it `maybe` does. A proof needs code that is surely compiled, and a definition or ability
//! that lies outside `maybe`. Bad input must not hang or crash the walk, so nesting and expansion
//! have limits, past which all is unknown. Levels and advice belong to `check` and `fix`.
//!
//! The proofs rest on six assumptions. A crate that breaks one may get a false alarm.
//!
//! - A derive does not generate a name that is also written out under a `cfg`.
//! - A macro call in a function writes no `impl` for a type outside that function. This matters
//!   only if the macro is procedural or the function's `cfg` is unknown.
//! - A dependency's build script adds a folder of crates to rustc's search path only if its source
//!   contains `rustc-link-search`.
//! - `DOCS_RS` is not set.
//! - A rustc wrapper changes only custom cfgs and target features.
//! - A build script sets `test`, `docsrs`, `miri` and the like, or one of its own features, only if
//!   its source spells that out.
//!
//! # Adding a proof
//!
//! 1. Ask rustc, for a target that refuses a sample and one that accepts it. The proof must be
//!    silent wherever something may lift the error, such as an unstable feature.
//! 2. Test in `tests/` that it fires, and that it is silent under a false and an unknown `cfg`.
//! 3. Write it. A module or a panicking function of `std` goes into `names/stdlib.rs`, a path that
//!    leads nowhere into `names/lookup.rs` and `walk/path_uses.rs`, what a build script does into
//!    `script/expressions.rs`, and other syntax into `walk/checks/`. Reuse a [`ProofKind`] if one
//!    fits. A new one needs only its place in the enum, and no change to the cache or the report.
//! 4. Add a sample that fails and one that compiles to `tests/cli/evidence_rules/`, which `.ci/run`
//!    holds against rustc, and list the proof in `docs/evidence.md`.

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
