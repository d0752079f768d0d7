//! Findings, and everything that shows them.

mod code;
mod credentials;
mod finding;
mod github;
mod human;
mod input_error;
mod json;
mod lints;
mod location;
mod options;
mod reporter;
mod sarif;
mod shell;
mod suggestion;
pub mod text;

pub use code::Code;
pub use credentials::without_credentials;
pub use finding::{Evidence, Finding, Level};
pub use input_error::InputError;
pub use lints::Lints;
pub use location::{Location, file_name};
pub use options::ReportOptions;
pub use reporter::{MessageFormat, Outcome, Reporter, forgive_closed_pipe};
pub use shell::{Shell, Verbosity};
pub use suggestion::{Suggestion, SuggestionKind, TextEdit};
