//! The levels that the user chose for finding codes.

use std::collections::HashMap;

use super::{Code, Finding, Level};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LintLevel {
    Allow,
    Warn,
    Deny,
}

impl LintLevel {
    fn level(self) -> Option<Level> {
        match self {
            LintLevel::Allow => None,
            LintLevel::Warn => Some(Level::Warning),
            LintLevel::Deny => Some(Level::Error),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Lints {
    codes: HashMap<Code, LintLevel>,
    warnings: Option<LintLevel>,
}

impl Lints {
    /// Sets the level of a code, or of `warnings`. A later call wins.
    pub fn set(&mut self, name: &str, level: LintLevel) -> Result<(), String> {
        if name == "warnings" {
            self.warnings = Some(level);
        } else {
            self.codes.insert(Code::named(name)?, level);
        }
        Ok(())
    }

    /// The level to report `finding` at, or `None` where it is allowed.
    pub fn level_of(&self, finding: &Finding) -> Option<Level> {
        self.apply(finding.code, finding.level)
    }

    /// Whether a finding with this code and this level of its own is reported as an error.
    pub fn is_error(&self, code: Code, level: Level) -> bool {
        self.apply(code, level) == Some(Level::Error)
    }

    pub fn apply(&self, code: Code, level: Level) -> Option<Level> {
        let level = match self.codes.get(&code) {
            // A rule that holds one finding to be minor is not overruled by a milder setting.
            Some(LintLevel::Warn) if level < code.default_level() => level,
            Some(chosen) => chosen.level()?,
            None => level,
        };
        match (level, self.warnings) {
            (Level::Warning, Some(chosen)) => chosen.level(),
            _ => Some(level),
        }
    }
}
