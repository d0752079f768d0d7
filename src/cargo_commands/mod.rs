//! Cargo's own commands, run for the members that support the target, and with its version.

mod aliases;
mod arguments;
mod built;
mod launch;
mod runs;
mod versioned;

pub use aliases::{command_position, expand_aliases};
pub use arguments::{COMMANDS, Invocation, LEVELS};
pub use built::narrow_to_what_is_built;
pub use launch::{launch, require_plugin};
pub use runs::{runs, verbatim};
