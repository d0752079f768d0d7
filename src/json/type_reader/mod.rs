//! The type reader: a small program that reads records with a chain's Rust type.
//!
//! 1. `package` finds the package that has the type, and what it depends on.
//! 2. `project` writes a Cargo project into the target folder. It depends on that package, and takes
//!    over the workspace's lock, resolver, patches and profile. Its source is `program.rs`.
//! 3. `build` has Cargo build it (`cargo_build`). If that fails, `diagnosis` says why.
//! 4. Each worker starts the program (`process`), and sends it the records of a batch at once.
//!    It gets an `answer` for each.

mod answer;
mod build;
mod cargo_build;
mod diagnosis;
mod package;
mod process;
mod project;
mod source_text;

pub use answer::{Refusal, TypeAnswer, TypeQuestion};
pub use build::{SourceTree, TypeReaderBuilder};
pub use process::TypeReaderProcess;
