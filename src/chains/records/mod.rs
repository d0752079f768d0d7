//! Files of records: finding them, decoding them, and cutting them into batches as they stream by.

mod batch;
mod encoding;
mod glob;
mod segment;
mod split;
#[cfg(test)]
mod tests;

pub use batch::{Batch, InputFile, InputId, batches};
pub use encoding::Encoding;
pub use glob::{expand, normalize_path};
pub use segment::{Segment, SegmentLocator};
