//! The *guards*: checks for a migration that succeeds but loses data.
//!
//! `round_trip` takes a payload up one version and down again, and compares it with the original.
//!
//! `dropped-field` is found by experiment, because neither a jq program nor a type can be analysed in general.
//! Both are a *conversion*: a record goes in, and a result comes out. A `Prober` looks at each such pair:
//!
//! 1. `suspects` picks the values of the record that its result does not have at their place.
//! 2. `trial` changes or removes one, and converts the record again. If the result differs, the field is used.
//!    Under `{name}`, changing `/age` in `{"name": "A", "age": 3}` does not.
//! 3. A value may make no difference and yet be no loss. `steps` and `types` know those cases, and so give
//!    each verdict its weight.
//! 4. `usages` merges the verdicts of all workers, and reports each loss that no use outweighs.

mod prober;
mod round_trip;
mod steps;
mod substitutes;
mod suspects;
mod trial;
mod types;
mod usages;

pub use prober::{Inspection, Prober};
pub use round_trip::round_trip;
pub use steps::StepConversion;
pub use substitutes::other_values;
pub use suspects::is_blank;
pub use usages::{DroppedFields, FieldUsage};
