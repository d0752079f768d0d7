//! Cargo's own commands, run for the members that support the target, and with its version.
//!
//! 1. [`aliases`] expands the command's name, and [`arguments`] splits the rest for `cli` to read.
//!    [`mod@execute`] takes it from there.
//! 2. [`built`] works out which members the command compiles, and [`gate`] checks those.
//! 3. [`groups`] finds the sets of members that Cargo can take at once. [`runs`] makes a command
//!    for each, or refuses if their results would not add up.
//! 4. [`launch`] starts them, and [`glibc`] reads what they built.
//!
//! In a workspace with a native `server` and a `web` for the browser, `cargo safe build --workspace`
//! becomes `cargo build --package server`.

mod aliases;
mod arguments;
mod built;
mod execute;
mod gate;
mod glibc;
mod groups;
mod invocation;
mod launch;
mod runs;

pub use aliases::{command_position, expand_aliases};
pub use arguments::{CargoArguments, definitions};
pub use execute::execute;
pub use invocation::{COMMANDS, Invocation};
