//! The `cargo safe` command. Its modules are private; the package's only Rust API is the library.

mod cli;
mod json;
mod lock;
mod project;
mod report;
mod targets;
mod util;

fn main() -> std::process::ExitCode {
    util::interrupt::clean_up_on_panic();
    targets::compile::run_as_tool().unwrap_or_else(cli::main)
}
