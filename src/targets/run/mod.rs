//! Cargo's own commands, run for the members that support the target, and with its version.
//!
//! 1. [`aliases`] expands the command's name, and [`arguments`] reads the flags that matter here.
//! 2. [`built`] works out which members the command compiles. `cli` then checks those.
//! 3. [`groups`] finds the sets of members that Cargo can take at once. [`mod@runs`] makes a command
//!    line for each, or refuses if their results would not add up, and [`versioned`] gives each
//!    its environment.
//! 4. [`mod@launch`] starts them.
//!
//! In a workspace with a native `server` and a `web` for the browser, `cargo safe build --workspace`
//! becomes `cargo build --package server`.

mod aliases;
mod arguments;
mod built;
mod groups;
mod launch;
mod runs;
mod versioned;

pub use aliases::{command_position, expand_aliases};
pub use arguments::{COMMANDS, Invocation, LEVELS};
pub use built::narrow_to_what_is_built;
pub use launch::{launch, require_plugin};
pub use runs::{runs, verbatim};
