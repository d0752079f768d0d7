//! One variant of a [`super::TargetUniverse`]: a triple, built in one particular way.

use std::sync::Arc;

use super::catalogue::{CfgKnowledge, is_default, is_derived};
use super::cfgs::{Cfgs, TARGET_FEATURE, is_custom};
use super::releases::VersionKey;
use super::universe::CfgReader;
use super::version::VersionRange;
use super::{SystemVersion, TargetSpec, Term, rustflags};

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

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum VariantVersion {
    /// Every version, because nothing in this run tells versions apart.
    Any,
    /// Whichever the machine has: a host, or a plain triple that Cargo builds.
    Unknown,
    /// One version that stands for those near it which nothing mentions.
    Sample(SystemVersion),
    Exact(SystemVersion),
}

#[derive(Clone, Debug)]
pub struct TargetVariant {
    pub spec: Arc<TargetSpec>,
    /// Whether the user wrote its triple, as opposed to a `cfg(…)` that covers it.
    pub named: bool,
    /// For an entry that stands for itself, by the RFC's rules, and for no target of rustc's.
    pub symbolic_target: Option<Term>,
    /// The rustflags in force, and flags for what an entry or `cfgs` asserts.
    pub flags: Vec<String>,
    pub(super) release: VariantVersion,
    pub(super) cfgs: Cfgs,
    pub(super) knowledge: CfgKnowledge,
    pub(super) asked: bool,
    /// Whether `flags` may change cfgs in ways that only rustc knows.
    has_cfg_changing_flags: bool,
    nightly: bool,
}

impl TargetVariant {
    pub(super) fn new(
        spec: Arc<TargetSpec>,
        release: VariantVersion,
        flags: Vec<String>,
        nightly: bool,
    ) -> Self {
        let has_cfg_changing_flags = !rustflags::cfg_changing_flags(&flags).is_empty();
        TargetVariant {
            named: false,
            asked: false,
            symbolic_target: None,
            cfgs: rustflags::with_flags(&spec.cfgs, &flags),
            knowledge: match spec.knowledge {
                CfgKnowledge::Exact if has_cfg_changing_flags => CfgKnowledge::Derived,
                knowledge => knowledge,
            },
            nightly: nightly || spec.file.is_some(),
            spec,
            flags,
            release,
            has_cfg_changing_flags,
        }
    }

    pub fn triple(&self) -> &str {
        &self.spec.name
    }

    /// The triple, with its version if it has one.
    pub fn name(&self) -> String {
        match (self.spec.scheme, self.version()) {
            (Some(scheme), Some(version)) => scheme.spell(self.triple(), version),
            _ => self.triple().to_owned(),
        }
    }

    pub fn version(&self) -> Option<&SystemVersion> {
        match &self.release {
            VariantVersion::Sample(version) | VariantVersion::Exact(version) => Some(version),
            VariantVersion::Any | VariantVersion::Unknown => None,
        }
    }

    /// Whether its system has versions, and nobody said which one this is.
    pub fn has_unknown_version(&self) -> bool {
        self.release == VariantVersion::Unknown && self.spec.scheme.is_some()
    }

    pub fn tier(&self) -> Option<u8> {
        self.spec.metadata.tier
    }

    /// A target of no known tier is within every tier.
    pub fn is_within_tier(&self, worst: u8) -> bool {
        self.tier().is_none_or(|tier| tier <= worst)
    }

    /// The value of a key such as `target_os`, or the empty string.
    pub fn value(&self, key: &str) -> &str {
        self.cfgs.value(key)
    }

    /// Takes in rustc's answer. Where rustc failed, what was unknown stays so.
    pub(super) fn learn(&mut self, printed: Option<&Cfgs>) {
        self.asked = true;
        if let Some(printed) = printed {
            self.cfgs = rustflags::with_flags(printed, &self.flags);
            self.knowledge = CfgKnowledge::Exact;
        }
    }

    /// Whether a call to rustc would say more about this cfg.
    pub(super) fn needs_rustc(&self, key: &str, value: Option<&str>) -> bool {
        if self.knowledge != CfgKnowledge::Derived || is_derived(key, value) {
            return false;
        }
        if is_default(key, value) {
            return self.has_cfg_changing_flags;
        }
        let unstable = !is_custom(key) || NIGHTLY_CFGS.contains(&key);
        key == TARGET_FEATURE || (self.nightly && unstable && VersionKey::named(key).is_none())
    }

    pub(super) fn holds(&self, key: &str, value: Option<&str>, reader: CfgReader) -> Option<bool> {
        if self.knowledge == CfgKnowledge::Missing {
            return None;
        }
        if let (Some(key), Some(value)) = (VersionKey::named(key), value) {
            return self.has_version(key, value, reader);
        }
        let has = self.cfgs.has(key, value);
        ((has && !is_default(key, value)) || !self.needs_rustc(key, value)).then_some(has)
    }

    fn has_version(&self, key: VersionKey, value: &str, reader: CfgReader) -> Option<bool> {
        let versioned = self.spec.scheme.is_some_and(|scheme| scheme.key == key);
        if reader == CfgReader::Declaration {
            return match VersionRange::parse(value) {
                Ok(range) if versioned => self.version().map(|version| range.contains(version)),
                _ => Some(value.is_empty() && !versioned),
            };
        }
        // Cargo and rustc compare text, and only a versioned build sets the keys at all, unless
        // the user's own rustflags do.
        if self.cfgs.has(key.name(), Some(value)) {
            return Some(true);
        }
        match &self.release {
            VariantVersion::Exact(version) => {
                Some(value == if versioned { version.as_str() } else { "" })
            }
            VariantVersion::Unknown => Some(false),
            _ if self.spec.scheme.is_none() || versioned == value.is_empty() => Some(false),
            // Every version that a table mentions has a variant of its own.
            _ if versioned && reader == CfgReader::Table => Some(false),
            _ => None,
        }
    }
}
