//! Files of records: finding them, decoding them, and cutting them into batches as they stream by.

mod batch;
mod encoding;
mod glob;
mod gzip;
mod segment;
mod split;
#[cfg(test)]
mod tests;

pub use batch::{Batch, InputFile, InputId, batches};
pub use encoding::FileFormat;
pub use glob::expand;
pub use gzip::GzipReader;
pub use segment::{Segment, SegmentLocator};
