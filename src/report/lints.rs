//! The levels that the user chose for finding codes.

use std::collections::HashMap;

use super::{Code, Level};

const WARNINGS: &str = "warnings";

/// By the name of a code, or `warnings`. What is allowed has no level.
#[derive(Clone, Debug, Default)]
pub struct Lints(HashMap<&'static str, Option<Level>>);

impl Lints {
    /// A later call wins.
    pub fn set(&mut self, name: &str, level: Option<Level>) -> Result<(), String> {
        self.0.insert(if name == WARNINGS { WARNINGS } else { Code::named(name)?.name() }, level);
        Ok(())
    }

    /// Whether a finding with this code and this level of its own is reported as an error.
    pub fn is_error(&self, code: Code, level: Level) -> bool {
        self.apply(code, level) == Some(Level::Error)
    }

    /// The level to report such a finding at, or `None` where it is allowed.
    pub fn apply(&self, code: Code, level: Level) -> Option<Level> {
        let level = match self.0.get(code.name()) {
            // A rule that holds one finding to be minor is not overruled by a milder setting.
            Some(Some(Level::Warning)) if level < code.default_level() => level,
            Some(chosen) => (*chosen)?,
            None => level,
        };
        match (level, self.0.get(WARNINGS)) {
            (Level::Warning, Some(chosen)) => *chosen,
            _ => Some(level),
        }
    }
}
