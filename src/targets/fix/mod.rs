//! Finds the changes that cure a check's errors and warnings, and makes them for `--fix`.
//!
//! No change is taken on trust. Each is made in a copy of the workspace, by the code that `--fix`
//! uses, and the user's own check is run there.
//!
//! 1. [`candidates`] lists the changes of manifests and flags that might cure a finding, and
//!    [`updates`] the releases. [`reading`] ranks the changes of features in memory.
//! 2. [`runner`] makes one in the copy, and checks the result.
//! 3. [`trial`] compares its [`failures`] with those before. The finding must be gone, and no
//!    build may fail that passed. If one of the workspace's [`claims`] loses a feature, or a
//!    member's failing code is only turned off, the change is left to the user.
//! 4. [`mod@search`] keeps a change that works, and goes on from there with the findings that are left.
//!
//! Take `runtime = { features = ["all"] }`, where `all` brings in sockets that the web lacks. Both
//! `runtime` and the `poller` below it fail. The first change that works puts the other parts of
//! `all` in its place. That takes `poller` out of the build too, so one cure has both findings.
//!
//! [`addition`] runs the same search for `cargo safe add`, on the errors that a new dependency brings.

mod addition;
mod candidates;
mod change;
mod checked;
mod claims;
mod condition;
mod edits;
mod failures;
mod losses;
mod manifest;
mod reading;
mod runner;
mod search;
mod source;
#[cfg(test)]
mod tests;
mod toggles;
mod trial;
mod updates;
mod wording;

pub use addition::Addition;
pub use checked::Checked;
pub use search::{Cures, Purpose, search};
pub use wording::{bullet, closing_list, why_unchanged};
