//! The standard library's macros that only some processors have: feature detection and `asm!`.

use crate::project::syntax::word::names;
use crate::project::syntax::{Name, Token, TokenKind, TokenTrees as _};
use crate::targets::source::names::stdlib;
use crate::targets::source::proof::ProofKind;
use crate::targets::source::walk::{CrateWalker, WalkContext};

const X86: &[&str] = &["target_arch=x86", "target_arch=x86_64"];

const X86_REGISTERS: &[&str] = &[
    "al", "ax", "eax", "rax", "cl", "cx", "ecx", "rcx", "dx", "edx", "rdx", "edi", "rdi", "esi",
    "rsi",
];

impl CrateWalker<'_> {
    pub fn check_std_macro(
        &mut self,
        name: Name,
        call: Token,
        arguments: &[Token],
        context: WalkContext,
    ) {
        if let Some(requirement) = stdlib::find(stdlib::DETECTION_MACROS, name) {
            let deed = format!("it uses `{}!`", self.source_map.identifier(call.at));
            self.require(requirement, &deed, call.at, context);
        }
        if names!("asm" "global_asm").contains(&name) {
            self.check_assembly(call, arguments, context);
        }
    }

    fn check_assembly(&mut self, call: Token, arguments: &[Token], context: WalkContext) {
        let on_wasm = self.crate_cfgs.of_target("target_family", Some("wasm")).surely;
        let stable = &self.truth(context).surely - &self.def_map.conditions[self.unstable].maybe;
        let (kind, places) = (ProofKind::Architecture, [(call.at, "refused there")]);
        let reason = "it has inline assembly, which is unstable on WebAssembly";
        self.prove(kind, reason, &places, &(stable & &on_wasm), context.call);

        for operand in arguments.comma_separated() {
            let (at, text) = (operand.at(2).at, self.source_map.string(operand.at(2).at));
            if operand.at(1).kind == TokenKind::Parentheses && X86_REGISTERS.contains(&&*text) {
                let reason = format!("its inline assembly names `{text}`, a register of x86");
                let configs = self.surely_without(X86, context);
                self.prove(kind, &reason, &[(at, "refused there")], &configs, context.call);
            }
        }
    }
}
