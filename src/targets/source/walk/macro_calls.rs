//! Macros: defining them, finding the one that a call means, and walking what it expands to.
//!
//! A call is looked up as rustc does it: first among the `macro_rules!` above it in the text, then
//! as a path. Each definition is expanded under the condition in which it is the one that is meant.
//! The configurations that are left have an unknown macro, which may define or bind anything.

use std::sync::Arc;

use super::attributes::Attributes;
use super::path_uses::digest;
use super::{CrateWalker, WalkContext};
use crate::project::syntax::item::Item;
use crate::project::syntax::path::Path;
use crate::project::syntax::{Name, Token, TokenKind, TokenTrees as _, skim, word};
use crate::targets::source::conditions::Condition;
use crate::targets::source::configs::ConfigSet;
use crate::targets::source::macros::{Fuel, Macro, rules};
use crate::targets::source::names::stdlib::{self, StdPath};
use crate::targets::source::names::{
    DefKind, DefMap, MacroId, Namespace, PathOrigin, Resolution, ResolvedDef,
};
use crate::targets::source::proof::{ProofKind, quoted_message};
use crate::util::index::index_type;

/// What one call may cost, with the calls inside it, beside a share for each of its tokens.
/// Calls in code matter less, and are many.
const ITEM_FUEL: usize = 1_000_000;
const CODE_FUEL: usize = 20_000;

const COMPILE_ERROR: Name = Name::of("compile_error");
const CFG_SELECT: Name = Name::of("cfg_select");
const GLOBAL_ASM: Name = Name::of("global_asm");
const INCLUDE: Name = Name::of("include");
const THREAD_LOCAL: Name = Name::of("thread_local");

/// Where a macro is called.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MacroPosition {
    Item,
    /// In an `impl` or a trait.
    Associated,
    Statement,
    /// In an expression or a type.
    Inline,
}

#[derive(Clone, Copy)]
pub struct MacroCall<'t> {
    pub path: &'t Path,
    pub arguments: &'t [Token],
    pub position: MacroPosition,
}

index_type!(pub TextualMacroId);

/// A link in the chain of `macro_rules!` that are in scope, latest first.
pub struct TextualMacro {
    name: Name,
    index: MacroId,
    when: Condition,
    previous: Option<TextualMacroId>,
}

/// A call whose macro may yet be imported or exported further down.
pub struct DeferredCall {
    path: Path,
    arguments: Vec<Token>,
    context: WalkContext,
    textual_scope: Option<TextualMacroId>,
}

impl DeferredCall {
    fn as_call(&self) -> MacroCall<'_> {
        MacroCall { path: &self.path, arguments: &self.arguments, position: MacroPosition::Item }
    }
}

impl CrateWalker<'_> {
    pub(super) fn macro_rules(
        &mut self,
        item: &Item<'_>,
        attributes: &Attributes,
        context: WalkContext,
    ) {
        let definition = Macro {
            rules: rules(item.body.unwrap_or_default(), self.krate.edition).unwrap_or_default(),
            defining_crate: self.id,
            local_inner_macros: attributes.local_inner_macros,
        };
        let index = self.def_map.macros.push_and_get_key(Arc::new(definition));
        let previous = self.textual_scope.replace(self.macros.next_key());
        self.macros.push(TextualMacro {
            name: item.name.name,
            index,
            when: context.when,
            previous,
        });
        let exported = self.narrowed(context, attributes.macro_export);
        if exported.when != Condition::NEVER {
            let root = WalkContext { module: DefMap::ROOT, in_code: false, ..exported };
            self.define(item.name, DefKind::Macro(index), true, root);
        }
    }

    /// Defines `name` as the `macro_rules!` that `path` names, if there is one.
    pub(super) fn import_macro(
        &mut self,
        path: &Path,
        name: Token,
        item: &Item<'_>,
        context: WalkContext,
    ) -> bool {
        let (candidates, _) = self.textual_macros(path.first().name, context);
        for &(index, context) in &candidates {
            self.define(name, DefKind::Macro(index), item.is_public, context);
        }
        !candidates.is_empty()
    }

    /// Where the crate may have a `macro_rules!` of this name, in any module.
    pub(super) fn may_define_macro(&self, name: Name) -> ConfigSet {
        let namesakes = self.macros.iter().filter(|it| it.name == name);
        namesakes.map(|it| &self.def_map.conditions[it.when].maybe).collect()
    }

    /// The definitions in scope with where each one applies, and the configurations that have none.
    fn textual_macros(
        &mut self,
        name: Name,
        context: WalkContext,
    ) -> (Vec<(MacroId, WalkContext)>, ConfigSet) {
        let (mut found, mut undecided) = (Vec::new(), context.when);
        let mut uncovered = self.truth(context).maybe.clone();
        let mut link = self.textual_scope;
        while let Some(candidate) = link.map(|link| &self.macros[link]) {
            link = candidate.previous;
            if candidate.name != name {
                continue;
            }
            let conditions = &mut self.def_map.conditions;
            let when = conditions.and(undecided, candidate.when);
            found.extend(
                (when != Condition::NEVER)
                    .then_some((candidate.index, WalkContext { when, ..context })),
            );
            uncovered -= &conditions[candidate.when].maybe;
            undecided = conditions.and_not(undecided, candidate.when);
            if undecided == Condition::NEVER {
                break;
            }
        }
        (found, uncovered)
    }

    pub(super) fn invoke(&mut self, call: MacroCall<'_>, mut context: WalkContext) {
        if call.path.is_single() {
            let (candidates, uncovered) = self.textual_macros(call.path.first().name, context);
            for (index, context) in candidates {
                let definition = Arc::clone(&self.def_map.macros[index]);
                self.expand(&definition, call, context);
            }
            context.when = self.def_map.conditions.within(context.when, &uncovered);
        }
        if context.when == Condition::NEVER {
            return;
        }
        let rest = self.invoke_by_path(call, context);
        match &mut self.deferred {
            _ if rest.when == Condition::NEVER => {}
            Some(deferred) if call.position == MacroPosition::Item => deferred.push(DeferredCall {
                path: call.path.clone(),
                arguments: call.arguments.to_vec(),
                context: rest,
                textual_scope: self.textual_scope,
            }),
            _ => self.unexpanded(call, rest),
        }
    }

    /// Retries the calls whose macros were not known yet, until none gets further.
    pub(super) fn expand_deferred(&mut self) {
        let mut has_advanced = true;
        while has_advanced {
            has_advanced = false;
            for mut call in self.deferred.replace(Vec::new()).unwrap_or_default() {
                self.textual_scope = call.textual_scope;
                let rest = self.invoke_by_path(call.as_call(), call.context);
                has_advanced |= rest.when != call.context.when;
                call.context = rest;
                if rest.when != Condition::NEVER {
                    self.deferred.get_or_insert_default().push(call);
                }
            }
        }
        for call in self.deferred.take().unwrap_or_default() {
            self.unexpanded(call.as_call(), call.context);
        }
    }

    /// Gives the context of the configurations in which no macro was found.
    fn invoke_by_path(&mut self, call: MacroCall<'_>, context: WalkContext) -> WalkContext {
        let resolution = self.resolve_macro(call.path, context);
        let mut rest = self.truth(context).maybe.clone();
        for (def, configs) in &resolution.defs {
            // Where two meanings may apply, neither surely does.
            let is_rival = |(other, theirs): &(ResolvedDef, ConfigSet)| {
                other != def && theirs.intersects(configs)
            };
            let mut inner = WalkContext {
                when: self.def_map.conditions.within(context.when, configs),
                ..context
            };
            if resolution.defs.iter().any(is_rival) {
                inner = self.narrowed(inner, Condition::UNKNOWN);
            }
            match *def {
                ResolvedDef::Macro(crate_id, index) => {
                    let definition = Arc::clone(&self.resolver().def_map(crate_id).macros[index]);
                    self.expand(&definition, call, inner);
                }
                ResolvedDef::Std(StdPath::Other(name)) => {
                    if self.may_be_stand_in(name, call.path, &resolution, inner) {
                        inner = self.narrowed(inner, Condition::UNKNOWN);
                    }
                    self.std_macro(name, call, inner);
                }
                _ => continue,
            }
            rest -= configs;
        }
        WalkContext { when: self.def_map.conditions.within(context.when, &rest), ..context }
    }

    fn resolve_macro(&mut self, path: &Path, context: WalkContext) -> Resolution {
        let scope = match self.locals.block {
            Some(block) if context.in_code => block,
            _ => context.module,
        };
        let defining_crate = if path.is_single() { context.inner_macros_crate } else { None };
        let key = (
            scope,
            digest(path) ^ defining_crate.map_or(0, |id| usize::from(id) as u64 + 1),
            context.when,
        );
        if let Some(known) = self.macro_paths.get(&key) {
            return known.clone();
        }
        let is_final = self.deferred.is_none();
        if !is_final {
            self.resolver().forget_own_imports();
        }
        let (id, wanted) = (self.id, self.truth(context).maybe.clone());
        let mut found = Resolution::default();
        if let Some(defining_crate) = defining_crate {
            let (root, sought) =
                ((defining_crate, DefMap::ROOT), (path.first().name, Namespace::Macro));
            self.resolver().look_in(id, root, sought, &wanted, &mut found);
        }
        if found.defs.is_empty() {
            let origin = ((self.id, scope), PathOrigin::Code);
            found = self.resolver().resolve(origin, path, Namespace::Macro, &wanted);
        }
        let is_known = |(def, _): &(ResolvedDef, ConfigSet)| def.is_known();
        let is_settled = found.found() == wanted && found.defs.iter().all(is_known);
        // While definitions are still being added, only a complete answer is kept.
        if scope == context.module && (is_final || is_settled) {
            self.macro_paths.insert(key, found.clone());
        }
        found
    }

    fn expand(&mut self, definition: &Macro, call: MacroCall<'_>, context: WalkContext) {
        let MacroCall { path, arguments, position } = call;
        // A call and the calls inside it share one allowance, so that an endless macro cannot use
        // up the fuel of the whole crate.
        let (is_outermost, before) = (context.call.is_none(), self.fuel.0);
        let allowance = if position == MacroPosition::Item {
            ITEM_FUEL + 200 * arguments.len()
        } else {
            CODE_FUEL + 20 * arguments.len()
        };
        let reserve =
            if is_outermost { self.fuel.0.saturating_sub(allowance) } else { self.reserve };
        let outer_reserve = std::mem::replace(&mut self.reserve, reserve);
        let mut fuel = Fuel(self.fuel.0.saturating_sub(reserve));
        let expansion = definition.expand(arguments, &mut fuel);
        self.fuel.0 = self.fuel.0.min(reserve + fuel.0);
        if let Some(expansion) = expansion {
            let context = WalkContext {
                call: context.call.or(Some(path.last().at)),
                fallback: expansion.fallback,
                inner_macros_crate: definition
                    .local_inner_macros
                    .then_some(definition.defining_crate),
                ..context
            };
            self.walk_as(position, &expansion.tokens, context);
        } else {
            self.unexpanded(call, context);
        }
        if is_outermost {
            self.reserve = outer_reserve.saturating_sub(before - self.fuel.0);
        }
    }

    fn walk_as(&mut self, position: MacroPosition, tokens: &[Token], context: WalkContext) {
        match position {
            MacroPosition::Item => self.items(tokens, context),
            MacroPosition::Associated => self.associated_items(tokens, context),
            MacroPosition::Statement => self.statements(tokens, context),
            MacroPosition::Inline => self.code(tokens, context),
        }
    }

    fn unexpanded(&mut self, call: MacroCall<'_>, context: WalkContext) {
        let MacroCall { path, arguments, position } = call;
        if position == MacroPosition::Item {
            let name = self.source_map.identifier(path.last().at);
            self.unknown(
                Some(context.call.unwrap_or(path.last().at)),
                &format!("`{name}!` was not expanded"),
            );
        } else {
            self.bind_all(arguments, context);
        }
        // Without `std`, a `std::println!` must not pass for a macro that may define `std`.
        let is_expression = position == MacroPosition::Statement
            && path.first().name == word::STD
            && stdlib::EXPRESSION_MACROS.contains(&path.last().name);
        if matches!(position, MacroPosition::Item | MacroPosition::Statement) && !is_expression {
            self.mark_opaque(context);
        }
        // The modules on the way to it must be there all the same.
        if !path.is_single() && context.in_code {
            let mut modules: Path = path.clone();
            modules.segments.pop();
            self.note_path_use(modules, true, context);
        }
    }

    fn std_macro(&mut self, name: Name, call: MacroCall<'_>, context: WalkContext) {
        let MacroCall { path, arguments, position } = call;
        self.check_std_macro(name, path.last(), arguments, context);
        self.note_std_macro_call(name, path, context);
        self.locals.calls_cfg |= name == word::CFG;
        match name {
            COMPILE_ERROR => self.compile_error(path.last(), arguments, context),
            CFG_SELECT => self.cfg_select(arguments, position, context),
            INCLUDE => match self.included(path.last(), arguments, context) {
                Some((tokens, context)) => self.walk_as(position, &tokens, context),
                None if position == MacroPosition::Inline => {}
                None => self.mark_opaque(context),
            },
            THREAD_LOCAL => self.walk_as(position, arguments, context),
            GLOBAL_ASM => {}
            _ if position == MacroPosition::Item && stdlib::OTHER_MACROS.contains(&name) => {}
            _ if position == MacroPosition::Item => self.mark_opaque(context),
            _ if stdlib::EXPRESSION_MACROS.contains(&name) => self.code(arguments, context),
            _ => self.bind_all(arguments, context),
        }
    }

    fn compile_error(&mut self, name: Token, arguments: &[Token], context: WalkContext) {
        // Reaching the last resort of a macro more likely shows that its arguments were misread.
        if context.fallback.is_some_and(|(first, last)| (first..=last).contains(&name.at)) {
            return;
        }
        let text = |(index, token): (usize, &Token)| {
            let text = self.source_map.string(token.at);
            let is_variable = index >= 3 && arguments.name(index - 3) == Name::of("env");
            if is_variable { format!("${{{text}}}") } else { text }
        };
        let texts = arguments.iter().enumerate().filter(|(_, token)| token.kind == TokenKind::Str);
        let message: String = texts.map(text).collect();
        let reason = format!("it stops with {}", quoted_message(&message));
        let (places, configs) =
            ([(name.at, "this is active there")], self.truth(context).surely.clone());
        if let Some(proof) =
            self.prove(ProofKind::CompileError, &reason, &places, &configs, context.call)
        {
            proof.message = Some(message);
        }
    }

    fn cfg_select(&mut self, arms: &[Token], position: MacroPosition, context: WalkContext) {
        let (mut index, mut undecided) = (0, context.when);
        while index < arms.len() {
            let arrow = arms.seek(index, |token| token.name == word::FAT_ARROW);
            let truth = match arms.between(index, arrow) {
                [only] if only.name == word::UNDERSCORE => Condition::ALWAYS,
                predicate => self.predicate(predicate),
            };
            let (body, end) = if arms.at(arrow + 1).kind == TokenKind::Braces {
                (arms.inside(arrow + 1), arms.after(arrow + 1))
            } else {
                let end = skim::expression_end(arms, arrow + 1).unwrap_or(arms.len());
                (arms.between(arrow + 1, end), end)
            };
            let when = self.def_map.conditions.and(undecided, truth);
            let position =
                if position == MacroPosition::Inline { MacroPosition::Statement } else { position };
            self.walk_as(
                position,
                body,
                WalkContext { when, is_gated: true, fallback: None, ..context },
            );
            undecided = self.def_map.conditions.and_not(undecided, truth);
            index = end + usize::from(arms.name(end) == word::COMMA);
        }
    }
}
