//! Advice that is tried on a copy of the workspace, `--fix`, and `add`.

mod add;
mod advice;
mod applying;
mod copies;
#[cfg(unix)]
mod interruptions;
#[cfg(target_os = "linux")]
mod properties;
mod sources;
mod sparing;
mod spellings;
mod updates;

use crate::support::{Project, Run};

const THUMB: &str = "thumbv7em-none-eabihf";

const PIPES: &str =
    "-- pkg pipes --\n-- file pipes/src/lib.rs --\npub use std::os::unix::io::RawFd;";

/// `no_std` without its default feature.
const CODEC: &str = "-- pkg codec --\n[features]\ndefault = ['std']\nstd = []\n\
    -- file codec/src/lib.rs --\n#![cfg_attr(not(feature = \"std\"), no_std)]";

fn check(project: &Project, target: &str) -> Run {
    project.run(&format!("check-targets --target {target}"))
}

/// Runs `--fix`, which must leave no error, and then find nothing more to change.
#[track_caller]
fn fix_all(project: &Project, flags: &str) {
    project
        .run(&format!("check-targets --fix {flags}"))
        .exits(0)
        .says("`--fix` made these changes");
    let again = project.run(&format!("check-targets --fix --locked {flags}"));
    again.exits(0).says("changed nothing");
}
