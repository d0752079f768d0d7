//! The lock file, less what no supported build can compile. What is left is called a view, in any
//! format. A package's role in it is whether it ships, runs at build time or serves only tests.
//!
//! [`runs`] lists the runs of Cargo that the view must cover. [`plan`] resolves each for every kind of
//! host, and keeps every package that one of them may compile. [`formats`] writes the view, and
//! [`difference`] compares it with a committed one.
//!
//! [`prune`] takes these steps for `prune-lock`, and [`listing`] words its report.
//!
//! Take a Linux program that uses `poller`, which needs `iocp-sys` under `cfg(windows)`. No run
//! reaches `iocp-sys`, so it goes, and so does the line in `poller`'s entry that names it.

mod bundled;
mod difference;
mod explain;
mod formats;
mod license;
pub mod listing;
mod plan;
mod prune;
mod runs;
mod usage;

pub use explain::why_pruned;
use formats::ViewFormat;
pub use license::License;
pub use plan::{LockPlan, savings};
pub use prune::{PruneOptions, prune_lock};
pub use usage::{PackageUse, Role};
