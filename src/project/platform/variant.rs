//! One variant of a [`super::TargetUniverse`]: a triple, built in one particular way.

use std::sync::Arc;

use cargo_platform::{Cfg, CfgExpr};

use super::catalogue::{CRT_STATIC, is_default, is_derived};
use super::cfgs::{Cfgs, TARGET_FEATURE, is_assertable, is_set_by_rustc, parts};
use super::releases::VERSION_KEYS;
use super::universe::CfgReader;
use super::version::VersionRange;
use super::{SystemVersion, TargetSpec, Term, on_one_target, rustflags};

/// Cargo alone decides these for each crate, so no wrapper has a reason to set them.
const SET_BY_CARGO: [&str; 5] = ["doc", "doctest", "feature", "proc_macro", "test"];

/// What is known of the compiler, beyond its targets.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct CompilerTraits {
    pub is_nightly: bool,
    /// Whether `rustc --print cfg`, as Cargo runs it, may show cfgs that no rustflags set.
    pub prints_extra_cfgs: bool,
    /// Whether single crates may be compiled with flags that nothing here can see.
    pub has_hidden_flags: bool,
}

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
    /// Whether `cfgs` has all that rustc prints.
    pub(super) is_exact: bool,
    pub(super) asked: bool,
    /// Whether `flags` may change cfgs in ways that only rustc knows.
    has_cfg_changing_flags: bool,
    pub(super) compiler: CompilerTraits,
}

impl TargetVariant {
    pub(super) fn new(
        spec: Arc<TargetSpec>,
        release: VariantVersion,
        flags: Vec<String>,
        compiler: CompilerTraits,
    ) -> Self {
        let has_cfg_changing_flags = !rustflags::cfg_changing_flags(&flags).is_empty();
        TargetVariant {
            named: false,
            asked: false,
            symbolic_target: None,
            cfgs: rustflags::with_flags(&spec.cfgs, &flags),
            is_exact: spec.file.is_some() && !has_cfg_changing_flags,
            compiler: CompilerTraits {
                is_nightly: compiler.is_nightly || spec.file.is_some(),
                ..compiler
            },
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

    /// Whether somebody asked for its version, as opposed to one that stands for its neighbours.
    pub fn has_exact_version(&self) -> bool {
        matches!(self.release, VariantVersion::Exact(_))
    }

    /// Whether its system has versions, and nobody said which one this is.
    pub fn has_unknown_version(&self) -> bool {
        self.release == VariantVersion::Unknown && self.spec.scheme.is_some()
    }

    pub fn tier(&self) -> Option<u8> {
        self.spec.metadata.tier
    }

    /// A custom target has no tier, and is within every tier.
    pub fn is_within_tier(&self, worst: u8) -> bool {
        self.tier().is_none_or(|tier| tier <= worst)
    }

    /// Whether it is bare metal of which rustc does not say whether it has `std`.
    pub fn has_unknown_std(&self) -> bool {
        self.spec.metadata.std.is_none() && self.value("target_os") == "none"
    }

    /// The value of a key such as `target_os`, or the empty string.
    pub fn value(&self, key: &str) -> &str {
        self.cfgs.value(key)
    }

    /// Whether Cargo applies a table with this condition, or `None` if only rustc can tell.
    pub fn matches(&self, condition: &CfgExpr) -> Option<bool> {
        on_one_target(condition, |cfg: &Cfg| {
            let (key, value) = parts(cfg);
            self.holds(key, value, CfgReader::Table)
        })
    }

    /// Whether its flags set or change any cfg.
    pub fn flags_affect_cfgs(&self) -> bool {
        self.has_cfg_changing_flags || self.cfgs_from_flags() != Cfgs::default()
    }

    /// Whether the profile alone decides its debug assertions. A variant of unknown version may be
    /// a host, and a flag comes after the profile's.
    pub(super) fn follows_profile(&self, overrides_hosts: bool) -> bool {
        let decides = |flag: &String| {
            flag == "-O" || flag.contains("debug-assertions") || flag.contains("opt-level")
        };
        let may_be_overridden: bool = overrides_hosts && self.release == VariantVersion::Unknown;
        !(may_be_overridden || self.compiler.has_hidden_flags || self.flags.iter().any(decides))
    }

    fn cfgs_from_flags(&self) -> Cfgs {
        rustflags::with_flags(&Cfgs::default(), &self.flags)
    }

    /// Takes in rustc's answer. Where rustc failed, what was unknown stays so.
    pub(super) fn learn(&mut self, printed: Option<&Cfgs>) {
        self.asked = true;
        if let Some(printed) = printed {
            self.cfgs = rustflags::with_flags(printed, &self.flags);
            self.is_exact = true;
        }
    }

    /// Whether a call to rustc would say more about this cfg.
    pub(super) fn needs_rustc(&self, key: &str, value: Option<&str>) -> bool {
        if self.is_exact || is_derived(key, value) {
            return false;
        }
        if is_default(key, value) {
            return self.has_cfg_changing_flags;
        }
        // Any release may make another `target_*` cfg stable.
        let may_be_set =
            key.starts_with("target_") || (self.compiler.is_nightly && is_set_by_rustc(key));
        (may_be_set && !VERSION_KEYS.contains(&key))
            || (self.compiler.prints_extra_cfgs && is_assertable(key))
    }

    pub(super) fn holds(&self, key: &str, value: Option<&str>, reader: CfgReader) -> Option<bool> {
        if self.symbolic_target.is_some() {
            return None;
        }
        if let Some(value) = value
            && VERSION_KEYS.contains(&key)
        {
            return self.has_version(key, value, reader);
        }
        let may_be_hidden = is_assertable(key) && !SET_BY_CARGO.contains(&key);
        if reader == CfgReader::Source && self.compiler.has_hidden_flags && may_be_hidden {
            return self.cfgs_from_flags().has(key, value).then_some(true);
        }
        if reader == CfgReader::Table
            && (key, value) == (TARGET_FEATURE, Some(CRT_STATIC))
            && self.hides_crt_static_from_cargo()
        {
            return Some(false);
        }
        let has = self.cfgs.has(key, value);
        ((has && !is_default(key, value)) || !self.needs_rustc(key, value)).then_some(has)
    }

    /// Cargo asks rustc for the cfgs of a proc-macro among others, and those are never linked
    /// statically by default. So a table sees `crt-static` only if a flag asks for it.
    fn hides_crt_static_from_cargo(&self) -> bool {
        self.spec.linking.as_ref().is_some_and(|linking| linking.crt_static_respected)
            && !self.compiler.prints_extra_cfgs
            && !self.flags.iter().any(|flag| flag.contains(CRT_STATIC))
    }

    fn has_version(&self, key: &str, value: &str, reader: CfgReader) -> Option<bool> {
        let versioned = self.spec.scheme.is_some_and(|scheme| scheme.key == key);
        if reader == CfgReader::Declaration {
            return match VersionRange::parse(value) {
                Ok(range) if versioned => self.version().map(|version| range.contains(version)),
                _ => Some(value.is_empty() && !versioned),
            };
        }
        // Cargo and rustc compare text, and only a versioned build sets the keys at all, unless
        // the user's own rustflags do.
        if self.cfgs.has(key, Some(value)) {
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
