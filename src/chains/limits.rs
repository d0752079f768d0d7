//! What the work on records may cost, for jq steps and for a Rust type alike.

use std::time::Duration;

/// The first batches of a run hold all the fixtures of most projects, so `dropped-field` spends more
/// on them than on the rest of a large export.
pub const THOROUGH_BATCHES: usize = 4;

/// The time for one stage of the work on a record, and for one stage on a probe.
pub const TIME: Duration = Duration::from_secs(10);
pub const PROBE_TIME: Duration = Duration::from_secs(2);
/// A stage is disabled once its crashes and timeouts have wasted this much time.
pub const WASTED: Duration = Duration::from_secs(30);
pub const WASTED_ON_PROBES: Duration = Duration::from_secs(4);

/// The bytes that a process may hold, given the largest batch that it has read.
pub fn memory(largest_batch: usize) -> usize {
    largest_batch.saturating_mul(48).saturating_add(512 << 20)
}
