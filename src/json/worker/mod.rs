//! Worker processes of this binary, and their supervision.
//!
//! jaq cannot be interrupted, and endless recursion aborts its process. So whatever runs a user's
//! schema or migration runs in a worker.
//!
//! 1. A supervisor thread (`pool`) sends a job to its worker (`process`).
//! 2. The worker (`serve`) notes a checkpoint before each stage of each record. Its watchdog ends it
//!    if a stage takes too long or too much memory, and names the last checkpoint.
//! 3. A worker that aborts names none, so the job runs again and sends every checkpoint as it goes.
//! 4. The job then goes to a new worker with that checkpoint among its known crashes. There the
//!    record fails without running the stage, and the other records go on.
//! 5. A stage that has crashed too often is disabled for the rest of the run.

mod expected;
mod generated;
mod made;
mod migrate;
mod pool;
mod process;
mod protocol;
mod record_text;
mod records;
mod serve;
mod typed;

pub use pool::WorkerPool;
pub use protocol::{
    Job, MadeCounts, MakeGoal, MakeTask, MigrateOptions, RecordMode, RecordsTask, Rewrite, Task,
    WorkerReply,
};
pub use serve::serve;

pub const SUBCOMMAND: &str = "json-worker";
