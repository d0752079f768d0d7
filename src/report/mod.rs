//! Findings, and everything that shows them.

mod code;
mod finding;
mod github;
mod human;
mod json;
mod lints;
mod location;
mod refusal;
mod reporter;
mod sarif;
mod shell;
pub mod text;

pub use code::Code;
pub use finding::{Finding, Level};
pub use lints::{LintLevel, Lints};
pub use location::Location;
pub use refusal::Refusal;
pub use reporter::{Format, Outcome, Reporter};
pub use shell::{Shell, Verbosity};
