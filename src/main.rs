//! The `cargo safe` command. Its modules are private; the package's only Rust API is the library.

mod chains;
mod check;
mod cli;
mod evidence;
mod files;
mod graph;
mod lock;
mod report;
mod scope;
mod survey;
mod targets;
mod workspace;
mod wrap;

fn main() -> std::process::ExitCode {
    cli::main()
}
