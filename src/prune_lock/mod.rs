//! The lock file, less what no supported build can compile.

mod difference;
mod explain;
mod file;
mod plan;

pub use difference::stale;
pub use explain::{explain, why_pruned};
pub use file::{LockFile, Locked};
pub use plan::{LockPlan, savings};
