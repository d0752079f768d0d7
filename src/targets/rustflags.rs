//! The flags that Cargo would give rustc, or rustdoc, for a target.

use std::collections::BTreeMap;

use cargo_platform::{CfgExpr, Platform};

use super::cfgs::{Cfgs, parts};
use super::{TargetSet, Truth};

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
}

impl Rustflags {
    /// As in Cargo, `cfg(…)` tables also see the cfgs that the other sources set.
    pub fn for_target(&self, triple: &str, cfgs: &Cfgs) -> Vec<String> {
        if !self.tables.keys().any(|key| key.starts_with("cfg(")) {
            return self.choose(triple, None);
        }
        self.choose(triple, Some(&with_flags(cfgs, &self.choose(triple, None))))
    }

    fn choose(&self, triple: &str, cfgs: Option<&Cfgs>) -> Vec<String> {
        if let Some(flags) = &self.environment {
            return flags.clone();
        }
        let variable = triple.to_uppercase().replace(['-', '.'], "_");
        let by_cfg = self.tables.iter().filter(|(key, _)| match (key.parse(), cfgs) {
            (Ok(Platform::Cfg(expression)), Some(cfgs)) => holds(&expression, cfgs),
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

fn holds(expression: &CfgExpr, cfgs: &Cfgs) -> bool {
    let one = TargetSet::single(0);
    let atom = |cfg: &_| {
        let (key, value) = parts(cfg);
        Truth::of(&one, |_| Some(cfgs.has(key, value)))
    };
    !Truth::evaluate(expression, &one, &atom).yes.is_empty()
}

/// The values of the `--cfg` flags, and the other flags.
pub(super) fn split(flags: &[String]) -> (Vec<&str>, Vec<&str>) {
    let (mut cfgs, mut others): (Vec<&str>, Vec<&str>) = (Vec::new(), Vec::new());
    let mut flags = flags.iter();
    while let Some(flag) = flags.next() {
        match flag.strip_prefix("--cfg=") {
            Some(cfg) => cfgs.push(cfg),
            None if flag == "--cfg" => cfgs.extend(flags.next().map(String::as_str)),
            None => others.push(flag),
        }
    }
    (cfgs, others)
}

pub(super) fn with_flags(cfgs: &Cfgs, flags: &[String]) -> Cfgs {
    let mut cfgs = cfgs.clone();
    split(flags).0.into_iter().for_each(|cfg| cfgs.insert_text(cfg));
    cfgs
}
