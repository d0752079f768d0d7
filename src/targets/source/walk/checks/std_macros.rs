//! The standard library's macros that only some processors have: feature detection and `asm!`.

use crate::targets::source::names::stdlib;
use crate::targets::source::proof::ProofKind;
use crate::targets::source::syntax::word::names;
use crate::targets::source::syntax::{Name, Token, TokenKind, TokenTrees as _};
use crate::targets::source::walk::proofs::PendingProof;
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
        if let Some(requirement) = stdlib::macro_requirement(name) {
            let configs =
                &self.def_map.conditions[context.when].surely - self.resolver.may_meet(requirement);
            let text = self.source_map.identifier(call.at);
            let reason = format!("it uses `{text}!`, which {}", requirement.explanation());
            self.prove(
                PendingProof::new(requirement.kind(), reason, call.at, "refused there"),
                &configs,
                context,
            );
        }
        if names!("asm" "global_asm").contains(&name) {
            self.check_assembly(call, arguments, context);
        }
    }

    fn check_assembly(&mut self, call: Token, arguments: &[Token], context: WalkContext) {
        let on_wasm = self.resolver.crate_cfgs.of_target("target_family", Some("wasm")).surely;
        let stable = &self.truth(context).surely - &self.def_map.conditions[self.unstable].maybe;
        let reason = "it has inline assembly, which is unstable on WebAssembly".to_owned();
        let pending = PendingProof::new(ProofKind::Architecture, reason, call.at, "refused there");
        self.prove(pending, &(&stable & &on_wasm), context);

        for operand in
            arguments.comma_separated().filter(|it| it.at(1).kind == TokenKind::Parentheses)
        {
            let register = operand.at(2);
            if let Some(text) = X86_REGISTERS.iter().find(|it| self.is_string(register, it)) {
                let reason = format!("its inline assembly names `{text}`, a register of x86");
                let pending = PendingProof::new(
                    ProofKind::Architecture,
                    reason,
                    register.at,
                    "refused there",
                );
                self.prove(pending, &self.surely_without(X86, context), context);
            }
        }
    }
}
