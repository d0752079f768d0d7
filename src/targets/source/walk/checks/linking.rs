//! Kinds of library and calling conventions that only some targets have.

use crate::project::syntax::item::Item;
use crate::project::syntax::word::names;
use crate::project::syntax::{Name, Token};
use crate::targets::source::names::stdlib::{self, Requirement, Requirements, requirements};
use crate::targets::source::proof::ProofKind;
use crate::targets::source::walk::attributes::Attributes;
use crate::targets::source::walk::{CrateWalker, WalkContext};

const LINK_KINDS: Requirements = requirements! { Linking:
    "framework" => ["target_vendor=apple"] "Apple's systems";
    "raw-dylib" => ["windows", "target_os=uefi", "target_os=cygwin"] "Windows";
};

const X86_OR_WINDOWS: [&str; 4] =
    ["target_arch=x86", "windows", "target_os=uefi", "target_os=cygwin"];

const CALLING_CONVENTIONS: Requirements = requirements! { Architecture:
    "win64" => ["target_arch=x86_64"] "x86-64";
    "sysv64" => ["target_arch=x86_64"] "x86-64";
    "aapcs" => ["target_arch=arm"] "32-bit Arm";
    "stdcall" => X86_OR_WINDOWS "32-bit x86 and Windows";
    "fastcall" => X86_OR_WINDOWS "32-bit x86 and Windows";
    "thiscall" => X86_OR_WINDOWS "32-bit x86 and Windows";
};

impl CrateWalker<'_> {
    pub fn check_linking(&mut self, attributes: &Attributes, context: WalkContext) {
        for &(kind, mut applies) in &attributes.link_kinds {
            let text = self.source_map.string(kind.at);
            // An unstable feature allows it on ELF targets too.
            if text == "raw-dylib" {
                applies = self.def_map.conditions.and_not(applies, self.unstable);
            }
            if let Some(requirement) = stdlib::find(LINK_KINDS, Name::of(&text)) {
                let context = self.narrowed(context, applies);
                let deed = format!("it links with `kind = \"{text}\"`");
                self.require(requirement, &deed, kind.at, context);
            }
        }
    }

    pub fn check_abi(&mut self, item: &Item<'_>, context: WalkContext) {
        // Bindings have these two on a hundred thousand functions, and every target has them.
        let is_rare = |abi: &&Token| !names!(r#""C""# r#""system""#).contains(&abi.name);
        let Some(abi) = item.abi.filter(is_rare) else { return };
        let text = self.source_map.string(abi.at);
        if let Some(requirement) = stdlib::find(CALLING_CONVENTIONS, Name::of(&text)) {
            self.require(requirement, &format!("it uses `extern \"{text}\"`"), abi.at, context);
        }
    }
}
