//! Calls that compile for a target, and can only panic there. They rule nothing out.

use serde::{Deserialize, Serialize};

use crate::report::Location;

/// A function that `std` has on WebAssembly without a system, though there is nothing behind it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum PanickingFunction {
    InstantNow,
    SystemTimeNow,
    Spawn,
    Sleep,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PanickingCall {
    pub function: PanickingFunction,
    pub place: Location,
}

impl PanickingFunction {
    pub fn path(self) -> &'static str {
        match self {
            PanickingFunction::InstantNow => "std::time::Instant::now",
            PanickingFunction::SystemTimeNow => "std::time::SystemTime::now",
            PanickingFunction::Spawn => "std::thread::spawn",
            PanickingFunction::Sleep => "std::thread::sleep",
        }
    }
}
