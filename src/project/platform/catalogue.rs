//! The targets that the user's rustc knows.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Result, ensure};
use serde::Deserialize;

use super::cfgs::{Cfgs, SINGLE_VALUED, TARGET_FEATURE};
use super::linking::Linking;
use super::releases::VersionScheme;

#[derive(Clone, Debug)]
pub struct TargetSpec {
    pub name: String,
    /// The JSON file of a custom target.
    pub file: Option<PathBuf>,
    pub metadata: TargetMetadata,
    /// All that rustc prints for a custom target. For the others, what the specification fixes.
    pub cfgs: Cfgs,
    pub scheme: Option<VersionScheme>,
    /// `None` where rustc gave no specification.
    pub linking: Option<Linking>,
}

/// What rustc says about a target's support; `None` where it does not say.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
pub struct TargetMetadata {
    pub tier: Option<u8>,
    pub std: Option<bool>,
    pub host_tools: Option<bool>,
}

impl TargetSpec {
    pub fn new(name: String, cfgs: Cfgs) -> TargetSpec {
        let (scheme, metadata) = (VersionScheme::of(&cfgs), TargetMetadata::default());
        TargetSpec { name, file: None, metadata, scheme, cfgs, linking: None }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Catalogue(BTreeMap<String, Arc<TargetSpec>>);

impl Catalogue {
    /// From the output of `rustc --print all-target-specs-json`.
    pub fn from_specifications(json: &str) -> Result<Catalogue> {
        let all: BTreeMap<String, RawSpec> = serde_json::from_str(json)?;
        // The format is unstable, and without tiers every failure would pass as a note.
        ensure!(all.values().any(|raw| raw.metadata.tier == Some(1)), "it tells no tiers");
        let mut catalogue = Catalogue::default();
        for (name, raw) in all {
            // A target that was promoted has its tier written down.
            let metadata = TargetMetadata { tier: raw.metadata.tier.or(Some(3)), ..raw.metadata };
            let spec = TargetSpec::new(name, raw.cfgs());
            catalogue.insert(TargetSpec { metadata, linking: Some(raw.linking), ..spec });
        }
        Ok(catalogue)
    }

    /// Adds a target, in place of one of the same name.
    pub fn insert(&mut self, spec: TargetSpec) {
        self.0.insert(spec.name.clone(), Arc::new(spec));
    }

    pub fn get(&self, name: &str) -> Option<&TargetSpec> {
        self.0.get(name).map(Arc::as_ref)
    }

    pub fn specs(&self) -> impl Iterator<Item = &Arc<TargetSpec>> {
        self.0.values()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }
}

/// Whether a specification settles this cfg, whatever the compiler's flags.
pub fn is_derived(key: &str, value: Option<&str>) -> bool {
    match value {
        Some(_) => {
            SINGLE_VALUED.contains(&key) || matches!(key, "target_family" | "target_has_atomic")
        }
        None => matches!(key, "unix" | "windows"),
    }
}

/// Whether a specification settles this cfg as long as no flag changes it.
pub fn is_default(key: &str, value: Option<&str>) -> bool {
    matches!(key, "panic" | "debug_assertions")
        || (key, value) == (TARGET_FEATURE, Some(CRT_STATIC))
}

pub const CRT_STATIC: &str = "crt-static";

/// rustc leaves out the fields that have their default value.
#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
struct RawSpec {
    arch: String,
    os: Option<String>,
    #[serde(default)]
    env: String,
    #[serde(default)]
    abi: String,
    vendor: Option<String>,
    target_endian: Option<String>,
    /// A string before Rust 1.91.
    target_pointer_width: serde_json::Value,
    #[serde(default)]
    target_family: Vec<String>,
    min_atomic_width: Option<u64>,
    max_atomic_width: Option<u64>,
    atomic_cas: Option<bool>,
    panic_strategy: Option<String>,
    #[serde(default)]
    crt_static_default: bool,
    #[serde(default)]
    metadata: TargetMetadata,
    #[serde(flatten)]
    linking: Linking,
}

impl RawSpec {
    fn cfgs(&self) -> Cfgs {
        let width = self.target_pointer_width.to_string().replace('"', "");
        let mut cfgs = Cfgs::default();
        for (key, value) in [
            ("target_arch", self.arch.as_str()),
            ("target_os", self.os.as_deref().unwrap_or("none")),
            ("target_env", &self.env),
            ("target_abi", &self.abi),
            ("target_vendor", self.vendor.as_deref().unwrap_or("unknown")),
            ("target_endian", self.target_endian.as_deref().unwrap_or("little")),
            ("target_pointer_width", &width),
            ("panic", self.panic_strategy.as_deref().unwrap_or("unwind")),
        ] {
            cfgs.insert(key, Some(value));
        }
        cfgs.insert("debug_assertions", None);
        for family in &self.target_family {
            cfgs.insert("target_family", Some(family));
            if is_derived(family, None) {
                cfgs.insert(family, None);
            }
        }
        if self.crt_static_default {
            cfgs.insert(TARGET_FEATURE, Some(CRT_STATIC));
        }
        let pointer: u64 = width.parse().unwrap_or(0);
        let atomics = self.min_atomic_width.unwrap_or(8)..=self.max_atomic_width.unwrap_or(pointer);
        for bits in [8, 16, 32, 64, 128] {
            if self.atomic_cas != Some(false) && atomics.contains(&bits) {
                cfgs.insert("target_has_atomic", Some(&bits.to_string()));
                if bits == pointer {
                    cfgs.insert("target_has_atomic", Some("ptr"));
                }
            }
        }
        cfgs
    }
}
