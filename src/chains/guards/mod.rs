//! Checks on a migration that reads a record well but loses something of it.

mod dropped;
mod round_trip;
mod trial;
mod verdicts;

pub use dropped::Fields;
pub use round_trip::round_trip;
pub use verdicts::{Verdict, Verdicts};
