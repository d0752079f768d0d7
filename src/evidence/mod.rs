//! What a crate's source rules out. Nothing is compiled or run, and what is unknown proves nothing.
//!
//! Builds go into a [`AnalysisPlan`], which reads each crate once for all of them. [`AnalysisResults`] then tells,
//! for each build, which of its units cannot compile for which targets.

mod cases;
mod cfg;
mod examiner;
mod macros;
mod names;
mod plan;
mod proof;
mod results;
mod script;
mod sources;
mod subject;
mod syntax;
mod walk;

pub use plan::{AnalysisPlan, BuildHandle};
pub use proof::{Proof, ProofKind};
pub use results::{AnalysisResults, CrateFailure};
