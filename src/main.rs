//! The `cargo safe` command. Its modules are private; the package's only Rust API is the library.

mod cargo_commands;
mod chains;
mod check_targets;
mod cli;
mod compile;
mod evidence;
mod files;
mod fix;
#[cfg(test)]
mod fixture;
mod git;
mod graph;
mod index;
mod init;
mod interrupt;
mod parallel;
mod platform;
mod process;
mod prune_lock;
mod report;
mod scope;
mod sort;
mod targets;
mod vendor;
mod workspace;

fn main() -> std::process::ExitCode {
    interrupt::clean_up_on_panic();
    compile::run_as_tool().unwrap_or_else(cli::main)
}
