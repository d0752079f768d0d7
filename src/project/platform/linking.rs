//! Which kinds of library a target can make, and with which linker.

use serde::Deserialize;

use super::catalogue::CRT_STATIC;
use super::cfgs::TARGET_FEATURE;
use super::universe::CfgReader;
use super::{TargetSpec, TargetVariant};

/// The fields of a target's specification that decide how it is linked.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct Linking {
    linker: String,
    dynamic_linking: bool,
    only_cdylib: bool,
    crt_static_allows_dylibs: bool,
    pub(super) crt_static_respected: bool,
}

/// Why a target cannot make a dynamic library.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum MissingLinking {
    /// It has such libraries, but not while the C runtime is static. A flag can change that.
    StaticRuntime,
    /// It has no such libraries, or none of this kind.
    NoDynamicLibraries,
}

impl TargetSpec {
    /// Whether its own linker is the toolchain's lld, or a program that passes the link on to that.
    pub fn links_with_lld(&self) -> bool {
        self.linking
            .as_ref()
            .is_some_and(|it| ["rust-lld", "wasm-component-ld"].contains(&&*it.linker))
    }
}

impl TargetVariant {
    /// Why rustc surely drops this `crate-type` here.
    pub fn refuses_crate_type(&self, crate_type: &str) -> Option<MissingLinking> {
        let linking = self.spec.linking.as_ref()?;
        if !matches!(crate_type, "cdylib" | "dylib") {
            return None;
        }
        if !linking.dynamic_linking || (linking.only_cdylib && crate_type == "dylib") {
            return Some(MissingLinking::NoDynamicLibraries);
        }
        let is_static = self.holds(TARGET_FEATURE, Some(CRT_STATIC), CfgReader::Source);
        (is_static == Some(true) && !linking.crt_static_allows_dylibs)
            .then_some(MissingLinking::StaticRuntime)
    }
}
