//! What the work on records may cost, for jq steps and for a Rust type alike.

use std::time::Duration;

/// The time for one stage of the work on a record, and for one stage on a probe.
pub const TIME: Duration = Duration::from_secs(10);
pub const PROBE_TIME: Duration = Duration::from_secs(2);
/// A stage is disabled once its crashes and timeouts have wasted this much time.
pub const WASTED: Duration = Duration::from_secs(30);
pub const WASTED_ON_PROBES: Duration = Duration::from_secs(4);

/// How often a step or a type may run on altered copies of one record of this size.
pub fn most_trials(bytes: usize) -> usize {
    ((1 << 30) / bytes.max(1)).max(512)
}

/// The same for the trials that look for a forgotten field which this record does not need.
pub fn most_optional_trials(bytes: usize) -> usize {
    ((128 << 20) / bytes.max(1)).max(16)
}

/// The bytes that a process may hold, given the largest batch that it has read.
pub fn memory(largest_batch: usize) -> usize {
    largest_batch.saturating_mul(48).saturating_add(512 << 20)
}
