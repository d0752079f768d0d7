//! The type reader: a program that reads records with a chain's Rust type.
//!
//! 1. `package` finds the package that has the type, and `definitions` the module.
//! 2. In a copy of the workspace, `shadow` makes that crate a program which calls the `support` library. The
//!    sources of that library are `program.rs`, `glue.rs` and `spy.rs`.
//! 3. `build` has Cargo build it (`cargo_build`). If that fails, `diagnosis` says why.
//! 4. A worker starts the program (`process`), and sends it the records of a batch at once.
//!    It gets an `answer` for each.

mod answer;
mod build;
mod cargo_build;
mod definitions;
mod diagnosis;
mod job;
mod literals;
mod members;
mod package;
mod paths;
mod plan;
mod process;
mod shadow;
mod support;

pub use answer::{Origin, Refusal, TypeAnswer, TypeQuestion};
pub use build::TypeReaderBuilder;
pub use definitions::{CrateSource, Definition};
pub use diagnosis::UnusableType;
pub use members::Member;
pub use paths::last_name;
pub use process::TypeReaderProcess;
