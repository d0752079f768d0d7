//! Checks for a migration that succeeds but loses data.
//!
//! `round_trip` takes a payload up one version and down again, and compares it with the original.
//!
//! `dropped-field` is found by experiment, because neither a jq program nor a type can be analysed in general:
//!
//! 1. `suspects` picks the values of each record that its result does not have at their place.
//! 2. `trial` changes or removes one, and runs the step again. If the result differs, the field is used.
//!    Under `{name}`, changing `/age` in `{"name": "A", "age": 3}` does not. For a type, `type_checks` does this.
//! 3. For a step, `path_tree` also collects the paths in the payloads, and `dropped` tries each as a whole.
//!    That finds a forgotten field which holds nothing in the records at hand.
//! 4. `usages` merges the results of all workers. It reports the fields that no trial saw used, and
//!    those that some record is sure to lose.

mod dropped;
mod path_tree;
mod payload_source;
mod round_trip;
mod suspects;
mod trial;
mod usages;

pub use dropped::FieldTracker;
pub use payload_source::PayloadSource;
pub use round_trip::round_trip;
pub use suspects::{Suspect, SuspectSearch, is_blank};
pub use usages::{DroppedFields, FieldUsage, unchecked_record};
