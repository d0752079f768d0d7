//! Single cfgs: their kinds, and the set that a target has.

use cargo_platform::{Cfg, CfgExpr, Platform};

pub const TARGET_FEATURE: &str = "target_feature";

/// Keys that have exactly one value on a target.
pub const SINGLE_VALUED: [&str; 7] = [
    "target_os",
    "target_arch",
    "target_env",
    "target_abi",
    "target_endian",
    "target_pointer_width",
    "target_vendor",
];

/// Unstable cfgs that do not start with `target_`.
const NIGHTLY_CFGS: [&str; 9] = [
    "contract_checks",
    "emscripten_wasm_eh",
    "fmt_debug",
    "overflow_checks",
    "relocation_model",
    "sanitize",
    "sanitizer_cfi_generalize_pointers",
    "sanitizer_cfi_normalize_integers",
    "ub_checks",
];

/// Sorted.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Cfgs(Vec<(String, Option<String>)>);

impl Cfgs {
    /// From the output of `rustc --print cfg`.
    pub fn parse(printed: &str) -> Cfgs {
        let mut cfgs = Cfgs::default();
        printed.lines().for_each(|line| cfgs.insert_text(line));
        cfgs
    }

    pub fn insert(&mut self, key: &str, value: Option<&str>) {
        let cfg = (key.to_owned(), value.map(str::to_owned));
        if let Err(position) = self.0.binary_search(&cfg) {
            self.0.insert(position, cfg);
        }
    }

    /// Adds `name` or `key="value"`.
    pub fn insert_text(&mut self, text: &str) {
        match text.split_once('=') {
            Some((key, value)) => self.insert(key.trim(), Some(value.trim().trim_matches('"'))),
            None => self.insert(text.trim(), None),
        }
    }

    pub fn has(&self, key: &str, value: Option<&str>) -> bool {
        // Values mostly differ in length, which is quick to see.
        self.0.iter().any(|cfg| cfg.1.as_deref() == value && cfg.0 == key)
    }

    /// The first value of `key`, or the empty string.
    pub fn value(&self, key: &str) -> &str {
        self.iter().find_map(|(name, value)| value.filter(|_| name == key)).unwrap_or_default()
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, Option<&str>)> {
        self.0.iter().map(|(key, value)| (key.as_str(), value.as_deref()))
    }
}

pub fn parts(cfg: &Cfg) -> (&str, Option<&str>) {
    match cfg {
        Cfg::Name(name) => (name.as_str(), None),
        Cfg::KeyPair(key, value) => (key.as_str(), Some(value)),
    }
}

/// Whether only the user, and no target, can set this key.
pub fn is_custom(key: &str) -> bool {
    !key.starts_with("target_") && !matches!(key, "unix" | "windows" | "panic")
}

/// Whether rustc itself sets this key for some target or profile.
pub fn is_set_by_rustc(key: &str) -> bool {
    !is_custom(key) || key == "debug_assertions" || NIGHTLY_CFGS.contains(&key)
}

/// Whether a build can switch this on without changing its triple.
pub fn is_assertable(key: &str) -> bool {
    is_custom(key) || key == TARGET_FEATURE
}

/// Every cfg that a condition mentions, and whether it stands negated.
pub fn atoms(condition: &Platform) -> Vec<(&Cfg, bool)> {
    let mut found: Vec<(&Cfg, bool)> = Vec::new();
    let mut pending: Vec<(&CfgExpr, bool)> = match condition {
        Platform::Cfg(expression) => vec![(expression, false)],
        Platform::Name(_) => Vec::new(),
    };
    while let Some((expression, negated)) = pending.pop() {
        match expression {
            CfgExpr::Value(cfg) => found.push((cfg, negated)),
            CfgExpr::Not(inner) => pending.push((inner, !negated)),
            CfgExpr::All(all) | CfgExpr::Any(all) => {
                pending.extend(all.iter().rev().map(|part| (part, negated)));
            }
            CfgExpr::True | CfgExpr::False => {}
        }
    }
    found
}
