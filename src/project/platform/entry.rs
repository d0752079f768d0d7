//! One entry of a list of targets: a name or a `cfg(…)`.

use cargo_platform::Platform;

use super::cfgs::{atoms, parts};
use super::releases::VERSION_KEYS;
use super::version::VersionRange;
use crate::report::{InputError, Location};

/// The parser recurses, so nesting is bounded before it runs.
const MAX_DEPTH: usize = 64;
const MAX_BYTES: usize = 64 << 10;

#[derive(Clone, Debug)]
pub struct TargetEntry {
    pub platform: Platform,
    /// `None` on the command line.
    pub location: Option<Location>,
}

impl TargetEntry {
    pub fn parse(text: &str, location: Option<Location>) -> Result<TargetEntry, String> {
        if text.len() > MAX_BYTES {
            return Err(format!("the entry is longer than the limit of {} KiB", MAX_BYTES >> 10));
        }
        if depth(text) > MAX_DEPTH {
            return Err(format!("the cfg is nested deeper than the limit of {MAX_DEPTH}"));
        }
        if text.trim().is_empty() {
            return Err("an empty string names no target".to_owned());
        }
        let platform = match text.trim() {
            // `Catalogue::resolve` refuses it, and can say which target was meant.
            name if is_spelled_as_in_go(name) => Platform::Name(name.to_owned()),
            other => other.parse().map_err(|error| format!("{error}"))?,
        };
        for (cfg, _) in atoms(&platform) {
            match parts(cfg) {
                (key @ ("test" | "debug_assertions" | "proc_macro" | "feature"), _) => {
                    return Err(format!("`{key}` is not allowed here: it is no part of a target"));
                }
                (key, None) if VERSION_KEYS.contains(&key) => {
                    return Err(format!("`{key}` needs a value, as in `{key} = \">=12\"`"));
                }
                (key, Some(value)) if VERSION_KEYS.contains(&key) && !value.is_empty() => {
                    VersionRange::parse(value)?;
                }
                _ => {}
            }
        }
        Ok(TargetEntry { platform, location })
    }

    /// A target that a manifest or rustc names, taken as it is.
    pub fn named(name: &str) -> TargetEntry {
        TargetEntry { platform: Platform::Name(name.to_owned()), location: None }
    }

    /// The entry that every target satisfies.
    pub fn everything() -> TargetEntry {
        TargetEntry { platform: Platform::Cfg(cargo_platform::CfgExpr::True), location: None }
    }

    pub fn name(&self) -> Option<&str> {
        match &self.platform {
            Platform::Name(name) => Some(name),
            Platform::Cfg(_) => None,
        }
    }

    /// Whether it speaks of versions as a cfg does.
    pub fn has_version(&self) -> bool {
        atoms(&self.platform).iter().any(|(cfg, _)| VERSION_KEYS.contains(&parts(cfg).0))
    }

    /// An error about this entry, at its place if it has one.
    pub fn error(&self, message: impl Into<String>) -> anyhow::Error {
        match &self.location {
            Some(location) => InputError::new(message, location.clone()).into(),
            None => anyhow::Error::msg(message.into()),
        }
    }
}

impl std::fmt::Display for TargetEntry {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.platform.fmt(f)
    }
}

/// Such as `linux/arm64`, which Cargo's parser refuses.
pub(super) fn is_spelled_as_in_go(name: &str) -> bool {
    name.contains('/') && name.chars().all(|c| c.is_ascii_alphanumeric() || "/_-".contains(c))
}

fn depth(text: &str) -> usize {
    // Every second piece lies between quotes.
    let code = text.split('"').step_by(2).flat_map(str::bytes);
    let levels = code.scan(0_usize, |level, byte| {
        *level = (*level + usize::from(byte == b'(')).saturating_sub(usize::from(byte == b')'));
        Some(*level)
    });
    levels.max().unwrap_or(0)
}
