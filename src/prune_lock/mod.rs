//! The lock file, less what no supported build can compile.

mod credentials;
mod difference;
mod explain;
mod file;
mod formats;
mod license;
mod overrides;
mod plan;
mod runs;
mod usage;

pub use credentials::without_credentials;
pub use difference::stale_view_finding;
pub use explain::{explain, why_pruned};
pub use file::{LockFile, LockedId, LockedPackage};
pub use formats::ViewFormat;
pub use license::License;
pub use plan::{LockPlan, savings};
pub use usage::{PackageUse, Role, Roles};
