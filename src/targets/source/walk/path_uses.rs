//! The paths that a crate uses, and the proof that one of them leads nowhere.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{CrateWalker, WalkContext};
use crate::project::syntax::impl_header::ImplHeader;
use crate::project::syntax::item::{Item, ItemKind};
use crate::project::syntax::path::Path;
use crate::project::syntax::{BytePos, Name, Token, TokenFlags, TokenKind, word};
use crate::targets::source::conditions::Condition;
use crate::targets::source::configs::ConfigSet;
use crate::targets::source::names::stdlib::{self, StdPath};
use crate::targets::source::names::{
    ImportId, ModuleId, Namespace, PathOrigin, ResolvedDef, UnresolvedSegment,
};
use crate::targets::source::proof::ProofKind;

/// What is local to one item. Nothing leaves scope before the item ends, which can only cost
/// a proof.
#[derive(Default)]
pub struct LocalScope {
    /// Holds the items inside it.
    pub block: Option<ModuleId>,
    /// Variables and generics, with the place of the first binding.
    bound: FxHashMap<Name, (Condition, BytePos)>,
    /// False for a module, an `impl` or a trait, whose items have a scope each.
    is_body: bool,
    /// Whether it has a `cfg!`, which may keep any of its code from running.
    pub calls_cfg: bool,
}

pub struct PathUse {
    /// In `Self::name`, the type of the `impl` stands for `Self`.
    pub path: Path,
    pub is_through_self: bool,
    /// It cannot be a variable whose binding was overlooked.
    is_plain: bool,
    pub enclosing_impl: Option<Rc<ImplHeader>>,
    pub context: WalkContext,
}

pub fn digest(path: &Path) -> u64 {
    let start =
        u64::from(path.is_global) + 2 * u64::from(path.first().has(TokenFlags::EDITION_2015));
    let mix = |hash: u64, segment: &Token| {
        (hash ^ segment.name.0).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29)
    };
    path.segments.iter().fold(start, mix)
}

impl CrateWalker<'_> {
    /// Reads the code of an item inside the present one, and checks the paths that it uses.
    pub(super) fn local_item(&mut self, item: &Item<'_>, context: WalkContext) {
        // The methods of an `impl` inside a function share that function's items.
        if self.locals.is_body {
            return self.item_code(item, context);
        }
        let is_body: bool = !matches!(item.kind, ItemKind::Impl | ItemKind::Trait);
        let inner =
            LocalScope { bound: self.locals.bound.clone(), is_body, ..LocalScope::default() };
        let (first, outer) =
            (self.def_map.imports.next_key(), std::mem::replace(&mut self.locals, inner));
        let first_use: usize = self.path_uses.len();
        self.item_code(item, context);
        let inner = std::mem::replace(&mut self.locals, outer);
        if inner.block.is_some() {
            // An item may be defined below its use, so the block is complete only now.
            self.resolver().forget_imports_from(first);
            self.check_imports(first);
        }
        let mut path_uses: Vec<PathUse> = std::mem::take(&mut self.path_uses);
        path_uses[first_use..].iter().for_each(|path_use| self.check_path_use(path_use, &inner));
        path_uses.truncate(first_use);
        self.path_uses = path_uses;
    }

    /// Binds every name in these tokens.
    pub(super) fn bind_all(&mut self, tokens: &[Token], context: WalkContext) {
        for token in tokens.iter().filter(|token| token.kind == TokenKind::Ident) {
            let (when, _) = self.locals.bound.entry(token.name).or_insert((context.when, token.at));
            *when = self.def_map.conditions.or(*when, context.when);
        }
    }

    pub(super) fn note_path_use(&mut self, mut path: Path, is_plain: bool, context: WalkContext) {
        let is_through_self = path.first().name == word::SELF_TYPE;
        if is_through_self
            && let [_, name] = path.segments[..]
            && let Some(header) = &self.enclosing_impl
            && !header.self_type.segments.is_empty()
        {
            path = header.self_type.clone();
            path.segments.push(name);
        }
        if !path.segments.is_empty()
            && !self.is_settled(path.first().name, path.is_single(), context)
            && !self.truth(context).surely.is_empty()
        {
            let enclosing_impl = self.enclosing_impl.clone();
            let path_use = PathUse { path, is_through_self, is_plain, enclosing_impl, context };
            self.path_uses.push(path_use);
        }
    }

    /// Whether a path that starts like this can prove nothing, whatever the crate defines.
    #[inline]
    pub(super) fn is_settled(&self, first: Name, is_single: bool, context: WalkContext) -> bool {
        let is_bound = |(when, _): &(Condition, BytePos)| *when == context.when;
        is_single && self.locals.bound.get(&first).is_some_and(is_bound)
            || first == word::SELF_TYPE
            || stdlib::PRIMITIVES.contains(&first)
            || stdlib::PRELUDE.contains(&first)
            || self.def_map.implies_std == Condition::ALWAYS && stdlib::STD_PRELUDE.contains(&first)
    }

    fn check_path_use(&mut self, path_use: &PathUse, locals: &LocalScope) {
        let PathUse { path, is_plain, context, .. } = path_use;
        let first = path.first();
        let mut wanted = self.truth(*context).surely.clone();
        // A variable does not hide a module, but a generic may be spelt in either case.
        let binding = if path.is_global { None } else { locals.bound.get(&first.name) };
        let is_local = path.is_single() || first.has(TokenFlags::CAPITALISED);
        if is_local && let Some((when, _)) = binding {
            wanted -= &self.def_map.conditions[*when].maybe;
        }
        let scope = locals.block.unwrap_or(context.module);
        let in_trait_impl =
            path_use.enclosing_impl.as_ref().is_some_and(|it| it.implemented.is_some());
        // The same path may prove more where one of these differs.
        let circumstances = [*is_plain, in_trait_impl, path_use.is_through_self, locals.calls_cfg];
        let bits = circumstances.into_iter().fold(0, |bits, holds| bits << 1 | u64::from(holds));
        let key = (scope, digest(path) ^ bits, context.when);
        if wanted.is_empty() || binding.is_none() && !self.checked.insert(key) {
            return;
        }
        let origin = ((self.id, scope), PathOrigin::Code);
        let found = self.resolver().resolve(origin, path, Namespace::Any, &wanted);
        for &(def, _) in &found.defs {
            match def {
                ResolvedDef::Associated(crate_id, adt) if is_local || binding.is_none() => {
                    self.note_associated_use(path_use, scope, (crate_id, adt), &found.only(def));
                }
                ResolvedDef::Std(StdPath::Panicking(function)) if !locals.calls_cfg => {
                    self.note_panicking_call(function, path.last(), &found.only(def), *context);
                }
                _ => {}
            }
        }
        // The type behind `Self` is checked where the `impl` names it.
        if path_use.is_through_self {
            return;
        }
        for mut unresolved in found.unresolved {
            match binding {
                Some(_) if !is_local && unresolved.segment == 0 => continue,
                Some((_, at)) if path.is_single() => unresolved.hints.definition = Some(*at),
                _ => {}
            }
            self.report_unresolved(path, unresolved, *is_plain, context.call);
        }
    }

    /// Checks the imports from this index on.
    pub(super) fn check_imports(&mut self, first: ImportId) {
        for index in self.def_map.imports_from(first) {
            for unresolved in self.resolver().unresolved_in_import(index) {
                let path = self.def_map.imports[index].path.clone();
                self.report_unresolved(&path, unresolved, true, self.def_map.imports[index].call);
            }
        }
    }

    fn report_unresolved(
        &mut self,
        path: &Path,
        unresolved: UnresolvedSegment,
        is_plain: bool,
        call: Option<BytePos>,
    ) {
        let UnresolvedSegment { configs, segment, hints, requirement, within } = unresolved;
        if within != self.id {
            self.analysis.unseen_items |= &configs;
        }
        let is_named = hints.is_named();
        let configs: ConfigSet =
            if is_named || requirement.is_some() { configs } else { &configs - &hints.derived };
        if hints.is_from_std && is_plain && !is_named {
            let name = self.source_map.identifier(path.first().at);
            return self.prove_lost_to_no_std(&name, path.first().at, &configs, call);
        }
        // A name that no `cfg` explains was misread here, or is a plain mistake.
        if !(is_named || requirement.is_some() || hints.depends_on_cfg && is_plain) {
            return;
        }
        let segments = path.segments[..=segment].iter();
        let name =
            segments.map(|token| self.source_map.spelling(token.at)).collect::<Vec<_>>().join("::");
        let at = path.segments[segment].at;
        let (kind, why) = match requirement {
            Some(requirement) => (requirement.kind, requirement.explanation),
            None if within == self.id && hints.is_dependency => {
                (ProofKind::ConfiguredOut, "is not among its dependencies there")
            }
            None => {
                return self.prove_missing((within, &name), (at, hints.definition), &configs, call);
            }
        };
        let reason = format!("it uses `{name}`, which {why}");
        self.prove(kind, &reason, &[(at, "missing there")], &configs, call);
    }
}
