//! The flags that Cargo would give rustc, or rustdoc, for a target.

use std::collections::BTreeMap;

use cargo_platform::{CfgExpr, Platform};

use super::TargetVariant;
use super::cfgs::Cfgs;

/// Cargo's sources of flags. The first that has any is the only one used.
#[derive(Clone, Debug, Default)]
pub struct Rustflags {
    /// `CARGO_ENCODED_RUSTFLAGS` or `RUSTFLAGS`; these win even when empty.
    pub environment: Option<Vec<String>>,
    /// `[target.KEY]` in the config, where the key is a triple or a `cfg(…)`.
    pub tables: BTreeMap<String, Vec<String>>,
    /// `CARGO_TARGET_<TRIPLE>_RUSTFLAGS`, by the upper-case triple.
    pub variables: BTreeMap<String, Vec<String>>,
    pub build: Vec<String>,
    /// No source of Cargo's. These follow the others for a triple, to try what they would change.
    pub appended: BTreeMap<String, Vec<String>>,
}

impl Rustflags {
    /// `applies` says whether a `[target.'cfg(…)']` table matches the target.
    pub fn for_target(&self, triple: &str, applies: impl FnMut(&CfgExpr) -> bool) -> Vec<String> {
        let appended = self.appended.get(triple).into_iter().flatten().cloned();
        self.configured(triple, applies).into_iter().chain(appended).collect()
    }

    /// What Cargo comes to unaided, without what a build appends.
    pub fn configured_for(&self, target: &TargetVariant) -> Vec<String> {
        self.configured(target.triple(), |condition| target.matches(condition) == Some(true))
    }

    fn configured(&self, triple: &str, mut applies: impl FnMut(&CfgExpr) -> bool) -> Vec<String> {
        if let Some(flags) = &self.environment {
            return flags.clone();
        }
        let variable = triple.to_uppercase().replace(['-', '.'], "_");
        let by_cfg = self.tables.iter().filter(|(key, _)| match key.parse() {
            Ok(Platform::Cfg(expression)) => applies(&expression),
            _ => false,
        });
        let flags: Vec<String> = (self.tables.get(triple).into_iter())
            .chain(self.variables.get(&variable))
            .chain(by_cfg.map(|(_, flags)| flags))
            .flatten()
            .cloned()
            .collect();
        if flags.is_empty() { self.build.clone() } else { flags }
    }

    /// All of them, for a message.
    pub fn describe(&self) -> String {
        let mut sources: Vec<String> = Vec::new();
        match &self.environment {
            Some(flags) => sources.push(flags.join(" ")),
            None => {
                sources.push(self.build.join(" "));
                let scoped = self.tables.iter().chain(&self.variables);
                sources.extend(scoped.map(|(key, flags)| format!("{} for {key}", flags.join(" "))));
            }
        }
        sources.retain(|source| !source.is_empty());
        if sources.is_empty() { "none".to_owned() } else { sources.join("; ") }
    }
}

/// Flags that set no cfg. Nearly every CI has some, and they must not cost a call to rustc for
/// each target.
const CFG_NEUTRAL_FLAGS: [&str; 18] = [
    "-A",
    "-D",
    "-F",
    "-W",
    "-L",
    "-l",
    "--allow",
    "--deny",
    "--forbid",
    "--warn",
    "--force-warn",
    "--cap-lints",
    "--check-cfg",
    "--remap-path-prefix",
    "-Clink",
    "-Cdebuginfo",
    "-Csplit-debuginfo",
    "-Cstrip",
];

/// The flags, each joined with its value where that is a word of its own.
fn joined(flags: &[String]) -> impl Iterator<Item = String> {
    let mut flags = flags.iter().peekable();
    std::iter::from_fn(move || {
        let flag = flags.next()?;
        let separator = if flag.starts_with("--") { "=" } else { "" };
        let value = flags.next_if(|next| !next.starts_with(['-', '@']));
        Some(value.map_or_else(|| flag.clone(), |value| format!("{flag}{separator}{value}")))
    })
}

/// The flags whose effect on cfgs only rustc knows.
pub(super) fn cfg_changing_flags(flags: &[String]) -> Vec<String> {
    let is_plain = |flag: &str| {
        flag.starts_with("--cfg=")
            || CFG_NEUTRAL_FLAGS.iter().any(|neutral| flag.starts_with(neutral))
    };
    joined(flags).filter(|flag| !is_plain(flag)).collect()
}

pub(super) fn with_flags(cfgs: &Cfgs, flags: &[String]) -> Cfgs {
    let mut cfgs = cfgs.clone();
    for flag in joined(flags) {
        flag.strip_prefix("--cfg=").into_iter().for_each(|cfg| cfgs.insert_text(cfg));
    }
    cfgs
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn flags_are_sorted_by_what_they_can_change() {
        let words =
            "-D warnings --cfg a -C target-cpu=x -C link-arg=-s --cfg=b=\"c\" -O --cap-lints warn";
        let flags: Vec<String> = words.split(' ').map(str::to_owned).collect();
        assert_eq!(cfg_changing_flags(&flags), ["-Ctarget-cpu=x", "-O"]);
        assert_eq!(with_flags(&Cfgs::default(), &flags), Cfgs::parse("a\nb=\"c\""));
    }
}
