//! The lock file, less what no supported build can compile.

mod difference;
mod explain;
mod file;
mod overrides;
mod plan;
mod runs;

pub use difference::stale_view_finding;
pub use explain::{explain, why_pruned};
pub use file::{LockFile, LockedId, LockedPackage};
pub use plan::{LockPlan, savings};
