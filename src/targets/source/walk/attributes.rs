//! What an item's attributes mean for the walk.

use super::{CrateWalker, WalkContext};
use crate::project::syntax::path::Path;
use crate::project::syntax::word::{self, Names, names};
use crate::project::syntax::{BytePos, Name, Token, TokenKind, TokenTrees as _, attribute};
use crate::targets::source::conditions::Condition;

/// Attributes that are not macros, and leave their item as it is written.
const INERT: Names = names! {
    "doc" "inline" "allow" "repr" "must_use" "warn" "deny" "forbid" "expect" "deprecated" "cold"
    "non_exhaustive" "track_caller" "link_name" "link_ordinal" "link_section" "no_link"
    "no_mangle" "export_name" "used" "automatically_derived" "crate_name" "crate_type"
    "recursion_limit" "type_length_limit" "no_main" "no_builtins" "no_implicit_prelude"
    "windows_subsystem" "panic_handler" "global_allocator" "proc_macro" "proc_macro_derive"
    "proc_macro_attribute" "ignore" "should_panic" "instruction_set" "debugger_visualizer"
    "collapse_debuginfo" "naked" "default" "coverage" "optimize" "thread_local" "stable" "unstable"
    "target_feature" "may_dangle" "fundamental" "linkage" "marker" "allow_internal_unstable"
    "rustfmt_skip"
};

const TOOLS: Names = names!("rustfmt" "clippy" "diagnostic" "rust_analyzer" "miri");

const BUILT_IN_DERIVES: Names =
    names!("Clone" "Copy" "Debug" "Default" "Eq" "Hash" "Ord" "PartialEq" "PartialOrd");

const DERIVE: Name = Name::of("derive");
const FEATURE: Name = Name::of("feature");
const LINK: Name = Name::of("link");
const MACRO_ESCAPE: Name = Name::of("macro_escape");
const MACRO_EXPORT: Name = Name::of("macro_export");
const MACRO_USE: Name = Name::of("macro_use");
const NO_CORE: Name = Name::of("no_core");
const NO_STD: Name = Name::of("no_std");
const PATH: Name = Name::of("path");
const PRELUDE_IMPORT: Name = Name::of("prelude_import");
const TEST: Name = Name::of("test");
const BENCH: Name = Name::of("bench");

/// Each condition says where the attribute applies.
#[derive(Default)]
pub struct Attributes {
    /// Where a `cfg` is false.
    pub removed: Condition,
    /// The first `cfg`.
    pub gate: Option<BytePos>,
    /// An attribute macro, which may turn the item into anything.
    pub attribute_macro: Condition,
    /// Whether one of those is written so that it cannot be the helper of a derive.
    pub is_surely_macro: bool,
    /// A derive that is not built in.
    pub derived: Condition,
    pub macro_use: Condition,
    pub macro_export: Condition,
    pub local_inner_macros: bool,
    pub no_std: Condition,
    pub no_std_at: Option<BytePos>,
    pub unstable: Condition,
    /// The unstable feature that lets a crate choose its own prelude.
    pub prelude_import: Condition,
    pub paths: Vec<(Token, Condition)>,
    /// The `kind` of each `#[link]`.
    pub link_kinds: Vec<(Token, Condition)>,
}

impl CrateWalker<'_> {
    pub(super) fn attributes(&mut self, runs: &[&[Token]]) -> Attributes {
        let mut attributes = Attributes::default();
        for meta in runs.iter().flat_map(|run| attribute::contents(run)) {
            if meta.name(0) != word::DOC {
                self.attribute(meta, Condition::ALWAYS, &mut attributes);
            }
        }
        attributes
    }

    /// The context of what these attributes stand on.
    pub(super) fn under(&mut self, attributes: &Attributes, context: WalkContext) -> WalkContext {
        let conditions = &mut self.def_map.conditions;
        let mut when = conditions.and_not(context.when, attributes.removed);
        if attributes.attribute_macro != Condition::NEVER {
            // The macro may drop the item, so it is no longer surely compiled.
            let doubt = conditions.and(attributes.attribute_macro, Condition::UNKNOWN);
            when = conditions.and_not(when, doubt);
        }
        match attributes.gate {
            Some(_) => WalkContext { when, is_gated: true, fallback: None, ..context },
            None => WalkContext { when, ..context },
        }
    }

    /// As [`Self::under`], for something of whose attributes nothing else matters.
    #[inline]
    pub(super) fn under_run(&mut self, run: &[Token], context: WalkContext) -> WalkContext {
        if run.is_empty() {
            return context;
        }
        let attributes = self.attributes(&[run]);
        self.under(&attributes, context)
    }

    pub(super) fn predicate(&mut self, tokens: &[Token]) -> Condition {
        self.def_map.conditions.intern(self.crate_cfgs.evaluate(tokens))
    }

    fn attribute(&mut self, meta: &[Token], mut applies: Condition, found: &mut Attributes) {
        let meta = meta.uncaptured();
        if meta.name(0) == word::UNSAFE {
            return self.attribute(meta.inside(1), applies, found);
        }
        let (path, end) = Path::parse(meta, 0);
        let (name, arguments) = (path.last(), meta.inside(end));
        let is_builtin_path =
            path.is_single() || matches!(path.first().name, word::CORE | word::STD);
        let conditions = &mut self.def_map.conditions;
        let flag = match name.name {
            _ if !is_builtin_path && TOOLS.contains(&path.first().name) => return,
            _ if !is_builtin_path => {
                found.is_surely_macro = true;
                &mut found.attribute_macro
            }
            word::CFG => {
                let truth = conditions.intern(self.crate_cfgs.evaluate(arguments));
                // A `cfg` inside a `cfg_attr` removes the item only where the latter applies.
                applies = conditions.and_not(applies, truth);
                found.gate.get_or_insert(name.at);
                &mut found.removed
            }
            TEST | BENCH if self.krate.has_harness => return,
            TEST | BENCH => &mut found.removed,
            word::CFG_ATTR => {
                let mut parts = arguments.comma_separated();
                let truth = self.predicate(parts.next().unwrap_or_default());
                let applies = self.def_map.conditions.and(applies, truth);
                return parts.for_each(|part| self.attribute(part, applies, found));
            }
            PATH => return found.paths.push((meta.onward(end + 1).uncaptured().at(0), applies)),
            LINK => {
                return found.link_kinds.extend(link_kind(arguments).map(|kind| (kind, applies)));
            }
            NO_STD | NO_CORE => {
                // A false `#![cfg]` discards the attributes after it.
                applies = conditions.and_not(applies, found.removed);
                found.no_std_at.get_or_insert(name.at);
                &mut found.no_std
            }
            DERIVE if arguments.comma_separated().all(is_built_in_derive) => return,
            DERIVE => &mut found.derived,
            FEATURE => {
                if arguments.iter().any(|token| token.name == PRELUDE_IMPORT) {
                    found.prelude_import = conditions.or(found.prelude_import, applies);
                }
                &mut found.unstable
            }
            MACRO_USE | MACRO_ESCAPE => &mut found.macro_use,
            MACRO_EXPORT => {
                found.local_inner_macros |= !arguments.is_empty();
                &mut found.macro_export
            }
            other if INERT.contains(&other) => return,
            _ => {
                found.is_surely_macro |= found.derived == Condition::NEVER;
                &mut found.attribute_macro
            }
        };
        *flag = conditions.or(*flag, applies);
    }
}

fn is_built_in_derive(tokens: &[Token]) -> bool {
    let (path, _) = Path::parse(tokens.uncaptured(), 0);
    BUILT_IN_DERIVES.contains(&path.last().name)
}

/// An entry with a `cfg(...)` of its own is left alone.
fn link_kind(arguments: &[Token]) -> Option<Token> {
    const KIND: Name = Name::of("kind");
    let kind = arguments.comma_separated().find(|part| part.name(0) == KIND)?;
    let value = kind.onward(2).uncaptured().at(0);
    let is_plain = arguments.comma_separated().all(|part| part.name(0) != word::CFG);
    (is_plain && value.kind == TokenKind::Str).then_some(value)
}
