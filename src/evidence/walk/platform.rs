//! The proofs that need no path: std, linking, calling conventions, atomics and assembly.

use super::attributes::Attributes;
use super::proofs::Claim;
use super::{Context, Walk};
use crate::evidence::cases::{Cases, Condition};
use crate::evidence::names::Meaning;
use crate::evidence::names::standard::{self, ATOMIC_METHODS, ORDERINGS, Place};
use crate::evidence::proof::ProofKind;
use crate::evidence::syntax::item::Item;
use crate::evidence::syntax::path::Path;
use crate::evidence::syntax::word::{self, names};
use crate::evidence::syntax::{Kind, Name, Token, Trees as _, attribute, skim};

const SWAP: Name = Name::of("swap");

const X86: &[&str] = &["target_arch=x86", "target_arch=x86_64"];

/// A string, the cfgs of which it needs one, and the targets that those stand for.
type Limit = (&'static str, &'static [&'static str], &'static str);

const LINK_KINDS: &[Limit] = &[
    ("framework", &["target_vendor=apple"], "Apple's systems"),
    ("raw-dylib", &["windows", "target_os=uefi", "target_os=cygwin"], "Windows"),
];

const X86_OR_WINDOWS: &[&str] =
    &["target_arch=x86", "windows", "target_os=uefi", "target_os=cygwin"];

const CALLING_CONVENTIONS: &[Limit] = &[
    ("win64", &["target_arch=x86_64"], "x86-64"),
    ("sysv64", &["target_arch=x86_64"], "x86-64"),
    ("aapcs", &["target_arch=arm"], "32-bit Arm"),
    ("stdcall", X86_OR_WINDOWS, "32-bit x86 and Windows"),
    ("fastcall", X86_OR_WINDOWS, "32-bit x86 and Windows"),
    ("thiscall", X86_OR_WINDOWS, "32-bit x86 and Windows"),
];

const X86_REGISTERS: &[&str] = &[
    "al", "ax", "eax", "rax", "cl", "cx", "ecx", "rcx", "dx", "edx", "rdx", "edi", "rdi", "esi",
    "rsi",
];

/// Results that are surely not `()`.
const VALUE_TYPES: &[Name] =
    names!("Option" "Result" "Vec" "String" "Box" "PathBuf" "OsString" "Duration");

impl Walk<'_> {
    pub(super) fn check_root(&mut self, attributes: &Attributes, first: Option<Token>) {
        let conditions = &self.table.conditions;
        let emptied = &self.subject.all() - &conditions[attributes.when].maybe;
        let gate = attributes.gate.filter(|_| !emptied.is_empty());
        let place = gate.and_then(|at| self.sources.locate(at));
        self.verdict.emptied = place.map(|place| (place, emptied.iter().collect()));

        let cases =
            &conditions[self.table.implies_std].surely & &self.resolver.configuration.without_std();
        let start = first.map(|token| token.at).or(self.files.first().map(|file| file.start));
        let claim =
            |reason: &str, at, label| Claim::new(ProofKind::NeedsStd, reason.to_owned(), at, label);
        if let Some(at) = gate.filter(|gate| attributes.no_std_at.is_some_and(|at| at > *gate)) {
            let reason = "it needs `std`: a false `#![cfg]` discards the `#![no_std]` after it";
            self.prove_at(claim(reason, at, "this is false there"), &(&cases & &emptied), None);
        }
        if let Some(at) = attributes.no_std_at {
            let reason = "it needs `std`: its `no_std` is not in force";
            self.prove_at(claim(reason, at, "this does not apply there"), &cases, None);
        } else if let Some(at) = start {
            let reason = "it needs `std`: it has no `#![no_std]`";
            self.prove_at(claim(reason, at, "no `#![no_std]` above this"), &cases, None);
        }
    }

    pub(super) fn check_extern_crate(&mut self, name: Token, context: Context) {
        let wanted = self.holds(context).surely.clone();
        let found = self.resolver.extern_crate(self.id, name.name, &wanted);
        if let Some((_, cases)) =
            found.meanings.iter().find(|(it, _)| *it == Meaning::Standard(Place::Std))
        {
            let claim = Claim::new(
                ProofKind::NeedsStd,
                "it needs `std`".to_owned(),
                name.at,
                "there is no `std` there",
            );
            self.prove(claim, &(cases & &self.resolver.configuration.without_std()), context);
        }
        if found.trace.is_dependency && !found.found().covers(&wanted) {
            let text = self.sources.identifier(name.at);
            let reason = format!("it uses `{text}`, which is not among its dependencies there");
            let claim = Claim::new(ProofKind::ConfiguredOut, reason, name.at, "missing there");
            self.prove(claim, &(&wanted - &found.found()), context);
        }
    }

    pub(super) fn check_linking(
        &mut self,
        block: &Item<'_>,
        attributes: &Attributes,
        context: Context,
    ) {
        self.check_abi(block, context);
        for &(kind, applies) in &attributes.link_kinds {
            let context = self.narrowed(context, applies);
            self.check_limit(
                LINK_KINDS,
                kind,
                (ProofKind::Linking, "it links with `kind = \"{}\"`"),
                context,
            );
        }
    }

    pub(super) fn check_abi(&mut self, item: &Item<'_>, context: Context) {
        if let Some(abi) = item.abi {
            self.check_limit(
                CALLING_CONVENTIONS,
                abi,
                (ProofKind::Architecture, "it uses `extern \"{}\"`"),
                context,
            );
        }
    }

    fn check_limit(
        &mut self,
        limits: &[Limit],
        string: Token,
        (kind, deed): (ProofKind, &str),
        context: Context,
    ) {
        let Some((text, cfgs, who)) = limits.iter().find(|it| Name::quoted(it.0) == string.name)
        else {
            return;
        };
        let mut cases = self.surely_without(cfgs, context);
        if *text == "raw-dylib" {
            cases -= &self.table.conditions[self.unstable].maybe;
        }
        if !cases.is_empty() {
            let reason = format!("{}, which exists only on {who}", deed.replace("{}", text));
            self.prove(Claim::new(kind, reason, string.at, "refused there"), &cases, context);
        }
    }

    fn surely_without(&self, cfgs: &[&str], context: Context) -> Cases {
        &self.holds(context).surely - &self.resolver.configuration.may_have(cfgs)
    }

    pub(super) fn check_standard_macro(
        &mut self,
        name: Name,
        call: Token,
        arguments: &[Token],
        context: Context,
    ) {
        if let Some(need) = standard::macro_need(name) {
            let cases = &self.table.conditions[context.when].surely - self.resolver.may_meet(need);
            let text = self.sources.identifier(call.at);
            let reason = format!("it uses `{text}!`, which {}", need.explanation());
            self.prove(Claim::new(need.kind(), reason, call.at, "refused there"), &cases, context);
        }
        if names!("asm" "global_asm").contains(&name) {
            self.check_assembly(call, arguments, context);
        }
    }

    fn check_assembly(&mut self, call: Token, arguments: &[Token], context: Context) {
        let on_wasm = self.resolver.configuration.of_target("target_family", Some("wasm")).surely;
        let stable = &self.holds(context).surely - &self.table.conditions[self.unstable].maybe;
        let reason = "it has inline assembly, which is unstable on WebAssembly".to_owned();
        let claim = Claim::new(ProofKind::Architecture, reason, call.at, "refused there");
        self.prove(claim, &(&stable & &on_wasm), context);

        for operand in arguments.comma_separated().filter(|it| it.at(1).kind == Kind::Parentheses) {
            let register = operand.at(2);
            if let Some(text) = X86_REGISTERS.iter().find(|it| Name::quoted(it) == register.name) {
                let reason = format!("its inline assembly names `{text}`, a register of x86");
                let claim =
                    Claim::new(ProofKind::Architecture, reason, register.at, "refused there");
                self.prove(claim, &self.surely_without(X86, context), context);
            }
        }
    }

    /// A function that must give a value, though each of its blocks is under a `cfg`.
    pub(super) fn check_result(&mut self, function: &Item<'_>, result: &[Token], context: Context) {
        let Some(body) = function.body.filter(|body| body.name(0) == word::HASH) else { return };
        let name = Path::parse(result, 1).0.last().name;
        let gives_value = matches!(result.name(1), word::AMPERSAND | word::STAR)
            || VALUE_TYPES.contains(&name)
            || standard::PRIMITIVES.contains(&name);
        if result.name(0) != word::ARROW || !gives_value {
            return;
        }
        let (mut index, mut empty) = (0, context.when);
        while index < body.len() && empty != Condition::NEVER {
            let first = attribute::outer_end(body, index);
            let Some(end) = skim::statement_end(body, index) else { return };
            let attributes = self.attributes(&[body.between(index, first)]);
            empty = self.table.conditions.and_not(empty, attributes.when);
            index = end + usize::from(body.name(end) == word::SEMICOLON);
        }
        let text = self.sources.identifier(function.name.at);
        let reason = format!("the whole body of its function `{text}` is configured out there");
        let claim =
            Claim::new(ProofKind::ConfiguredOut, reason, function.name.at, "gives no value there");
        self.prove(claim, &self.table.conditions[empty].surely.clone(), context);
    }

    /// Notes names like those of atomic operations, wherever they may define a method.
    pub(super) fn note_atomic_methods(&mut self, tokens: &[Token], context: Context) {
        if !self.without_swap.meets(&self.holds(context).maybe) {
            return;
        }
        for (index, token) in tokens.iter().enumerate().skip(1) {
            let is_call = matches!(tokens.name(index - 1), word::DOT | word::PATH);
            if !is_call && ATOMIC_METHODS.contains(&token.name) && !is_other_method(tokens, index) {
                let cases = self.holds(context).maybe.clone();
                *self.table.atomic_methods.entry(token.name).or_default() |= &cases;
            }
        }
    }

    pub(super) fn method_call(&mut self, tokens: &[Token], name: usize, context: Context) {
        let is_atomic = !self.without_swap.is_empty()
            && ATOMIC_METHODS.contains(&tokens.name(name))
            && tokens.at(name + 1).kind == Kind::Parentheses
            && (tokens.name(name) != SWAP
                || tokens.inside(name + 1).iter().any(|token| ORDERINGS.contains(&token.name)))
            && tokens.inside(name + 1).comma_separated().count() == arity(tokens.name(name));
        if is_atomic && self.without_swap.meets(&self.holds(context).surely) {
            self.atomic_calls.push((tokens.at(name), context));
        }
    }

    /// Types are not known, so a call proves something only if no crate in reach has such a method.
    pub(super) fn check_atomic_calls(&mut self) {
        for (method, context) in std::mem::take(&mut self.atomic_calls) {
            let cases =
                &(&self.holds(context).surely & &self.without_swap) & &self.resolver.names_atomics;
            if self.verdict.unproved(ProofKind::Atomics, cases.iter()).is_empty() {
                continue;
            }
            let cases = &cases - &self.resolver.may_define_atomic_method(&self.table, method.name);
            let text = self.sources.identifier(method.at);
            let reason = format!("it calls `{text}`, which needs atomic compare-and-swap");
            self.prove(
                Claim::new(ProofKind::Atomics, reason, method.at, "missing there"),
                &cases,
                context,
            );
        }
    }
}

/// How many arguments an atomic operation takes.
fn arity(method: Name) -> usize {
    match method {
        _ if names!("compare_exchange" "compare_exchange_weak").contains(&method) => 4,
        _ if names!("compare_and_swap" "fetch_update").contains(&method) => 3,
        _ => 2,
    }
}

/// Whether this function, though named like an atomic operation, could not be called like one.
fn is_other_method(tokens: &[Token], name: usize) -> bool {
    let parameters = tokens.inside(name + 1);
    let has = |wanted: Name| parameters.iter().any(|token| token.name == wanted);
    let is_plain = tokens.name(name - 1) == word::FN
        && tokens.at(name + 1).kind == Kind::Parentheses
        && !has(word::DOLLAR);
    let count = parameters.comma_separated().count();
    is_plain
        && (count <= arity(tokens.name(name)) || tokens.name(name) == SWAP && !has(ORDERINGS[0]))
}
