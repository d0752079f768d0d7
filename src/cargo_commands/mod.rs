//! Cargo's own commands, run for the members that support the target, and with its version.

mod arguments;
mod built;
mod launch;
mod runs;
mod versioned;

pub use arguments::{COMMANDS, Invocation, LEVELS};
pub use built::narrow_to_what_is_built;
pub use launch::launch;
pub use runs::{runs, verbatim};
