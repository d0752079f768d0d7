//! What one record may cost, in a worker and in a type reader alike.

use std::time::Duration;

/// For one stage of the work on a record, and for one on a probe.
pub const TIME: Duration = Duration::from_secs(10);
pub const PROBE_TIME: Duration = Duration::from_secs(2);
/// A stage is given up once its runaways have wasted this much time.
pub const WASTED: Duration = Duration::from_secs(30);
pub const WASTED_ON_PROBES: Duration = Duration::from_secs(4);

/// The bytes that a process may hold, given the largest batch that it has read.
pub fn memory(largest_batch: usize) -> usize {
    largest_batch.saturating_mul(48).saturating_add(512 << 20)
}
