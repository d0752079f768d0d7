//! Worker processes of this binary, and their supervision.
//!
//! jaq cannot be interrupted, and endless recursion aborts its process. So whatever runs a user's
//! schema or migration runs in a worker, which a watchdog ends if it takes too long or too much
//! memory. The supervisor then gives the job to a fresh worker, with that spot marked as fatal.

mod generated;
mod pool;
mod process;
mod protocol;
mod records;
mod serve;

pub use pool::Pool;
pub use protocol::{Job, Purpose, Reply, Rewrite, Task};
pub use serve::serve;

pub const SUBCOMMAND: &str = "json-worker";
