//! Checks for a migration that succeeds but loses data.
//!
//! `round_trip` takes a payload up one version and down again, and compares it with the original.
//!
//! `dropped-field` is found by experiment, because a jq program cannot be analysed in general:
//!
//! 1. `path_tree` collects the paths in the payloads that take a step, and `dropped` picks those to try.
//! 2. `trial` changes or removes the field at one path, and runs the migration again. If the result
//!    differs, the field is used. Under `{name}`, changing `/age` in `{"name": "A", "age": 3}` does not.
//! 3. A field that is used in one branch may be thrown away in another. So `vanished` finds the single
//!    values that a result lacks, and `trial` tries each of them where it stands.
//! 4. `usages` merges the results of all workers. It reports the fields that no trial saw used, and
//!    those that some record is sure to lose.

mod dropped;
mod path_tree;
mod payload_source;
mod round_trip;
mod trial;
mod usages;
mod vanished;

pub use dropped::FieldTracker;
pub use payload_source::PayloadSource;
pub use round_trip::round_trip;
pub use usages::{DroppedFields, FieldUsage, LossDoubt};
