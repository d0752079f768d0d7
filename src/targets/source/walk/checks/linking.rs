//! Kinds of library and calling conventions that only some targets have.

use crate::targets::source::proof::ProofKind;
use crate::targets::source::syntax::Token;
use crate::targets::source::syntax::item::Item;
use crate::targets::source::walk::attributes::Attributes;
use crate::targets::source::walk::proofs::PendingProof;
use crate::targets::source::walk::{CrateWalker, WalkContext};

/// A string that rustc accepts on some targets only.
struct RestrictedString {
    text: &'static str,
    /// The target needs one of these.
    cfgs: &'static [&'static str],
    /// Those targets, in words.
    only_on: &'static str,
}

const fn only(
    text: &'static str,
    cfgs: &'static [&'static str],
    only_on: &'static str,
) -> RestrictedString {
    RestrictedString { text, cfgs, only_on }
}

const LINK_KINDS: &[RestrictedString] = &[
    only("framework", &["target_vendor=apple"], "Apple's systems"),
    only("raw-dylib", &["windows", "target_os=uefi", "target_os=cygwin"], "Windows"),
];

const X86_OR_WINDOWS: &[&str] =
    &["target_arch=x86", "windows", "target_os=uefi", "target_os=cygwin"];

const CALLING_CONVENTIONS: &[RestrictedString] = &[
    only("win64", &["target_arch=x86_64"], "x86-64"),
    only("sysv64", &["target_arch=x86_64"], "x86-64"),
    only("aapcs", &["target_arch=arm"], "32-bit Arm"),
    only("stdcall", X86_OR_WINDOWS, "32-bit x86 and Windows"),
    only("fastcall", X86_OR_WINDOWS, "32-bit x86 and Windows"),
    only("thiscall", X86_OR_WINDOWS, "32-bit x86 and Windows"),
];

impl CrateWalker<'_> {
    pub fn check_linking(
        &mut self,
        block: &Item<'_>,
        attributes: &Attributes,
        context: WalkContext,
    ) {
        self.check_abi(block, context);
        for &(kind, applies) in &attributes.link_kinds {
            let context = self.narrowed(context, applies);
            self.check_string(
                LINK_KINDS,
                kind,
                (ProofKind::Linking, "it links with `kind = \"{}\"`"),
                context,
            );
        }
    }

    pub fn check_abi(&mut self, item: &Item<'_>, context: WalkContext) {
        if let Some(abi) = item.abi {
            self.check_string(
                CALLING_CONVENTIONS,
                abi,
                (ProofKind::Architecture, "it uses `extern \"{}\"`"),
                context,
            );
        }
    }

    fn check_string(
        &mut self,
        restricted: &[RestrictedString],
        string: Token,
        (kind, deed): (ProofKind, &str),
        context: WalkContext,
    ) {
        let found = restricted.iter().find(|it| self.is_string(string, it.text));
        let Some(RestrictedString { text, cfgs, only_on }) = found else {
            return;
        };
        let mut configs = self.surely_without(cfgs, context);
        // An unstable feature allows it on ELF targets too.
        if *text == "raw-dylib" {
            configs -= &self.def_map.conditions[self.unstable].maybe;
        }
        if !configs.is_empty() {
            let reason = format!("{}, which exists only on {only_on}", deed.replace("{}", text));
            self.prove(
                PendingProof::new(kind, reason, string.at, "refused there"),
                &configs,
                context,
            );
        }
    }
}
